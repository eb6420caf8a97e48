//! What resellers may know of the nodes: a plain status for each place. A node's own name is never
//! shown, since that is often its address.

use sqlx::PgPool;

use super::{Country, LIST, Node, State};
use crate::base::error::Result;
use crate::base::i18n::Message;
use crate::base::string_enum;

string_enum! {
    #[schema(as = LocationStatus)]
    pub enum Status { Working, Slow, Disrupted, Down, Unknown }
}

pub struct Location {
    pub name: Message,
    pub country: Option<Country>,
    pub status: Status,
}

impl Location {
    pub fn is_troubled(&self) -> bool {
        !matches!(self.status, Status::Working | Status::Unknown)
    }
}

pub async fn all(db: &PgPool) -> Result<Vec<Location>> {
    let nodes: Vec<Node> = LIST.all(db).await?;
    let serving = nodes
        .iter()
        .filter(|node| node.health.state != State::Disabled && node.serves_among(&nodes));

    let mut places: Vec<(Message, Vec<&Node>)> = Vec::new();
    for node in serving {
        let name = place_name(node);
        match places.iter_mut().find(|(other, _)| *other == name) {
            Some((_, nodes)) => nodes.push(node),
            None => places.push((name, vec![node])),
        }
    }

    let locate = |(name, nodes): (Message, Vec<&Node>)| {
        let states: Vec<State> = nodes.iter().map(|node| node.health.state).collect();
        Location {
            name,
            country: nodes.iter().find_map(|node| node.placement.country.clone()),
            status: status(&states),
        }
    };
    Ok(places.into_iter().map(locate).collect())
}

/// The location that the operator entered, or else the node's country, or else its server's name.
fn place_name(node: &Node) -> Message {
    if let Some(location) = &node.placement.location {
        Message::new("just").with("value", location)
    } else if let Some(country) = &node.placement.country {
        country.name()
    } else {
        Message::new("just").with("value", &node.server_name)
    }
}

fn status(states: &[State]) -> Status {
    if states.iter().all(|&state| state >= State::Down) {
        Status::Down
    } else if states.iter().any(|&state| state >= State::Silent) {
        Status::Disrupted
    } else if states.contains(&State::Congested) {
        Status::Slow
    } else if states.iter().any(|state| state.takes_users()) {
        Status::Working
    } else {
        Status::Unknown
    }
}
