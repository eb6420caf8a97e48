//! Which column holds what, and the rows that follow from it.

use std::collections::BTreeMap;

use super::headings::Heading;
use super::table::{Cell, Kind, Record};
use super::writing::FAULT_MARK;
use super::{NameList, Row};
use crate::base::i18n::Message;

#[derive(Default)]
pub struct Columns {
    name: usize,
    note: Option<usize>,
    telegram_id: Option<usize>,
    row_number: Option<usize>,
    /// The header's last column. A cell beyond it makes its row faulty.
    last: usize,
    /// The headings of the columns that are not read.
    ignored: BTreeMap<usize, String>,
}

impl Columns {
    pub fn at(name: usize, note: Option<usize>, telegram_id: Option<usize>) -> Self {
        Self {
            name,
            note,
            telegram_id,
            last: usize::MAX,
            ..Self::default()
        }
    }

    pub fn named_by(header: &Record) -> Result<Self, Message> {
        let name = best_column(header, &Heading::NAMES)?.ok_or_else(|| no_name_column(header))?;
        let note = best_column(header, &[Heading::Note, Heading::Remark])?;
        let telegram_id = best_column(header, &[Heading::TelegramId, Heading::Telegram])?;
        let row_number = cells_headed(header, Heading::RowNumber).next();
        let last = header.cells.iter().map(|cell| cell.column).max();

        let mut columns = Self {
            name,
            note,
            telegram_id,
            row_number: row_number.map(|cell| cell.column),
            last: last.unwrap_or_default(),
            ignored: BTreeMap::new(),
        };

        let unknown = header
            .cells
            .iter()
            .filter(|cell| !columns.knows(cell.column));
        columns.ignored = unknown.map(|cell| (cell.column, cell.excerpt())).collect();

        Ok(columns)
    }

    pub fn read(mut self, records: &[Record]) -> NameList {
        for cell in records.iter().flat_map(|record| &record.cells) {
            if cell.column < self.last && !self.knows(cell.column) {
                self.ignored
                    .entry(cell.column)
                    .or_insert_with(|| letters(cell.column));
            }
        }

        let mut rows: Vec<Row> = records
            .iter()
            .filter_map(|record| self.row(record))
            .collect();
        if let Some(last) = rows.last_mut()
            && last.fault.is_none()
            && is_total(last)
        {
            last.fault = Some(Message::new("list-row-total").with("value", &last.name));
        }

        NameList {
            rows,
            ignored_columns: self.ignored.into_values().collect(),
        }
    }

    fn knows(&self, column: usize) -> bool {
        [
            Some(self.name),
            self.note,
            self.telegram_id,
            self.row_number,
        ]
        .contains(&Some(column))
    }

    /// Gives `None` for a row that has only its row number, and was never filled in.
    fn row(&self, record: &Record) -> Option<Row> {
        let first_filled = record
            .cells
            .iter()
            .find(|cell| Some(cell.column) != self.row_number)?;

        let text = |column: Option<usize>| {
            let cell = column.and_then(|column| record.cell(column));
            cell.map(|cell| cell.text.clone()).unwrap_or_default()
        };

        Some(Row {
            line: record.line,
            name: text(Some(self.name)),
            note: text(self.note),
            telegram_id: text(self.telegram_id),
            fault: self.fault(record, first_filled),
        })
    }

    fn fault(&self, record: &Record, first_filled: &Cell) -> Option<Message> {
        let about = |message: Message, cell: &Cell| Some(message.with("value", cell.excerpt()));

        if let Some(extra) = record.cells.iter().find(|cell| cell.column > self.last) {
            if extra.text.starts_with(FAULT_MARK) {
                return about(Message::new("list-row-marked"), extra);
            }
            return about(Message::new("list-row-extra-cell"), extra);
        }

        let name = record.cell(self.name);
        let note = self.note.and_then(|column| record.cell(column));
        let telegram_id = self.telegram_id.and_then(|column| record.cell(column));

        if let Some(cell) = first_of_kind(&[name, note, telegram_id], Kind::Error) {
            return about(Message::new("list-row-error-cell"), cell);
        }
        if let Some(cell) = first_of_kind(&[name, telegram_id], Kind::Converted) {
            return about(Message::new("list-row-converted-cell"), cell);
        }
        if name.is_none() && note.is_none() && telegram_id.is_none() {
            return about(Message::new("list-row-no-name"), first_filled);
        }

        None
    }
}

fn first_of_kind<'a>(cells: &[Option<&'a Cell>], kind: Kind) -> Option<&'a Cell> {
    cells
        .iter()
        .copied()
        .flatten()
        .find(|cell| cell.kind == kind)
}

fn cells_headed(header: &Record, heading: Heading) -> impl Iterator<Item = &Cell> {
    header
        .cells
        .iter()
        .filter(move |cell| Heading::of(&cell.text) == Some(heading))
}

/// Finds the column of the first of `choices` that the header has, and refuses if it has it twice.
fn best_column(header: &Record, choices: &[Heading]) -> Result<Option<usize>, Message> {
    for &heading in choices {
        let mut cells = cells_headed(header, heading);
        let Some(one) = cells.next() else {
            continue;
        };

        if let Some(other) = cells.next() {
            return Err(Message::new("list-column-twice")
                .with("one", one.excerpt())
                .with("other", other.excerpt()));
        }

        return Ok(Some(one.column));
    }

    Ok(None)
}

/// "Total" is a valid username, so a sheet's closing sum would be sold like any other row.
fn is_total(row: &Row) -> bool {
    let has_number = [&row.note, &row.telegram_id]
        .iter()
        .any(|cell| cell.starts_with(char::is_numeric));
    let is_called_total = ["total", "subtotal", "sum"]
        .iter()
        .any(|word| row.name.eq_ignore_ascii_case(word));

    has_number && is_called_total
}

pub fn no_name_column(header: &Record) -> Message {
    Message::new("list-no-name-column").with("line", header.line)
}

/// A column as spreadsheets name it: A, B, ..., Z, AA.
fn letters(column: usize) -> String {
    let before = if column < 26 {
        String::new()
    } else {
        letters(column / 26 - 1)
    };
    format!("{before}{}", char::from(b'A' + (column % 26) as u8))
}
