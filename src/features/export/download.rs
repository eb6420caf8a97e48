//! Handing a file to a browser or a program.

use std::fs::File;
use std::io::{Read, Seek};

use anyhow::Context;
use axum::body::Body;
use axum::http::header;
use axum::response::{IntoResponse, Response};
use futures_util::{Stream, StreamExt, TryStreamExt, stream};

use super::Format;
use crate::base::error::Result;
use crate::base::i18n::Locale;
use crate::base::units::Time;

const PIECE: u64 = 64 << 10;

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
    let name = name.replace(
        |c: char| !c.is_ascii_alphanumeric() && !"-_.".contains(c),
        "_",
    );
    let disposition = format!("attachment; filename=\"{name}.{format}\"");

    (
        [
            (header::CONTENT_TYPE, format.content_type()),
            (header::CONTENT_DISPOSITION, &disposition),
        ],
        body,
    )
        .into_response()
}

/// An error breaks the connection, so that half a file is never taken for the whole.
pub(super) fn body(pieces: impl Stream<Item = Result<Vec<u8>>> + Send + 'static) -> Body {
    let logged = pieces
        .inspect_err(|error| tracing::error!(error = format!("{error:#}"), "an export broke off"));
    Body::from_stream(logged.fuse())
}

/// Sends a temporary file, which goes when the download ends.
pub(super) fn spooled(name: &str, format: Format, mut file: File) -> Result<Response> {
    let length = file
        .rewind()
        .and_then(|()| file.metadata())
        .context("could not read a temporary file")?
        .len();

    let pieces = stream::try_unfold(file, |file| async {
        let read = tokio::task::spawn_blocking(move || {
            let mut piece = Vec::with_capacity(PIECE as usize);
            (&file)
                .take(PIECE)
                .read_to_end(&mut piece)
                .map(|count| (count > 0).then_some((piece, file)))
        });
        Ok(read
            .await
            .map_err(std::io::Error::from)
            .flatten()
            .context("could not read a temporary file")?)
    });

    Ok((
        [(header::CONTENT_LENGTH, length)],
        attachment(name, format, body(pieces)),
    )
        .into_response())
}
