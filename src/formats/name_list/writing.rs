//! Writes a list as text that a person can correct, and that reads back as the same list.

use super::separator::SEPARATORS;
use super::{MOST_ROWS, NameList, Row, read_text};
use crate::base::i18n::{Arg, Message};

/// Begins an extra cell that keeps a faulty row faulty until someone has looked at it.
pub const FAULT_MARK: &str = "(?)";
/// A row further down is not worth the empty lines that would keep its number.
const LAST_KEPT_LINE: usize = 2 * MOST_ROWS;

impl NameList {
    /// Comma-separated, with each row on its own line number where there is room.
    pub fn to_text(&self) -> String {
        // A header would push a row off line 1, so it is left out if the text is clear without it.
        if self.rows.first().is_some_and(|row| row.line == 1) {
            let bare = self.written(false);
            if read_text(&bare).is_ok_and(|again| {
                again
                    .rows
                    .iter()
                    .map(content)
                    .eq(self.rows.iter().map(content))
            }) {
                return bare;
            }
        }

        self.written(true)
    }

    fn written(&self, with_header: bool) -> String {
        let used =
            |cell: usize| cell == 0 || self.rows.iter().any(|row| !content(row).0[cell].is_empty());
        let columns: Vec<usize> = (0..3).filter(|&cell| used(cell)).collect();
        let line_of = |cells: [&str; 3]| {
            columns
                .iter()
                .map(|&cell| quoted(cells[cell]))
                .collect::<Vec<_>>()
                .join(",")
        };

        // The header goes on line 1 even if it was lower: a textarea drops a leading line break.
        let mut text = String::new();
        let mut line = 1;
        if with_header {
            text = line_of(["username", "note", "telegram id"]) + "\n";
            line = 2;
        }

        for row in &self.rows {
            let gap = if row.line <= LAST_KEPT_LINE {
                row.line.saturating_sub(line)
            } else {
                0
            };

            let cells = line_of(content(row).0);
            let written = match &row.fault {
                Some(fault) => format!("{cells},{}\n", quoted(&mark(fault))),
                None => format!("{}\n", cells.trim_end_matches(',')),
            };
            line += gap + written.matches('\n').count();
            text.extend(["\n".repeat(gap), written]);
        }

        text
    }
}

fn content(row: &Row) -> ([&str; 3], bool) {
    (
        [&row.name, &row.note, &row.telegram_id],
        row.fault.is_some(),
    )
}

/// The mark, and the cell that the fault is about, which may be in none of the row's fields.
fn mark(fault: &Message) -> String {
    match fault.args.first() {
        Some((_, Arg::Text(cell))) => format!(
            "{FAULT_MARK} {}",
            cell.trim_start_matches(FAULT_MARK).trim()
        ),
        _ => FAULT_MARK.to_owned(),
    }
}

fn quoted(cell: &str) -> String {
    if cell.contains(SEPARATORS) || cell.contains(['"', '\n', '\r']) {
        format!("\"{}\"", cell.replace('"', "\"\""))
    } else {
        cell.to_owned()
    }
}
