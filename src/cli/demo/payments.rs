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
    let setup = Setup {
        // No bank issues a card that begins with zeros.
        card_number: Some("0000111122223337".to_owned()),
        card_holder: Some("Komaki demo".to_owned()),
        due_days: Some(Days(7)),
        ..Setup::default()
    };
    setup::set(app, operator, &setup, &Currency::default()).await?;

    let printing = vouchers::Printing {
        key: IdempotencyKey::random(),
        amount: 100_000.into(),
        count: 3,
        lasts: Some(Days(60)),
        note: Note::parse("For new resellers").at("note")?,
    };
    vouchers::make(app, operator, &printing).await?;

    let top_up = Asked {
        key: IdempotencyKey::random(),
        amount: 500_000.into(),
        purchase: None,
    };
    let tracking = Tracking::parse("482913570").at("tracking")?;
    let picture = draw_receipt()?;
    receipts::send(app, payer, &top_up, &tracking, picture.into()).await?;

    Ok(())
}

/// A PNG that looks like a bank's receipt, with bars in place of words.
fn draw_receipt() -> anyhow::Result<Vec<u8>> {
    let picture = RgbImage::from_fn(420, 560, |x, y| {
        let row = y / 60;
        let in_line = (22..38).contains(&(y % 60));

        let in_badge = x.abs_diff(210).pow(2) + y.abs_diff(75).pow(2) < 1400;
        let in_left_bar = in_line && (30..110 + row * 37 % 60).contains(&x);
        let in_right_bar = in_line && (250 + row * 53 % 70..390).contains(&x);

        match y {
            ..150 if in_badge => Rgb([255; 3]),
            ..150 => Rgb([30, 140, 90]),
            180.. if in_left_bar => Rgb([205; 3]),
            180.. if in_right_bar => Rgb([110; 3]),
            _ => Rgb([255; 3]),
        }
    });

    let mut png = Cursor::new(Vec::new());
    picture.write_to(&mut png, ImageFormat::Png)?;

    Ok(png.into_inner())
}
