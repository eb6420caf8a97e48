//! Handing a file to a browser or a program.

use std::fs::File;
use std::io::{self, Read, Seek};

use anyhow::Context;
use axum::body::Body;
use axum::http::header;
use axum::response::{IntoResponse, Response};
use futures_util::{Stream, StreamExt, TryStreamExt, stream};

use super::Format;
use crate::base::error::Result;
use crate::base::i18n::Locale;
use crate::base::units::Time;

const PIECE_BYTES: u64 = 64 << 10;
const UNREADABLE: &str = "could not read a temporary file";

impl Format {
    fn content_type(self) -> &'static str {
        match self {
            Self::Xlsx => "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
            Self::Csv => "text/csv; charset=utf-8",
            Self::Txt => "text/plain; charset=utf-8",
        }
    }
}

/// A file name with today's date, such as `orders-2026-03-21`.
pub fn dated(name: &str, locale: &Locale, now: Time) -> String {
    format!("{name}-{}", now.with_timezone(&locale.zone).date_naive())
}

pub(super) fn attachment(name: &str, format: Format, body: Body) -> Response {
    let is_unsafe = |c: char| !c.is_ascii_alphanumeric() && !"-_.".contains(c);
    let safe_name = name.replace(is_unsafe, "_");
    let disposition = format!("attachment; filename=\"{safe_name}.{format}\"");
    let headers = [
        (header::CONTENT_TYPE, format.content_type()),
        (header::CONTENT_DISPOSITION, &disposition),
    ];

    (headers, body).into_response()
}

/// An error breaks the connection, so that half a file is never taken for the whole.
pub(super) fn body(pieces: impl Stream<Item = Result<Vec<u8>>> + Send + 'static) -> Body {
    let logged = pieces
        .inspect_err(|error| tracing::error!(error = format!("{error:#}"), "an export broke off"));
    Body::from_stream(logged.fuse())
}

/// Sends a temporary file, which is deleted when the download ends.
pub(super) fn spooled(name: &str, format: Format, mut file: File) -> Result<Response> {
    file.rewind().context(UNREADABLE)?;
    let length = file.metadata().context(UNREADABLE)?.len();

    let pieces = stream::try_unfold(file, |file| async {
        let joined = tokio::task::spawn_blocking(move || next_piece(file)).await;
        let read = joined.map_err(io::Error::from).flatten();
        Ok(read.context(UNREADABLE)?)
    });
    let response = attachment(name, format, body(pieces));

    Ok(([(header::CONTENT_LENGTH, length)], response).into_response())
}

/// Reads a piece and hands the file back for the next read. `None` at the end of the file.
fn next_piece(file: File) -> io::Result<Option<(Vec<u8>, File)>> {
    let mut piece = Vec::with_capacity(PIECE_BYTES as usize);
    let count = (&file).take(PIECE_BYTES).read_to_end(&mut piece)?;

    Ok((count > 0).then_some((piece, file)))
}
