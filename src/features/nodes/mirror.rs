//! Keeping the rows of `nodes` in step with Marzban's list.

use sqlx::types::Json;
use sqlx::{PgConnection, Postgres, Transaction};

use super::{Country, Node};
use crate::app::App;
use crate::base::error::Result;
use crate::base::ids::{NodeId, ServerId};
use crate::base::units::{Time, search_key};
use crate::upstream::{Core, NodeStatus, RemoteNode};

/// Locks a server's nodes, and gives when they were last read.
pub(super) async fn lock(
    db: &mut PgConnection,
    server: ServerId,
    now: Time,
) -> Result<Option<Time>> {
    let locked = sqlx::query_scalar!(
        "INSERT INTO node_polls AS p (server_id, due_at) VALUES ($1, $2)
         ON CONFLICT (server_id) DO UPDATE SET due_at = p.due_at RETURNING read_at",
        server.0,
        now,
    );
    Ok(locked.fetch_one(db).await?)
}

/// Begins a transaction in which to store a poll that started at `began`. Returns `None` if
/// something newer is stored already.
pub(super) async fn begin(
    app: &App,
    server: ServerId,
    began: Time,
) -> Result<Option<Transaction<'static, Postgres>>> {
    let mut tx = app.db.begin().await?;
    let last_read = lock(&mut tx, server, began).await?;
    if last_read > Some(began) {
        return Ok(None);
    }

    sqlx::query!(
        "UPDATE node_polls SET read_at = $2 WHERE server_id = $1",
        server.0,
        began
    )
    .execute(&mut *tx)
    .await?;

    Ok(Some(tx))
}

/// `core` is `None` if the server did not answer.
pub(super) async fn store_master(
    db: &mut PgConnection,
    server: ServerId,
    core: Option<&Core>,
) -> Result<()> {
    let name = sqlx::query_scalar!("SELECT name FROM servers WHERE id = $1", server.0)
        .fetch_one(&mut *db)
        .await?;

    let status = if core.is_some_and(|core| core.started) {
        NodeStatus::Connected
    } else {
        NodeStatus::Error
    };
    sqlx::query!(
        "INSERT INTO nodes AS n (id, server_id, name, search_key, status, xray_version, country)
         VALUES ($1, $2, 'Master', 'master', $3, $4, $5)
         ON CONFLICT (server_id, coalesce(marzban_id, -1))
         DO UPDATE SET status = $3, xray_version = coalesce($4, n.xray_version)",
        NodeId::random().0,
        server.0,
        status.as_str(),
        core.map(|core| core.version.as_str()),
        Country::guess(&name) as _,
    )
    .execute(db)
    .await?;

    Ok(())
}

impl Node {
    /// Whether `listed` is this node. Marzban may give a deleted node's id to the next one, so the
    /// name or the address must match too. An edit is taken to keep one of the two.
    pub(super) fn is_same_as(&self, listed: &RemoteNode) -> bool {
        let same_address = self
            .connection
            .as_ref()
            .is_some_and(|own| own.address == listed.connection.address);
        self.marzban_id == Some(listed.id) && (self.name == listed.name || same_address)
    }
}

/// Stores Marzban's list. A node that is no longer in it is deleted, along with its history.
pub(super) async fn store_nodes(
    db: &mut PgConnection,
    server: ServerId,
    listed: &[RemoteNode],
) -> Result<()> {
    let known = super::of_server(db, server).await?;
    let gone: Vec<NodeId> = known
        .iter()
        .filter(|node| !node.is_master() && !listed.iter().any(|other| node.is_same_as(other)))
        .map(|node| node.id)
        .collect();
    sqlx::query!("DELETE FROM nodes WHERE id = ANY ($1)", &gone as _)
        .execute(&mut *db)
        .await?;

    for node in listed {
        store_node(db, server, node).await?;
    }

    Ok(())
}

pub(super) async fn store_node(
    db: &mut PgConnection,
    server: ServerId,
    node: &RemoteNode,
) -> Result<NodeId> {
    let stored = sqlx::query_scalar!(
        "INSERT INTO nodes (
             id, server_id, marzban_id, name, search_key, connection, status, message,
             xray_version, country
         )
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10)
         ON CONFLICT (server_id, coalesce(marzban_id, -1)) DO UPDATE
         SET name = $4, search_key = $5, connection = $6, status = $7, message = $8,
             xray_version = $9
         RETURNING id",
        NodeId::random().0,
        server.0,
        node.id,
        node.name,
        search_key(&[&node.name, &node.connection.address]),
        Json(&node.connection) as _,
        node.status.as_str(),
        node.message,
        node.xray_version,
        Country::guess(&node.name) as _,
    );
    Ok(NodeId(stored.fetch_one(db).await?))
}
