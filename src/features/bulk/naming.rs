//! The names of a batch's new subscribers: made from a pattern, or checked as they were listed.

use std::collections::{HashMap, HashSet};

use serde::{Deserialize, Serialize};
use sqlx::PgConnection;

use crate::base::error::{AtField, Result};
use crate::base::i18n::Message;
use crate::base::ids::ServerId;
use crate::base::string_enum;
use crate::base::units::{IdempotencyKey, Invalid, Note, TelegramId, Time, digits};
use crate::base::vault::digest;
use crate::domain::orders::{self, LeftOut, NewSubscriber};
use crate::formats::name_list::Row;
use crate::upstream::{Prefix, Username};

/// The characters of random endings. No two of them look alike.
const LETTERS: &[u8; 32] = b"abcdefghijkmnpqrstuvwxyz23456789";
const RANDOM_LETTERS: usize = 6;

string_enum! {
    #[derive(Default)]
    pub enum Endings {
        /// Carrying on after the highest number in use.
        #[default]
        Numbered,
        Random,
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Pattern {
    /// As typed. The reseller's own prefix is put before it.
    pub prefix: String,
    pub endings: Endings,
}

/// Makes and checks new names for one reseller and one plan.
pub(super) struct Namer<'a> {
    pub db: &'a mut PgConnection,
    /// A name must be free on every server that its plan is sold on.
    pub servers: &'a [ServerId],
    pub prefix: &'a Prefix,
    pub now: Time,
}

/// The highest number that ends a name in use.
struct HighestNumber {
    value: i64,
    /// How many digits it is written with, leading zeros included.
    width: usize,
}

impl Namer<'_> {
    /// Random endings follow from the request's key, so the names that were shown are those sold.
    pub async fn by_pattern(
        &mut self,
        pattern: &Pattern,
        count: usize,
        key: &IdempotencyKey,
    ) -> Result<Vec<Username>> {
        let typed = digits::plain(&pattern.prefix);
        match pattern.endings {
            Endings::Numbered => self.numbered(&typed, count).await,
            Endings::Random => self.random(&typed, count, key).await,
        }
    }

    async fn numbered(&mut self, typed: &str, count: usize) -> Result<Vec<Username>> {
        // Parsing a sample shows how the names begin once the reseller's prefix is added.
        let sample = self.with_ending(typed, "00")?;
        let stem = &sample.as_str()[..sample.as_str().len() - 2];

        let highest = self.highest_number(stem).await?;
        let last = highest.value + count as i64;
        let width = highest.width.max(last.to_string().len()).max(2);

        (highest.value + 1..=last)
            .map(|number| self.with_ending(typed, &format!("{number:0width$}")))
            .collect()
    }

    async fn random(
        &mut self,
        typed: &str,
        count: usize,
        key: &IdempotencyKey,
    ) -> Result<Vec<Username>> {
        let mut names = Vec::new();
        let mut seen = HashSet::new();
        let mut serials = 0..;

        while names.len() < count {
            let candidates = serials
                .by_ref()
                .take(count - names.len())
                .map(|nth| self.with_ending(typed, &random_ending(key, nth)))
                .collect::<Result<Vec<_>>>()?;
            let unfree = self.unfree(candidates.iter()).await?;

            for name in candidates {
                if !unfree.contains_key(name.as_str()) && seen.insert(name.to_string()) {
                    names.push(name);
                }
            }
        }

        Ok(names)
    }

    /// If the name is too long, the error gives the room that is left for the typed part.
    fn with_ending(&self, typed: &str, ending: &str) -> Result<Username> {
        let parsed = match Username::parse(self.prefix, &format!("{typed}{ending}")) {
            Err(Invalid::TooLong { most }) => Err(Invalid::TooLong {
                most: most.saturating_sub(ending.len()),
            }),
            other => other,
        };
        parsed.at("prefix")
    }

    /// The rows that can be sold, and the rest with what is wrong with each.
    pub async fn listed(&mut self, rows: &[Row]) -> Result<(Vec<NewSubscriber>, Vec<LeftOut>)> {
        let parsed_rows: Vec<_> = rows.iter().map(|row| self.parse_row(row)).collect();
        let names = parsed_rows
            .iter()
            .flatten()
            .map(|subscriber| &subscriber.username);
        let unfree = self.unfree(names).await?;

        let mut accepted = Vec::new();
        let mut left_out = Vec::new();
        let mut first_lines = HashMap::<String, usize>::new();

        for (row, parsed) in rows.iter().zip(parsed_rows) {
            let leave_out = |why| LeftOut {
                line: Some(row.line),
                name: row.name.clone(),
                why,
            };
            let subscriber = match parsed {
                Ok(subscriber) => subscriber,
                Err(why) => {
                    left_out.push(leave_out(why));
                    continue;
                }
            };

            let name = subscriber.username.as_str();
            if let Some(line) = first_lines.get(name) {
                left_out.push(leave_out(Message::new("row-repeats").with("line", line)));
                continue;
            }
            first_lines.insert(name.to_owned(), row.line);

            match unfree.get(name) {
                Some(why) => left_out.push(leave_out(why.clone())),
                None => accepted.push(subscriber),
            }
        }

        Ok((accepted, left_out))
    }

    fn parse_row(&self, row: &Row) -> Result<NewSubscriber, Message> {
        if let Some(fault) = &row.fault {
            return Err(fault.clone());
        }

        let username =
            Username::parse(self.prefix, &row.name).map_err(|invalid| match invalid {
                Invalid::Required => Message::new("row-has-no-name"),
                other => other.into(),
            })?;
        let note = Note::parse(&row.note)
            .map_err(|invalid| Message::new("row-note").with("why", Message::from(invalid)))?;
        let telegram_id = match digits::plain(&row.telegram_id).as_str() {
            "" => None,
            typed => Some(TelegramId::parse(typed)?),
        };

        Ok(NewSubscriber {
            username,
            note,
            telegram_id,
        })
    }

    /// Those of the names that cannot be sold on one of the servers, each with the reason.
    pub async fn unfree(
        &mut self,
        names: impl Iterator<Item = &Username>,
    ) -> Result<HashMap<String, Message>> {
        let names: Vec<&str> = names.map(Username::as_str).collect();
        let mut unfree = HashMap::new();
        for &server in self.servers {
            unfree.extend(orders::unfree_names(self.db, server, &names, self.now).await?);
        }

        Ok(unfree)
    }

    /// The highest number after `stem`. A name that an order found taken counts too, because that
    /// is Komaki's only way to learn of users that Marzban's own admins have made.
    async fn highest_number(&mut self, stem: &str) -> Result<HighestNumber> {
        let highest = sqlx::query_scalar!(
            r#"SELECT ending AS "ending!"
               FROM (
                   SELECT username FROM subscribers
                   WHERE server_id = ANY ($1) AND (status <> 'deleted' OR unsure_until > $3)
                   UNION ALL
                   SELECT username FROM orders WHERE server_id = ANY ($1) AND state = 'pending'
                   UNION ALL
                   SELECT username FROM orders
                   WHERE server_id = ANY ($1) AND state = 'failed'
                     AND trouble ->> 'trouble' = 'name_taken'
                   UNION ALL
                   SELECT username FROM drift WHERE server_id = ANY ($1)
               ) names, substr(username, length($2) + 1) AS ending
               WHERE starts_with(username, $2) AND ending ~ '^[0-9]{1,18}$'
               ORDER BY ending::bigint DESC, length(ending) DESC
               LIMIT 1"#,
            self.servers as _,
            stem,
            self.now,
        );
        let ending = highest
            .fetch_optional(&mut *self.db)
            .await?
            .unwrap_or_default();

        Ok(HighestNumber {
            value: ending.parse().unwrap_or(0),
            width: ending.len(),
        })
    }
}

fn random_ending(key: &IdempotencyKey, nth: u64) -> String {
    let bytes = digest(format!("{nth}:{}", key.as_str()));
    bytes[..RANDOM_LETTERS]
        .iter()
        .map(|&byte| char::from(LETTERS[usize::from(byte) % LETTERS.len()]))
        .collect()
}
