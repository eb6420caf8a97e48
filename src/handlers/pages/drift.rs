//! The drift report, and dealing with one of its rows.

use askama::Template;
use axum::routing::{get, post};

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
    let list = ListView::new(
        &page,
        &drift::LIST,
        drift::list(&page.app, &operator, &page.list_query()).await?,
    );
    page.render(&ListPage { page: &page, list })
}

async fn resolve(As(page, operator): As<Operator>, Id(id): Id<DriftId>, form: Form) -> PageResult {
    let how = form
        .get("resolution")
        .parse()
        .map_err(|_| Invalid::NotAChoice)
        .at("resolution")?;

    let expected = form.is_filled("amount").then(|| {
        form.get("amount")
            .parse::<rust_decimal::Decimal>()
            .map(Money::from)
    });
    let expected = expected
        .transpose()
        .map_err(|_| Invalid::NotAChoice)
        .at("amount")?;
    match drift::resolve(&page.app, &operator, id, how, expected).await {
        Ok(order) if order.state == State::Done => {
            page.done(
                Page::local_path(form.get("next")),
                Message::word("drift-done", how),
            )
            .await
        }
        Ok(order) => page.go(&format!("/orders/{}", order.id)),
        Err(Error::NotFound) => page.done("/drift", "drift-gone").await,
        Err(error) => page.refused("/drift", error).await,
    }
}

impl Page {
    /// A difference in data and days, with its sign.
    pub fn drift_size(
        &self,
        Difference {
            kind,
            bytes,
            seconds,
        }: &Difference,
    ) -> String {
        let data = match bytes {
            None if *kind == DriftKind::LimitLowered => Some(self.t("drift-was-unlimited")),
            None => Some(self.t("unlimited-data")),
            Some(bytes) => (*bytes != Bytes::ZERO).then(|| self.locale.signed(bytes)),
        };

        let time = match *seconds {
            None if *kind == DriftKind::ExpiryMoved => Some(self.t("drift-expiry-unmeasured")),
            None => Some(self.t("no-expiry")),
            Some(0) => None,
            Some(seconds) if seconds.abs() < Days(1).seconds() => Some(self.t(if seconds > 0 {
                "drift-hours-later"
            } else {
                "drift-hours-earlier"
            })),
            Some(seconds) => Some(
                self.locale
                    .signed(Days(Days::about(seconds.abs()).0 * seconds.signum() as i32)),
            ),
        };

        [data, time]
            .into_iter()
            .flatten()
            .collect::<Vec<_>>()
            .join(" | ")
    }
}
