//! The names of a batch's new subscribers: made from a pattern, or checked as they were listed.

use std::collections::{HashMap, HashSet};

use serde::{Deserialize, Serialize};
use sqlx::PgConnection;

use crate::base::error::{AtField, Result};
use crate::base::i18n::Message;
use crate::base::ids::ServerId;
use crate::base::string_enum;
use crate::base::units::{IdempotencyKey, Invalid, Note, TelegramId, Time, digits};
use crate::domain::orders::{self, LeftOut, NewSubscriber};
use crate::formats::name_list::Row;
use crate::upstream::{Prefix, Username};

/// With no two that look alike.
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

/// Where new names must be free.
pub(super) struct Namer<'a> {
    pub db: &'a mut PgConnection,
    /// A name must be free on every server that its plan is sold on.
    pub servers: &'a [ServerId],
    pub prefix: &'a Prefix,
    pub now: Time,
}

impl Namer<'_> {
    /// Random endings follow from the request's key, so the names that were shown are those sold.
    pub async fn by_pattern(
        &mut self,
        pattern: &Pattern,
        count: usize,
        key: &IdempotencyKey,
    ) -> Result<Vec<Username>> {
        let own = self.prefix;
        let typed = digits::plain(&pattern.prefix);
        let name = |ending: &str| match Username::parse(own, &format!("{typed}{ending}")) {
            Err(Invalid::TooLong { most }) => Err(Invalid::TooLong {
                most: most.saturating_sub(ending.len()),
            }),
            name => name,
        };
        if pattern.endings == Endings::Numbered {
            let sample = name("00").at("prefix")?;
            let (highest, width) = self
                .highest(&sample.as_str()[..sample.as_str().len() - 2])
                .await?;
            let last = highest + count as i64;
            let width = width.max(last.to_string().len()).max(2);
            return (highest + 1..=last)
                .map(|number| name(&format!("{number:0width$}")).at("prefix"))
                .collect();
        }

        let mut names = Vec::new();
        let mut seen = HashSet::new();
        let mut nth = 0..;
        while names.len() < count {
            let more = nth
                .by_ref()
                .take(count - names.len())
                .map(|nth| name(&random_ending(key, nth)).at("prefix"));
            let more = more.collect::<Result<Vec<_>>>()?;
            let unfree = self.unfree(more.iter()).await?;
            names.extend(more.into_iter().filter(|name| {
                !unfree.contains_key(name.as_str()) && seen.insert(name.to_string())
            }));
        }

        Ok(names)
    }

    /// The rows that can be sold, and the rest with what is wrong with each.
    pub async fn listed(&mut self, rows: &[Row]) -> Result<(Vec<NewSubscriber>, Vec<LeftOut>)> {
        let read: Vec<_> = rows.iter().map(|row| self.read(row)).collect();
        let unfree = self
            .unfree(read.iter().flatten().map(|newcomer| &newcomer.username))
            .await?;
        let mut good = Vec::new();
        let mut bad = Vec::new();
        let mut first_lines = HashMap::<String, usize>::new();

        for (row, newcomer) in rows.iter().zip(read) {
            let newcomer = newcomer.and_then(|newcomer| {
                let name = newcomer.username.as_str();
                if let Some(line) = first_lines.get(name) {
                    return Err(Message::new("row-repeats").with("line", line));
                }

                first_lines.insert(name.to_owned(), row.line);

                unfree.get(name).cloned().map_or(Ok(newcomer), Err)
            });
            match newcomer {
                Ok(newcomer) => good.push(newcomer),
                Err(why) => bad.push(LeftOut {
                    line: Some(row.line),
                    name: row.name.clone(),
                    why,
                }),
            }
        }

        Ok((good, bad))
    }

    fn read(&self, row: &Row) -> Result<NewSubscriber, Message> {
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
        let telegram_id = Some(digits::plain(&row.telegram_id)).filter(|id| !id.is_empty());

        Ok(NewSubscriber {
            username,
            note,
            telegram_id: telegram_id.as_deref().map(TelegramId::parse).transpose()?,
        })
    }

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

    /// The highest number after `stem`, and its count of digits. A name that an order found taken
    /// counts too: Komaki knows no other way of the users that Marzban's own admins have made.
    async fn highest(&mut self, stem: &str) -> Result<(i64, usize)> {
        let highest = sqlx::query_scalar!(
            r#"SELECT ending AS "ending!" FROM (
                   SELECT username FROM subscribers WHERE server_id = ANY ($1) AND (status <> 'deleted' OR unsure_until > $3)
                   UNION ALL SELECT username FROM orders WHERE server_id = ANY ($1) AND state = 'pending'
                   UNION ALL SELECT username FROM orders
                              WHERE server_id = ANY ($1) AND state = 'failed' AND trouble ->> 'trouble' = 'name_taken'
                   UNION ALL SELECT username FROM drift WHERE server_id = ANY ($1)
               ) names, substr(username, length($2) + 1) AS ending
                WHERE starts_with(username, $2) AND ending ~ '^[0-9]{1,18}$' ORDER BY ending::bigint DESC, length(ending) DESC LIMIT 1"#,
            self.servers as _,
            stem,
            self.now,
        );
        let highest = highest
            .fetch_optional(&mut *self.db)
            .await?
            .unwrap_or_default();
        Ok((highest.parse().unwrap_or(0), highest.len()))
    }
}

fn random_ending(key: &IdempotencyKey, nth: u64) -> String {
    let bytes = crate::base::vault::digest(format!("{nth}:{}", key.as_str()));
    bytes[..RANDOM_LETTERS]
        .iter()
        .map(|&byte| char::from(LETTERS[usize::from(byte) % LETTERS.len()]))
        .collect()
}
