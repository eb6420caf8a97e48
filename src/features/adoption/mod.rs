//! Attaching the users that a Marzban already has to a reseller, without charge.
//!
//! The users are listed first, for the operator to look over. Each is then an order of its own, so
//! an adoption survives a restart, and repeating one skips those that are subscribers already.

mod work;

pub use work::work_due;

use sqlx::PgPool;
use sqlx::types::Json;

use crate::app::App;
use crate::base::db::{List, ListQuery, Listing, Sort, listed};
use crate::base::error::{Error, OnConstraint, RefusalKind, Result};
use crate::base::ids::{AdoptionId, OrderId, ResellerId, ServerId};
use crate::base::string_enum;
use crate::base::units::{Bytes, Invalid, Limit, Time};
use crate::domain::access::Operator;
use crate::domain::events::{self, About, Event};
use crate::domain::subscribers::Status;
use crate::domain::{orders, servers};
use crate::upstream::{Pager, UpstreamFault, Urgency, Username};

string_enum! {
    #[schema(as = AdoptionState)]
    pub enum State { Listing, Ready, Running, Finished }
}

#[derive(Debug, sqlx::FromRow)]
pub struct Adoption {
    pub id: AdoptionId,
    pub server_id: ServerId,
    pub server_name: String,
    pub reseller_id: ResellerId,
    pub reseller_name: String,
    /// `None` for the users that have no owner.
    pub admin: Option<String>,
    pub state: State,
    /// Why the last page of users could not be listed.
    pub fault: Option<Json<UpstreamFault>>,
    pub locked_out: bool,
    pub created_at: Time,
    pub found: i64,
    pub skipped: i64,
    pub adopted: i64,
    pub failed: i64,
    /// Users that Marzban could not show.
    pub broken: i32,
}

listed!(Adoption, AdoptionId);

pub const LIST: List = List {
    columns: "t.id, t.server_id, s.name AS server_name, t.reseller_id, r.name AS reseller_name,
              t.admin, t.state, t.fault, t.locked_out, t.created_at, n.*,
              (t.pager ->> 'broken')::integer AS broken",
    from: "adoptions t
           JOIN servers s ON s.id = t.server_id
           JOIN resellers r ON r.id = t.reseller_id,
           LATERAL (
               SELECT count(*) AS found,
                      count(*) FILTER (WHERE skipped) AS skipped,
                      count(*) FILTER (WHERE o.state = 'done') AS adopted,
                      count(*) FILTER (WHERE o.state = 'failed') AS failed
               FROM adoption_users u
               LEFT JOIN orders o ON o.id = u.order_id
               WHERE adoption_id = t.id
           ) n",
    owner: "t.server_id = {owner}",
    search: "r.search_key",
    index: None,
    filters: &[],
    sorts: &[Sort::Down("newest", "t.created_at")],
};

/// A user as it was when it was listed.
#[derive(Debug, sqlx::FromRow)]
pub struct Candidate {
    pub id: i64,
    pub username: Username,
    pub status: Status,
    pub data_limit: Limit<Bytes>,
    pub used_traffic: Bytes,
    pub expire: Limit<Time>,
    pub note: String,
    pub skipped: bool,
    pub order_id: Option<OrderId>,
    pub order_state: Option<orders::State>,
}

listed!(Candidate, i64);

pub const CANDIDATES: List = List {
    columns: "t.id, t.username, t.status, t.data_limit, t.used_traffic, t.expire, t.note,
              t.skipped, t.order_id, o.state AS order_state",
    from: "adoption_users t LEFT JOIN orders o ON o.id = t.order_id",
    owner: "t.adoption_id = {owner}",
    search: "t.search_key",
    index: None,
    filters: &[
        ("done", "o.state = 'done'"),
        ("failed", "o.state = 'failed'"),
        ("skipped", "t.skipped"),
    ],
    sorts: &[
        Sort::Up("oldest", "t.id"),
        Sort::Up("name", "lower(t.username)"),
    ],
};

pub async fn get(db: &PgPool, _: &Operator, id: AdoptionId) -> Result<Adoption> {
    LIST.one(db, None, id).await
}

pub async fn latest(app: &App, _: &Operator, server: ServerId) -> Result<Vec<Adoption>> {
    let query = ListQuery::first(10, None, "newest");
    let listing = LIST
        .page(&app.db, Some(server.0), &query, app.now())
        .await?;

    Ok(listing.items)
}

pub async fn candidates(
    app: &App,
    _: &Operator,
    id: AdoptionId,
    query: &ListQuery,
) -> Result<Listing<Candidate>> {
    CANDIDATES.page(&app.db, Some(id.0), query, app.now()).await
}

/// Starts listing an admin's users. Nothing changes in Marzban until [`confirm`].
pub async fn begin(
    app: &App,
    operator: &Operator,
    server: ServerId,
    admin: Option<&str>,
    reseller: ResellerId,
) -> Result<AdoptionId> {
    let admins = servers::admins(app, operator, server).await?;
    if let Some(name) = admin
        && !admins.iter().any(|known| known.username == name)
    {
        return Err(RefusalKind::Invalid.at("admin", Invalid::NotAChoice));
    }

    let id = AdoptionId::random();
    sqlx::query!(
        "INSERT INTO adoptions (
             id, server_id, reseller_id, admin, started_by, state, pager, due_at, created_at
         )
         VALUES ($1, $2, $3, $4, $5, 'listing', $6, $7, $7)",
        id.0,
        server.0,
        reseller.0,
        admin,
        operator.id.0,
        Json(Pager::default()) as _,
        app.now(),
    )
    .execute(&app.db)
    .await
    .on_constraint("adoption_reseller", || {
        RefusalKind::Invalid.at("reseller_id", Invalid::NotAChoice)
    })?;

    Ok(id)
}

pub async fn confirm(app: &App, operator: &Operator, id: AdoptionId) -> Result<()> {
    if get(&app.db, operator, id).await?.state == State::Listing {
        return Err(RefusalKind::Conflict.because("adoption-not-ready"));
    }

    let start = "UPDATE adoptions SET state = 'running', started_by = $2, due_at = $3
                 WHERE id = $1 AND state = 'ready'";
    sqlx::query(start)
        .bind(id)
        .bind(operator.id)
        .bind(app.now())
        .execute(&app.db)
        .await?;

    Ok(())
}

/// Gives the old admin a password that nobody knows, so that it cannot sell without Komaki.
pub async fn lock_out(app: &App, operator: &Operator, id: AdoptionId) -> Result<()> {
    let adoption = get(&app.db, operator, id).await?;
    let name = adoption.admin.ok_or(Error::NotFound)?;

    // A sudo admin may be the login that the operator or Komaki itself depends on.
    let admins = servers::admins(app, operator, adoption.server_id).await?;
    let is_sudo = admins
        .iter()
        .any(|admin| admin.username == name && admin.is_sudo);
    if is_sudo {
        return Err(RefusalKind::Conflict.because("lock-out-sudo"));
    }

    let server = servers::connect(app, adoption.server_id).await?;
    server
        .upstream
        .permit(Urgency::Person)
        .await
        .lock_out(&name)
        .await?;

    let mut tx = app.db.begin().await?;
    sqlx::query!("UPDATE adoptions SET locked_out = true WHERE id = $1", id.0)
        .execute(&mut *tx)
        .await?;

    let event = Event::OldAdminLockedOut {
        server: adoption.server_id,
        admin: name,
    };
    let about = About::reseller(adoption.reseller_id);
    events::record(&mut *tx, app.stamp(operator.id), about, event).await?;

    Ok(tx.commit().await?)
}
