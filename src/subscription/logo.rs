//! Making a logo of an uploaded picture. It is drawn anew, so nothing else in the file is kept.

use std::io::Cursor;

use axum::body::Bytes;
use image::{DynamicImage, ImageDecoder, ImageError, ImageFormat, ImageReader, ImageResult, Limits};
use tokio::sync::Semaphore;

use crate::units::Invalid;

const SIDE: u32 = 192;
const MOST_UNPACKED: u64 = 100 << 20;
static ONE_AT_A_TIME: Semaphore = Semaphore::const_new(1);

/// A PNG.
pub(super) async fn of(picture: Bytes) -> anyhow::Result<Result<Vec<u8>, Invalid>> {
    let permit = ONE_AT_A_TIME.acquire().await?;
    let made = tokio::task::spawn_blocking(move || {
        let _until_done = permit;
        shrink(&picture)
    });
    Ok(made.await?.map_err(|error| match error {
        ImageError::Limits(_) => Invalid::Rule("picture-too-large"),
        _ => Invalid::Rule("not-a-picture"),
    }))
}

fn shrink(picture: &[u8]) -> ImageResult<Vec<u8>> {
    let (mut reader, mut limits) = (ImageReader::new(Cursor::new(picture)).with_guessed_format()?, Limits::default());
    limits.max_alloc = Some(MOST_UNPACKED);
    reader.limits(limits.clone());
    let mut decoder = reader.into_decoder()?;
    limits.reserve(decoder.total_bytes())?;
    // A phone stores its photos as the sensor saw them, with a note of which way is up.
    let orientation = decoder.orientation()?;
    let whole = DynamicImage::from_decoder(decoder)?;
    let mut small = if whole.width().max(whole.height()) > SIDE { whole.thumbnail(SIDE, SIDE) } else { whole };
    small.apply_orientation(orientation);
    let mut png = Cursor::new(Vec::new());
    small.into_rgba8().write_to(&mut png, ImageFormat::Png)?;
    Ok(png.into_inner())
}
