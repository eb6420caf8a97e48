//! The subscribers that a program sees, read from the mirror. One that is being deleted is hidden.

use std::collections::HashMap;

use chrono::{NaiveDate, NaiveDateTime};
use sqlx::{Postgres, QueryBuilder};

use super::Bot;
use crate::app::App;
use crate::base::error::{Error, Result};
use crate::base::ids::SubscriberId;
use crate::base::string_enum;
use crate::base::units::{Bytes, Time, search_key};
use crate::domain::settings;
use crate::domain::subscribers::{self, Record, Subscriber};
use crate::upstream::{Credentials, UserStatus, Username};

/// It holds the user's secrets, so it has no `Debug`.
pub struct User {
    pub subscriber: Subscriber,
    pub created_at: NaiveDateTime,
    pub lifetime_traffic: Bytes,
    pub fetched_at: Option<Time>,
    pub credentials: Credentials,
    pub configs: Vec<String>,
}

string_enum! {
    pub enum Column { Username, UsedTraffic, DataLimit, Expire, CreatedAt }
}

#[derive(Default)]
pub struct Selection {
    pub names: Vec<String>,
    pub search: String,
    pub status: Option<UserStatus>,
    /// Only those that are expired or out of data, and whose expiry lies between these two times.
    pub ran_out: Option<(Time, Time)>,
    /// The columns to sort by, each with `true` for descending order.
    pub sort: Vec<(Column, bool)>,
    pub offset: i64,
    pub limit: Option<i64>,
}

fn select(bot: &Bot, columns: &str, selection: &Selection) -> QueryBuilder<Postgres> {
    let mut sql = QueryBuilder::new(format!(
        "SELECT {columns} FROM subscribers t WHERE reseller_id = "
    ));
    sql.push_bind(bot.seller.reseller);
    sql.push(" AND server_id = ").push_bind(bot.server);
    sql.push(
        " AND status <> 'deleted'
          AND NOT EXISTS (
              SELECT FROM orders
              WHERE server_id = t.server_id AND username = t.username
                AND state = 'pending' AND kind = 'delete'
          )",
    );

    if !selection.names.is_empty() {
        let spellings = selection
            .names
            .iter()
            .filter(|name| !name.contains('\0'))
            .flat_map(|name| [name.clone(), format!("{}{name}", bot.prefix.as_str())]);
        sql.push(" AND username = ANY (")
            .push_bind(spellings.collect::<Vec<_>>())
            .push(")");
    }

    if let Some(status) = selection.status {
        sql.push(" AND status = ").push_bind(status);
    }

    if !selection.search.is_empty() {
        sql.push(" AND strpos(search_key, ")
            .push_bind(search_key(&[&selection.search]))
            .push(") > 0");
    }

    if let Some((after, before)) = selection.ran_out {
        sql.push(" AND status IN ('expired', 'limited') AND expire BETWEEN ")
            .push_bind(after)
            .push(" AND ")
            .push_bind(before);
    }

    sql
}

/// Finds a subscriber by its name, given with or without the reseller's prefix.
pub(super) async fn find(app: &App, bot: &Bot, name: &str) -> Result<Record> {
    subscribers::record(&app.db, id_of(app, bot, name).await?).await
}

pub async fn id_of(app: &App, bot: &Bot, name: &str) -> Result<SubscriberId> {
    let selection = Selection {
        names: vec![name.to_owned()],
        ..Selection::default()
    };

    select(bot, "id", &selection)
        .push(" ORDER BY length(username) LIMIT 1")
        .build_query_scalar()
        .fetch_optional(&app.db)
        .await?
        .ok_or(Error::NotFound)
}

pub(super) async fn is_being_deleted(app: &App, bot: &Bot, name: &Username) -> Result<bool> {
    let delete = sqlx::query!(
        "SELECT id FROM orders
         WHERE server_id = $1 AND username = $2
           AND state = 'pending' AND kind = 'delete' AND reseller_id = $3",
        bot.server.0,
        name.as_str(),
        bot.seller.reseller.0,
    );
    Ok(delete.fetch_optional(&app.db).await?.is_some())
}

