//! The texts of customers' reminders: Komaki's own, or the operator's, with blanks such as
//! `[name]`.

use chrono::TimeDelta;
use sqlx::PgPool;

use crate::app::App;
use crate::base::error::{RefusalKind, Result};
use crate::base::i18n::{Language, Locale, Message};
use crate::base::string_enum;
use crate::base::units::{Bytes, Days, Limit, Note, Time};
use crate::domain::access::Operator;
use crate::domain::events::{self, About, Event};
use crate::domain::subscribers::Subscriber;
use crate::features::subscription::brand::Brand;

string_enum! {
    pub enum Reminder { LowData, LowTime, OutOfData, OutOfTime, Renewed, Started }
}

string_enum! {
    pub enum Blank { Name, Data, Time, Date, Brand, Support }
}

/// What the blanks are filled with.
pub struct Facts {
    name: String,
    data: Limit<Bytes>,
    time: Message,
    expire: Limit<Time>,
    brand: String,
    support: Option<String>,
}

impl Facts {
    pub(super) fn of(subscriber: &Subscriber, brand: &Brand, now: Time) -> Self {
        Self {
            name: subscriber.username.to_string(),
            data: subscriber.data_left(),
            time: subscriber.time_left(now),
            expire: subscriber.expire,
            brand: brand.name.clone(),
            support: brand
                .support
                .as_ref()
                .map(|support| support.as_str().to_owned()),
        }
    }

    /// Makes up facts that suit the reminder, for a preview.
    pub fn sample(reminder: Reminder, locale: &Locale, now: Time) -> Self {
        let (gb, days) = match reminder {
            Reminder::LowData => (3, 12),
            Reminder::LowTime => (18, 2),
            Reminder::OutOfData => (0, 12),
            Reminder::OutOfTime => (18, 0),
            Reminder::Renewed | Reminder::Started => (50, 30),
        };

        Self {
            name: "user_01".to_owned(),
            data: Limit::Of(Bytes::gb(gb)),
            time: Message::span(TimeDelta::days(days.into())),
            expire: Limit::Of(now + Days(days).length()),
            brand: locale.plain(Message::new("wording-sample-brand")),
            support: Some("@your_support".to_owned()),
        }
    }

    fn get(&self, blank: Blank, locale: &Locale) -> String {
        match blank {
            Blank::Name => locale.show(&self.name),
            Blank::Data => locale.show(self.data),
            Blank::Time => locale.show(&self.time),
            Blank::Date => match self.expire.finite() {
                Some(end) => locale.date(end),
                None => locale.show(Message::new("no-expiry")),
            },
            Blank::Brand => locale.show(&self.brand),
            Blank::Support => locale.show(self.support.as_ref().unwrap_or(&self.brand)),
        }
    }
}

/// Splits a text into pieces, each with the word in square brackets that follows it.
fn pieces(text: &str) -> impl Iterator<Item = (&str, Option<&str>)> {
    let is_word =
        |word: &str| !word.is_empty() && word.chars().all(|c| c.is_ascii_alphabetic() || c == '_');

    text.split_inclusive(']').map(move |part| {
        if let Some(unclosed) = part.strip_suffix(']')
            && let Some((before, word)) = unclosed.rsplit_once('[')
            && is_word(word)
        {
            (before, Some(word))
        } else {
            (part, None)
        }
    })
}

/// Fills in the blanks and returns plain text. What fills a blank is never itself searched for
/// blanks.
///
/// Every reminder names its sender: the brand and its support contact are added at the end, unless
/// the text has blanks for them.
pub fn fill(text: &str, facts: &Facts, locale: &Locale) -> String {
    let mut filled = String::new();
    let mut used = Vec::new();

    for (before, word) in pieces(text) {
        filled += before;

        if let Some(word) = word
            && let Ok(blank) = word.to_lowercase().parse::<Blank>()
        {
            filled += &facts.get(blank, locale);
            used.push(blank);
        }
    }

    let mut signature = Vec::new();
    if !used.contains(&Blank::Brand) {
        signature.push(facts.get(Blank::Brand, locale));
    }
    if !used.contains(&Blank::Support)
        && let Some(support) = &facts.support
    {
        signature.push(locale.show(Message::new("reminder-support").with("value", support)));
    }

    format!("{filled}\n\n{}", signature.join("\n"))
        .trim_end()
        .to_owned()
}

/// Checks a text that the operator has typed. An empty text stands for Komaki's own.
pub fn parse(typed: &str, field: &str) -> Result<Note> {
    let text = Note::parse(typed).map_err(|invalid| RefusalKind::Invalid.at(field, invalid))?;

    let unknown = pieces(text.as_str())
        .filter_map(|(_, word)| word)
        .find(|word| word.to_lowercase().parse::<Blank>().is_err());
    if let Some(word) = unknown {
        let message = Message::new("wording-unknown-blank").with("value", format!("[{word}]"));
        return Err(RefusalKind::Invalid.at(field, message));
    }

    Ok(text)
}

pub fn usual(reminder: Reminder, language: Language) -> String {
    let locale = Locale {
        language,
        ..Locale::default()
    };
    locale.plain(Message::word("wording", reminder))
}

pub async fn get(db: &PgPool, reminder: Reminder, language: Language) -> Result<String> {
    let own = sqlx::query_scalar!(
        "SELECT text FROM wordings WHERE reminder = $1 AND language = $2",
        reminder.as_str(),
        language.as_str()
    );
    let own = own.fetch_optional(db).await?;

    Ok(own.unwrap_or_else(|| usual(reminder, language)))
}

pub async fn set(
    app: &App,
    operator: &Operator,
    reminder: Reminder,
    texts: &[(Language, Note)],
) -> Result<()> {
    let mut tx = app.db.begin().await?;

    for (language, text) in texts {
        // Only a text that differs from Komaki's own is stored.
        let text = text.as_str();
        let is_own = !text.is_empty() && text != usual(reminder, *language);
        let own = is_own.then_some(text);

        sqlx::query!(
            "WITH usual AS (
                 DELETE FROM wordings WHERE reminder = $1 AND language = $2 AND $3::text IS NULL
             )
             INSERT INTO wordings
             SELECT $1, $2, $3 WHERE $3 IS NOT NULL
             ON CONFLICT (reminder, language) DO UPDATE SET text = $3",
            reminder.as_str(),
            language.as_str(),
            own,
        )
        .execute(&mut *tx)
        .await?;

        let event = Event::WordingSet {
            reminder: reminder.to_string(),
            language: *language,
            text: own.map(str::to_owned),
        };
        events::record(&mut *tx, app.stamp(operator.id), About::PANEL, event).await?;
    }

    Ok(tx.commit().await?)
}
