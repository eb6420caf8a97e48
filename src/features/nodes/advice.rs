//! What to do about a node in trouble, in a sentence.

use std::cmp::Reverse;

use super::{Node, Site, State};
use crate::app::App;
use crate::base::error::{RefusalKind, Result};
use crate::base::i18n::Message;
use crate::base::ids::{NodeId, PlanId, ServerId};
use crate::domain::access::Operator;
use crate::domain::catalog::plans::{self, Plan};
use crate::upstream::Protocols;

pub struct Advice {
    pub node: NodeId,
    pub server: ServerId,
    pub state: State,
    pub sentence: Message,
    pub step: Step,
    /// Whether to offer to reconnect the node, which often cures this kind of trouble.
    pub may_reconnect: bool,
}

/// What the advice's button does.
#[derive(Clone, Debug, PartialEq)]
pub enum Step {
    /// Makes these plans leave nodes in trouble out.
    Steer(Vec<PlanId>),
    SeePlans,
    SayInbounds,
    AddNode,
    SeeServer,
    SeeLog,
}

/// Advice for each node that is in trouble or idle, worst first. `plans` may be every server's.
pub fn of(site: &Site, plans: &[Plan]) -> Vec<Advice> {
    let ailing = site
        .nodes
        .iter()
        .filter(|node| node.health.state.is_trouble() || node.health.state == State::Idle);
    let mut advice: Vec<Advice> = ailing.map(|node| advise(site, node, plans)).collect();
    advice.sort_by_key(|advice| Reverse(advice.state));

    advice
}

/// Follows the advice to steer away from this node, if that is still the advice.
pub async fn steer(app: &App, operator: &Operator, node: NodeId) -> Result<()> {
    let server = super::get(&app.db, operator, node).await?.server_id;
    let site = super::site(&app.db, operator, server).await?;
    let all_plans = plans::all(&app.db, operator).await?;
    let advice = of(&site, &all_plans)
        .into_iter()
        .find(|advice| advice.node == node);

    match advice.map(|advice| advice.step) {
        Some(Step::Steer(plans)) => plans::avoid_sick_nodes(app, operator, &plans).await,
        Some(Step::SeePlans) => Ok(()),
        _ => Err(RefusalKind::Conflict.because("advice-outdated")),
    }
}

fn advise(site: &Site, node: &Node, plans: &[Plan]) -> Advice {
    let state = node.health.state;
    let (sentence, step) = match state {
        State::Unreachable => (Message::new("advice-unreachable"), Step::SeeServer),
        State::Idle => (Message::new("advice-idle"), Step::SeeLog),
        _ => steering(site, node, plans),
    };

    let trouble = Message::word("node-is", state).with("node", node.title());

    Advice {
        node: node.id,
        server: node.server_id,
        state,
        sentence: sentence.with("trouble", trouble),
        step,
        may_reconnect: !node.is_master() && state != State::Congested,
    }
}

/// Advice on sending new subscribers to other nodes, or on what stands in the way of that.
fn steering(site: &Site, node: &Node, plans: &[Plan]) -> (Message, Step) {
    let server = &site.server;
    let avoided = &server.fitness.avoided;
    let own_tags = site.likely_inbounds(node);
    let on_sale: Vec<&Plan> = plans
        .iter()
        .filter(|plan| !plan.archived && plan.is_on(server.id))
        .collect();

    if usable_nodes(site).next().is_none() {
        let has_other_servers = on_sale.iter().any(|plan| !plan.steering.also_on.is_empty());
        let sentence = if has_other_servers {
            Message::new("advice-other-servers")
        } else {
            Message::new("advice-alone")
        };
        return (sentence, Step::AddNode);
    }

    let is_avoided = node
        .placement
        .inbounds
        .iter()
        .any(|tag| avoided.contains(tag));
    if !is_avoided {
        let sentence = if shares_every_inbound(site, node, &own_tags) {
            Message::new("advice-shared")
        } else {
            Message::new("advice-unmapped")
        };
        return (sentence, Step::SayInbounds);
    }

    let affected: Vec<&Plan> = on_sale
        .into_iter()
        .filter(|plan| includes_any(site, &plan.goods.protocols, &own_tags))
        .collect();
    if affected.is_empty() {
        return (Message::new("advice-not-sold"), Step::SeePlans);
    }

    // A plan can be steered only if it has an inbound left once the avoided ones are taken out.
    let mut remaining = Vec::new();
    let mut unsteered = Vec::new();
    for plan in affected {
        if let Some(protocols) = plan.goods.protocols.without(&server.inbounds, avoided) {
            remaining.push(protocols);
            if !plan.steering.avoids_sick_nodes {
                unsteered.push(plan.id);
            }
        }
    }
    if remaining.is_empty() {
        return (Message::new("advice-only-way"), Step::SeePlans);
    }

    let to = match best_alternative(site, &remaining) {
        Some(best) => Message::new("just").with("value", best.title()),
        None => Message::new("other-inbounds"),
    };

    if unsteered.is_empty() {
        let sentence = Message::new("advice-steered").with("to", to);
        (sentence, Step::SeePlans)
    } else {
        let sentence = Message::new("advice-steer").with("to", to);
        (sentence, Step::Steer(unsteered))
    }
}

/// The nodes that can take more subscribers.
fn usable_nodes(site: &Site) -> impl Iterator<Item = &Node> {
    site.nodes
        .iter()
        .filter(|node| node.health.state.takes_users() && node.serves_among(&site.nodes))
}

/// Whether the node has inbounds, and each of them also leads to another node.
fn shares_every_inbound(site: &Site, node: &Node, own_tags: &[String]) -> bool {
    let is_shared = |tag: &String| {
        site.nodes
            .iter()
            .any(|other| other.id != node.id && site.likely_inbounds(other).contains(tag))
    };
    !own_tags.is_empty() && own_tags.iter().all(is_shared)
}

fn includes_any(site: &Site, protocols: &Protocols, tags: &[String]) -> bool {
    protocols
        .tags(&site.server.inbounds)
        .any(|included| tags.iter().any(|tag| tag == included))
}

/// The usable node with the best score that any of `remaining` leads to. Between equals, a node
/// wins over the master, and then the lower load wins.
fn best_alternative<'a>(site: &'a Site, remaining: &[Protocols]) -> Option<&'a Node> {
    let is_reached = |node: &&Node| {
        let tags = site.likely_inbounds(node);
        remaining
            .iter()
            .any(|protocols| includes_any(site, protocols, &tags))
    };

    usable_nodes(site).filter(is_reached).max_by_key(|node| {
        let lightness = node.health.load.map(Reverse);
        (node.health.score, !node.is_master(), lightness)
    })
}
