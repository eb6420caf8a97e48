//! What to do about a node in trouble, in a sentence.

use super::{Node, Site, State};
use crate::app::App;
use crate::base::error::Result;
use crate::base::i18n::Message;
use crate::base::ids::{NodeId, PlanId, ServerId};
use crate::domain::access::Operator;
use crate::domain::catalog::plans::{self, Plan};

pub struct Advice {
    pub node: NodeId,
    pub server: ServerId,
    pub state: State,
    pub sentence: Message,
    pub step: Step,
    /// Connecting afresh often mends it.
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

/// The worst first. `plans` may be those of every server.
pub fn of(site: &Site, plans: &[Plan]) -> Vec<Advice> {
    let ailing = site
        .nodes
        .iter()
        .filter(|node| node.health.state.is_trouble() || node.health.state == State::Idle);
    let mut advice: Vec<Advice> = ailing.map(|node| advise(site, node, plans)).collect();
    advice.sort_by_key(|advice| std::cmp::Reverse(advice.state));

    advice
}

/// Follows the advice to steer away from this node, if that is still the advice.
pub async fn steer(app: &App, operator: &Operator, node: NodeId) -> Result<()> {
    let site = super::site(
        &app.db,
        operator,
        super::get(&app.db, operator, node).await?.server_id,
    )
    .await?;
    let advice = of(&site, &plans::all(&app.db, operator).await?)
        .into_iter()
        .find(|advice| advice.node == node);
    match advice.map(|advice| advice.step) {
        Some(Step::Steer(plans)) => plans::avoid_sick_nodes(app, operator, &plans).await,
        Some(Step::SeePlans) => Ok(()),
        _ => Err(crate::base::error::RefusalKind::Conflict.because("advice-outdated")),
    }
}

fn advise(site: &Site, node: &Node, plans: &[Plan]) -> Advice {
    let state = node.health.state;
    let (sentence, step) = match state {
        State::Unreachable => (Message::new("advice-unreachable"), Step::SeeServer),
        State::Idle => (Message::new("advice-idle"), Step::SeeLog),
        _ => steering(site, node, plans),
    };

    Advice {
        node: node.id,
        server: node.server_id,
        state,
        sentence: sentence.with(
            "trouble",
            Message::word("node-is", state).with("node", node.title()),
        ),
        step,
        may_reconnect: !node.is_master() && state != State::Congested,
    }
}

fn steering(site: &Site, node: &Node, plans: &[Plan]) -> (Message, Step) {
    let server = &site.server;
    let avoided = &site.server.fitness.avoided;

    let others = || {
        site.nodes
            .iter()
            .filter(|other| other.health.state.takes_users() && other.serves_among(&site.nodes))
    };

    let own = site.likely_inbounds(node);

    let on_sale = || {
        plans
            .iter()
            .filter(|plan| !plan.archived && plan.is_on(server.id))
    };
    if others().next().is_none() {
        return match on_sale().any(|plan| !plan.steering.also_on.is_empty()) {
            true => (Message::new("advice-other-servers"), Step::AddNode),
            false => (Message::new("advice-alone"), Step::AddNode),
        };
    }

    if !node
        .placement
        .inbounds
        .iter()
        .any(|tag| avoided.contains(tag))
    {
        let is_shared = |tag: &String| {
            site.nodes
                .iter()
                .any(|other| other.id != node.id && site.likely_inbounds(other).contains(tag))
        };
        return match !own.is_empty() && own.iter().all(is_shared) {
            true => (Message::new("advice-shared"), Step::SayInbounds),
            false => (Message::new("advice-unmapped"), Step::SayInbounds),
        };
    }

    let uses_it = |plan: &&Plan| {
        plan.goods
            .protocols
            .tags(&server.inbounds)
            .any(|tag| own.iter().any(|own| own == tag))
    };
    let using: Vec<&Plan> = on_sale().filter(uses_it).collect();
    let steered = |plan: &Plan| plan.goods.protocols.without(&server.inbounds, avoided);
    let left: Vec<_> = using.iter().filter_map(|plan| steered(plan)).collect();
    if left.is_empty() {
        return (
            Message::new(if using.is_empty() {
                "advice-not-sold"
            } else {
                "advice-only-way"
            }),
            Step::SeePlans,
        );
    }

    let is_reached = |other: &&Node| {
        let tags = site.likely_inbounds(other);
        left.iter().any(|protocols| {
            protocols
                .tags(&server.inbounds)
                .any(|tag| tags.iter().any(|own| own == tag))
        })
    };
    let best = others().filter(is_reached).max_by_key(|other| {
        (
            other.health.score,
            !other.is_master(),
            other.health.load.map(|load| -load),
        )
    });
    let to = best.map_or(Message::new("other-inbounds"), |best| {
        Message::new("just").with("value", best.title())
    });
    let unsteered = using
        .iter()
        .filter(|plan| !plan.steering.avoids_sick_nodes && steered(plan).is_some());
    match unsteered.map(|plan| plan.id).collect::<Vec<_>>() {
        plans if plans.is_empty() => (
            Message::new("advice-steered").with("to", to),
            Step::SeePlans,
        ),
        plans => (
            Message::new("advice-steer").with("to", to),
            Step::Steer(plans),
        ),
    }
}
