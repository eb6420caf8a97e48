//! The operators' one list of what needs attention. Their home shows it, and they are told of new
//! entries.

use super::bot;
use crate::app::App;
use crate::base::db::ListQuery;
use crate::base::error::Result;
use crate::base::i18n::Message;
use crate::base::units::Time;
use crate::domain::access::{Operator, Scope, Side};
use crate::domain::orders::{self, Order};
use crate::domain::resellers;
use crate::domain::servers::{self, Server};
use crate::features::nodes::State;
use crate::features::nodes::incidents::{self, Incident};
use crate::features::subscription::domains;
use crate::features::{backup, drift, payments, sync};

const ROWS: usize = 6;

pub struct Concern {
    /// The same for as long as it lasts.
    pub(super) key: String,
    pub title: Message,
    pub detail: Message,
    pub path: String,
    /// It will not mend itself in a moment, so it is told at once.
    pub(super) is_settled: bool,
    /// For one that stands for many things: when the last was added.
    pub(super) grew_at: Option<Time>,
    /// What to say when it has passed.
    pub(super) recovery: Option<Message>,
    /// Each of the things that it stands for has been told of already.
    pub(super) has_own_notices: bool,
}

impl Concern {
    fn new(kind: &str, title: Message, detail: Message, path: String) -> Self {
        Self {
            key: format!("{kind} {path}"),
            title,
            detail,
            path,
            is_settled: false,
            grew_at: None,
            recovery: None,
            has_own_notices: false,
        }
    }
}

pub async fn concerns(app: &App, operator: &Operator) -> Result<Vec<Concern>> {
    let servers = servers::all(&app.db, operator).await?;

    let stuck = orders::list(
        app,
        Scope::All,
        &ListQuery::first(ROWS, Some("stuck"), "oldest"),
    )
    .await?;

    let mut concerns: Vec<Concern> = servers
        .iter()
        .filter_map(of_server)
        .chain(stuck.items.iter().map(of_order))
        .collect();
    concerns.extend(stuck.next.map(|_| {
        Concern::new(
            "more",
            Message::new("attention-more"),
            Message::new("see-all"),
            "/orders?filter=stuck".to_owned(),
        )
    }));

    if let waiting @ 1.. = payments::count_to_review(&app.db, operator).await? {
        let title = Message::new("attention-payments").with("value", waiting);
        let detail = Message::new("attention-payments-about");

        concerns.push(Concern {
            has_own_notices: true,
            ..Concern::new(
                "payments",
                title,
                detail,
                "/payments?filter=review".to_owned(),
            )
        });
    }

    let ongoing = ListQuery::first(ListQuery::MOST_ROWS, Some("ongoing"), "oldest");
    concerns.extend(
        incidents::list(app, operator, None, &ongoing)
            .await?
            .items
            .iter()
            .filter_map(of_incident),
    );

    for server in &servers {
        let sweep = sync::sweep_of(&app.db, operator, server.id).await?;
        for (count, key) in [
            (sweep.vanished, "vanished-users"),
            (sweep.broken, "broken-users"),
        ] {
            let title = Message::new("just").with("value", &server.name);
            let detail = Message::new(key).with("value", count);
            concerns.extend(
                (count > 0)
                    .then(|| Concern::new(key, title, detail, format!("/servers/{}", server.id))),
            );
        }
    }

    let blocked = resellers::list(
        app,
        Scope::All,
        &ListQuery::first(ROWS, Some("blocked"), "name"),
    )
    .await?
    .items;
    concerns.extend(
        blocked
            .iter()
            .filter(|reseller| !reseller.suspended)
            .map(|reseller| {
                let title = Message::new("just").with("value", &reseller.name);
                Concern::new(
                    "run out",
                    title,
                    Message::new("standing-suspended-false"),
                    format!("/resellers/{}", reseller.id),
                )
            }),
    );

    let hands_out_ours = servers
        .iter()
        .any(|server| server.links == servers::Links::Komaki && !server.simulated);
    if hands_out_ours
        && app.config.is_local()
        && domains::of_reseller(&app.db, None).await?.is_none()
    {
        let title = Message::new("attention-links-at-loopback");
        let detail = Message::new("links-at-loopback");

        concerns.push(Concern::new(
            "loopback",
            title,
            detail,
            "/domains".to_owned(),
        ));
    }

    if let (count, grew_at @ Some(_)) = drift::count(app, operator).await? {
        let title = Message::new("attention-drift").with("value", count);
        let detail = Message::new("drift-about");
        concerns.push(Concern {
            grew_at,
            ..Concern::new("drift", title, detail, "/drift".to_owned())
        });
    }

    if let Some(fault) = bot::get(&app.db).await?.and_then(|bot| bot.fault) {
        concerns.push(Concern::new(
            "bot",
            Message::new("attention-bot"),
            fault.message(),
            "/notices/bot".to_owned(),
        ));
    }

    if let Some(failure) = backup::last(&app.db)
        .await?
        .filter(|_| app.config.backups.is_some())
        .and_then(|last| last.failure)
    {
        let title = Message::new("attention-backup");
        let detail = Message::new("just").with("value", &failure);
        concerns.push(Concern {
            is_settled: true,
            ..Concern::new("backup", title, detail, "/settings".to_owned())
        });
    }

    Ok(concerns)
}

fn of_server(server: &Server) -> Option<Concern> {
    let named = |key: &'static str| Message::new(key).with("value", &server.name);
    let path = format!("/servers/{}", server.id);

    match &server.fault {
        Some(fault) => Some(Concern {
            recovery: Some(named("notice-server-back")),
            ..Concern::new(
                "silent",
                named("attention-server-silent"),
                fault.message(),
                path,
            )
        }),
        None if server.links_are_local() => Some(Concern::new(
            "local",
            named("attention-links-local"),
            Message::new("links-local"),
            path,
        )),
        None => None,
    }
}

/// A server that does not answer is told of as such, and once is enough.
fn of_incident(incident: &Incident) -> Option<Concern> {
    let detail = Message::new("incident-since")
        .with("server", &incident.server_name)
        .with("time", incident.began_at);
    (incident.kind != State::Unreachable).then(|| Concern {
        is_settled: true,
        recovery: Some(Message::new("notice-incident-over").with("value", &incident.name)),
        ..Concern::new(
            "incident",
            incident.title(),
            detail,
            format!("/incidents/{}", incident.id),
        )
    })
}

fn of_order(order: &Order) -> Concern {
    let (key, detail) = match &order.trouble {
        _ if order.landed_late => ("attention-landed-late", Message::new("order-landed-late")),
        Some(trouble) => ("attention-order-stuck", trouble.message_for(Side::Operator)),
        None => ("attention-order-stuck", Message::new("order-waiting")),
    };

    let title = Message::new(key)
        .with("value", order.username.as_str())
        .with("other", &order.reseller_name);
    let is_settled = order.landed_late || order.needs_operator();
    Concern {
        is_settled,
        ..Concern::new(key, title, detail, format!("/orders/{}", order.id))
    }
}
