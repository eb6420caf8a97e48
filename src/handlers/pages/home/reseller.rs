//! A reseller's home: what they can spend, who runs out soon, and the way to sell.

use askama::Template;

use crate::base::db::ListQuery;
use crate::domain::access::Seller;
use crate::domain::orders::{self, Order};
use crate::domain::resellers::{self, Reseller};
use crate::domain::subscribers::{self, Counts, Subscriber};
use crate::features::nodes::locations::{self, Location};
use crate::features::subscription::brand;
use crate::handlers::pages::kit::{Chart, Page, PageResult};

const ROWS: usize = 5;

#[derive(Template)]
#[template(path = "home/reseller.html")]
struct ResellerHome<'a> {
    page: &'a Page,
    reseller: Reseller,
    troubled: Vec<Location>,
    /// Its customers have no way to reach it.
    lacks_contact: bool,
    counts: Counts,
    chart: Chart,
    pending: Vec<Order>,
    running_out: Vec<Subscriber>,
    latest: Vec<Subscriber>,
}

pub async fn show(page: &Page, seller: &Seller) -> PageResult {
    let app = &page.app;
    let scope = seller.scope();

    let reseller = resellers::get(&app.db, scope, seller.reseller).await?;
    let mut troubled = locations::all(&app.db).await?;
    troubled.retain(Location::is_troubled);
    let brand = brand::get(&app.db, scope, seller.reseller).await?;
    let counts = subscribers::recent_counts(app, seller.reseller).await?;
    let (chart, _) = Chart::of_sales(page, scope).await?;

    let oldest_pending = ListQuery::first(ROWS, Some("pending"), "oldest");
    let ending_first = ListQuery::first(ROWS, Some("running_out"), "ending_first");
    let newest = ListQuery::first(ROWS, None, "newest");

    page.render(&ResellerHome {
        page,
        reseller,
        troubled,
        lacks_contact: brand.support.is_none(),
        counts,
        chart,
        pending: orders::list(app, scope, &oldest_pending).await?.items,
        running_out: subscribers::list(app, scope, &ending_first).await?.items,
        latest: subscribers::list(app, scope, &newest).await?.items,
    })
}
