//! Text that people write, checked at the edge, and the folded form in which it is searched.

use unicode_normalization::UnicodeNormalization;

use super::{Invalid, digits};

/// The half-space, which is part of correct Persian spelling.
const ZWNJ: char = '\u{200C}';
/// The joiner inside composed emoji.
const ZWJ: char = '\u{200D}';

/// One line that names something.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Name(String);

impl Name {
    pub fn parse(typed: &str) -> Result<Self, Invalid> {
        Self::at_most(typed, 80)
    }

    pub fn at_most(typed: &str, most: usize) -> Result<Self, Invalid> {
        let name = tidy(typed, most)?;
        if name.is_empty() {
            return Err(Invalid::Required);
        }
        if name.contains(['\n', '\t']) {
            return Err(Invalid::ControlCharacter);
        }

        Ok(Self(name))
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

/// Free text, which may be empty.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Note(String);

impl Note {
    pub fn parse(typed: &str) -> Result<Self, Invalid> {
        tidy(typed, 500).map(Self)
    }

    /// A tracking number or the like. Its digits become ASCII, however they were typed.
    pub fn code(typed: &str) -> Result<Self, Invalid> {
        Self::parse(&digits::plain(typed))
    }

    pub fn required(typed: &str) -> Result<Self, Invalid> {
        let note = Self::parse(typed)?;
        if note.0.is_empty() {
            return Err(Invalid::Required);
        }

        Ok(note)
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

/// The caller's name for one request, under which a repeat of it is recognised.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct IdempotencyKey(String);

impl IdempotencyKey {
    pub fn parse(text: &str) -> Result<Self, Invalid> {
        Name::at_most(text, 255).map(|name| Self(name.0))
    }

    pub fn random() -> Self {
        Self(uuid::Uuid::new_v4().to_string())
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

/// Removes direction marks, carriage returns and outer spaces, then checks what is left.
fn tidy(typed: &str, most: usize) -> Result<String, Invalid> {
    let is_kept = |&c: &char| c == ZWNJ || c == ZWJ || !(digits::is_invisible(c) || c == '\r');
    let text: String = typed.chars().filter(is_kept).collect();
    let text = text.trim_matches(|c: char| c.is_whitespace() || digits::is_invisible(c));

    let is_forbidden = |c: char| c.is_control() && c != '\n' && c != '\t';
    if text.chars().any(is_forbidden) {
        return Err(Invalid::ControlCharacter);
    }

    if text.chars().count() > most {
        return Err(Invalid::TooLong { most });
    }

    Ok(text.to_owned())
}

/// Text from another program, made safe to store and show: no control characters, and not long.
pub fn printable(text: &str, most: usize) -> String {
    text.chars()
        .map(|c| if c.is_control() { ' ' } else { c })
        .take(most)
        .collect()
}

/// Folds text so that every usual spelling of a Persian or Latin word compares equal.
pub fn search_key(parts: &[&str]) -> String {
    let folded = |part: &&str| {
        part.nfkc()
            .filter_map(fold_char)
            .flat_map(char::to_lowercase)
            .collect()
    };

    // A query never holds a line break, so it cannot match across two parts.
    parts.iter().map(folded).collect::<Vec<String>>().join("\n")
}

/// The character that stands for `c` in a search key, or `None` if a search ignores it.
fn fold_char(c: char) -> Option<char> {
    if c.is_whitespace() || c.is_control() || digits::is_invisible(c) {
        return None;
    }

    match c {
        'ي' | 'ى' => Some('ی'),
        'ك' => Some('ک'),
        'ة' | 'ۀ' => Some('ه'),
        'أ' | 'إ' | 'آ' => Some('ا'),
        // These are the stretching stroke (tatweel) and the vowel marks.
        '\u{0640}' | '\u{064B}'..='\u{0652}' => None,
        _ => Some(digits::ascii_digit(c)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_one_word_share_a_search_key() {
        for (one, other) in [
            ("علي", "علی"),
            ("گره‌ها", "گره ها"),
            ("گره‌ها", "گرهها"),
            ("تأیید", "تایید"),
            ("كاربر ۱۲", "کاربر12"),
            ("ÉMILE", "émile"),
        ] {
            assert_eq!(search_key(&[one]), search_key(&[other]));
        }
    }

    #[test]
    fn a_name_keeps_its_half_space_and_loses_direction_marks() {
        assert_eq!(
            Name::parse("\u{200F} گره‌ها\u{202C} ").unwrap().as_str(),
            "گره‌ها"
        );

        assert_eq!(Name::parse("\u{200C}\u{200F} "), Err(Invalid::Required));
        assert_eq!(Name::parse("a\0b"), Err(Invalid::ControlCharacter));
    }
}
