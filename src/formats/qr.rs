//! QR codes, drawn on the server. A text that is too long for a QR code gives `None`.

use std::io::Cursor;

use fast_qr::convert::Builder;
use fast_qr::convert::svg::SvgBuilder;
use fast_qr::{ECL, QRBuilder, QRCode};
use image::{GrayImage, ImageFormat, Luma};

fn code(text: &str) -> Option<QRCode> {
    QRBuilder::new(text).ecl(ECL::M).build().ok()
}

pub fn svg(text: &str) -> Option<String> {
    Some(SvgBuilder::default().margin(3).to_str(&code(text)?))
}

pub fn png(text: &str) -> Option<Vec<u8>> {
    const PIXELS: usize = 10;
    const MARGIN: usize = 4;

    let code = code(text)?;

    // A module is one square of the code. A pixel in the margin belongs to none.
    let module = |pixel: u32| {
        (pixel as usize / PIXELS)
            .checked_sub(MARGIN)
            .filter(|&at| at < code.size)
    };

    let side = ((code.size + 2 * MARGIN) * PIXELS) as u32;
    let picture = GrayImage::from_fn(side, side, |x, y| {
        let dark = module(y)
            .zip(module(x))
            .is_some_and(|(row, column)| code[row][column].value());
        Luma([if dark { 0 } else { 255 }])
    });

    let mut file = Cursor::new(Vec::new());
    picture.write_to(&mut file, ImageFormat::Png).ok()?;

    Some(file.into_inner())
}
