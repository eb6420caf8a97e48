//! Writes a list as text that a person can correct, and that reads back as the same list.

use super::separator::SEPARATORS;
use super::{MOST_ROWS, NameList, Row, read_text};
use crate::base::i18n::{Arg, Message};

/// Begins an extra cell that keeps a faulty row faulty until someone has looked at it.
pub const FAULT_MARK: &str = "(?)";
/// A row further down is not worth the empty lines that would keep its number.
const LAST_KEPT_LINE: usize = 2 * MOST_ROWS;

const HEADINGS: [&str; 3] = ["username", "note", "telegram id"];

#[derive(Clone, Copy, PartialEq)]
enum Layout {
    WithHeader,
    RowsOnly,
}

impl NameList {
    /// Writes comma-separated text, in which each row keeps its line number where there is room.
    pub fn to_text(&self) -> String {
        // A header would push a row off line 1, so it is left out if the text is clear without it.
        if self.rows.first().is_some_and(|row| row.line == 1) {
            let bare = self.written(Layout::RowsOnly);
            if self.reads_back_from(&bare) {
                return bare;
            }
        }

        self.written(Layout::WithHeader)
    }

    fn reads_back_from(&self, text: &str) -> bool {
        let Ok(again) = read_text(text) else {
            return false;
        };

        let is_same = |(one, other): (&Row, &Row)| {
            cells(one) == cells(other) && one.fault.is_some() == other.fault.is_some()
        };
        again.rows.len() == self.rows.len() && again.rows.iter().zip(&self.rows).all(is_same)
    }

    fn written(&self, layout: Layout) -> String {
        // The names always get a column. The others get one only if some row fills them.
        let is_filled = |column: usize| self.rows.iter().any(|row| !cells(row)[column].is_empty());
        let columns: Vec<usize> = (0..HEADINGS.len())
            .filter(|&column| column == 0 || is_filled(column))
            .collect();
        let line_of = |cells: [&str; 3]| {
            columns
                .iter()
                .map(|&column| quoted(cells[column]))
                .collect::<Vec<_>>()
                .join(",")
        };

        // The header goes on line 1 even if it was lower: a textarea drops a leading line break.
        let mut text = String::new();
        let mut line = 1;
        if layout == Layout::WithHeader {
            text = line_of(HEADINGS) + "\n";
            line = 2;
        }

        for row in &self.rows {
            let gap = if row.line <= LAST_KEPT_LINE {
                row.line.saturating_sub(line)
            } else {
                0
            };

            let joined = line_of(cells(row));
            let written = match &row.fault {
                Some(fault) => format!("{joined},{}\n", quoted(&mark(fault))),
                None => format!("{}\n", joined.trim_end_matches(',')),
            };

            line += gap + written.matches('\n').count();
            text.extend(["\n".repeat(gap), written]);
        }

        text
    }
}

fn cells(row: &Row) -> [&str; 3] {
    [&row.name, &row.note, &row.telegram_id]
}

/// Writes the fault mark and the cell at fault, since that cell may be in none of the row's fields.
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
