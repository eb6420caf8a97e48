//! A colour that someone chose, and the shades of it that can be read.

use std::fmt;

use super::{Invalid, digits};

/// The least contrast that WCAG AA accepts for text.
const READABLE: f64 = 4.5;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Colour(pub [u8; 3]);

impl Default for Colour {
    fn default() -> Self {
        Self([0x0b, 0x72, 0x68])
    }
}

impl Colour {
    pub const WHITE: Self = Self([255; 3]);
    pub const BLACK: Self = Self([0; 3]);

    /// Six hex digits, with or without `#`.
    pub fn parse(typed: &str) -> Result<Self, Invalid> {
        let text = digits::plain(typed);
        let hex_digits = text.strip_prefix('#').unwrap_or(&text);

        let mut channels = [0; 3];
        hex::decode_to_slice(hex_digits, &mut channels)
            .map_err(|_| Invalid::Rule("invalid-colour"))?;

        Ok(Self(channels))
    }

    pub fn mixed(self, other: Self, percent: u16) -> Self {
        Self(std::array::from_fn(|channel| {
            let own_share = u16::from(self.0[channel]) * (100 - percent);
            let other_share = u16::from(other.0[channel]) * percent;
            ((own_share + other_share) / 100) as u8
        }))
    }

    /// The colour for text on this background: white if that can be read, or else black.
    pub fn ink(self) -> Self {
        if self.contrast(Self::WHITE) >= READABLE {
            Self::WHITE
        } else {
            Self::BLACK
        }
    }

    /// This colour, darkened or lightened just enough to be read on `background`.
    pub fn readable_on(self, background: Self) -> Self {
        let ink = background.ink();
        (0..=100)
            .map(|percent| self.mixed(ink, percent))
            .find(|shade| shade.contrast(background) >= READABLE)
            .unwrap_or(ink)
    }

    fn contrast(self, other: Self) -> f64 {
        let ours = self.luminance() + 0.05;
        let theirs = other.luminance() + 0.05;
        ours.max(theirs) / ours.min(theirs)
    }

    fn luminance(self) -> f64 {
        let [red, green, blue] = self.0.map(|channel| match f64::from(channel) / 255.0 {
            dim @ ..=0.04045 => dim / 12.92,
            bright => ((bright + 0.055) / 1.055).powf(2.4),
        });

        0.2126 * red + 0.7152 * green + 0.0722 * blue
    }
}

impl fmt::Display for Colour {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "#{}", hex::encode(self.0))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn contrast_is_wcags() {
        assert!((Colour::WHITE.contrast(Colour::BLACK) - 21.0).abs() < 1e-9);
        assert!((Colour::parse("#767676").unwrap().contrast(Colour::WHITE) - 4.54).abs() < 0.01);
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn any_colour_can_be_read_on_any_ground(colour: [u8; 3], ground: [u8; 3]) {
            let shade = Colour(colour).readable_on(Colour(ground));
            prop_assert!(shade.contrast(Colour(ground)) >= READABLE);
        }
    }
}
