//! A colour that someone chose, and the shades of it that can be read.

use std::fmt;

use super::{Invalid, digits};

/// WCAG AA, for text.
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
        let mut bytes = [0; 3];
        let read = hex::decode_to_slice(text.strip_prefix('#').unwrap_or(&text), &mut bytes);
        read.map(|()| Self(bytes))
            .map_err(|_| Invalid::Rule("invalid-colour"))
    }

    pub fn mixed(self, other: Self, percent: u16) -> Self {
        let part = |at: usize| {
            (u16::from(self.0[at]) * (100 - percent) + u16::from(other.0[at]) * percent) / 100
        };
        Self(std::array::from_fn(|at| part(at) as u8))
    }

    /// White or black, whichever shows better on it.
    pub fn ink(self) -> Self {
        if self.contrast(Self::WHITE) >= READABLE {
            Self::WHITE
        } else {
            Self::BLACK
        }
    }

    /// Darkened or lightened no more than it takes to be read on `ground`.
    pub fn readable_on(self, ground: Self) -> Self {
        let mut shades = (0..=100).map(|percent| self.mixed(ground.ink(), percent));
        shades
            .find(|shade| shade.contrast(ground) >= READABLE)
            .unwrap_or(ground.ink())
    }

    fn contrast(self, other: Self) -> f64 {
        let one = self.luminance() + 0.05;
        let other = other.luminance() + 0.05;
        one.max(other) / one.min(other)
    }

    fn luminance(self) -> f64 {
        let [red, green, blue] = self.0.map(|part| match f64::from(part) / 255.0 {
            dim @ ..=0.04045 => dim / 12.92,
            part => ((part + 0.055) / 1.055).powf(2.4),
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
            prop_assert!(Colour(colour).readable_on(Colour(ground)).contrast(Colour(ground)) >= READABLE);
        }
    }
}
