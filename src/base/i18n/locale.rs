//! Words, numbers, money, sizes and dates for one reader.

use std::borrow::Cow;
use std::collections::HashMap;

use chrono::{Datelike, NaiveDate};
use chrono_tz::Tz;
use fluent_templates::fluent_bundle::FluentValue;
use fluent_templates::{LanguageIdentifier, langid};
use rust_decimal::Decimal;

use super::{Arg, Language, Message, ToArg};
use crate::base::units::{Bytes, Calendar, Currency, Money, Month, Time, digits, jalali};

fluent_templates::static_loader! {
    static TEXTS = {
        locales: "./locales",
        fallback_language: "en",
        // Only users' own words need isolating, and never in text that is copied.
        customise: |bundle| bundle.set_use_isolating(false),
    };
}

#[derive(Clone, Debug, Default)]
pub struct Locale {
    pub language: Language,
    pub currency: Currency,
    pub zone: Tz,
}

/// Whether text gets the invisible Unicode marks that isolate its direction from its surroundings.
#[derive(Clone, Copy, PartialEq)]
enum Marks {
    Isolate,
    None,
}

impl Locale {
    /// For a page: users' own words are set apart, so that they cannot reorder the sentence.
    pub fn show(&self, value: impl ToArg) -> String {
        self.arg(&value.to_arg(), Marks::Isolate)
    }

    /// For JSON, the terminal and anything copied: no invisible marks.
    pub fn plain(&self, value: impl ToArg) -> String {
        self.arg(&value.to_arg(), Marks::None)
    }

    pub fn currency_name(&self) -> String {
        if self.currency.is_known() {
            self.plain(Message::word("currency", &self.currency.code))
        } else {
            self.currency.code.clone()
        }
    }

    /// An amount without its unit, for a place that shows the unit itself.
    pub fn figure(&self, money: Money) -> String {
        self.number(money.scaled(&self.currency), Marks::Isolate)
    }

    /// A change, which shows its sign either way, unless it is zero.
    pub fn signed(&self, change: impl ToArg) -> String {
        let text = self.show(change);
        let Some((number, unit)) = text.split_once(' ') else {
            return text;
        };

        let is_negative = number.contains('−');
        let is_zero = !number.chars().any(|c| matches!(c, '1'..='9' | '۱'..='۹'));
        if is_negative || is_zero {
            return text;
        }

        format!("{} {unit}", self.with_sign('+', number, Marks::Isolate))
    }

    pub fn date(&self, time: Time) -> String {
        self.day(time.with_timezone(&self.zone).date_naive(), "date")
    }

    pub fn clock(&self, time: Time) -> String {
        self.digits(time.with_timezone(&self.zone).format("%H:%M").to_string())
    }

    /// A day written so that `units::parse_day` reads it back.
    pub fn day_to_type(&self, day: NaiveDate) -> String {
        match self.jalali_if_persian(day) {
            Some((year, month, day)) => digits::persian(&format!("{year}/{month:02}/{day:02}")),
            None => day.to_string(),
        }
    }

    /// Names a month in its own calendar, whatever the reader's language.
    pub fn month(&self, month: Month) -> String {
        let family = if month.is_jalali() { "jalali" } else { "month" };
        let name = self.plain(Message::word(family, month.number));
        let year = self.digits(month.year.to_string());
        format!("{name} {year}")
    }

    /// The month that this reader would say it is.
    pub fn this_month(&self, now: Time) -> Month {
        let calendar = match self.language {
            Language::En => Calendar::Gregorian,
            Language::Fa => Calendar::Jalali,
        };
        Month::containing(now.with_timezone(&self.zone).date_naive(), calendar)
    }

    pub fn day_and_month(&self, day: NaiveDate) -> String {
        self.day(day, "day-and-month")
    }

    pub fn ago(&self, time: Time, now: Time) -> String {
        let passed = now - time;
        let message = match passed.num_minutes() {
            ..1 => Message::new("ago-now"),
            minutes @ 1..60 => Message::new("ago-minutes").with("count", minutes),
            60..2880 => Message::new("ago-hours").with("count", passed.num_hours()),
            _ => Message::new("ago-days").with("count", passed.num_days()),
        };

        self.plain(message)
    }

    fn arg(&self, arg: &Arg, marks: Marks) -> String {
        match arg {
            Arg::Text(text) => self.text(text, marks),
            Arg::Count(count) => self.number((*count).into(), marks),
            Arg::Number(number) => self.number(*number, marks),
            Arg::Money(money) => {
                let number = self.number(money.scaled(&self.currency), marks);
                format!("{number} {}", self.currency_name())
            }
            Arg::Bytes(bytes) => self.bytes(*bytes, marks),
            Arg::Time(time) => {
                let message = Message::new("date-and-time")
                    .with("date", self.date(*time))
                    .with("time", self.clock(*time));
                self.plain(message)
            }
            Arg::Message(message) => self.message(message, marks),
        }
    }

    fn text(&self, text: &str, marks: Marks) -> String {
        let may_mix_directions = self.language == Language::Fa || !text.is_ascii();
        if marks == Marks::Isolate && may_mix_directions {
            format!("\u{2068}{text}\u{2069}")
        } else {
            text.to_owned()
        }
    }

