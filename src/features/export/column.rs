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

    /// A Jalali date as text, to stand beside the column that has the same time as a real date.
    /// There is no Jalali date type that all spreadsheets read.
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

    /// A column for CSV alone. A workbook names the currency in its headers, but CSV's are fixed.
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

/// A Jalali date and time in ASCII digits, written so that it sorts correctly as text.
pub(super) fn jalali_text(time: Time, zone: Tz) -> String {
    let local = time.with_timezone(&zone);
    let Some((year, month, day)) = jalali(local.date_naive()) else {
        return String::new();
    };

    format!("{year}/{month:02}/{day:02} {}", local.format("%H:%M"))
}

/// Whether a spreadsheet might run this if it were typed into a cell. Some spreadsheets skip
/// leading invisible characters before they look for a formula.
pub(super) fn looks_like_formula(text: &str) -> bool {
    let visible = text.trim_start_matches(is_invisible);
    text.starts_with(['\t', '\r'])
        || visible.starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
}

fn is_invisible(c: char) -> bool {
    let is_format_mark = matches!(
        c,
        '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}'..='\u{2069}' | '\u{feff}'
    );
    c.is_whitespace() || c.is_control() || is_format_mark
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
        match limit {
            Limit::Of(value) => value.into(),
            Limit::Unlimited => Self::Word("unlimited", Message::new("unlimited")),
        }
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
