//! A reseller's home: what they can spend, who runs out soon, and the way to sell.

use askama::Template;

use crate::base::db::ListQuery;
use crate::domain::access::Seller;
use crate::domain::orders::{self, Order};
use crate::domain::resellers::{self, Reseller};
use crate::domain::subscribers::{self, Counts, Subscriber};
use crate::features::nodes::locations::{self, Location};
use crate::handlers::pages::kit::{Chart, Page, PageResult};

const ROWS: usize = 5;

#[derive(Template)]
#[template(path = "home/reseller.html")]
struct ResellerHome<'a> {
    page: &'a Page,
    reseller: Reseller,
    troubled: Vec<Location>,
    counts: Counts,
    chart: Chart,
    pending: Vec<Order>,
    running_out: Vec<Subscriber>,
    latest: Vec<Subscriber>,
}

pub async fn show(page: &Page, seller: &Seller) -> PageResult {
    let app = &page.app;
    let scope = seller.scope();
    page.render(&ResellerHome {
        page,
        reseller: resellers::get(&app.db, scope, seller.reseller).await?,
        troubled: locations::all(&app.db)
            .await?
            .into_iter()
            .filter(Location::is_troubled)
            .collect(),
        counts: subscribers::recent_counts(app, seller.reseller).await?,
        chart: Chart::of_sales(page, scope).await?.0,
        pending: orders::list(
            app,
            scope,
            &ListQuery::first(ROWS, Some("pending"), "oldest"),
        )
        .await?
        .items,
        running_out: subscribers::list(
            app,
            scope,
            &ListQuery::first(ROWS, Some("running_out"), "ending_first"),
        )
        .await?
        .items,
        latest: subscribers::list(app, scope, &ListQuery::first(ROWS, None, "newest"))
            .await?
            .items,
    })
}
