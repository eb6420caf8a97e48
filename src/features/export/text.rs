//! CSV and plain links, written as they are downloaded. Both are the same in every language.

use anyhow::Context;
use axum::body::Body;
use chrono::SecondsFormat;
use futures_util::{StreamExt, stream};

use super::column::{Cell, Table, jalali_text, looks_like_formula};
use super::selection::Selection;
use super::{download, tables};
use crate::app::App;
use crate::base::db::Listed;
use crate::base::error::Result;
use crate::base::i18n::Locale;
use crate::domain::subscribers::Subscriber;

/// Without it Excel reads Persian in a legacy code page.
const BOM: &str = "\u{feff}";

pub(super) fn links(app: &App, selection: Selection<Subscriber>) -> Body {
    let app = app.clone();
    download::body(selection.chunks().map(move |chunk| {
        let mut lines = String::new();
        for subscriber in chunk? {
            if let Some(link) = tables::link(&app, &subscriber)? {
                lines.push_str(&link);
                lines.push('\n');
            }
        }

        Ok(lines.into_bytes())
    }))
}

pub(super) fn csv<T: Listed + 'static>(
    locale: &Locale,
    table: Table<T>,
    selection: Selection<T>,
) -> Result<Body> {
    let mut header = writer(BOM.into());
    header
        .write_record(table.columns.iter().map(|column| column.name))
        .context("could not write CSV")?;
    let header_bytes = into_bytes(header);

    let locale = locale.clone();
    let rows = selection.chunks().map(move |chunk| {
        let mut csv = writer(Vec::new());

        for row in chunk? {
            let fields = table
                .columns
                .iter()
                .map(|column| Ok(field((column.read)(&row)?, &locale)));
            csv.write_record(fields.collect::<Result<Vec<_>>>()?)
                .context("could not write CSV")?;
        }

        into_bytes(csv)
    });

    Ok(download::body(stream::iter([header_bytes]).chain(rows)))
}

fn writer(start: Vec<u8>) -> csv::Writer<Vec<u8>> {
    csv::WriterBuilder::new()
        .terminator(csv::Terminator::CRLF)
        .from_writer(start)
}

fn into_bytes(csv: csv::Writer<Vec<u8>>) -> Result<Vec<u8>> {
    Ok(csv
        .into_inner()
        .map_err(csv::IntoInnerError::into_error)
        .context("could not write CSV")?)
}

fn field(cell: Cell, locale: &Locale) -> String {
    match cell {
        Cell::Empty => String::new(),
        Cell::Text(text) if looks_like_formula(&text) => format!("'{text}"),
        Cell::Text(text) => text,
        Cell::Word(word, _) => word.to_owned(),
        Cell::Count(count) => count.to_string(),
        Cell::Money(money) => money.plain(&locale.currency),
        Cell::Data(bytes) => bytes.exact_gb().to_string(),
        Cell::Time(time) => time
            .with_timezone(&locale.zone)
            .to_rfc3339_opts(SecondsFormat::Secs, false),
        Cell::Jalali(time) => jalali_text(time, locale.zone),
    }
}
