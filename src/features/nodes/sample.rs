//! Asking a server how its master and nodes are, and storing the answer.

use std::collections::HashMap;

use sqlx::PgConnection;
use sqlx::types::Json;

use super::counter::{self, Counter, Stretch};
use super::history::{self, Tally};
use super::{Node, State, mirror, review};
use crate::app::App;
use crate::base::error::Result;
use crate::base::ids::ServerId;
use crate::base::units::Time;
use crate::domain::servers::{self, Connection};
use crate::upstream::{
    Core, Hosts, Machine, NodeStatus, RemoteNode, Traffic, UpstreamError, Urgency,
};

/// One poll of a server that answers. A part is `None` if its call failed.
struct Reading {
    core: Core,
    machine: Option<Machine>,
    nodes: Option<Vec<RemoteNode>>,
    traffic: Option<Totals>,
    hosts: Option<Hosts>,
}

/// Marzban's running totals of traffic.
struct Totals {
    asked_at: Time,
    /// The key is Marzban's id for the node, or `None` for the master.
    by_node: HashMap<Option<i64>, Traffic>,
}

/// The background job. It claims the servers that are due, and samples each in a task of its own.
pub async fn sample_due(app: App) -> Result<()> {
    let Some(every) = app.config.sample_every else {
        return Ok(());
    };

    let now = app.now();

    let due = sqlx::query_scalar!(
        "INSERT INTO node_polls AS p (server_id, due_at)
         SELECT id, $2 FROM servers
         WHERE NOT EXISTS (SELECT FROM node_polls WHERE server_id = id AND due_at > $1)
         ORDER BY id
         ON CONFLICT (server_id) DO UPDATE SET due_at = $2 WHERE p.due_at <= $1
         RETURNING server_id",
        now,
        now + every,
    );
    for id in due.fetch_all(&app.db).await? {
        let task_app = app.clone();
        app.spawn_alone("sample nodes", id, async move {
            sample(&task_app, ServerId(id)).await
        });
    }

    Ok(())
}

pub async fn sample(app: &App, id: ServerId) -> Result<()> {
    let server = servers::connect(app, id).await?;
    let began = app.now();
    let reading = read(app, &server).await.ok();
    if reading.is_none() {
        servers::check_soon(app, id).await?;
    }

    let Some(mut tx) = mirror::begin(app, id, began).await? else {
        return Ok(());
    };

    let before = super::of_server(&mut tx, id).await?;
    let reading = reading.as_ref();
    let listed = reading.and_then(|reading| reading.nodes.as_deref());
    let machine = reading.and_then(|reading| reading.machine);
    let hosts = reading.and_then(|reading| reading.hosts.as_ref());

    sqlx::query!(
        "UPDATE node_polls
         SET answered = $2, listed = $3, machine = $4, hosts = coalesce($5, hosts)
         WHERE server_id = $1",
        id.0,
        reading.is_some(),
        listed.is_some(),
        machine.map(Json) as _,
        hosts.map(Json) as _,
    )
    .execute(&mut *tx)
    .await?;

    if server.upstream.capabilities().has_own_core {
        mirror::store_master(&mut tx, id, reading.map(|reading| &reading.core)).await?;
    }

    if let Some(listed) = listed {
        mirror::store_nodes(&mut tx, id, listed).await?;
    }

    for node in super::of_server(&mut tx, id).await? {
        // Without Marzban's list, this poll says nothing of any node but the master.
        if !node.is_master() && listed.is_none() {
            continue;
        }

        let previous = before.iter().find(|old| old.id == node.id);
        let previous_status = previous.map(|old| old.status);
        count_poll(&mut tx, &node, previous_status, reading, app.now()).await?;
    }

    review::run(&mut tx, id, app.now()).await?;

    Ok(tx.commit().await?)
}

/// The whole poll takes one permit, so its parts are close in time.
async fn read(app: &App, server: &Connection) -> Result<Reading, UpstreamError> {
    let mut permit = server.upstream.permit(Urgency::Background).await;

    let core = permit.core().await?;
    let nodes = permit.nodes().await.ok();
    let asked_at = app.now();
    let totals = permit.traffic(counter::counted_since(asked_at)).await.ok();
    let machine = permit.machine().await.ok();
    let hosts = permit.hosts().await.ok();

    Ok(Reading {
        core,
        machine,
        nodes,
        traffic: totals.map(|by_node| Totals { asked_at, by_node }),
        hosts,
    })
}

/// Advances the node's counter by this poll, and adds the poll to its history.
async fn count_poll(
    db: &mut PgConnection,
    node: &Node,
    previous_status: Option<NodeStatus>,
    reading: Option<&Reading>,
    now: Time,
) -> Result<()> {
    let was_up = previous_status == Some(NodeStatus::Connected);
    let is_up = node.status == NodeStatus::Connected;

    // What a node reports after an outage may have been carried at any time in it.
    let mut counter = if is_up {
        node.counter.0.clone()
    } else {
        Counter::default()
    };

    let stretch = if is_up
        && let Some(totals) = reading.and_then(|reading| reading.traffic.as_ref())
        && let Some(&total) = totals.by_node.get(&node.marzban_id)
    {
        counter.advance(totals.asked_at, total)
    } else {
        None
    };

    sqlx::query!(
        "UPDATE nodes SET counter = $2 WHERE id = $1",
        node.id.0,
        Json(counter) as _
    )
    .execute(&mut *db)
    .await?;

    let is_starting =
        node.status == NodeStatus::Connecting && !was_up && node.health.state != State::Down;
    if node.status == NodeStatus::Disabled || is_starting {
        return Ok(());
    }

    let Stretch { seconds, traffic } = stretch.unwrap_or_default();
    let machine = if node.is_master() {
        reading.and_then(|reading| reading.machine)
    } else {
        None
    };

    let tally = Tally {
        polls: 1,
        up_polls: is_up.into(),
        drops: (was_up && !is_up).into(),
        seconds: seconds as i32,
        traffic,
        machine,
    };
    history::add(db, node.id, now, tally).await
}
