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

pub(super) async fn turn() -> Result<WorkbookPermit> {
    let permit = tokio::time::timeout(LONGEST_WAIT, BUILDS.acquire())
        .await
        .ok()
        .and_then(Result::ok);
    permit
        .map(|_permit| WorkbookPermit { _permit })
        .ok_or_else(|| RefusalKind::Throttled.because("export-busy"))
}

enum Feed<T> {
    Rows(Vec<T>),
    /// Without it the rows stopped short, because a read failed or the visitor left.
    End,
}

pub(super) async fn build<T: Listed + 'static>(
    turn: WorkbookPermit,
    locale: &Locale,
    table: Table<T>,
    selection: Selection<T>,
) -> Result<File> {
    let (feed, fed) = mpsc::channel(1);
    let locale = locale.clone();
    let writing = tokio::task::spawn_blocking(move || {
        let _turn = turn;
        write(&locale, table, fed)
    });

    let mut chunks = pin!(selection.chunks());

    // A writer that has hung up says why below.
    while let Some(rows) = chunks.try_next().await?
        && feed.send(Feed::Rows(rows)).await.is_ok()
    {}

    let _ = feed.send(Feed::End).await;

    Ok(writing
        .await
        .map_err(anyhow::Error::from)
        .flatten()
        .context("could not write a workbook")?)
}

fn write<T>(
    locale: &Locale,
    table: Table<T>,
    mut fed: mpsc::Receiver<Feed<T>>,
) -> anyhow::Result<File> {
    let columns: Vec<_> = table
        .columns
        .into_iter()
        .filter(|column| column.is_in_workbook(locale))
        .collect();

    let mut workbook = Workbook::new();
    let styles = Styles::new(locale);
    let mut last_row = 0;
    let sheet = workbook.add_worksheet_with_constant_memory()?;
    sheet
        .set_name(locale.plain(table.title))?
        .set_right_to_left(locale.language == Language::Fa);
    write_header(sheet, locale, &columns)?;

    while let Feed::Rows(rows) = fed
        .blocking_recv()
        .ok_or_else(|| anyhow!("its rows stopped short"))?
    {
        for row in rows {
            last_row += 1;
            for (at, column) in (0..).zip(&columns) {
                styles.write(sheet, last_row, at, (column.read)(&row)?)?;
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
        .set_background_color(0x0B_7268);
    let style = style.set_align(FormatAlign::VerticalCenter);

    sheet
        .set_freeze_panes(1, 0)?
        .set_repeat_rows(0, 0)?
        .set_row_height(0, 22)?;

    for (at, column) in (0..).zip(columns) {
        sheet
            .set_column_width(at, column.width)?
            .write_string_with_format(0, at, column.label(locale), &style)?;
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
        // Left alone, each cell would take the side of its own script, and a column would zigzag.
        let start = if locale.language == Language::Fa {
            FormatAlign::Right
        } else {
            FormatAlign::Left
        };

        let shown = |pattern: &str| Format::new().set_num_format(pattern);
        let money = format!("#,##0.{}", "0".repeat(locale.currency.decimals as usize));

        Self {
            locale,
            text: shown("@").set_align(start),
            quoted: shown("@").set_align(start).set_quote_prefix(),
            count: shown("0"),
            money: shown(money.trim_end_matches('.')),
            data: shown("#,##0.00"),
            time: shown("yyyy-mm-dd hh:mm").set_align(start),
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

        let typed = match &cell {
            Cell::Count(count) => Some((*count as f64, &self.count)),
            Cell::Data(bytes) => Some((bytes.0 as f64 / Bytes::GB.0 as f64, &self.data)),
            Cell::Money(money) => exactly(money.decimal()).map(|number| (number, &self.money)),
            Cell::Time(time) => {
                let on_the_wall = time.with_timezone(zone).naive_local().and_utc().timestamp();
                ExcelDateTime::from_timestamp(on_the_wall)
                    .ok()
                    .map(|time| (time.to_excel(), &self.time))
            }
            _ => None,
        };

        if let Some((number, style)) = typed {
            return sheet
                .write_number_with_format(row, column, number, style)
                .map(drop);
        }

        let text = match cell {
            // XML cannot hold these two, even escaped.
            Cell::Text(text) => text.replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}"),
            Cell::Word(_, message) => self.locale.plain(message),
            Cell::Jalali(time) => jalali_text(time, *zone),
            // Too long, or too far away, for Excel's own types.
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
}

fn exactly(number: Decimal) -> Option<f64> {
    let number = number.normalize();
    let fits = number.mantissa().abs() < 10_i128.pow(EXACT_DIGITS);
    fits.then(|| number.mantissa() as f64 / 10_f64.powi(number.scale() as i32))
}
