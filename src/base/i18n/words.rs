//! A message written out in every language. It is stored as finished text, so that it outlives any
//! change to the message keys.

use serde::{Deserialize, Serialize};

use super::{Language, Locale, Message};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Words {
    en: String,
    fa: String,
}

impl Words {
    /// The locale gives the currency and the time zone.
    pub fn of(locale: &Locale, message: &Message) -> Self {
        let text_in = |language: Language| {
            let reader = Locale {
                language,
                ..locale.clone()
            };
            reader.show(message)
        };

        Self {
            en: text_in(Language::En),
            fa: text_in(Language::Fa),
        }
    }

    pub fn get(&self, language: Language) -> &str {
        match language {
            Language::En => &self.en,
            Language::Fa => &self.fa,
        }
    }
}
