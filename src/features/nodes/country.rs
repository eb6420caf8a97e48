//! The countries that nodes commonly stand in, and guessing one from a name.

use crate::base::i18n::{Language, Locale, Message};
use crate::base::units::{Invalid, search_key};

const CODES: &str = "ae am at au az be bg bh br ca ch cn cy cz de dk ee es fi fr gb ge gr hk hu \
                     id ie in iq ir is it jp kr kz lt lu lv md my nl no om pl pt qa ro rs ru se \
                     sg tr tw ua us za";

/// Other words that give a country away.
const HINTS: [(&str, &str); 12] = [
    (
        "de",
        "frankfurt nuremberg falkenstein berlin deutschland فرانکفورت",
    ),
    ("nl", "amsterdam holland آمستردام"),
    ("tr", "istanbul turkiye türkiye استانبول"),
    ("fi", "helsinki هلسینکی"),
    ("gb", "uk london england britain لندن بریتانیا"),
    ("us", "usa america"),
    ("fr", "paris پاریس"),
    ("ae", "uae dubai emirates دبی"),
    ("se", "stockholm"),
    ("pl", "warsaw"),
    ("ru", "moscow"),
    ("ir", "tehran تهران"),
];

/// A country, held as its two-letter ISO 3166 code in lower case.
#[derive(Clone, Debug, PartialEq, Eq, sqlx::Type)]
#[sqlx(transparent)]
pub struct Country(String);

impl Country {
    pub fn all() -> impl Iterator<Item = Self> {
        CODES.split_whitespace().map(|code| Self(code.to_owned()))
    }

    pub fn parse(typed: &str) -> Result<Self, Invalid> {
        Self::all()
            .find(|country| country.0.eq_ignore_ascii_case(typed.trim()))
            .ok_or(Invalid::NotAChoice)
    }

    pub fn code(&self) -> &str {
        &self.0
    }

    pub fn name(&self) -> Message {
        Message::word("country", &self.0)
    }

    pub fn flag(&self) -> String {
        self.0
            .bytes()
            .filter_map(|letter| char::from_u32(0x1F1E6 + u32::from(letter - b'a')))
            .collect()
    }

    /// Looks in a node's name for a flag, then for a word, then for a code. A code counts only in
    /// capitals, because "in" and "no" are words too.
    pub(super) fn guess(name: &str) -> Option<Self> {
        let words = spaced_words(name);

        Self::all()
            .find(|country| name.contains(&country.flag()))
            .or_else(|| Self::all().find(|country| country.is_named_in(&words)))
            .or_else(|| Self::all().find(|country| country.is_coded_in(name)))
    }

    /// `words` comes from [`spaced_words`].
    fn is_named_in(&self, words: &str) -> bool {
        let names = [Language::En, Language::Fa].map(|language| {
            let locale = Locale {
                language,
                ..Locale::default()
            };
            locale.plain(self.name())
        });
        let hints = HINTS
            .iter()
            .filter(|(code, _)| *code == self.0)
            .flat_map(|(_, hints)| hints.split(' '));

        names
            .iter()
            .map(String::as_str)
            .chain(hints)
            .any(|name| words.contains(&spaced_words(name)))
    }

    fn is_coded_in(&self, name: &str) -> bool {
        let code = self.0.to_ascii_uppercase();
        name.split(|c: char| !c.is_alphabetic())
            .any(|word| word == code)
    }
}

/// The text's words, folded for search and with a space on both sides of each, so that `contains`
/// matches only whole words.
fn spaced_words(text: &str) -> String {
    let words: Vec<String> = text
        .split(|c: char| !c.is_alphabetic())
        .map(|word| search_key(&[word]))
        .collect();
    format!(" {} ", words.join(" "))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_country_is_guessed_only_from_a_flag_or_a_whole_word() {
        let names = [
            "🇹🇷 fast",
            "germany-2",
            "نود آلمان",
            "Helsinki1",
            "NL_03",
            "Romania",
            "node in use",
            "10.0.0.1",
        ];

        let guesses =
            names.map(|name| Country::guess(name).map_or(String::new(), |country| country.0));
        assert_eq!(guesses, ["tr", "de", "de", "fi", "nl", "ro", "", ""]);
    }
}
