//! A sale, on one screen: pick a plan or type a size, keep or change the name, buy.

use askama::Template;
use axum::Json;
use axum::routing::get;
use serde::Serialize;

use super::kit::{As, Form, Page, PageResult};
use super::payments::pay;
use crate::base::db::ListQuery;
use crate::base::error::{Error, RefusalKind, Result};
use crate::base::i18n::Message;
use crate::base::ids::PlanId;
use crate::base::units::{Bytes, Days, Note};
use crate::domain::access::{Permission, Seller, Side};
use crate::domain::catalog::{self, Buyer, CustomOffer, Item, Offer, Start};
use crate::domain::orders::{self, ExpectedPrice, Kind, Order, Sale, StallReason, State};
use crate::domain::resellers;
use crate::features::payments::purchase::Wish;
use crate::handlers::route_permissions::{Routes, needs};
use crate::upstream::{Prefix, Username};

/// The value of the `item` field that asks for a custom size. Any other value is a plan's id.
pub(super) const CUSTOM: &str = "custom";

pub fn routes() -> Routes {
    let sell = needs(Permission::Sell);

    Routes::new()
        .route("/sell", sell, get(start).post(buy))
        .route("/sell/price", sell, get(price))
}

#[derive(Template)]
#[template(path = "sell.html")]
struct SellPage<'a> {
    page: &'a Page,
    form: &'a Form,
    prefix: Prefix,
    plans: Vec<PlanCard>,
    rates: Vec<CustomOffer>,
    custom: Priced,
    many_servers: bool,
    /// The name that was sold a moment ago, for someone who comes back here unsure whether the sale
    /// went through.
    just_sold: Option<Username>,
    /// The wallet is short, and there is a way to pay the difference.
    can_cover: bool,
}

struct PlanCard {
    id: PlanId,
    name: String,
    offer: Offer,
    priced: Priced,
}

/// What the buyer is told about one choice. The script asks for it as a custom size is typed.
#[derive(Default, Serialize)]
struct Priced {
    price: String,
    button: String,
    quote: String,
    /// Why it could not be bought.
    problem: String,
}

impl Priced {
    fn of(page: &Page, offer: &Offer) -> Self {
        let covered = page
            .funds
            .map(|funds| funds.cover(offer.price, offer.cost().data));
        let problem = if let Some(Err(Error::Refused(refusal))) = covered {
            page.show(refusal.message)
        } else if offer.server_silent {
            page.t("trouble-server")
        } else {
            String::new()
        };

        let price;
        let button;
        if offer.meter.wallet {
            price = page.t("by-usage");
            button = page.t("buy");
        } else {
            price = page.show(offer.price);
            button = page.t1("buy-for", offer.price);
        }

        Self {
            price,
            button,
            quote: offer.quote(),
            problem,
        }
    }

    fn unknown(page: &Page, problem: Option<&Message>) -> Self {
        Self {
            button: page.t("buy"),
            problem: problem
                .map(|message| page.show(message))
                .unwrap_or_default(),
            ..Self::default()
        }
    }
}

async fn start(As(page, seller): As<Seller>) -> PageResult {
    let prefix = resellers::terms(&page.app.db, seller.reseller)
        .await?
        .prefix;
    let mut form = Form::of([
        ("username", prefix.suggest().as_str()),
        ("start", Start::Now.as_str()),
    ]);
    form.new_key();

    show(&page, &seller, form).await
}

async fn buy(As(page, seller): As<Seller>, mut form: Form) -> PageResult {
    let Some(sale) = read_sale(&mut form) else {
        return show(&page, &seller, form).await;
    };

    // The "pay the difference" button leads to a payment first, and places no order yet.
    if form.is_filled("pay") {
        let wish = Wish::Sale {
            item: sale.item,
            username: sale.username,
            note: sale.note.as_str().to_owned(),
        };

        return match pay::begin_purchase(&page, &seller, &mut form, wish).await? {
            Some(path) => page.go(&path),
            None => show(&page, &seller, form).await,
        };
    }

    let placed = orders::place(&page.app, &seller, &sale, &page.locale.currency).await;
    if let Some(order) = form.accept(placed)? {
        if order.state != State::Failed {
            return follow(&page, &order).await;
        }

        refuse_failed_sale(&mut form, order);
    }

    show(&page, &seller, form).await
}

/// Shows on the form why the order failed. The form gets a new key, so that it can be sent again.
fn refuse_failed_sale(form: &mut Form, order: Order) {
    let reason = order
        .trouble
        .map_or(StallReason::Cancelled, |stored| stored.0);
    let cause = reason.message_for(Side::Reseller);

    if matches!(reason, StallReason::NameTaken) {
        form.refuse(RefusalKind::Conflict, Some("username"), cause);
    } else {
        let message = Message::new("sale-failed").with("value", cause);
        form.refuse(RefusalKind::Conflict, None, message);
    }

    form.new_key();
}

/// Redirects to the subscriber if the order is done. Otherwise it redirects to the order's page,
/// which leads on to the subscriber once it is.
pub(super) async fn follow(page: &Page, order: &Order) -> PageResult {
    if order.state == State::Done
        && let Some(id) = order.subscriber_id
    {
        let message = done_message(page, order);
        return page.done(&format!("/subscribers/{id}"), message).await;
    }

    page.go(&format!("/orders/{}?follow=1", order.id))
}