/// Sorts as Marzban does: unlimited values first, and upper case before lower.
pub async fn names(
    app: &App,
    bot: &Bot,
    selection: &Selection,
) -> Result<Vec<(SubscriberId, String)>> {
    let mut sql = select(bot, "id, username", selection);
    sql.push(" ORDER BY ");

    for (column, descends) in &selection.sort {
        let collation = if *column == Column::Username {
            r#"COLLATE "C""#
        } else {
            ""
        };
        let direction = if *descends {
            "DESC NULLS LAST"
        } else {
            "NULLS FIRST"
        };
        sql.push(format_args!("{column} {collation} {direction}, "));
    }

    sql.push("created_at, id OFFSET ")
        .push_bind(selection.offset)
        .push(" LIMIT ")
        .push_bind(selection.limit);

    Ok(sql.build_query_as().fetch_all(&app.db).await?)
}

pub async fn count(app: &App, bot: &Bot, selection: &Selection) -> Result<i64> {
    Ok(select(bot, "count(*)", selection)
        .build_query_scalar()
        .fetch_one(&app.db)
        .await?)
}

/// For each status: how many have it, and how many of those were online after `since`.
pub async fn tally(app: &App, bot: &Bot, since: Time) -> Result<Vec<(UserStatus, i64, i64)>> {
    let columns = format!(
        "status, count(*), count(*) FILTER (WHERE online_at > to_timestamp({}))",
        since.timestamp()
    );
    Ok(select(bot, &columns, &Selection::default())
        .push(" GROUP BY status")
        .build_query_as()
        .fetch_all(&app.db)
        .await?)
}

/// Loads the users in the order of `ids`. The caller must have checked that they may be shown.
pub async fn load(app: &App, ids: &[SubscriberId]) -> Result<Vec<User>> {
    let rows = sqlx::query!(
        "SELECT id, marzban_created_at, lifetime_traffic, fetched_at, credentials, configs
         FROM subscribers
         WHERE id = ANY ($1) AND status <> 'deleted'",
        ids as _
    );
    let mut rows: HashMap<_, _> = rows
        .fetch_all(&app.db)
        .await?
        .into_iter()
        .map(|row| (row.id, row))
        .collect();

    let listed: Vec<Subscriber> = subscribers::LIST.these(&app.db, None, ids.to_vec()).await?;

    let mut users = Vec::new();
    for subscriber in listed {
        let Some(row) = rows.remove(&subscriber.id) else {
            continue;
        };

        let credentials = match &row.credentials {
            Some(sealed) => app.vault.open(row.id.0, sealed)?,
            None => Credentials::default(),
        };
        users.push(User {
            created_at: row.marzban_created_at,
            lifetime_traffic: row.lifetime_traffic,
            fetched_at: row.fetched_at,
            credentials,
            configs: app.vault.open(row.id.0, &row.configs)?,
            subscriber,
        });
    }

    Ok(users)
}

/// All the traffic that the reseller's subscribers have had on this server.
pub async fn all_traffic(app: &App, bot: &Bot) -> Result<Bytes> {
    let counted = sqlx::query_scalar!(
        "SELECT counted FROM meters WHERE reseller_id = $1 AND server_id = $2",
        bot.seller.reseller.0,
        bot.server.0
    );
    Ok(counted
        .fetch_optional(&app.db)
        .await?
        .map(Bytes)
        .unwrap_or_default())
}

/// A subscriber's traffic by Komaki's own count, over every whole day that the range touches.
pub async fn traffic_of_one(app: &App, id: SubscriberId, range: (Time, Time)) -> Result<Bytes> {
    let (first, last) = days(app, range).await?;
    let sum = sqlx::query_scalar!(
        r#"SELECT coalesce(sum(bytes), 0) AS "sum!" FROM daily_usage
           WHERE subscriber_id = $1 AND day BETWEEN $2 AND $3"#,
        id.0,
        first,
        last
    );
    Ok(sum.fetch_one(&app.db).await?.into())
}

pub async fn traffic_of_all(app: &App, bot: &Bot, range: (Time, Time)) -> Result<Bytes> {
    let (first, last) = days(app, range).await?;
    let sum = sqlx::query_scalar!(
        r#"SELECT coalesce(sum(bytes), 0) AS "sum!" FROM daily_usage
           JOIN subscribers ON id = subscriber_id
           WHERE reseller_id = $1 AND server_id = $2 AND day BETWEEN $3 AND $4"#,
        bot.seller.reseller.0,
        bot.server.0,
        first,
        last
    );
    Ok(sum.fetch_one(&app.db).await?.into())
}

async fn days(app: &App, (start, end): (Time, Time)) -> Result<(NaiveDate, NaiveDate)> {
    let zone = settings::get(&app.db).await?.zone;
    let first = start.with_timezone(&zone).date_naive();
    let last = end.with_timezone(&zone).date_naive();

    Ok((first, last))
}
