//! Excel workbooks. One is a zip, so it is built whole in a temporary file before it is sent.

use std::fs::File;
use std::pin::pin;
use std::time::Duration;

use anyhow::{Context, anyhow};
use futures_util::TryStreamExt;
use rust_decimal::Decimal;
use rust_xlsxwriter::{
    ExcelDateTime, Format, FormatAlign, IgnoreError, Workbook, Worksheet, XlsxError,
};
use tokio::sync::{Semaphore, SemaphorePermit, mpsc};

use super::column::{Cell, Column, Table, jalali_text, looks_like_formula};
use super::selection::Selection;
use crate::base::db::Listed;
use crate::base::error::{RefusalKind, Result};
use crate::base::i18n::{Language, Locale};
use crate::base::units::Bytes;

/// Each build keeps a core busy, and sales need one too.
static BUILDS: Semaphore = Semaphore::const_new(2);
const LONGEST_WAIT: Duration = Duration::from_secs(30);
/// Excel rounds a number to this many digits.
const EXACT_DIGITS: u32 = 15;

pub(super) struct WorkbookPermit {
    _permit: SemaphorePermit<'static>,
}

/// Waits until a workbook may be built, and refuses if that takes too long.
pub(super) async fn permit() -> Result<WorkbookPermit> {
    match tokio::time::timeout(LONGEST_WAIT, BUILDS.acquire()).await {
        Ok(Ok(permit)) => Ok(WorkbookPermit { _permit: permit }),
        _ => Err(RefusalKind::Throttled.because("export-busy")),
    }
}

enum Feed<T> {
    Rows(Vec<T>),
    /// All rows were sent. If the channel closes without this, a read failed or the visitor left.
    End,
}

pub(super) async fn build<T: Listed + 'static>(
    permit: WorkbookPermit,
    locale: &Locale,
    table: Table<T>,
    selection: Selection<T>,
) -> Result<File> {
    let (sender, receiver) = mpsc::channel(1);
    let locale = locale.clone();
    let writer = tokio::task::spawn_blocking(move || {
        let _held_until_written = permit;
        write(&locale, table, receiver)
    });

    let mut chunks = pin!(selection.chunks());
    while let Some(rows) = chunks.try_next().await? {
        // A send fails only if the writer has stopped, and awaiting it below gives its error.
        if sender.send(Feed::Rows(rows)).await.is_err() {
            break;
        }
    }
    let _ = sender.send(Feed::End).await;

    let written = writer.await.map_err(anyhow::Error::from).flatten();
    Ok(written.context("could not write a workbook")?)
}

fn write<T>(
    locale: &Locale,
    table: Table<T>,
    mut receiver: mpsc::Receiver<Feed<T>>,
) -> anyhow::Result<File> {
    let columns: Vec<_> = table
        .columns
        .into_iter()
        .filter(|column| column.is_in_workbook(locale))
        .collect();

    let mut workbook = Workbook::new();
    let styles = Styles::new(locale);
    let sheet = workbook.add_worksheet_with_constant_memory()?;
    sheet
        .set_name(locale.plain(table.title))?
        .set_right_to_left(locale.language == Language::Fa);
    write_header(sheet, locale, &columns)?;

    let mut last_row = 0;
    while let Feed::Rows(rows) = receiver
        .blocking_recv()
        .ok_or_else(|| anyhow!("its rows stopped short"))?
    {
        for row in rows {
            last_row += 1;
            for (index, column) in (0..).zip(&columns) {
                styles.write(sheet, last_row, index, (column.read)(&row)?)?;
            }
        }
    }

    let last_column = columns.len() as u16 - 1;
    sheet.autofilter(0, 0, last_row, last_column)?;

    // Excel would offer to "repair" a name such as 0012.
    sheet.ignore_error_range(0, 0, last_row, last_column, IgnoreError::NumberStoredAsText)?;

    let mut file = tempfile::tempfile()?;
    workbook.save_to_writer(&mut file)?;

    Ok(file)
}

