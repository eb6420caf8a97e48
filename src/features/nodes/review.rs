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
        let is_status_known = if node.is_master() {
            poll.answered
        } else {
            poll.listed
        };
        let signs = Signs {
            is_master: node.is_master(),
            status: is_status_known.then_some(node.status),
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
    let mut nodes_by_inbound = BTreeMap::<&String, Vec<&Node>>::new();
    for node in nodes {
        for tag in &node.placement.inbounds {
            nodes_by_inbound.entry(tag).or_default().push(node);
        }
    }

    let avoided = nodes_by_inbound
        .iter()
        .filter(|(_, behind)| are_all_unfit(behind))
        .map(|(&tag, _)| tag.clone())
        .collect();
    let inbounds = nodes_by_inbound
        .iter()
        .filter_map(|(&tag, behind)| Some((tag.clone(), inbound_score(behind)?)))
        .collect();
    let serving: Vec<&Node> = nodes
        .iter()
        .filter(|node| node.serves_among(nodes) || node.health.state.is_trouble())
        .collect();

    Fitness {
        score: mean_score(&serving),
        inbounds,
        avoided,
    }
}

/// A disabled node is not in trouble, but nobody can use an inbound that leads only there.
fn are_all_unfit(nodes: &[&Node]) -> bool {
    nodes
        .iter()
        .all(|node| node.health.state.is_trouble() || node.health.state == State::Disabled)
}

/// The mean score of the nodes that an inbound leads to. If none has a score, it is 0 when all are
/// unfit, and otherwise unknown.
fn inbound_score(nodes: &[&Node]) -> Option<i64> {
    mean_score(nodes).or(are_all_unfit(nodes).then_some(0))
}

fn mean_score(nodes: &[&Node]) -> Option<i64> {
    Fitness::mean(nodes.iter().filter_map(|node| node.health.score))
}
