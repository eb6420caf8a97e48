//! The demo's card, vouchers, and a receipt for the operator to review.

use std::io::Cursor;

use image::{ImageFormat, Rgb, RgbImage};

use crate::app::App;
use crate::base::error::{AtField, Result};
use crate::base::units::{Currency, Days, IdempotencyKey, Note};
use crate::domain::access::{Operator, Seller};
use crate::features::payments::receipts::{self, Tracking};
use crate::features::payments::setup::{self, Setup};
use crate::features::payments::{Asked, vouchers};

pub async fn fill(app: &App, operator: &Operator, payer: &Seller) -> Result<()> {
    // No bank issues a card that begins with zeros.
    let card_number = Some("0000111122223337".to_owned());
    let card_holder = Some("Komaki demo".to_owned());
    let setup = Setup {
        card_number,
        card_holder,
        due_days: Some(Days(7)),
        ..Setup::default()
    };
    setup::set(app, operator, &setup, &Currency::default()).await?;
    let key = IdempotencyKey::random();
    let note = Note::parse("For new resellers").at("note")?;

    vouchers::make(
        app,
        operator,
        &vouchers::Printing {
            key,
            amount: 100_000.into(),
            count: 3,
            lasts: Some(Days(60)),
            note,
        },
    )
    .await?;

    let asked = Asked {
        key: IdempotencyKey::random(),
        amount: 500_000.into(),
        purchase: None,
    };

    receipts::send(
        app,
        payer,
        &asked,
        &Tracking::parse("482913570").at("tracking")?,
        sketch()?.into(),
    )
    .await
    .map(drop)
}

/// The look of a bank's receipt, with bars for words.
fn sketch() -> anyhow::Result<Vec<u8>> {
    let picture = RgbImage::from_fn(420, 560, |x, y| {
        let row = y / 60;
        let in_line = (22..38).contains(&(y % 60));

        match y {
            ..150 if x.abs_diff(210).pow(2) + y.abs_diff(75).pow(2) < 1400 => Rgb([255; 3]),
            ..150 => Rgb([30, 140, 90]),
            180.. if in_line && (30..110 + row * 37 % 60).contains(&x) => Rgb([205; 3]),
            180.. if in_line && (250 + row * 53 % 70..390).contains(&x) => Rgb([110; 3]),
            _ => Rgb([255; 3]),
        }
    });

    let mut png = Cursor::new(Vec::new());
    picture.write_to(&mut png, ImageFormat::Png)?;

    Ok(png.into_inner())
}