fn done_message(page: &Page, order: &Order) -> Message {
    let is_sale = order.kind == Kind::Create;

    if is_sale && page.pays_in_advance() {
        Message::new("sold").with("value", order.amount)
    } else if is_sale {
        Message::new("sold-metered")
    } else if !order.refund.is_zero() {
        Message::new("done-refunded").with("value", order.refund)
    } else if !order.amount.is_zero() {
        Message::new("done-charged").with("value", order.amount)
    } else {
        Message::new("done")
    }
}

async fn price(As(page, seller): As<Seller>) -> Result<Json<Priced>> {
    let terms = resellers::terms(&page.app.db, seller.reseller).await?;
    let form = Form::of(page.params.pairs());

    price_custom(&page, terms.buyer(), form).await.map(Json)
}

async fn price_custom(page: &Page, buyer: Buyer, mut form: Form) -> Result<Priced> {
    let Some(item) = read_custom(&mut form) else {
        let typed_wrong = ["data_gb", "days"]
            .into_iter()
            .filter(|name| form.is_filled(name))
            .find_map(|name| form.fault(name));
        return Ok(Priced::unknown(page, typed_wrong));
    };

    let mut db = page.app.db.acquire().await?;
    let offer = catalog::final_offer(&mut db, buyer, item, &page.locale.currency).await;
    match form.accept(offer)? {
        Some(offer) => Ok(Priced::of(page, &offer)),
        None => Ok(Priced::unknown(page, form.fault("server_id"))),
    }
}

async fn show(page: &Page, seller: &Seller, mut form: Form) -> PageResult {
    let terms = resellers::terms(&page.app.db, seller.reseller).await?;
    let plans = plan_cards(page, terms.buyer()).await?;
    let rates = catalog::custom_offers(&page.app.db, terms.buyer()).await?;
    let many_servers = spans_many_servers(&plans, &rates);

    if !form.is_filled("item") {
        match plans.first() {
            Some(plan) => form.set("item", plan.id),
            None => form.set("item", CUSTOM),
        }
    }

    let custom_fields = ["server_id", "data_gb", "days", "start"];
    let custom_form = Form::of(custom_fields.map(|name| (name, form.get(name))));
    let custom = price_custom(page, terms.buyer(), custom_form).await?;

    let recent = recent_sale(page, seller).await?;
    let just_sold = if form.is_refused() { None } else { recent };
    let can_cover = pay::can_cover(page, form.summary().as_ref()).await?;

    let template = SellPage {
        page,
        form: &form,
        prefix: terms.prefix,
        plans,
        rates,
        custom,
        many_servers,
        just_sold,
        can_cover,
    };
    page.render_form(&form, &template)
}

async fn plan_cards(page: &Page, buyer: Buyer) -> Result<Vec<PlanCard>> {
    let offers = catalog::plan_offers(&page.app.db, buyer, &page.locale.currency).await?;
    let card = |offer: Offer| {
        let (id, name) = offer.plan.clone()?;
        Some(PlanCard {
            id,
            name,
            priced: Priced::of(page, &offer),
            offer,
        })
    };

    Ok(offers.into_iter().filter_map(card).collect())
}

fn spans_many_servers(plans: &[PlanCard], rates: &[CustomOffer]) -> bool {
    let mut servers = plans
        .iter()
        .flat_map(|plan| plan.offer.servers.iter().copied())
        .chain(rates.iter().map(|rate| rate.server_id));
    let Some(first) = servers.next() else {
        return false;
    };

    servers.any(|server| server != first)
}

/// Returns the name in the reseller's latest sale, if that was less than two minutes ago.
async fn recent_sale(page: &Page, seller: &Seller) -> Result<Option<Username>> {
    let newest = ListQuery::first(1, Some("sales"), "newest");
    let mut sales = orders::list(&page.app, seller.scope(), &newest).await?;

    let is_recent = |order: &Order| (page.now - order.created_at).num_minutes() < 2;
    let recent = sales.items.pop().filter(is_recent);

    Ok(recent.map(|order| order.username))
}

fn read_sale(form: &mut Form) -> Option<Sale> {
    let item = match form.get("item") {
        CUSTOM => read_custom(form),
        _ => form.choice("item").map(Item::Plan),
    };
    let quote_field = format!("quote.{}", form.get("item"));
    let quote = form.get(quote_field).to_owned();
    let key = form.key();
    let note = form.field("note", Note::parse);

    Some(Sale {
        key: key?,
        item: item?,
        username: form.get("username").to_owned(),
        note: note?,
        agreed: ExpectedPrice::Quote(quote),
    })
}

fn read_custom(form: &mut Form) -> Option<Item> {
    let data = form.field("data_gb", Bytes::parse_gb);
    let days = form.field("days", Days::parse);
    let server = form.choice("server_id");
    let start = form.choice("start");

    Some(Item::Custom {
        server: server?,
        data: data?,
        days: days?,
        start: start?,
    })
}
