//! Reading a form that may hold a file.

use std::convert::Infallible;

use axum::body::Body;

use super::Form;
use crate::base::error::{RefusalKind, Result};
use crate::handlers::http::read_upload;

/// The pages on which a member may upload a file. Every other form is held to `BODY_LIMIT`.
pub(super) const PATHS: &[&str] = &["/batches/new/list", "/brand", "/convert", "/payments/card"];

pub(super) async fn read(body: Body, boundary: String) -> Result<Form> {
    let whole = read_upload(body).await?;
    let stream = futures_util::stream::iter([Ok::<_, Infallible>(whole)]);
    let mut parts = multer::Multipart::new(stream, boundary);
    let broken = |_: multer::Error| RefusalKind::Malformed.because("body-cut-off");

    let mut form = Form::default();
    while let Some(part) = parts.next_field().await.map_err(broken)? {
        let name = part.name().unwrap_or_default().to_owned();
        let file_name = part.file_name().map(str::to_owned);
        let bytes = part.bytes().await.map_err(broken)?;

        match file_name {
            None => form.add(name, String::from_utf8_lossy(&bytes)),
            // A browser sends an input with no file chosen as a file with no name.
            Some(file_name) if file_name.is_empty() && bytes.is_empty() => {}
            Some(_) => form.attach(name, bytes),
        }
    }

    Ok(form)
}
