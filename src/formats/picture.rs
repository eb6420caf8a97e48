//! Uploaded pictures. Each is drawn anew, so nothing else in its file is kept.

use std::io::Cursor;

use axum::body::Bytes;
use image::codecs::jpeg::JpegEncoder;
use image::{
    DynamicImage, ImageDecoder, ImageError, ImageFormat, ImageReader, ImageResult, Limits, Rgba,
    RgbaImage, imageops,
};
use tokio::sync::Semaphore;

use crate::base::units::Invalid;
use crate::base::vault;

const LOGO_SIDE: u32 = 192;
const PHOTO_SIDE: u32 = 1600;
/// Anything narrower cannot be read, and Telegram would refuse its shape.
const LEAST_PHOTO_SIDE: u32 = 100;
const MOST_UNPACKED: u64 = 100 << 20;

static ONE_AT_A_TIME: Semaphore = Semaphore::const_new(1);

pub struct Photo {
    pub jpeg: Vec<u8>,
    /// The digest of its pixels, not of the file.
    pub digest: Vec<u8>,
}

/// Redraws a logo as a small PNG.
pub async fn logo(file: Bytes) -> anyhow::Result<Result<Vec<u8>, Invalid>> {
    redraw(file, LOGO_SIDE, |small| {
        let mut png = Cursor::new(Vec::new());
        small.write_to(&mut png, ImageFormat::Png)?;
        Ok(png.into_inner())
    })
    .await
}

pub async fn photo(file: Bytes) -> anyhow::Result<Result<Photo, Invalid>> {
    let redrawn = redraw(file, PHOTO_SIDE, to_photo).await?;

    Ok(match redrawn {
        Ok(Some(photo)) => Ok(photo),
        Ok(None) => Err(Invalid::Rule("picture-too-small")),
        Err(invalid) => Err(invalid),
    })
}

/// Gives `None` if the picture is too small.
fn to_photo(small: RgbaImage) -> ImageResult<Option<Photo>> {
    if small.width().min(small.height()) < LEAST_PHOTO_SIDE {
        return Ok(None);
    }

    // JPEG has no transparency, so the picture is laid over white.
    let mut paper = RgbaImage::from_pixel(small.width(), small.height(), Rgba([255; 4]));
    imageops::overlay(&mut paper, &small, 0, 0);
    let paper = DynamicImage::from(paper).into_rgb8();

    let mut jpeg = Vec::new();
    paper.write_with_encoder(JpegEncoder::new_with_quality(&mut jpeg, 85))?;

    Ok(Some(Photo {
        jpeg,
        digest: vault::digest(paper.as_raw()),
    }))
}

async fn redraw<T: Send + 'static>(
    file: Bytes,
    side: u32,
    write: fn(RgbaImage) -> ImageResult<T>,
) -> anyhow::Result<Result<T, Invalid>> {
    let permit = ONE_AT_A_TIME.acquire().await?;
    let task = tokio::task::spawn_blocking(move || {
        // The task holds the permit, because it runs on even if the caller stops waiting.
        let _permit = permit;
        write(shrink(&file, side)?)
    });

    Ok(task.await?.map_err(|error| match error {
        ImageError::Limits(_) => Invalid::Rule("picture-too-large"),
        _ => Invalid::Rule("not-a-picture"),
    }))
}

fn shrink(file: &[u8], side: u32) -> ImageResult<RgbaImage> {
    let mut reader = ImageReader::new(Cursor::new(file)).with_guessed_format()?;
    let mut limits = Limits::default();
    limits.max_alloc = Some(MOST_UNPACKED);
    reader.limits(limits.clone());

    let mut decoder = reader.into_decoder()?;
    limits.reserve(decoder.total_bytes())?;

    // A phone stores its photos as the sensor saw them, with a note of which way is up.
    let orientation = decoder.orientation()?;
    let whole = DynamicImage::from_decoder(decoder)?;
    let mut small = if whole.width().max(whole.height()) > side {
        whole.thumbnail(side, side)
    } else {
        whole
    };
    small.apply_orientation(orientation);

    Ok(small.into_rgba8())
}
