//! English and Persian. Code says what it means as a [`Message`]; a [`Locale`] puts it into words.

mod locale;
mod message;
mod words;

use crate::base::string_enum;
pub use locale::Locale;
pub use message::{Arg, Message, ToArg};
pub use words::Words;

string_enum! {
    #[derive(Default)]
    pub enum Language {
        #[default]
        En,
        Fa,
    }
}

impl Language {
    pub fn direction(self) -> &'static str {
        match self {
            Self::En => "ltr",
            Self::Fa => "rtl",
        }
    }

    /// What its speakers call it.
    pub fn own_name(self) -> &'static str {
        match self {
            Self::En => "English",
            Self::Fa => "فارسی",
        }
    }

    pub fn other(self) -> Self {
        match self {
            Self::En => Self::Fa,
            Self::Fa => Self::En,
        }
    }
}
