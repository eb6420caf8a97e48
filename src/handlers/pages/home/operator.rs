//! The operator's home: sales, what resellers hold and owe, and what needs attention.

use askama::Template;

use crate::base::db::ListQuery;
use crate::base::error::Result;
use crate::domain::access::{Operator, Scope};
use crate::domain::catalog::{plans, rates};
use crate::domain::ledger::{self, Totals};
use crate::domain::orders::{self, Order};
use crate::domain::resellers;
use crate::domain::servers::{self, Server};
use crate::features::notify::attention::{self, Concern};
use crate::handlers::pages::kit::{Chart, Page, PageResult};

const ROWS: usize = 6;

#[derive(Template)]
#[template(path = "home/operator.html")]
struct OperatorHome<'a> {
    page: &'a Page,
    /// The steps that set up a new installation. The list is empty once all are done.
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

pub async fn show(page: &Page, operator: &Operator) -> PageResult {
    let app = &page.app;
    let servers = servers::all(&app.db, operator).await?;
    let (chart, orders_today) = Chart::of_sales(page, Scope::All).await?;
    let newest = ListQuery::first(ROWS, None, "newest");

    page.render(&OperatorHome {
        page,
        steps: first_steps(page, operator, &servers).await?,
        attention: attention::concerns(app, operator).await?,
        totals: ledger::totals(&app.db).await?,
        chart,
        orders_today,
        latest: orders::list(app, Scope::All, &newest).await?.items,
    })
}

async fn first_steps(page: &Page, operator: &Operator, servers: &[Server]) -> Result<Vec<Step>> {
    let app = &page.app;
    let has_prices = !plans::all(&app.db, operator).await?.is_empty()
        || !rates::all(&app.db, operator).await?.is_empty();

    let newest = ListQuery::first(1, None, "newest");
    let reseller = resellers::list(app, Scope::All, &newest).await?.items.pop();
    let top_up_path = match &reseller {
        Some(reseller) => format!("/resellers/{}", reseller.id),
        None => "/resellers".to_owned(),
    };

    let steps = vec![
        Step {
            name: "server",
            path: "/servers/new".to_owned(),
            done: !servers.is_empty(),
        },
        Step {
            name: "plan",
            path: "/plans/new".to_owned(),
            done: has_prices,
        },
        Step {
            name: "reseller",
            path: "/resellers/new".to_owned(),
            done: reseller.is_some(),
        },
        Step {
            name: "top-up",
            path: top_up_path,
            done: ledger::has_money_moved(&app.db).await?,
        },
    ];

    if steps.iter().all(|step| step.done) {
        return Ok(Vec::new());
    }

    Ok(steps)
}
