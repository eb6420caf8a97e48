//! Reads a list of new subscribers' names, with optional notes and Telegram ids. No I/O.
//!
//! A workbook or text becomes a table of filled cells, its header or its content says which column
//! is which, and each record becomes a row. Cells are trimmed and not validated: that is the
//! caller's job. What could be read in two ways is refused, with the cause and the fix.

mod columns;
mod delimited;
mod encoding;
mod header;
mod headings;
mod headless;
mod separator;
mod table;
#[cfg(test)]
mod tests;
mod workbook;
mod writing;

use self::columns::Columns;
use self::table::Record;
use crate::base::i18n::Message;

pub const MOST_ROWS: usize = 10_000;
pub const LARGEST_FILE: usize = 10 << 20;

#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    /// Counted from 1, as people see it in their file or sheet.
    pub line: usize,
    pub name: String,
    pub note: String,
    pub telegram_id: String,
    /// What is wrong with the row's shape, such as more cells than columns or a date as a name.
    pub fault: Option<Message>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct NameList {
    pub rows: Vec<Row>,
    /// By heading, or by letter for a column that has none.
    pub ignored_columns: Vec<String>,
}

/// Reads an upload. Its first bytes say what it is, since a file's name often lies.
pub fn read(file: &[u8]) -> Result<NameList, Message> {
    check_size(file)?;

    let records = match file {
        [b'P', b'K', 3, 4, ..] => workbook::records(file)?,
        // This container holds both `.xls` and password-protected `.xlsx` files.
        [0xD0, 0xCF, 0x11, 0xE0, ..] => return Err(Message::new("list-old-workbook")),
        _ => delimited::records(&encoding::decode(file)?)?,
    };

    list(&records)
}

/// Reads pasted text.
pub fn read_text(text: &str) -> Result<NameList, Message> {
    check_size(text.as_bytes())?;
    list(&delimited::records(text)?)
}

fn check_size(bytes: &[u8]) -> Result<(), Message> {
    if bytes.len() > LARGEST_FILE {
        return Err(Message::new("list-too-large").with("most", LARGEST_FILE >> 20));
    }

    Ok(())
}

fn list(records: &[Record]) -> Result<NameList, Message> {
    let list = match header::find(records) {
        Some(header) => {
            header.check(records)?;
            let columns = Columns::named_by(&records[header.at])?;
            columns.read(&records[header.at + 1..])
        }
        None => headless::read(records)?,
    };

    match list.rows.len() {
        0 => Err(Message::new("list-empty")),
        1..=MOST_ROWS => Ok(list),
        _ => Err(table::too_many_rows()),
    }
}
