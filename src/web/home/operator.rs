//! The operator's home: sales, what resellers hold and owe, and what needs attention.

use askama::Template;

use crate::access::{Operator, Scope};
use crate::catalog::{plans, rates};
use crate::db::ListQuery;
use crate::error::Result;
use crate::i18n::Message;
use crate::ledger::{self, Totals};
use crate::orders::{self, Order};
use crate::servers::{self, Server};
use crate::subscription::domains;
use crate::web::kit::{Chart, Page, PageResult};
use crate::{drift, resellers, sync};

const ROWS: usize = 6;

#[derive(Template)]
#[template(path = "home/operator.html")]
struct OperatorHome<'a> {
    page: &'a Page,
    /// Empty once all are done.
    steps: Vec<Step>,
    attention: Vec<Concern>,
    totals: Totals,
    chart: Chart,
    orders_today: i64,
    latest: Vec<Order>,
}

struct Step {
    name: &'static str,
    path: String,
    done: bool,
}

struct Concern {
    title: Message,
    detail: Message,
    path: String,
}

pub async fn show(page: &Page, operator: &Operator) -> PageResult {
    let app = &page.app;
    let servers = servers::all(&app.db, operator).await?;
    let stuck = orders::list(app, Scope::All, &ListQuery::first(ROWS, Some("stuck"), "oldest")).await?;
    let mut attention: Vec<Concern> =
        servers.iter().filter_map(server_concern).chain(stuck.items.iter().map(order_concern)).collect();
    attention.extend(stuck.next.map(|_| Concern {
        title: Message::new("attention-more"),
        detail: Message::new("see-all"),
        path: "/orders?filter=stuck".to_owned(),
    }));
    attention.extend(out_of_step(page, operator, &servers).await?);
    let (chart, orders_today) = Chart::of_sales(page, Scope::All).await?;
    page.render(&OperatorHome {
        page,
        steps: first_steps(page, operator, &servers).await?,
        attention,
        totals: ledger::totals(&app.db).await?,
        chart,
        orders_today,
        latest: orders::list(app, Scope::All, &ListQuery::first(ROWS, None, "newest")).await?.items,
    })
}

async fn first_steps(page: &Page, operator: &Operator, servers: &[Server]) -> Result<Vec<Step>> {
    let app = &page.app;
    let has_prices =
        !plans::all(&app.db, operator).await?.is_empty() || !rates::all(&app.db, operator).await?.is_empty();
    let reseller = resellers::list(app, Scope::All, &ListQuery::first(1, None, "newest")).await?.items.pop();
    let wallet = reseller.as_ref().map_or("/resellers".to_owned(), |reseller| format!("/resellers/{}", reseller.id));
    let steps = vec![
        Step { name: "server", path: "/servers/new".to_owned(), done: !servers.is_empty() },
        Step { name: "plan", path: "/plans/new".to_owned(), done: has_prices },
        Step { name: "reseller", path: "/resellers/new".to_owned(), done: reseller.is_some() },
        Step { name: "top-up", path: wallet, done: ledger::has_money_moved(&app.db).await? },
    ];
    Ok(if steps.iter().all(|step| step.done) { Vec::new() } else { steps })
}

async fn out_of_step(page: &Page, operator: &Operator, servers: &[Server]) -> Result<Vec<Concern>> {
    let (app, mut concerns) = (&page.app, Vec::new());
    let mut note = |title: Message, detail: Message, path: String| concerns.push(Concern { title, detail, path });
    for server in servers {
        let (sweep, path) = (sync::sweep_of(&app.db, operator, server.id).await?, format!("/servers/{}", server.id));
        for (count, key) in [(sweep.vanished, "vanished-users"), (sweep.broken, "broken-users")] {
            if count > 0 {
                note(
                    Message::new("just").with("value", &server.name),
                    Message::new(key).with("value", count),
                    path.clone(),
                );
            }
        }
    }
    for reseller in resellers::list(app, Scope::All, &ListQuery::first(ROWS, Some("blocked"), "name")).await?.items {
        if !reseller.suspended {
            note(
                Message::new("just").with("value", &reseller.name),
                Message::new("standing-suspended-false"),
                format!("/resellers/{}", reseller.id),
            );
        }
    }
    let hands_out_ours = servers.iter().any(|server| server.links == servers::Links::Komaki && !server.simulated);
    if hands_out_ours && app.config.is_local() && domains::of_reseller(&app.db, None).await?.is_none() {
        note(Message::new("attention-links-at-loopback"), Message::new("links-at-loopback"), "/domains".to_owned());
    }
    let count = drift::count(app, operator).await?;
    if count > 0 {
        note(Message::new("attention-drift").with("value", count), Message::new("drift-about"), "/drift".to_owned());
    }
    Ok(concerns)
}

fn server_concern(server: &Server) -> Option<Concern> {
    let (title, detail) = match &server.fault {
        Some(fault) => ("attention-server-silent", fault.message()),
        None if server.links_are_local() => ("attention-links-local", Message::new("links-local")),
        None => return None,
    };
    Some(Concern {
        title: Message::new(title).with("value", &server.name),
        detail,
        path: format!("/servers/{}", server.id),
    })
}

fn order_concern(order: &Order) -> Concern {
    let (title, detail) = match &order.trouble {
        _ if order.landed_late => ("attention-landed-late", Message::new("order-landed-late")),
        Some(trouble) => ("attention-order-stuck", trouble.message(true)),
        None => ("attention-order-stuck", Message::new("order-waiting")),
    };
    let title = Message::new(title).with("value", order.username.as_str()).with("other", &order.reseller_name);
    Concern { title, detail, path: format!("/orders/{}", order.id) }
}
