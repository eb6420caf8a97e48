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
        match self.currency.is_known() {
            true => self.plain(Message::word("currency", &self.currency.code)),
            false => self.currency.code.clone(),
        }
    }

    /// An amount without its unit, for a place that shows the unit itself.
    pub fn figure(&self, money: Money) -> String {
        self.number(money.scaled(&self.currency), Marks::Isolate)
    }

    /// A change, which shows its sign either way, unless it is zero.
    pub fn signed(&self, change: impl ToArg) -> String {
        let text = self.show(change);
        match text.split_once(' ') {
            Some((number, unit))
                if !number.contains('−')
                    && number.chars().any(|c| matches!(c, '1'..='9' | '۱'..='۹')) =>
            {
                format!("{} {unit}", self.with_sign('+', number, Marks::Isolate))
            }
            _ => text,
        }
    }

    pub fn date(&self, time: Time) -> String {
        self.day(time.with_timezone(&self.zone).date_naive(), "date")
    }

    pub fn clock(&self, time: Time) -> String {
        self.digits(time.with_timezone(&self.zone).format("%H:%M").to_string())
    }

    /// As `units::parse_day` reads it.
    pub fn day_to_type(&self, day: NaiveDate) -> String {
        match jalali(day).filter(|_| self.language == Language::Fa) {
            Some((year, month, day)) => digits::persian(&format!("{year}/{month:02}/{day:02}")),
            None => day.to_string(),
        }
    }

    /// In the month's own calendar, whatever the language.
    pub fn month(&self, month: Month) -> String {
        let name = Message::word(
            if month.is_jalali() { "jalali" } else { "month" },
            month.number,
        );
        format!(
            "{} {}",
            self.plain(name),
            self.digits(month.year.to_string())
        )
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
        self.plain(match passed.num_minutes() {
            ..1 => Message::new("ago-now"),
            minutes @ 1..60 => Message::new("ago-minutes").with("count", minutes),
            60..2880 => Message::new("ago-hours").with("count", passed.num_hours()),
            _ => Message::new("ago-days").with("count", passed.num_days()),
        })
    }

    fn arg(&self, arg: &Arg, marks: Marks) -> String {
        match arg {
            Arg::Text(text)
                if marks == Marks::Isolate
                    && (self.language == Language::Fa || !text.is_ascii()) =>
            {
                format!("\u{2068}{text}\u{2069}")
            }
            Arg::Text(text) => text.clone(),
            Arg::Count(count) => self.number((*count).into(), marks),
            Arg::Number(number) => self.number(*number, marks),
            Arg::Money(money) => {
                format!(
                    "{} {}",
                    self.number(money.scaled(&self.currency), marks),
                    self.currency_name()
                )
            }
            Arg::Bytes(bytes) => self.bytes(*bytes, marks),
            Arg::Time(time) => self.plain(
                Message::new("date-and-time")
                    .with("date", self.date(*time))
                    .with("time", self.clock(*time)),
            ),
            Arg::Message(message) => self.message(message, marks),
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
        match (self.language, marks) {
            (Language::Fa, Marks::Isolate) => format!("\u{2066}{sign}{digits}\u{2069}"),
            _ => format!("{sign}{digits}"),
        }
    }

    fn bytes(&self, bytes: Bytes, marks: Marks) -> String {
        let (key, unit, decimals) = match bytes.0.unsigned_abs() {
            1..0x4000_0000 if bytes.exact_gb().scale() > 2 => ("size-mb", 1 << 20, 1),
            _ => ("size-gb", Bytes::GB.0, 2),
        };

        // Rounded down, so that what is left is never overstated. The byte is for typed sizes,
        // which lose part of one.
        let number = (Decimal::from(bytes.0.saturating_add(bytes.0.signum()))
            / Decimal::from(unit))
        .trunc_with_scale(decimals)
        .normalize();
        self.plain(Message::new(key).with("number", self.number(number, marks)))
    }

    fn day(&self, day: NaiveDate, layout: &'static str) -> String {
        let (family, (year, month, day)) =
            match jalali(day).filter(|_| self.language == Language::Fa) {
                Some(date) => ("jalali", date),
                None => ("month", (day.year(), day.month() as u8, day.day() as u8)),
            };

        let date = Message::new(layout)
            .with("day", i32::from(day))
            .with("month", Message::word(family, month));
        self.plain(date.with("year", self.digits(year.to_string())))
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
