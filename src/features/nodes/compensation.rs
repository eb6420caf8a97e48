//! Free days for the subscribers that an incident affected, given exactly once.
//!
//! Who is owed is written down in the transaction that marks the incident as compensated. They are
//! then given their days in batches. A batch's key is stored before it is placed, so a try that is
//! cut off at any point places the same batch again, which is then recognised.

use sqlx::types::Json;
use sqlx::{PgConnection, PgPool};

use super::incidents::{self, Incident};
use crate::app::App;
use crate::base::db;
use crate::base::error::{AtField, Error, RefusalKind, Result};
use crate::base::ids::{BatchId, IncidentId, MemberId, SubscriberId};
use crate::base::units::{Days, IdempotencyKey, Time};
use crate::domain::access::{self, Operator};
use crate::domain::events::{self, About, Event};
use crate::domain::orders::{Action, ExpectedPrice};
use crate::domain::servers;
use crate::features::bulk::{self, Chosen, Job};
use crate::upstream::Protocols;

/// One reseller's share of those who would get the days.
pub struct Share {
    pub reseller: String,
    pub subscribers: Vec<SubscriberId>,
}

pub async fn preview(db: &PgPool, _: &Operator, incident: &Incident) -> Result<Vec<Share>> {
    affected(&mut *db.acquire().await?, incident).await
}

/// The server's active subscribers with an end date, who were sold before the incident ended and
/// were given an inbound that led to the node.
async fn affected(db: &mut PgConnection, incident: &Incident) -> Result<Vec<Share>> {
    let offered = servers::inbounds(&mut *db, incident.server_id).await?;

    let groups = sqlx::query!(
        r#"SELECT r.name, o.goods -> 'protocols' AS "protocols: Json<Protocols>",
                  array_agg(s.id) AS "ids!: Vec<SubscriberId>"
           FROM subscribers s
           JOIN resellers r ON r.id = s.reseller_id
           LEFT JOIN orders o ON o.subscriber_id = s.id AND o.kind = 'create' AND o.state = 'done'
           WHERE s.server_id = $1 AND s.status = 'active' AND s.expire IS NOT NULL
             AND s.created_at <= coalesce($2, s.created_at)
           GROUP BY 1, 2
           ORDER BY 1"#,
        incident.server_id.0,
        incident.ended_at,
    );

    let mut shares: Vec<Share> = Vec::new();

    for group in groups.fetch_all(db).await? {
        let protocols = group.protocols.unwrap_or_default();
        let was_hit = incident.inbounds.is_empty()
            || protocols
                .tags(&offered)
                .any(|tag| incident.inbounds.iter().any(|hit| hit == tag));
        if !was_hit {
            continue;
        }

        // The groups are sorted by reseller, so one reseller's groups follow each other.
        if let Some(share) = shares.last_mut()
            && share.reseller == group.name
        {
            share.subscribers.extend(group.ids);
        } else {
            shares.push(Share {
                reseller: group.name,
                subscribers: group.ids,
            });
        }
    }

    Ok(shares)
}

/// Asking again for the same days changes nothing, and other days are refused.
pub async fn give(app: &App, operator: &Operator, id: IncidentId, days: Days) -> Result<Incident> {
    let incident = incidents::get(&app.db, operator, id).await?;
    let mut tx = app.db.begin().await?;

    let given = sqlx::query_scalar!(
        "SELECT days_given FROM incidents WHERE id = $1 FOR NO KEY UPDATE",
        id.0
    );
    match given.fetch_one(&mut *tx).await? {
        Some(given) if given != days => {
            return Err(RefusalKind::Conflict.because("compensated-already"));
        }
        Some(_) => {}
        None => note_owed(app, &mut tx, operator, &incident, days).await?,
    }

    tx.commit().await?;

    if let Err(error) = give_due(app.clone()).await {
        tracing::warn!(
            error = format!("{error:#}"),
            "compensation is left to the background job"
        );
    }

    incidents::get(&app.db, operator, id).await
}

/// Writes down who is owed the days, and marks the incident as compensated.
async fn note_owed(
    app: &App,
    db: &mut PgConnection,
    operator: &Operator,
    incident: &Incident,
    days: Days,
) -> Result<()> {
    let shares = affected(db, incident).await?;
    let owed: Vec<SubscriberId> = shares
        .into_iter()
        .flat_map(|share| share.subscribers)
        .collect();
    if owed.is_empty() {
        return Err(RefusalKind::Conflict.because("nobody-affected"));
    }

    sqlx::query!(
        "WITH owed AS (INSERT INTO days_owed SELECT DISTINCT $1::uuid, unnest($4::uuid[]))
         UPDATE incidents SET days_given = $2, given_by = $3, given_to = cardinality($4)
         WHERE id = $1",
        incident.id.0,
        days.0,
        operator.id.0,
        &owed as _,
    )
    .execute(&mut *db)
    .await?;

    let event = Event::CompensationGiven {
        incident: incident.id,
        days,
        subscribers: owed.len() as i64,
    };
    events::record(db, app.stamp(operator.id), About::PANEL, event).await
}

