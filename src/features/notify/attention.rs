//! The operators' one list of what needs attention. Their home page shows it, and they are told of
//! new entries.

use super::bot;
use crate::app::App;
use crate::base::db::ListQuery;
use crate::base::error::Result;
use crate::base::i18n::Message;
use crate::base::units::Time;
use crate::domain::access::{Operator, Scope, Side};
use crate::domain::orders::{self, Order};
use crate::domain::resellers;
use crate::domain::servers::{self, Links, Server};
use crate::features::nodes::State;
use crate::features::nodes::incidents::{self, Incident};
use crate::features::subscription::domains;
use crate::features::{backup, drift, payments, sync};

/// The most stuck orders, and the most blocked resellers, that are listed.
const ROWS: usize = 6;

pub struct Concern {
    /// Identifies the concern, and stays the same for as long as it lasts.
    pub(super) key: String,
    pub title: Message,
    pub detail: Message,
    pub path: String,
    /// It will not pass by itself in a moment, so the operators are told at once.
    pub(super) is_settled: bool,
    /// If the concern stands for many things, this is when the last of them was added.
    pub(super) grew_at: Option<Time>,
    /// What to say when it has passed.
    pub(super) recovery: Option<Message>,
    /// Each of the things that it stands for has been told of already.
    pub(super) has_own_notices: bool,
}

impl Concern {
    fn new(kind: &str, title: Message, detail: Message, path: &str) -> Self {
        Self {
            key: format!("{kind} {path}"),
            title,
            detail,
            path: path.to_owned(),
            is_settled: false,
            grew_at: None,
            recovery: None,
            has_own_notices: false,
        }
    }
}

pub async fn concerns(app: &App, operator: &Operator) -> Result<Vec<Concern>> {
    let servers = servers::all(&app.db, operator).await?;

    let mut concerns: Vec<Concern> = servers.iter().filter_map(of_server).collect();
    concerns.extend(stuck_orders(app).await?);
    concerns.extend(payments_to_review(app, operator).await?);
    concerns.extend(ongoing_incidents(app, operator).await?);
    for server in &servers {
        concerns.extend(sweep_findings(app, operator, server).await?);
    }
    concerns.extend(resellers_run_out(app).await?);
    concerns.extend(loopback_links(app, &servers).await?);
    concerns.extend(unresolved_drift(app, operator).await?);
    concerns.extend(deaf_bot(app).await?);
    concerns.extend(failed_backup(app).await?);

    Ok(concerns)
}

async fn stuck_orders(app: &App) -> Result<Vec<Concern>> {
    let query = ListQuery::first(ROWS, Some("stuck"), "oldest");
    let stuck = orders::list(app, Scope::All, &query).await?;

    let mut concerns: Vec<Concern> = stuck.items.iter().map(of_order).collect();
    if stuck.next.is_some() {
        let title = Message::new("attention-more");
        let detail = Message::new("see-all");
        concerns.push(Concern::new("more", title, detail, "/orders?filter=stuck"));
    }

    Ok(concerns)
}

async fn payments_to_review(app: &App, operator: &Operator) -> Result<Option<Concern>> {
    let waiting = payments::count_to_review(&app.db, operator).await?;
    if waiting == 0 {
        return Ok(None);
    }

    let title = Message::new("attention-payments").with("value", waiting);
    let detail = Message::new("attention-payments-about");
    Ok(Some(Concern {
        has_own_notices: true,
        ..Concern::new("payments", title, detail, "/payments?filter=review")
    }))
}

async fn ongoing_incidents(app: &App, operator: &Operator) -> Result<Vec<Concern>> {
    let query = ListQuery::first(ListQuery::MOST_ROWS, Some("ongoing"), "oldest");
    let ongoing = incidents::list(app, operator, None, &query).await?;

    Ok(ongoing.items.iter().filter_map(of_incident).collect())
}

/// Users that the sweep of a server found to be missing or broken.
async fn sweep_findings(app: &App, operator: &Operator, server: &Server) -> Result<Vec<Concern>> {
    let sweep = sync::sweep_of(&app.db, operator, server.id).await?;
    let path = format!("/servers/{}", server.id);
    let findings = [
        ("vanished-users", sweep.vanished),
        ("broken-users", sweep.broken),
    ];

    let mut concerns = Vec::new();
    for (key, count) in findings {
        if count > 0 {
            let title = Message::new("just").with("value", &server.name);
            let detail = Message::new(key).with("value", count);
            concerns.push(Concern::new(key, title, detail, &path));
        }
    }

    Ok(concerns)
}