    fn message(&self, message: &Message, marks: Marks) -> String {
        let mut args: HashMap<Cow<'static, str>, FluentValue<'_>> = HashMap::new();
        for (name, arg) in &message.args {
            args.insert((*name).into(), self.arg(arg, marks).into());
            if let Arg::Count(count) = arg {
                args.insert(format!("{name}_n").into(), count.into());
            }
        }

        let language: LanguageIdentifier = match self.language {
            Language::En => langid!("en"),
            Language::Fa => langid!("fa"),
        };
        TEXTS
            .lookup_single_language(&language, &message.key, Some(&args))
            .unwrap_or_else(|error| {
                tracing::error!(key = %message.key, %error, "a text is missing");
                format!("⟦{}⟧", message.key)
            })
    }

    fn number(&self, number: Decimal, marks: Marks) -> String {
        let unsigned = self.digits(digits::grouped(number));
        if number < Decimal::ZERO {
            self.with_sign('−', &unsigned, marks)
        } else {
            unsigned
        }
    }

    /// A sign stands to the left of its digits in Persian too.
    fn with_sign(&self, sign: char, digits: &str, marks: Marks) -> String {
        if self.language == Language::Fa && marks == Marks::Isolate {
            format!("\u{2066}{sign}{digits}\u{2069}")
        } else {
            format!("{sign}{digits}")
        }
    }

    fn bytes(&self, bytes: Bytes, marks: Marks) -> String {
        let is_under_a_gb = (1..1 << 30).contains(&bytes.0.unsigned_abs());
        let (key, unit, decimals) = if is_under_a_gb && bytes.exact_gb().scale() > 2 {
            ("size-mb", 1 << 20, 1)
        } else {
            ("size-gb", Bytes::GB.0, 2)
        };

        // The figure is rounded down, so that what is left is never overstated. One byte is added
        // first, because a typed size such as 0.1 GB lost part of a byte when it was parsed.
        let padded = bytes.0.saturating_add(bytes.0.signum());
        let exact = Decimal::from(padded) / Decimal::from(unit);
        let number = exact.trunc_with_scale(decimals).normalize();

        self.plain(Message::new(key).with("number", self.number(number, marks)))
    }

    fn day(&self, date: NaiveDate, layout: &'static str) -> String {
        let jalali = self.jalali_if_persian(date);
        let family = if jalali.is_some() { "jalali" } else { "month" };
        let gregorian = (date.year(), date.month() as u8, date.day() as u8);
        let (year, month, day) = jalali.unwrap_or(gregorian);

        let message = Message::new(layout)
            .with("day", i32::from(day))
            .with("month", Message::word(family, month))
            .with("year", self.digits(year.to_string()));
        self.plain(message)
    }

    /// The Jalali year, month and day, for a reader of Persian only.
    fn jalali_if_persian(&self, day: NaiveDate) -> Option<(i32, u8, u8)> {
        match self.language {
            Language::En => None,
            Language::Fa => jalali(day),
        }
    }

    pub fn digits(&self, ascii: String) -> String {
        match self.language {
            Language::En => ascii,
            Language::Fa => digits::persian(&ascii),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::units::Days;

    fn tehran(language: Language) -> Locale {
        Locale {
            language,
            currency: Currency::default(),
            zone: chrono_tz::Asia::Tehran,
        }
    }

    #[test]
    fn money_always_shows_its_unit() {
        assert_eq!(
            tehran(Language::En).plain(Money::from(-1_250_000)),
            "−1,250,000 toman"
        );

        assert_eq!(
            tehran(Language::Fa).plain(Money::from(70_000)),
            "۷۰٬۰۰۰ تومان"
        );
    }

    #[test]
    fn only_a_rise_has_a_plus() {
        for language in [Language::En, Language::Fa] {
            let has_plus = |change: i64| tehran(language).signed(Money::from(change)).contains('+');
            assert_eq!([-500, 0, 500].map(has_plus), [false, false, true]);
        }
    }

    #[test]
    fn the_jalali_year_turns_at_midnight_in_tehran() {
        let time: Time = "2025-03-20T21:00:00Z".parse().unwrap();
        assert_eq!(tehran(Language::Fa).plain(time), "۱ فروردین ۱۴۰۴، ۰۰:۳۰");
        assert_eq!(tehran(Language::En).plain(time), "21 Mar 2025, 00:30");
    }

    #[test]
    fn sizes_and_days_read_naturally() {
        let english = tehran(Language::En);
        assert_eq!(english.plain(Bytes::parse_gb("0.1").unwrap()), "0.1 GB");
        assert_eq!(english.plain(Bytes(500 << 20)), "500 MB");
        assert_eq!(english.plain(Bytes((100 << 30) - (1 << 20))), "99.99 GB");
        assert_eq!(english.plain(Bytes::gb(1500)), "1,500 GB");

        assert_eq!(
            [english.plain(Days(1)), english.plain(Days(30))],
            ["1 day", "30 days"]
        );
    }
}
