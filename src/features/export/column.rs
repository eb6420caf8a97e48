//! What a table is made of, before it is in any format.

use chrono_tz::Tz;

use crate::base::error::Result;
use crate::base::i18n::{Language, Locale, Message};
use crate::base::units::{Bytes, Days, Limit, Money, Time, jalali};

pub(super) struct Table<T> {
    /// Names the worksheet.
    pub title: Message,
    pub columns: Vec<Column<T>>,
}

type Read<T> = dyn Fn(&T) -> Result<Cell> + Send + Sync;

pub(super) struct Column<T> {
    /// The header in CSV, which programs rely on. A workbook has the text `column-{name}` instead.
    pub name: &'static str,
    /// In characters.
    pub width: u8,
    pub read: Box<Read<T>>,
    in_workbook: fn(Language) -> bool,
}

#[derive(Debug)]
pub(super) enum Cell {
    Empty,
    /// Exactly this, even if it looks like a number or a formula.
    Text(String),
    /// A stable word for programs, and what people read instead.
    Word(&'static str, Message),
    Count(i64),
    Money(Money),
    Data(Bytes),
    Time(Time),
    Jalali(Time),
}

impl<T> Column<T> {
    pub fn new<C: Into<Cell>>(
        name: &'static str,
        width: u8,
        read: impl Fn(&T) -> C + Send + Sync + 'static,
    ) -> Self {
        Self::fallible(name, width, move |row| Ok(read(row).into()))
    }

    pub fn fallible(
        name: &'static str,
        width: u8,
        read: impl Fn(&T) -> Result<Cell> + Send + Sync + 'static,
    ) -> Self {
        Self {
            name,
            width,
            read: Box::new(read),
            in_workbook: |_| true,
        }
    }

    /// Spreadsheets have no Jalali date type that they all read, so it stands beside the typed one.
    pub fn jalali(
        name: &'static str,
        read: impl Fn(&T) -> Option<Time> + Send + Sync + 'static,
    ) -> Self {
        let column = Self::new(name, 20, move |row| read(row).map(Cell::Jalali));
        Self {
            in_workbook: |language| language == Language::Fa,
            ..column
        }
    }

    /// For CSV, whose headers cannot change with the currency as a workbook's do.
    pub fn currency(locale: &Locale) -> Self {
        let code = locale.currency.code.clone();
        Self {
            in_workbook: |_| false,
            ..Self::new("currency", 0, move |_| code.clone())
        }
    }

    pub fn is_in_workbook(&self, locale: &Locale) -> bool {
        (self.in_workbook)(locale.language)
    }

    pub fn label(&self, locale: &Locale) -> String {
        locale.plain(Message::word("column", self.name).with("unit", locale.currency_name()))
    }
}

impl Cell {
    pub fn word(family: &str, word: &'static str) -> Self {
        Self::Word(word, Message::word(family, word))
    }
}

/// In ASCII digits, and sorting as text.
pub(super) fn jalali_text(time: Time, zone: Tz) -> String {
    let local = time.with_timezone(&zone);
    let write =
        |(year, month, day)| format!("{year}/{month:02}/{day:02} {}", local.format("%H:%M"));
    jalali(local.date_naive()).map(write).unwrap_or_default()
}

/// Whether a spreadsheet might run this if it were typed into a cell. Some skip what is invisible
/// first.
pub(super) fn looks_like_formula(text: &str) -> bool {
    let invisible = |c: char| {
        c.is_whitespace()
            || c.is_control()
            || matches!(c, '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}'..='\u{2069}' | '\u{feff}')
    };
    text.starts_with(['\t', '\r'])
        || text
            .trim_start_matches(invisible)
            .starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
}

impl From<String> for Cell {
    fn from(text: String) -> Self {
        if text.is_empty() {
            Self::Empty
        } else {
            Self::Text(text)
        }
    }
}

impl From<Money> for Cell {
    fn from(money: Money) -> Self {
        Self::Money(money)
    }
}

impl From<Bytes> for Cell {
    fn from(bytes: Bytes) -> Self {
        Self::Data(bytes)
    }
}

impl From<Days> for Cell {
    fn from(days: Days) -> Self {
        Self::Count(days.0.into())
    }
}

impl From<Time> for Cell {
    fn from(time: Time) -> Self {
        Self::Time(time)
    }
}

impl<T: Into<Self>> From<Option<T>> for Cell {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Empty, Into::into)
    }
}

impl<T: Into<Self>> From<Limit<T>> for Cell {
    fn from(limit: Limit<T>) -> Self {
        limit.finite().map_or_else(
            || Self::Word("unlimited", Message::new("unlimited")),
            Into::into,
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_formula_is_seen_behind_anything_invisible() {
        for text in [
            "=1",
            "+1",
            "-1",
            "@a",
            "  =1",
            "\t1",
            "\r1",
            "\n=1",
            "\u{a0}+1",
            "\u{200f}=1",
            "＝1",
        ] {
            assert!(looks_like_formula(text), "{text:?}");
        }

        for text in ["", "a=1", "0012", " a", "علی - رضا"] {
            assert!(!looks_like_formula(text), "{text:?}");
        }
    }
}
