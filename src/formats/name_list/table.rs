//! The filled cells of a sheet or a text, gathered within limits. Empty cells take no room.

use super::{LARGEST_FILE, MOST_ROWS};
use crate::base::i18n::Message;
use crate::base::units::{digits, printable};

/// How many filled rows a title and its header may take.
pub const TOP_ROWS: usize = 20;
const MOST_CELLS: usize = 50 * MOST_ROWS;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Text,
    /// A date, a truth value or a rounded number: the spreadsheet did not keep what was typed.
    Converted,
    Error,
}

pub struct Cell {
    pub column: usize,
    pub text: String,
    pub kind: Kind,
}

impl Cell {
    /// Shortens the text enough to quote it in a message.
    pub fn excerpt(&self) -> String {
        printable(&self.text, 60)
    }

    /// Whether it has only a username's characters. Its length depends on a prefix unknown here.
    pub fn could_be_a_name(&self) -> bool {
        digits::plain(&self.text)
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || "_-@.".contains(c))
    }
}

/// A row with at least one filled cell.
pub struct Record {
    pub line: usize,
    pub cells: Vec<Cell>,
}

impl Record {
    pub fn cell(&self, column: usize) -> Option<&Cell> {
        self.cells.iter().find(|cell| cell.column == column)
    }
}

#[derive(Default)]
pub struct Table {
    pub records: Vec<Record>,
    cells: usize,
    bytes: usize,
}

impl Table {
    pub fn add(
        &mut self,
        line: usize,
        column: usize,
        text: &str,
        kind: Kind,
    ) -> Result<(), Message> {
        // A workbook stores a repeated string once, so its unpacked size does not bound this.
        self.bytes += text.len();
        if self.bytes > LARGEST_FILE {
            return Err(Message::new("list-too-much-text").with("most", LARGEST_FILE >> 20));
        }

        let text = text.trim_matches(is_blank);
        if text.is_empty() {
            return Ok(());
        }

        // Spreadsheets group digits with no-break spaces.
        let cell = Cell {
            column,
            text: with_plain_line_ends(text).replace(['\u{A0}', '\u{202F}'], " "),
            kind,
        };
        match self.records.last_mut() {
            Some(record) if record.line == line => record.cells.push(cell),
            _ => self.records.push(Record {
                line,
                cells: vec![cell],
            }),
        }

        self.cells += 1;

        if self.records.len() > MOST_ROWS + TOP_ROWS {
            Err(too_many_rows())
        } else if self.cells > MOST_CELLS {
            Err(Message::new("list-too-many-cells").with("most", MOST_CELLS))
        } else {
            Ok(())
        }
    }
}

pub fn too_many_rows() -> Message {
    Message::new("list-too-many-rows").with("most", MOST_ROWS)
}

pub fn is_blank(c: char) -> bool {
    c.is_whitespace() || digits::is_invisible(c)
}

pub fn with_plain_line_ends(text: &str) -> String {
    text.replace("\r\n", "\n").replace('\r', "\n")
}
