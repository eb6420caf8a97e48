//! An adoption's background work: a page of the listing, or the next few orders.

use chrono::TimeDelta;
use sqlx::types::Json;

use super::State;
use crate::app::App;
use crate::base::error::{Error, Result};
use crate::base::ids::{AdoptionId, MemberId, ResellerId, ServerId};
use crate::base::units::{printable, search_key};
use crate::domain::{orders, servers};
use crate::upstream::{Pager, RemoteUser, Sighting, Urgency, Username};

const LEASE: TimeDelta = TimeDelta::minutes(2);
const REST_AFTER_FAILURE: TimeDelta = TimeDelta::seconds(10);
/// How many of a reseller's adoption orders may be pending at once.
const MOST_PENDING: i64 = 10;

#[derive(sqlx::FromRow)]
struct Work {
    id: AdoptionId,
    server_id: ServerId,
    reseller_id: ResellerId,
    admin: Option<String>,
    started_by: MemberId,
    state: State,
    #[sqlx(json)]
    pager: Pager,
}

/// The background job. It claims the adoptions that are due, and gives each a task of its own.
pub async fn work_due(app: App) -> Result<()> {
    let claim = "UPDATE adoptions SET due_at = $2
                 WHERE state IN ('listing', 'running') AND due_at <= $1
                 RETURNING id, server_id, reseller_id, admin, started_by, state, pager";
    let claimed = sqlx::query_as::<_, Work>(claim)
        .bind(app.now())
        .bind(app.now() + LEASE)
        .fetch_all(&app.db)
        .await?;

    for work in claimed {
        let task_app = app.clone();
        app.spawn("adopt users", async move {
            if work.state == State::Listing {
                list_page(&task_app, work).await
            } else {
                place_orders(&task_app, work).await
            }
        });
    }

    Ok(())
}

async fn list_page(app: &App, mut work: Work) -> Result<()> {
    let server = servers::connect(app, work.server_id).await?;
    let page = server
        .upstream
        .permit(Urgency::Background)
        .await
        .next_users(work.admin.as_deref(), &mut work.pager)
        .await;

    for Sighting { user, .. } in page.iter().flatten() {
        if user.owner == work.admin {
            store_candidate(app, &work, user).await?;
        }
    }

    let fault = page.err().map(|error| error.fault);
    let state = if work.pager.finished {
        State::Ready
    } else {
        State::Listing
    };
    let rest = if fault.is_some() {
        REST_AFTER_FAILURE
    } else {
        TimeDelta::zero()
    };

    sqlx::query!(
        "UPDATE adoptions SET pager = $2, state = $3, fault = $4, due_at = $5
         WHERE id = $1 AND state = 'listing'",
        work.id.0,
        Json(&work.pager) as _,
        state.as_str(),
        fault.as_ref().map(Json) as _,
        app.now() + rest,
    )
    .execute(&app.db)
    .await?;

    Ok(())
}

async fn store_candidate(app: &App, work: &Work, user: &RemoteUser) -> Result<()> {
    let note = printable(&user.note, 500);
    sqlx::query!(
        "INSERT INTO adoption_users (
             adoption_id, username, search_key, status, data_limit, used_traffic, expire, note,
             skipped
         )
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8, EXISTS (
             SELECT FROM subscribers WHERE server_id = $9 AND username = $2 AND status <> 'deleted'
         ))
         ON CONFLICT DO NOTHING",
        work.id.0,
        user.username.as_str(),
        search_key(&[user.username.as_str(), &note]),
        user.status.as_str(),
        user.data_limit.finite() as _,
        user.used_traffic.0,
        user.expire.finite(),
        note,
        work.server_id.0,
    )
    .execute(&app.db)
    .await?;

    Ok(())
}

async fn place_orders(app: &App, work: Work) -> Result<()> {
    let pending = sqlx::query_scalar!(
        r#"SELECT count(*) AS "count!" FROM orders
           WHERE reseller_id = $1 AND kind = 'adopt' AND due_at IS NOT NULL"#,
        work.reseller_id.0,
    );
    let pending = pending.fetch_one(&app.db).await?;

    let next = sqlx::query!(
        r#"SELECT id, username AS "username: Username" FROM adoption_users
           WHERE adoption_id = $1 AND order_id IS NULL AND NOT skipped
           ORDER BY id
           LIMIT $2"#,
        work.id.0,
        (MOST_PENDING - pending).max(0),
    );
    let next = next.fetch_all(&app.db).await?;
    let state = if next.is_empty() && pending == 0 {
        State::Finished
    } else {
        State::Running
    };

    for user in next {
        let placed = orders::adopt(
            app,
            work.started_by,
            work.reseller_id,
            work.server_id,
            user.username,
        )
        .await;
        let order = match placed {
            Ok(order) => Some(order),
            Err(Error::Refused(_)) => None,
            Err(error) => return Err(error),
        };

        sqlx::query!(
            "UPDATE adoption_users SET order_id = $2, skipped = $2::uuid IS NULL WHERE id = $1",
            user.id,
            order as _
        )
        .execute(&app.db)
        .await?;
    }

    sqlx::query!(
        "UPDATE adoptions SET state = $2, due_at = $3 WHERE id = $1",
        work.id.0,
        state.as_str(),
        app.now()
    )
    .execute(&app.db)
    .await?;

    Ok(())
}