/// The background job. It places one more batch for each incident that still has days owed.
pub async fn give_due(app: App) -> Result<()> {
    let due = sqlx::query!(
        r#"SELECT id, days_given AS "days!: Days", given_by AS "by!: MemberId" FROM incidents
           WHERE id IN (SELECT incident_id FROM days_owed)"#
    );
    for incident in due.fetch_all(&app.db).await? {
        let Some(lock) = db::try_advisory_lock(&app.db, "compensation").await? else {
            break;
        };

        if let Err(error) = place_next(&app, incident.id, incident.days, incident.by).await {
            tracing::error!(
                incident = %incident.id,
                error = format!("{error:#}"),
                "days that are owed could not be given"
            );
        }

        lock.commit().await?;
    }

    Ok(())
}

/// Marks who is in the next batch by storing its key, unless a marked batch is still to be placed.
/// A subscriber with an order under way cannot be given another, so it waits for a later batch.
async fn mark_next_batch(app: &App, id: IncidentId) -> Result<()> {
    sqlx::query!(
        "UPDATE days_owed SET batch_key = $2
         WHERE incident_id = $1
           AND subscriber_id = ANY (ARRAY (
               SELECT subscriber_id FROM days_owed d
               WHERE incident_id = $1
                 AND NOT EXISTS (
                     SELECT FROM orders
                     WHERE subscriber_id = d.subscriber_id AND finished_at IS NULL
                 )
               LIMIT $3
           ))
           AND NOT EXISTS (SELECT FROM days_owed WHERE incident_id = $1 AND batch_key IS NOT NULL)",
        id.0,
        format!("compensation:{}", IdempotencyKey::random().as_str()),
        bulk::MOST as i64,
    )
    .execute(&app.db)
    .await?;

    Ok(())
}

async fn place_next(app: &App, id: IncidentId, days: Days, by: MemberId) -> Result<()> {
    mark_next_batch(app, id).await?;

    let next = sqlx::query!(
        r#"SELECT batch_key AS "key!",
                  array_agg(subscriber_id ORDER BY subscriber_id) AS "ids!: Vec<SubscriberId>"
           FROM days_owed
           WHERE incident_id = $1 AND batch_key IS NOT NULL
           GROUP BY 1"#,
        id.0
    );
    let Some(next) = next.fetch_optional(&app.db).await? else {
        return Ok(());
    };

    // What was promised is given, even if whoever promised it has since left.
    let giver = access::member(&app.db, by)
        .await?
        .filter(|member| member.may(access::Permission::Serve));
    let member = giver
        .or(access::an_owner(&app.db).await?)
        .ok_or(Error::NotFound)?;

    let job = Job::Change {
        action: Action::GiveDays(days),
        chosen: Chosen::These(next.ids),
    };
    let key = IdempotencyKey::parse(&next.key).at("key")?;
    let now = app.now();

    match bulk::place(app, &member, &job, &key, &ExpectedPrice::AnyPrice).await {
        Ok(batch) => note_placed(app, id, &next.key, Some(batch.id), batch.created_at).await,
        Err(Error::Refused(refusal)) if refusal.message.key == "batch-all-left-out" => {
            note_placed(app, id, &next.key, None, now).await
        }
        Err(error) => Err(error),
    }
}

/// Takes the subscribers marked with `key` off the list of those who are owed. One that the batch
/// left out stays owed if it has had another order under way since `began`. The others that were
/// left out can take no days. `batch` is `None` if all were left out.
async fn note_placed(
    app: &App,
    id: IncidentId,
    key: &str,
    batch: Option<BatchId>,
    began: Time,
) -> Result<()> {
    let mut tx = app.db.begin().await?;

    sqlx::query!(
        "UPDATE days_owed d SET batch_key = NULL
         WHERE incident_id = $1 AND batch_key = $2
           AND EXISTS (
               SELECT FROM orders
               WHERE subscriber_id = d.subscriber_id AND coalesce(finished_at >= $4, true)
           )
           AND NOT EXISTS (
               SELECT FROM orders WHERE subscriber_id = d.subscriber_id AND batch_id = $3
           )",
        id.0,
        key,
        batch as _,
        began,
    )
    .execute(&mut *tx)
    .await?;

    sqlx::query!(
        "WITH placed AS (DELETE FROM days_owed WHERE incident_id = $1 AND batch_key = $2)
         UPDATE incidents SET batches = batches || $3::uuid
         WHERE id = $1 AND $3::uuid IS NOT NULL",
        id.0,
        key,
        batch as _,
    )
    .execute(&mut *tx)
    .await?;

    Ok(tx.commit().await?)
}
