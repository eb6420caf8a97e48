//! The drift report, and dealing with one of its rows.

use askama::Template;
use axum::routing::{get, post};
use rust_decimal::Decimal;

use super::kit::{As, Form, ListView, Page, PageResult};
use crate::base::error::{AtField, Error};
use crate::base::i18n::Message;
use crate::base::ids::DriftId;
use crate::base::units::{Bytes, Days, Invalid, Money};
use crate::domain::access::{Operator, Permission};
use crate::domain::orders::State;
use crate::domain::subscribers::{Difference, DriftKind};
use crate::features::drift::{self, Drift};
use crate::handlers::http::Id;
use crate::handlers::route_permissions::{Routes, needs, read_write};

pub fn routes() -> Routes {
    Routes::new()
        .route(
            "/drift",
            read_write(Permission::Inspect, Permission::Money),
            get(list),
        )
        .route("/drift/{id}", needs(Permission::Administer), post(resolve))
}

#[derive(Template)]
#[template(path = "drift.html")]
struct ListPage<'a> {
    page: &'a Page,
    list: ListView<Drift>,
}

async fn list(As(page, operator): As<Operator>) -> PageResult {
    let listing = drift::list(&page.app, &operator, &page.list_query()).await?;
    let list = ListView::new(&page, &drift::LIST, listing);
    page.render(&ListPage { page: &page, list })
}

async fn resolve(As(page, operator): As<Operator>, Id(id): Id<DriftId>, form: Form) -> PageResult {
    let resolution = form
        .get("resolution")
        .parse()
        .map_err(|_| Invalid::NotAChoice)
        .at("resolution")?;
    let expected = read_expected_amount(&form).at("amount")?;

    match drift::resolve(&page.app, &operator, id, resolution, expected).await {
        Ok(order) if order.state == State::Done => {
            let next = Page::local_path(form.get("next"));
            let message = Message::word("drift-done", resolution);
            page.done(next, message).await
        }
        Ok(order) => page.go(&format!("/orders/{}", order.id)),
        Err(Error::NotFound) => page.done("/drift", "drift-gone").await,
        Err(error) => page.refused("/drift", error).await,
    }
}

/// Reads the amount that the report showed beside the button, if it showed one.
fn read_expected_amount(form: &Form) -> Result<Option<Money>, Invalid> {
    if !form.is_filled("amount") {
        return Ok(None);
    }

    let amount: Decimal = form
        .get("amount")
        .parse()
        .map_err(|_| Invalid::NotAChoice)?;
    Ok(Some(Money::from(amount)))
}

impl Page {
    /// Describes a difference in data and days, each with its sign.
    pub fn drift_size(&self, difference: &Difference) -> String {
        let kind = &difference.kind;

        let data = match difference.bytes {
            None if *kind == DriftKind::LimitLowered => Some(self.t("drift-was-unlimited")),
            None => Some(self.t("unlimited-data")),
            Some(bytes) => (bytes != Bytes::ZERO).then(|| self.locale.signed(bytes)),
        };

        let time = match difference.seconds {
            None if *kind == DriftKind::ExpiryMoved => Some(self.t("drift-expiry-unmeasured")),
            None => Some(self.t("no-expiry")),
            Some(0) => None,
            Some(seconds) => Some(self.expiry_shift(seconds)),
        };

        let parts: Vec<String> = data.into_iter().chain(time).collect();
        parts.join(" | ")
    }

    fn expiry_shift(&self, seconds: i64) -> String {
        if seconds.abs() >= Days(1).seconds() {
            let days = Days::about(seconds.abs()).0 * seconds.signum() as i32;
            self.locale.signed(Days(days))
        } else if seconds > 0 {
            self.t("drift-hours-later")
        } else {
            self.t("drift-hours-earlier")
        }
    }
}