fn write_header<T>(
    sheet: &mut Worksheet,
    locale: &Locale,
    columns: &[Column<T>],
) -> Result<(), XlsxError> {
    let style = Format::new()
        .set_bold()
        .set_font_color(0xFF_FFFF)
        .set_background_color(0x0B_7268)
        .set_align(FormatAlign::VerticalCenter);

    sheet
        .set_freeze_panes(1, 0)?
        .set_repeat_rows(0, 0)?
        .set_row_height(0, 22)?;

    for (index, column) in (0..).zip(columns) {
        sheet
            .set_column_width(index, column.width)?
            .write_string_with_format(0, index, column.label(locale), &style)?;
    }

    Ok(())
}

struct Styles<'a> {
    locale: &'a Locale,
    text: Format,
    /// Stays text even after someone edits the cell.
    quoted: Format,
    count: Format,
    money: Format,
    data: Format,
    time: Format,
}

impl<'a> Styles<'a> {
    fn new(locale: &'a Locale) -> Self {
        // By default each cell is aligned by its own script, so a column that mixes Persian and
        // Latin text would zigzag.
        let start = if locale.language == Language::Fa {
            FormatAlign::Right
        } else {
            FormatAlign::Left
        };

        let number_format = |pattern: &str| Format::new().set_num_format(pattern);
        let money = format!("#,##0.{}", "0".repeat(locale.currency.decimals as usize));

        Self {
            locale,
            text: number_format("@").set_align(start),
            quoted: number_format("@").set_align(start).set_quote_prefix(),
            count: number_format("0"),
            money: number_format(money.trim_end_matches('.')),
            data: number_format("#,##0.00"),
            time: number_format("yyyy-mm-dd hh:mm").set_align(start),
        }
    }

    fn write(
        &self,
        sheet: &mut Worksheet,
        row: u32,
        column: u16,
        cell: Cell,
    ) -> Result<(), XlsxError> {
        let Locale { currency, zone, .. } = self.locale;

        if let Some((number, style)) = self.as_number(&cell) {
            return sheet
                .write_number_with_format(row, column, number, style)
                .map(drop);
        }

        let text = match cell {
            // XML cannot hold these two, even escaped.
            Cell::Text(text) => text.replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}"),
            Cell::Word(_, message) => self.locale.plain(message),
            Cell::Jalali(time) => jalali_text(time, *zone),
            // These have too many digits, or too distant a date, for Excel's own types.
            Cell::Money(money) => money.plain(currency),
            Cell::Time(time) => time.with_timezone(zone).naive_local().to_string(),
            Cell::Empty | Cell::Count(_) | Cell::Data(_) => return Ok(()),
        };

        let style = if looks_like_formula(&text) {
            &self.quoted
        } else {
            &self.text
        };
        sheet
            .write_string_with_format(row, column, text, style)
            .map(drop)
    }

    /// The cell as an Excel number with its style, or `None` if it is not to be written as one.
    fn as_number(&self, cell: &Cell) -> Option<(f64, &Format)> {
        match cell {
            Cell::Count(count) => Some((*count as f64, &self.count)),
            Cell::Data(bytes) => Some((bytes.0 as f64 / Bytes::GB.0 as f64, &self.data)),
            Cell::Money(money) => Some((exact_float(money.decimal())?, &self.money)),
            Cell::Time(time) => {
                // Excel has no time zones, so it is given the local time as if that were UTC.
                let local = time.with_timezone(&self.locale.zone).naive_local();
                let excel_time = ExcelDateTime::from_timestamp(local.and_utc().timestamp()).ok()?;
                Some((excel_time.to_excel(), &self.time))
            }
            _ => None,
        }
    }
}

/// `None` if Excel would round the number.
fn exact_float(number: Decimal) -> Option<f64> {
    let number = number.normalize();
    let fits = number.mantissa().abs() < 10_i128.pow(EXACT_DIGITS);
    fits.then(|| number.mantissa() as f64 / 10_f64.powi(number.scale() as i32))
}
