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
        let headed = |heading| {
            header
                .cells
                .iter()
                .filter(move |cell| Heading::of(&cell.text) == Some(heading))
        };
        let best = |choices: &[Heading]| {
            for &heading in choices {
                match headed(heading).collect::<Vec<_>>()[..] {
                    [] => {}
                    [only] => return Ok(Some(only.column)),
                    [one, other, ..] => {
                        let twice = Message::new("list-column-twice");
                        return Err(twice
                            .with("one", one.excerpt())
                            .with("other", other.excerpt()));
                    }
                }
            }

            Ok(None)
        };

        let mut columns = Self {
            name: best(&Heading::NAMES)?.ok_or_else(|| no_name_column(header))?,
            note: best(&[Heading::Note, Heading::Remark])?,
            telegram_id: best(&[Heading::TelegramId, Heading::Telegram])?,
            row_number: headed(Heading::RowNumber).next().map(|cell| cell.column),
            last: header
                .cells
                .iter()
                .map(|cell| cell.column)
                .max()
                .unwrap_or_default(),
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
        if let Some(last) = rows
            .last_mut()
            .filter(|row| row.fault.is_none() && is_total(row))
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

    /// Nothing for a row that was numbered ahead and never filled in.
    fn row(&self, record: &Record) -> Option<Row> {
        let content = record
            .cells
            .iter()
            .find(|cell| Some(cell.column) != self.row_number)?;

        let cells @ [name, _, telegram_id] =
            [Some(self.name), self.note, self.telegram_id].map(|column| record.cell(column?));
        let about = |message: Message, cell: &Cell| message.with("value", cell.excerpt());

        let fault = if let Some(extra) = record.cells.iter().find(|cell| cell.column > self.last) {
            Some(match extra.text.strip_prefix(FAULT_MARK) {
                Some(_) => about(Message::new("list-row-marked"), extra),
                None => about(Message::new("list-row-extra-cell"), extra),
            })
        } else if let Some(cell) = cells.iter().flatten().find(|cell| cell.kind == Kind::Error) {
            Some(about(Message::new("list-row-error-cell"), cell))
        } else if let Some(cell) = [name, telegram_id]
            .iter()
            .flatten()
            .find(|cell| cell.kind == Kind::Converted)
        {
            Some(about(Message::new("list-row-converted-cell"), cell))
        } else {
            cells
                .iter()
                .all(Option::is_none)
                .then(|| about(Message::new("list-row-no-name"), content))
        };

        let [name, note, telegram_id] =
            cells.map(|cell| cell.map(|cell| cell.text.clone()).unwrap_or_default());

        Some(Row {
            line: record.line,
            name,
            note,
            telegram_id,
            fault,
        })
    }
}

/// "Total" is a valid username, so a sheet's closing sum would be sold like any other row.
fn is_total(row: &Row) -> bool {
    let has_number = [&row.note, &row.telegram_id]
        .iter()
        .any(|cell| cell.starts_with(char::is_numeric));
    has_number
        && ["total", "subtotal", "sum"]
            .iter()
            .any(|word| row.name.eq_ignore_ascii_case(word))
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
