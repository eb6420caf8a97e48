//! The names that Komaki gives to users. They are case-sensitive.

use serde::{Deserialize, Serialize};

use crate::base::units::{Invalid, digits};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, sqlx::Type)]
#[sqlx(transparent)]
pub struct Username(String);

impl Username {
    /// An upstream on SQLite stores longer names, but one on MySQL fails on them.
    const LONGEST: usize = 32;

    /// The name as typed, with the prefix put before it unless it is there already.
    pub fn parse(prefix: &Prefix, typed: &str) -> Result<Self, Invalid> {
        let typed = digits::plain(typed);
        let own = typed.strip_prefix(prefix.as_str()).unwrap_or(&typed);
        let name = format!("{}{own}", prefix.as_str());

        if own.is_empty() {
            Err(Invalid::Required)
        } else if !name.chars().all(|c| is_word(c) || "-@.".contains(c)) {
            Err(Invalid::Rule("invalid-username-characters"))
        } else if name.chars().take_while(|&c| is_word(c)).count() < 3 {
            Err(Invalid::Rule("invalid-username-start"))
        } else if name.len() > Self::LONGEST {
            Err(Invalid::TooLong {
                most: Self::LONGEST - prefix.0.len(),
            })
        } else {
            Ok(Self(name))
        }
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl std::fmt::Display for Username {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

/// What begins each of a reseller's usernames. May be empty.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, sqlx::Type)]
#[sqlx(transparent)]
pub struct Prefix(String);

impl Prefix {
    const LONGEST: usize = 16;

    pub fn parse(typed: &str) -> Result<Self, Invalid> {
        let prefix = digits::plain(typed);
        if prefix.chars().count() > Self::LONGEST {
            return Err(Invalid::TooLong {
                most: Self::LONGEST,
            });
        }

        // A prefix is valid if a valid name can begin with it.
        Username::parse(&Self::default(), &format!("{prefix}000"))?;

        Ok(Self(prefix))
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// The rest of a name, to follow the prefix, that is unlikely to be taken. Its letter keeps it
    /// apart from the numbered names of a batch, which carry on after the highest number.
    pub fn suggest(&self) -> String {
        let word = if self.0.is_empty() { "user_" } else { "" };
        format!(
            "{word}{}{}",
            rand::random_range('a'..='h'),
            rand::random_range(10_000..100_000)
        )
    }
}

fn is_word(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_follow_marzbans_rule() {
        let none = Prefix::default();
        for name in ["___", "123", "abc-", "abc@x.com", &"a".repeat(32)] {
            assert_eq!(Username::parse(&none, name).unwrap().as_str(), name);
        }

        for name in [
            "ab",
            "ab-c",
            "ab@x.com",
            &"a".repeat(33),
            "a b c",
            "علی",
            "abc/../x",
            "",
        ] {
            assert!(Username::parse(&none, name).is_err(), "{name}");
        }

        assert_eq!(
            Username::parse(&none, "\u{200F}user_۰۱\n")
                .unwrap()
                .as_str(),
            "user_01"
        );
    }

    #[test]
    fn a_prefix_is_added_once() {
        let prefix = Prefix::parse("sara_").unwrap();
        assert_eq!(Username::parse(&prefix, "1").unwrap().as_str(), "sara_1");

        assert_eq!(
            Username::parse(&prefix, "sara_1").unwrap().as_str(),
            "sara_1"
        );

        assert_eq!(Username::parse(&prefix, "sara_"), Err(Invalid::Required));
        assert!(Prefix::parse("a-").is_err(), "no name could begin with it");
    }
}
