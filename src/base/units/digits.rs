//! Numbers as people type them: Persian and Arabic digits, group separators, invisible marks.

use rust_decimal::Decimal;

use super::Invalid;

const GROUP_SEPARATORS: [char; 4] = [',', '٬', '،', ' '];
const DECIMAL_POINTS: [char; 3] = ['.', '٫', '/'];

/// Zero-width and direction marks, which ride along with pasted text.
pub fn is_invisible(c: char) -> bool {
    matches!(
        c,
        '\u{200B}'..='\u{200F}'
            | '\u{202A}'..='\u{202E}'
            | '\u{2066}'..='\u{2069}'
            | '\u{061C}'
            | '\u{FEFF}'
    )
}

pub fn ascii_digit(c: char) -> char {
    let zero = match c {
        '۰'..='۹' => '۰',
        '٠'..='٩' => '٠',
        _ => return c,
    };
    char::from_digit(c as u32 - zero as u32, 10).unwrap_or(c)
}

/// A code, name or number without invisible marks or outer spaces, and with ASCII digits.
pub fn plain(typed: &str) -> String {
    let visible: String = typed
        .chars()
        .filter(|&c| !is_invisible(c))
        .map(ascii_digit)
        .collect();
    visible.trim().to_owned()
}

/// ASCII digits and separators, as Persian writes them.
pub fn persian(number: &str) -> String {
    let convert = |c: char| match c {
        '0'..='9' => char::from_u32('۰' as u32 + c as u32 - '0' as u32).unwrap_or(c),
        ',' => '٬',
        '.' => '٫',
        _ => c,
    };
    number.chars().map(convert).collect()
}

/// `1234567.5` as `1,234,567.5`, without a sign.
pub fn grouped(number: Decimal) -> String {
    let text = number.abs().to_string();
    let (whole, fraction) = text.split_at(text.find('.').unwrap_or(text.len()));

    let mut out = String::new();
    for (index, digit) in whole.chars().enumerate() {
        let starts_group = index > 0 && (whole.len() - index).is_multiple_of(3);
        if starts_group {
            out.push(',');
        }
        out.push(digit);
    }

    out + fraction
}

/// A number from zero to `most`. Its scale is the count of decimals that were typed.
pub fn number(typed: &str, most: Decimal) -> Result<Decimal, Invalid> {
    let text = plain(typed);
    if text.is_empty() {
        return Err(Invalid::Required);
    }

    let after_minus = text.strip_prefix(['-', '−']);
    let digits = after_minus.unwrap_or(&text);
    let (whole, fraction) = match digits.split_once(DECIMAL_POINTS) {
        Some(("", fraction)) => ("0", Some(fraction)),
        Some((whole, fraction)) => (whole, Some(fraction)),
        None => (digits, None),
    };

    let whole = ungrouped(whole).ok_or(Invalid::NotANumber)?;
    if fraction.is_some_and(|fraction| !all_digits(fraction)) {
        return Err(Invalid::NotANumber);
    }

    if after_minus.is_some() {
        return Err(Invalid::Negative);
    }

    let written = match fraction {
        Some(fraction) => format!("{whole}.{fraction}"),
        None => whole,
    };

    match written.parse::<Decimal>() {
        Ok(value) if value <= most => Ok(value),
        _ => Err(Invalid::TooLarge { most }),
    }
}

/// A whole number from 1 to `most`. A decimal point is refused rather than guessed at.
pub fn count(typed: &str, most: i32) -> Result<i32, Invalid> {
    let value = number(typed, most.into())?;
    if value.scale() > 0 {
        return Err(Invalid::NotWhole);
    }

    match i32::try_from(value) {
        Ok(count) if count > 0 => Ok(count),
        _ => Err(Invalid::Zero),
    }
}

pub(super) fn at_most_decimals(value: Decimal, decimals: u32) -> Result<Decimal, Invalid> {
    let value = value.normalize();
    if value.scale() <= decimals {
        Ok(value)
    } else if decimals == 0 {
        Err(Invalid::NotWhole)
    } else {
        Err(Invalid::TooPrecise { decimals })
    }
}

fn all_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Separators count only between groups of three: `1,5` and `0,500` are not numbers.
fn ungrouped(whole: &str) -> Option<String> {
    let groups: Vec<&str> = whole.split(GROUP_SEPARATORS).collect();
    let (first, rest) = groups.split_first()?;

    let only_digits = groups.iter().all(|group| all_digits(group));
    let first_group_fits = rest.is_empty() || (first.len() <= 3 && !first.starts_with('0'));
    let later_groups_fit = rest.iter().all(|group| group.len() == 3);

    (only_digits && first_group_fits && later_groups_fit).then(|| groups.concat())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn read(typed: &str) -> Result<String, Invalid> {
        number(typed, 1_000_000_000.into()).map(|value| value.to_string())
    }

    #[test]
    fn every_usual_spelling_of_a_number_is_read() {
        for typed in [
            "۱۵۰٬۰۰۰",
            "١٥٠,٠٠٠",
            "۱۵۰،۰۰۰",
            "150 000",
            "\u{200F} 150000\u{200E}",
        ] {
            assert_eq!(read(typed).unwrap(), "150000", "{typed}");
        }

        for typed in ["۲٫۵", "۲/۵", "2.5"] {
            assert_eq!(read(typed).unwrap(), "2.5", "{typed}");
        }

        assert_eq!(read(".5").unwrap(), "0.5");
    }

    #[test]
    fn what_could_mean_two_things_is_refused() {
        for typed in [
            "۱,۵", "0,500", "1,2345", "1234,567", "1.2.3", "1e3", "NaN", "5.", "1_000", "-",
        ] {
            assert_eq!(read(typed), Err(Invalid::NotANumber), "{typed}");
        }

        assert_eq!(read("\u{200E}−۵"), Err(Invalid::Negative));

        assert!(matches!(
            read(&"9".repeat(60)),
            Err(Invalid::TooLarge { .. })
        ));

        assert_eq!(count("30.000", 100), Err(Invalid::NotWhole));
        assert_eq!(count("۰", 100), Err(Invalid::Zero));
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn a_number_as_shown_reads_back(units in 0..1_000_000_000_i64, scale in 0..5_u32) {
            let value = Decimal::new(units, scale);
            prop_assert_eq!(read(&grouped(value)), Ok(value.to_string()));
            prop_assert_eq!(read(&persian(&grouped(value))), Ok(value.to_string()));
        }

        #[test]
        fn whatever_is_accepted_lies_within_bounds(typed in "[0-9۰-۹,٬./ −a\u{200F}-]{0,40}") {
            if let Ok(value) = number(&typed, 1000.into()) {
                prop_assert!(value >= Decimal::ZERO && value <= 1000.into());
            }
        }
    }
}
