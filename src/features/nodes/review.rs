//! Judging a server's nodes from what is stored, and passing the result on to incidents and to
//! sales.

use std::collections::BTreeMap;

use sqlx::PgConnection;
use sqlx::types::Json;

use super::health::Signs;
use super::{Node, State, history, incidents};
use crate::base::error::Result;
use crate::base::ids::ServerId;
use crate::base::units::Time;
use crate::domain::servers::Fitness;

/// The server's nodes must be locked.
pub(super) async fn run(db: &mut PgConnection, server: ServerId, now: Time) -> Result<()> {
    let poll = sqlx::query!(
        "SELECT answered, listed FROM node_polls WHERE server_id = $1",
        server.0
    );
    let poll = poll.fetch_one(&mut *db).await?;
    let mut nodes = super::of_server(db, server).await?;
    for node in &mut nodes {
        let signs = Signs {
            is_master: node.is_master(),
            status: Some(node.status).filter(|_| {
                if node.is_master() {
                    poll.answered
                } else {
                    poll.listed
                }
            }),
            entered_capacity: node.placement.capacity,
            still_seconds: node.counter.still_seconds,
            recent: history::recent(db, node.id, now).await?,
        };

        node.health = node.health.next(&signs, now);

        sqlx::query!(
            "UPDATE nodes SET health = $2 WHERE id = $1",
            node.id.0,
            Json(&node.health) as _
        )
        .execute(&mut *db)
        .await?;

        incidents::follow(db, node, now).await?;
    }

    incidents::close_orphans(db, server, now).await?;

    fitness(&nodes).store(db, server).await
}

fn fitness(nodes: &[Node]) -> Fitness {
    let mut behind = BTreeMap::<&String, Vec<&Node>>::new();

    for node in nodes {
        node.placement
            .inbounds
            .iter()
            .for_each(|tag| behind.entry(tag).or_default().push(node));
    }

    // A disabled node is not sick, but nobody can use an inbound that leads only there.
    let is_unfit =
        |node: &&Node| node.health.state.is_trouble() || node.health.state == State::Disabled;
    let avoided = behind
        .iter()
        .filter(|(_, nodes)| nodes.iter().all(is_unfit))
        .map(|(&tag, _)| tag.clone())
        .collect();

    let mean = |nodes: &[&Node]| Fitness::mean(nodes.iter().filter_map(|node| node.health.score));

    let scored = behind.iter().filter_map(|(&tag, nodes)| {
        Some((
            tag.clone(),
            mean(nodes).or(nodes.iter().all(is_unfit).then_some(0))?,
        ))
    });

    let serving = nodes
        .iter()
        .filter(|node| node.serves_among(nodes) || node.health.state.is_trouble());
    Fitness {
        score: mean(&serving.collect::<Vec<_>>()),
        inbounds: scored.collect(),
        avoided,
    }
}
