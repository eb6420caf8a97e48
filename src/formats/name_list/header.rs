//! Finds the header among a list's first rows, and makes sure that no name is taken for a title.

use super::headings::Heading;
use super::table::{Record, TOP_ROWS};
use crate::base::i18n::Message;

pub struct Header {
    /// Its place among the records.
    pub at: usize,
    /// How many of its cells are known headings.
    known: usize,
    says_username: bool,
}

/// Greater for a likelier header. Fields are compared in order, so nothing beats "username" in the
/// first row, which `NameList::to_text` relies on.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Strength {
    says_username_in_first_row: bool,
    known_headings: usize,
}

pub fn find(records: &[Record]) -> Option<Header> {
    let header_at = |at| Header::at(records, at);
    let first = (0..TOP_ROWS).find_map(header_at)?;

    // A title can be a heading's word too: "Users" above "Username".
    let may_be_title = records[first.at].cells.len() == 1 && !first.says_username;
    if may_be_title
        && let Some(next) = header_at(first.at + 1)
        && (next.says_username || next.known > 1)
    {
        return Some(next);
    }

    Some(first)
}

impl Header {
    fn at(records: &[Record], at: usize) -> Option<Self> {
        let headings: Vec<Heading> = records
            .get(at)?
            .cells
            .iter()
            .filter_map(|cell| Heading::of(&cell.text))
            .collect();

        let has_name_column = headings
            .iter()
            .any(|heading| Heading::NAMES.contains(heading));
        if !has_name_column {
            return None;
        }

        Some(Self {
            at,
            known: headings.len(),
            says_username: headings.contains(&Heading::Username),
        })
    }

    pub(super) fn strength(&self) -> Strength {
        Strength {
            says_username_in_first_row: self.at == 0 && self.says_username,
            known_headings: self.known,
        }
    }

    /// Refuses a header that may be a row of data, or that may have rows of data above it.
    pub fn check(&self, records: &[Record]) -> Result<(), Message> {
        let header = &records[self.at];

        let starts_with_name = |record: &Record| {
            let first = &record.cells[0];
            first.could_be_a_name() && Heading::of(&first.text).is_none()
        };

        // `sara,customer` has a heading's word where its note is.
        if self.known == 1 && !self.says_username && starts_with_name(header) {
            return Err(Message::new("list-doubtful-header").with("line", header.line));
        }

        let fits_columns = |record: &Record| self.known == 1 || record.cells.len() > 1;
        let data_above = records[..self.at]
            .iter()
            .find(|record| starts_with_name(record) && fits_columns(record));
        if let Some(above) = data_above {
            return Err(Message::new("list-name-above-header")
                .with("header", header.line)
                .with("line", above.line)
                .with("value", above.cells[0].excerpt()));
        }

        Ok(())
    }
}
