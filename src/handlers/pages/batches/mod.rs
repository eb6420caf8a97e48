//! Batches: the list, one batch with its progress and its files, and a cancel or a retry.

mod change;
mod sell;

use askama::Template;
use axum::routing::{get, post};

use super::exports;
use super::kit::{As, Form, ListView, Page, PageResult};
use crate::base::error::{Error, Result};
use crate::base::i18n::Message;
use crate::base::ids::BatchId;
use crate::domain::access::{Member, Permission};
use crate::domain::catalog::Offer;
use crate::domain::orders::{ExpectedPrice, Order};
use crate::domain::resellers::Reseller;
use crate::features::bulk::{self, Batch, Kind, Pace, Preview};
use crate::features::export::{self, Format, Rows};
use crate::handlers::http::Id;
use crate::handlers::route_permissions::{Routes, needs};

/// A preview shows this many of its names, and of its left-out rows. The rest are folded away.
pub(super) const IN_VIEW: usize = 8;

pub fn routes() -> Routes {
    let look = needs(Permission::Look);
    let sell = needs(Permission::Sell);
    let serve = needs(Permission::Serve);

    let mut downloads = Routes::new();
    for &format in Format::ALL {
        let path = format!("/batches/{{id}}/export.{format}");
        let handler = move |visit: As<Member>, id: Id<BatchId>| download(visit, id, format);
        downloads = downloads.route(&path, look, get(handler));
    }

    downloads
        .route("/batches", look, get(list))
        .route("/batches/new", sell, get(sell::start).post(sell::submit))
        .route(
            "/batches/new/list",
            sell,
            get(sell::start).post(sell::submit),
        )
        .route(
            "/batches/change",
            serve,
            get(change::start).post(change::submit),
        )
        .route("/batches/{id}", look, get(show))
        .route("/batches/{id}/cards", look, get(cards))
        .route("/batches/{id}/cancel", serve, post(cancel))
        .route("/batches/{id}/retry", serve, get(offer_retry).post(retry))
}

#[derive(Template)]
#[template(path = "batches/list.html")]
struct ListPage<'a> {
    page: &'a Page,
    list: ListView<Batch>,
    owner: Option<Reseller>,
}

async fn list(As(page, member): As<Member>) -> PageResult {
    let (scope, owner) = page.list_scope(&member).await?;

    let listing = bulk::list(&page.app, scope, &page.list_query()).await?;
    let list = ListView::new(&page, &bulk::LIST, listing);
    page.render(&ListPage {
        page: &page,
        list,
        owner,
    })
}

#[derive(Template)]
#[template(path = "batches/show.html")]
struct BatchPage<'a> {
    page: &'a Page,
    batch: Batch,
    pace: Pace,
    list: ListView<Order>,
    can_retry: bool,
}

async fn show(As(page, member): As<Member>, Id(id): Id<BatchId>) -> PageResult {
    let batch = bulk::get(&page.app, member.scope(), id).await?;
    let pace = bulk::pace(&page.app, &batch).await?;
    let items = bulk::items(&page.app, &batch, &page.list_query()).await?;
    let can_retry =
        !batch.is_running() && batch.failed > 0 && batch.reseller_id == member.reseller_id;

    page.render(&BatchPage {
        page: &page,
        list: ListView::new(&page, &bulk::ITEMS, items),
        batch,
        pace,
        can_retry,
    })
}

async fn download(As(page, member): As<Member>, Id(id): Id<BatchId>, format: Format) -> PageResult {
    let batch = bulk::get(&page.app, member.scope(), id).await?;
    let rows = Rows::These(bulk::delivered(&page.app.db, &batch).await?);
    let name = batch.file_name();

    export::subscribers(&page.app, &page.locale, member.scope(), rows, format, &name).await
}

async fn cards(As(page, member): As<Member>, Id(id): Id<BatchId>) -> PageResult {
    let batch = bulk::get(&page.app, member.scope(), id).await?;
    let rows = Rows::These(bulk::delivered(&page.app.db, &batch).await?);
    exports::cards(&page, member.scope(), rows, &format!("/batches/{id}")).await
}

async fn cancel(As(page, member): As<Member>, Id(id): Id<BatchId>) -> PageResult {
    bulk::cancel(&page.app, &member, id).await?;
    page.go(&format!("/batches/{id}"))
}

#[derive(Template)]
#[template(path = "batches/retry.html")]
struct RetryPage<'a> {
    page: &'a Page,
    form: &'a Form,
    batch: Batch,
    outlook: Outlook,
}

async fn offer_retry(visit: As<Member>, id: Id<BatchId>) -> PageResult {
    let mut form = Form::default();
    form.new_key();
    retry(visit, id, form).await
}

async fn retry(As(page, member): As<Member>, Id(id): Id<BatchId>, mut form: Form) -> PageResult {
    let batch = bulk::get(&page.app, member.scope(), id).await?;
    let mut outlook = Outlook::default();

    if let Some(key) = form.key() {
        if let Some(price) = expected_price(&form)
            && form.succeeded(bulk::retry(&page.app, &member, id, &key, &price).await)?
        {
            return page.go(&format!("/batches/{id}"));
        }

        outlook = Outlook::of(bulk::preview_retry(&page.app, &member, id, &key).await)?;
    }

    let template = RetryPage {
        page: &page,
        form: &form,
        batch,
        outlook,
    };
    page.render_form(&form, &template)
}

/// Returns the price that the member confirmed. Only the button under a preview sends the quote, so
/// a post without one asks for the preview.
fn expected_price(form: &Form) -> Option<ExpectedPrice> {
    form.is_filled("quote")
        .then(|| ExpectedPrice::Quote(form.get("quote").to_owned()))
}

fn preselect_first_plan(form: &mut Form, plans: &[Offer]) {
    if !form.is_filled("plan_id")
        && let Some(offer) = plans.first()
        && let Some((id, _)) = &offer.plan
    {
        form.set("plan_id", id);
    }
}

/// What would happen if the form were confirmed as it stands.
#[derive(Default)]
struct Outlook {
    preview: Option<Preview>,
    /// Why there is no preview.
    obstacle: Option<Message>,
}

impl Outlook {
    fn of(preview: Result<Preview>) -> Result<Self> {
        match preview {
            Err(Error::Refused(refusal)) => Ok(Self {
                preview: None,
                obstacle: Some(refusal.message),
            }),
            preview => Ok(Self {
                preview: Some(preview?),
                obstacle: None,
            }),
        }
    }
}

impl Page {
    /// The label of the button that places a batch.
    pub fn batch_button(&self, kind: &Kind, preview: &Preview) -> String {
        let action = Message::word("batch-go", kind).with("count", preview.names.len());
        if preview.cost.money.is_zero() {
            self.show(action)
        } else {
            self.t2("batch-go-for", action, preview.cost.money)
        }
    }

    /// Says roughly how long a batch still needs: in steps of five seconds, or else in minutes.
    pub fn about_left(&self, seconds: &i64) -> String {
        match *seconds {
            ..50 => self.t1("seconds-left", (seconds + 4) / 5 * 5),
            _ => self.t1("minutes-left", (seconds + 30) / 60),
        }
    }
}
