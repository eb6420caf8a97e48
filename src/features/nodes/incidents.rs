//! Spells of trouble. One opens when a node has been in trouble for a while, and closes when it has
//! been well as long.

use chrono::TimeDelta;
use sqlx::{PgConnection, PgPool};

use super::{Node, State};
use crate::app::App;
use crate::base::db::{List, ListQuery, Listing, Sort, listed};
use crate::base::error::Result;
use crate::base::i18n::Message;
use crate::base::ids::{BatchId, IncidentId, NodeId, ServerId};
use crate::base::units::{Days, Time, search_key};
use crate::domain::access::Operator;

/// Three minutes, less some room for a poll that comes early.
const A_WHILE: TimeDelta = TimeDelta::seconds(170);

#[derive(Debug, sqlx::FromRow)]
pub struct Incident {
    pub id: IncidentId,
    pub server_id: ServerId,
    pub server_name: String,
    /// `None` once the node is deleted.
    pub node_id: Option<NodeId>,
    pub name: String,
    /// The worst state that it reached.
    pub kind: State,
    /// The inbounds that led to the node. An empty list stands for all of the server's.
    pub inbounds: Vec<String>,
    pub began_at: Time,
    pub ended_at: Option<Time>,
    pub days_given: Option<Days>,
    pub given_to: Option<i32>,
    /// The batches that give the days of compensation.
    pub batches: Vec<BatchId>,
}

listed!(Incident, IncidentId);

impl Incident {
    pub fn title(&self) -> Message {
        let family = if self.ended_at.is_some() {
            "node-was"
        } else {
            "node-is"
        };
        Message::word(family, self.kind).with("node", &self.name)
    }

    pub fn length(&self, now: Time) -> Message {
        Message::length(self.ended_at.unwrap_or(now) - self.began_at)
    }
}

pub const LIST: List = List {
    columns: "t.id, t.server_id, s.name AS server_name, t.node_id, t.name, t.kind, t.inbounds,
              t.began_at, t.ended_at, t.days_given, t.given_to, t.batches",
    from: "incidents t JOIN servers s ON s.id = t.server_id",
    owner: "t.node_id = {owner}",
    search: "(t.search_key || E'\\n' || s.search_key)",
    index: None,
    filters: &[
        ("ongoing", "t.ended_at IS NULL"),
        ("over", "t.ended_at IS NOT NULL"),
        ("compensated", "t.days_given IS NOT NULL"),
    ],
    sorts: &[
        Sort::Down("newest", "t.began_at"),
        Sort::Up("oldest", "t.began_at"),
    ],
};

pub async fn get(db: &PgPool, _: &Operator, id: IncidentId) -> Result<Incident> {
    LIST.one(db, None, id).await
}

pub async fn list(
    app: &App,
    _: &Operator,
    only: Option<NodeId>,
    query: &ListQuery,
) -> Result<Listing<Incident>> {
    LIST.page(&app.db, only.map(|node| node.0), query, app.now())
        .await
}

/// Opens, updates or closes the node's incident to match its health.
pub(super) async fn follow(db: &mut PgConnection, node: &Node, now: Time) -> Result<()> {
    let health = &node.health;
    let has_lasted = |since: Time| now - since >= A_WHILE;

    if let Some(since) = health.well_since
        && (has_lasted(since) || health.state == State::Disabled)
    {
        return close(db, node, since).await;
    }

    if let Some(since) = health.troubled_since
        && has_lasted(since)
        && health.state.is_trouble()
    {
        return open_or_update(db, node, since).await;
    }

    Ok(())
}

async fn close(db: &mut PgConnection, node: &Node, ended_at: Time) -> Result<()> {
    sqlx::query!(
        "UPDATE incidents SET ended_at = $2 WHERE node_id = $1 AND ended_at IS NULL",
        node.id.0,
        ended_at
    )
    .execute(db)
    .await?;

    Ok(())
}

async fn open_or_update(db: &mut PgConnection, node: &Node, began_at: Time) -> Result<()> {
    let open_kind = sqlx::query_scalar!(
        "SELECT kind FROM incidents WHERE node_id = $1 AND ended_at IS NULL",
        node.id.0
    );
    let open_kind = open_kind.fetch_optional(&mut *db).await?;

    // An unreachable server has an alert of its own, so it neither replaces nor hides another kind.
    let state = node.health.state;
    let kind = match open_kind {
        None | Some(State::Unreachable) => state,
        Some(kind) if state == State::Unreachable => kind,
        Some(kind) => kind.max(state),
    };
    let inbounds: &[String] = if kind == State::Unreachable {
        &[]
    } else {
        &node.placement.inbounds
    };

    sqlx::query!(
        "INSERT INTO incidents (id, server_id, node_id, name, search_key, kind, inbounds, began_at)
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8)
         ON CONFLICT (node_id) WHERE ended_at IS NULL
         DO UPDATE SET name = $4, search_key = $5, kind = $6, inbounds = $7",
        IncidentId::random().0,
        node.server_id.0,
        node.id.0,
        node.title(),
        search_key(&[node.title()]),
        kind.as_str(),
        inbounds,
        began_at,
    )
    .execute(db)
    .await?;

    Ok(())
}

/// Ends the incidents whose node has been deleted.
pub(super) async fn close_orphans(
    db: &mut PgConnection,
    server: ServerId,
    now: Time,
) -> Result<()> {
    sqlx::query!(
        "UPDATE incidents SET ended_at = $2
         WHERE server_id = $1 AND node_id IS NULL AND ended_at IS NULL",
        server.0,
        now
    )
    .execute(db)
    .await?;

    Ok(())
}
