//! Reads the one filled sheet of an `.xlsx` file, cell by cell, so that empty space costs nothing.

use std::borrow::Cow;
use std::io::{self, Cursor, Read};

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx};

use super::table::{Kind, Record, Table};
use crate::base::i18n::Message;
use crate::base::units::printable;

const LARGEST_UNPACKED: usize = 100 << 20;
/// Excel keeps 15 digits of a number.
const FIRST_ROUNDED: f64 = 1e15;

pub fn records(file: &[u8]) -> Result<Vec<Record>, Message> {
    check_unpacked_size(file)?;

    let mut workbook = Xlsx::new(Cursor::new(file)).map_err(unreadable)?;
    let sheets = workbook.sheets_metadata().to_vec();
    if sheets.is_empty() {
        return Err(unreadable(()));
    }

    let mut filled: Option<(&str, Vec<Record>)> = None;
    for sheet in &sheets {
        if sheet.typ != SheetType::WorkSheet || sheet.visible != SheetVisible::Visible {
            continue;
        }

        let records = sheet_records(&mut workbook, &sheet.name)?;
        if records.is_empty() {
            continue;
        }

        if let Some((first_name, _)) = filled {
            return Err(Message::new("list-several-sheets")
                .with("one", printable(first_name, 60))
                .with("other", printable(&sheet.name, 60)));
        }

        filled = Some((&sheet.name, records));
    }

    Ok(filled.map(|(_, records)| records).unwrap_or_default())
}

/// Unpacks every part and discards it, because the sizes that a zip file declares can be false.
fn check_unpacked_size(file: &[u8]) -> Result<(), Message> {
    let too_large = || Message::new("list-too-large-unpacked").with("most", LARGEST_UNPACKED >> 20);
    let mut archive = zip::ZipArchive::new(Cursor::new(file)).map_err(unreadable)?;
    let mut left = LARGEST_UNPACKED as u64;
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(unreadable)?;
        if part.size() > left {
            return Err(too_large());
        }

        let size = io::copy(&mut part.take(left + 1), &mut io::sink()).map_err(unreadable)?;
        left = left.checked_sub(size).ok_or_else(too_large)?;
    }

    Ok(())
}

fn sheet_records(workbook: &mut Xlsx<Cursor<&[u8]>>, name: &str) -> Result<Vec<Record>, Message> {
    let mut cells = workbook.worksheet_cells_reader(name).map_err(unreadable)?;
    let mut table = Table::default();

    while let Some(cell) = cells.next_cell().map_err(unreadable)? {
        let (row, column) = cell.get_position();
        let (text, kind) = shown(cell.get_value());
        table.add(row as usize + 1, column as usize, &text, kind)?;
    }

    Ok(table.records)
}

fn shown<'a>(value: &'a DataRef<'_>) -> (Cow<'a, str>, Kind) {
    match value {
        DataRef::Empty => ("".into(), Kind::Text),
        DataRef::String(text) => (text.into(), Kind::Text),
        DataRef::SharedString(text) => ((*text).into(), Kind::Text),
        DataRef::Int(number) => (number.to_string().into(), Kind::Text),
        DataRef::Float(number) if number.abs() < FIRST_ROUNDED => {
            (number.to_string().into(), Kind::Text)
        }
        DataRef::Float(number) => (number.to_string().into(), Kind::Converted),
        DataRef::Bool(truth) => (truth.to_string().to_uppercase().into(), Kind::Converted),
        DataRef::DateTime(time) => (date(time).into(), Kind::Converted),
        DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => (text.into(), Kind::Converted),
        DataRef::Error(error) => (error.to_string().into(), Kind::Error),
    }
}

fn date(time: &calamine::ExcelDateTime) -> String {
    /// The day after 9999-12-31. A Telegram id in a cell formatted as a date lies far beyond it.
    const END_OF_DAYS: f64 = 2_958_466.0;

    let days = time.as_f64();
    if !(0.0..END_OF_DAYS).contains(&days) {
        return days.to_string();
    }

    match time.to_ymd_hms_milli() {
        (_, _, _, hour, minute, ..) if days < 1.0 => format!("{hour:02}:{minute:02}"),
        (year, month, day, 0, 0, ..) => format!("{year}-{month:02}-{day:02}"),
        (year, month, day, hour, minute, ..) => {
            format!("{year}-{month:02}-{day:02} {hour:02}:{minute:02}")
        }
    }
}

fn unreadable<E>(_: E) -> Message {
    Message::new("list-unreadable-workbook")
}
