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

pub(super) const CUSTOM: &str = "custom";

pub fn routes() -> Routes {
    Routes::new()
        .route("/sell", needs(Permission::Sell), get(start).post(buy))
        .route("/sell/price", needs(Permission::Sell), get(price))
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
    /// For someone who came back here and is unsure whether the sale went through.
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
        let problem = match page
            .funds
            .map(|funds| funds.cover(offer.price, offer.cost().data))
        {
            Some(Err(Error::Refused(refusal))) => page.show(refusal.message),
            _ if offer.server_silent => page.t("trouble-server"),
            _ => String::new(),
        };

        let (price, button) = if offer.meter.wallet {
            (page.t("by-usage"), page.t("buy"))
        } else {
            (page.show(offer.price), page.t1("buy-for", offer.price))
        };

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
    let sale = read_sale(&mut form);

    if let Some(Sale {
        item,
        username,
        note,
        ..
    }) = sale.clone().filter(|_| form.is_filled("pay"))
    {
        let wish = Wish::Sale {
            item,
            username,
            note: note.as_str().to_owned(),
        };
        if let Some(path) = pay::begin_purchase(&page, &seller, &mut form, wish).await? {
            return page.go(&path);
        }
    } else if let Some(sale) = sale
        && let Some(order) =
            form.accept(orders::place(&page.app, &seller, &sale, &page.locale.currency).await)?
    {
        if order.state != State::Failed {
            return follow(&page, &order).await;
        }

        let trouble = order
            .trouble
            .map_or(StallReason::Cancelled, |trouble| trouble.0);
        match trouble {
            StallReason::NameTaken => form.refuse(
                RefusalKind::Conflict,
                Some("username"),
                trouble.message_for(Side::Reseller),
            ),
            _ => form.refuse(
                RefusalKind::Conflict,
                None,
                Message::new("sale-failed").with("value", trouble.message_for(Side::Reseller)),
            ),
        }

        form.new_key();
    }

    show(&page, &seller, form).await
}

/// To the subscriber if the order is done, and else to the order, which leads there when it is.
pub(super) async fn follow(page: &Page, order: &Order) -> PageResult {
    let Some(id) = order.subscriber_id.filter(|_| order.state == State::Done) else {
        return page.go(&format!("/orders/{}?follow=1", order.id));
    };

    let message = match order.kind {
        Kind::Create if page.pays_in_advance() => Message::new("sold").with("value", order.amount),
        Kind::Create => Message::new("sold-metered"),
        _ if !order.refund.is_zero() => Message::new("done-refunded").with("value", order.refund),
        _ if !order.amount.is_zero() => Message::new("done-charged").with("value", order.amount),
        _ => Message::new("done"),
    };
    page.done(&format!("/subscribers/{id}"), message).await
}

async fn price(As(page, seller): As<Seller>) -> Result<Json<Priced>> {
    let buyer = resellers::terms(&page.app.db, seller.reseller)
        .await?
        .buyer();
    price_custom(&page, buyer, Form::of(page.params.pairs()))
        .await
        .map(Json)
}

async fn price_custom(page: &Page, buyer: Buyer, mut form: Form) -> Result<Priced> {
    let Some(item) = read_custom(&mut form) else {
        let typed_wrong = ["data_gb", "days"]
            .into_iter()
            .filter(|name| form.is_filled(name))
            .find_map(|name| form.fault(name));
        return Ok(Priced::unknown(page, typed_wrong));
    };

    Ok(
        match form.accept(catalog::offer(&page.app.db, buyer, item, &page.locale.currency).await)? {
            Some(offer) => Priced::of(page, &offer),
            None => Priced::unknown(page, form.fault("server_id")),
        },
    )
}

async fn show(page: &Page, seller: &Seller, mut form: Form) -> PageResult {
    let terms = resellers::terms(&page.app.db, seller.reseller).await?;

    let card = |offer: Offer| {
        offer.plan.clone().map(|(id, name)| PlanCard {
            id,
            name,
            priced: Priced::of(page, &offer),
            offer,
        })
    };

    let plans: Vec<PlanCard> =
        catalog::plan_offers(&page.app.db, terms.buyer(), &page.locale.currency)
            .await?
            .into_iter()
            .filter_map(card)
            .collect();

    let rates = catalog::custom_offers(&page.app.db, terms.buyer()).await?;

    let mut servers = plans
        .iter()
        .flat_map(|plan| plan.offer.servers.iter().copied())
        .chain(rates.iter().map(|rate| rate.server_id));
    let many_servers = servers
        .next()
        .is_some_and(|first| servers.any(|server| server != first));

    if !form.is_filled("item") {
        form.set(
            "item",
            plans
                .first()
                .map_or(CUSTOM.to_owned(), |plan| plan.id.to_string()),
        );
    }

    let custom = price_custom(
        page,
        terms.buyer(),
        Form::of(["server_id", "data_gb", "days", "start"].map(|name| (name, form.get(name)))),
    )
    .await?;

    let latest = orders::list(
        &page.app,
        seller.scope(),
        &ListQuery::first(1, Some("sales"), "newest"),
    )
    .await?
    .items
    .pop();
    let just_sold = latest
        .filter(|order| !form.is_refused() && (page.now - order.created_at).num_minutes() < 2)
        .map(|order| order.username);
    let can_cover = pay::can_cover(page, form.summary().as_ref()).await?;

    page.render_form(
        &form,
        &SellPage {
            page,
            form: &form,
            prefix: terms.prefix,
            plans,
            rates,
            custom,
            many_servers,
            just_sold,
            can_cover,
        },
    )
}

fn read_sale(form: &mut Form) -> Option<Sale> {
    let item = match form.get("item") {
        CUSTOM => read_custom(form),
        _ => form.choice("item").map(Item::Plan),
    };
    let agreed = ExpectedPrice::Quote(form.get(format!("quote.{}", form.get("item"))).to_owned());
    let key = form.key();
    let note = form.field("note", Note::parse);

    Some(Sale {
        key: key?,
        item: item?,
        username: form.get("username").to_owned(),
        note: note?,
        agreed,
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
