//! Reads a list without a header, when what its columns hold allows only one reading.

use std::collections::BTreeMap;

use super::columns::{Columns, no_name_column};
use super::headings::Heading;
use super::table::{Cell, Kind, Record};
use super::{MOST_ROWS, NameList, Row, table};
use crate::base::i18n::Message;
use crate::base::units::digits;

/// What a column after the first holds.
#[derive(Clone, Copy)]
enum Content {
    TelegramIds,
    Prose,
    /// One-word notes, or more names.
    Words,
    Unclear,
}

pub fn read(records: &[Record]) -> Result<NameList, Message> {
    let Some(wide) = records.iter().find(|record| record.cells.len() > 1) else {
        return by_content(records).ok_or_else(|| needs_header(records));
    };

    let is_heading = |cell: &Cell| {
        matches!(
            Heading::of(&cell.text),
            Some(Heading::Note | Heading::Remark | Heading::TelegramId)
        )
    };
    if wide.cells.iter().any(is_heading) {
        return Err(no_name_column(wide));
    }

    match records {
        [only] if only.cells.len() > MOST_ROWS => Err(table::too_many_rows()),
        [only] if is_line_of_names(only) => Ok(line_of_names(only)),
        _ => by_content(records).ok_or_else(|| needs_header(records)),
    }
}

fn by_content(records: &[Record]) -> Option<NameList> {
    let mut filled = BTreeMap::<usize, Vec<&Cell>>::new();
    for cell in records.iter().flat_map(|record| &record.cells) {
        filled.entry(cell.column).or_default().push(cell);
    }

    let Some((name, first_cells)) = filled.pop_first() else {
        return Some(NameList::default());
    };

    // A first column of numbers may count the rows or hold the ids.
    let starts_with_names = first_cells
        .iter()
        .any(|cell| cell.could_be_a_name() && number(cell).is_none());
    if !starts_with_names && !filled.is_empty() {
        return None;
    }

    let others: Vec<_> = filled
        .iter()
        .map(|(&column, cells)| (column, content(cells)))
        .collect();
    let columns = match others[..] {
        [] => Columns::at(name, None, None),
        [(note, Content::Prose)] => Columns::at(name, Some(note), None),
        [(id, Content::TelegramIds)] => Columns::at(name, None, Some(id)),
        [
            (note, Content::Prose | Content::Words),
            (id, Content::TelegramIds),
        ]
        | [
            (id, Content::TelegramIds),
            (note, Content::Prose | Content::Words),
        ] => Columns::at(name, Some(note), Some(id)),
        _ => return None,
    };

    Some(columns.read(records))
}

fn needs_header(records: &[Record]) -> Message {
    let first_column = records.first().map(|record| record.cells[0].column);

    let other = records.iter().find(|record| {
        record
            .cells
            .iter()
            .any(|cell| Some(cell.column) != first_column)
    });
    Message::new("list-needs-header").with("line", other.map_or(1, |record| record.line))
}

fn content(cells: &[&Cell]) -> Content {
    let numbers: Vec<String> = cells
        .iter()
        .filter_map(|cell| number(cell))
        .filter(|number| number.len() > 4)
        .collect();

    if numbers.is_empty() {
        let could_be_names = cells.iter().all(|cell| cell.could_be_a_name());
        return if could_be_names {
            Content::Words
        } else {
            Content::Prose
        };
    }

    let is_mostly_numbers = numbers.len() * 2 > cells.len();
    let may_hold_phones = numbers.iter().any(|number| may_be_phone(number));
    if is_mostly_numbers && !may_hold_phones {
        Content::TelegramIds
    } else {
        Content::Unclear
    }
}

fn number(cell: &Cell) -> Option<String> {
    Some(digits::plain(&cell.text)).filter(|text| text.bytes().all(|byte| byte.is_ascii_digit()))
}

/// A spreadsheet drops the leading 0 or + of an Iranian mobile number, and what is left could be a
/// stranger's Telegram id.
fn may_be_phone(number: &str) -> bool {
    number.starts_with('0') || (number.starts_with('9') && number.len() >= 10)
}

/// Whether the record is like `ali, sara, reza`. It takes three names, since two cells may be a
/// name and its note. Numbers must not be mixed with words, since they may then be Telegram ids.
fn is_line_of_names(record: &Record) -> bool {
    let names = record
        .cells
        .iter()
        .filter(|cell| cell.could_be_a_name())
        .count();
    let numbers = record.cells.iter().filter_map(number).count();
    let cells = record.cells.len();

    let is_all_text = record.cells.iter().all(|cell| cell.kind == Kind::Text);
    let is_unmixed = numbers == 0 || numbers == cells;
    let is_mostly_names = names >= 3 && names * 4 >= cells * 3;

    is_all_text && is_unmixed && is_mostly_names
}

fn line_of_names(record: &Record) -> NameList {
    let row = |cell: &Cell| Row {
        line: record.line,
        name: cell.text.clone(),
        note: String::new(),
        telegram_id: String::new(),
        fault: None,
    };
    NameList {
        rows: record.cells.iter().map(row).collect(),
        ignored_columns: Vec::new(),
    }
}