/// Resellers that are blocked because their funds have run out, not because they were suspended.
async fn resellers_run_out(app: &App) -> Result<Vec<Concern>> {
    let query = ListQuery::first(ROWS, Some("blocked"), "name");
    let blocked = resellers::list(app, Scope::All, &query).await?.items;

    let mut concerns = Vec::new();
    for reseller in blocked.iter().filter(|reseller| !reseller.suspended) {
        let title = Message::new("just").with("value", &reseller.name);
        let detail = Message::new("standing-suspended-false");
        let path = format!("/resellers/{}", reseller.id);
        concerns.push(Concern::new("run out", title, detail, &path));
    }

    Ok(concerns)
}

/// Warns if Komaki hands out its own subscription links at an address that no customer can reach.
async fn loopback_links(app: &App, servers: &[Server]) -> Result<Option<Concern>> {
    let hands_out_own_links = servers
        .iter()
        .any(|server| server.links == Links::Komaki && !server.simulated);
    if !hands_out_own_links || !app.config.is_local() {
        return Ok(None);
    }

    if domains::of_reseller(&app.db, None).await?.is_some() {
        return Ok(None);
    }

    let title = Message::new("attention-links-at-loopback");
    let detail = Message::new("links-at-loopback");
    Ok(Some(Concern::new("loopback", title, detail, "/domains")))
}

async fn unresolved_drift(app: &App, operator: &Operator) -> Result<Option<Concern>> {
    let (count, last_found_at) = drift::count(app, operator).await?;
    if last_found_at.is_none() {
        return Ok(None);
    }

    let title = Message::new("attention-drift").with("value", count);
    let detail = Message::new("drift-about");
    Ok(Some(Concern {
        grew_at: last_found_at,
        ..Concern::new("drift", title, detail, "/drift")
    }))
}

async fn deaf_bot(app: &App) -> Result<Option<Concern>> {
    let Some(fault) = bot::get(&app.db).await?.and_then(|bot| bot.fault) else {
        return Ok(None);
    };

    let title = Message::new("attention-bot");
    let detail = fault.message();
    Ok(Some(Concern::new("bot", title, detail, "/notices/bot")))
}

async fn failed_backup(app: &App) -> Result<Option<Concern>> {
    let Some(failure) = backup::last(&app.db).await?.and_then(|last| last.failure) else {
        return Ok(None);
    };
    if app.config.backups.is_none() {
        return Ok(None);
    }

    let title = Message::new("attention-backup");
    let detail = Message::new("just").with("value", &failure);
    Ok(Some(Concern {
        is_settled: true,
        ..Concern::new("backup", title, detail, "/settings")
    }))
}

fn of_server(server: &Server) -> Option<Concern> {
    let named = |key: &'static str| Message::new(key).with("value", &server.name);
    let path = format!("/servers/{}", server.id);

    if let Some(fault) = &server.fault {
        let title = named("attention-server-silent");
        return Some(Concern {
            recovery: Some(named("notice-server-back")),
            ..Concern::new("silent", title, fault.message(), &path)
        });
    }

    if server.links_are_local() {
        let title = named("attention-links-local");
        let detail = Message::new("links-local");
        return Some(Concern::new("local", title, detail, &path));
    }

    None
}

fn of_incident(incident: &Incident) -> Option<Concern> {
    // A server that does not answer has a concern of its own, and one is enough.
    if incident.kind == State::Unreachable {
        return None;
    }

    let detail = Message::new("incident-since")
        .with("server", &incident.server_name)
        .with("time", incident.began_at);
    let path = format!("/incidents/{}", incident.id);
    Some(Concern {
        is_settled: true,
        recovery: Some(Message::new("notice-incident-over").with("value", &incident.name)),
        ..Concern::new("incident", incident.title(), detail, &path)
    })
}

fn of_order(order: &Order) -> Concern {
    let key = if order.landed_late {
        "attention-landed-late"
    } else {
        "attention-order-stuck"
    };
    let title = Message::new(key)
        .with("value", order.username.as_str())
        .with("other", &order.reseller_name);

    let detail = if order.landed_late {
        Message::new("order-landed-late")
    } else if let Some(reason) = &order.trouble {
        reason.message_for(Side::Operator)
    } else {
        Message::new("order-waiting")
    };

    Concern {
        is_settled: order.landed_late || order.needs_operator(),
        ..Concern::new(key, title, detail, &format!("/orders/{}", order.id))
    }
}
