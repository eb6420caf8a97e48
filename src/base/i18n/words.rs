//! A text in every language. It is stored in words, so that it outlives any change of their keys.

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
        let said = |language: Language| {
            Locale {
                language,
                ..locale.clone()
            }
            .show(message)
        };
        Self {
            en: said(Language::En),
            fa: said(Language::Fa),
        }
    }

    pub fn get(&self, language: Language) -> &str {
        match language {
            Language::En => &self.en,
            Language::Fa => &self.fa,
        }
    }
}
