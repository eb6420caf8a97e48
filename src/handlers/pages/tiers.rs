//! Price tiers: a discount, own prices, and which plans are offered.

use askama::Template;
use axum::routing::{get, post};

use super::kit::{As, Form, ListView, Page, PageResult};
use crate::base::error::Result;
use crate::base::ids::TierId;
use crate::base::units::{Money, Name, Percent};
use crate::domain::access::{Operator, Permission};
use crate::domain::catalog::plans::{self, Plan};
use crate::domain::catalog::rates::{self, ServerRate};
use crate::domain::catalog::tiers::{self, Exceptions, PlanTerms, Tier, TierInput};
use crate::handlers::http::Id;
use crate::handlers::route_permissions::{Routes, needs, read_write};

pub fn routes() -> Routes {
    let inspect_to_read = read_write(Permission::Inspect, Permission::Money);
    let money = needs(Permission::Money);

    Routes::new()
        .route("/tiers", inspect_to_read, get(list))
        .route("/tiers/new", money, get(new).post(create))
        .route("/tiers/{id}", inspect_to_read, get(edit).post(update))
        .route("/tiers/{id}/remove", money, post(remove))
}

#[derive(Template)]
#[template(path = "tiers/list.html")]
struct ListPage<'a> {
    page: &'a Page,
    list: ListView<Tier>,
}

async fn list(As(page, operator): As<Operator>) -> PageResult {
    let listing = tiers::list(&page.app, &operator, &page.list_query()).await?;
    let list = ListView::new(&page, &tiers::LIST, listing);
    page.render(&ListPage { page: &page, list })
}

#[derive(Template)]
#[template(path = "tiers/edit.html")]
struct Editor<'a> {
    page: &'a Page,
    form: &'a Form,
    existing: Option<TierId>,
    prices: PriceList,
}

/// The list prices, to which a tier can make exceptions.
struct PriceList {
    plans: Vec<Plan>,
    rates: Vec<ServerRate>,
}

impl PriceList {
    async fn load(page: &Page, operator: &Operator) -> Result<Self> {
        let plans = plans::all(&page.app.db, operator)
            .await?
            .into_iter()
            .filter(|plan| !plan.archived)
            .collect();
        Ok(Self {
            plans,
            rates: rates::all(&page.app.db, operator).await?,
        })
    }
}

async fn new(As(page, operator): As<Operator>) -> PageResult {
    let prices = PriceList::load(&page, &operator).await?;
    let mut form = Form::of([("offers_new_plans", "on"), ("offers_custom_sizes", "on")]);
    let default_terms = PlanTerms {
        offered: true,
        price: None,
    };
    fill_exceptions(
        &mut form,
        &page,
        &prices,
        &Exceptions::default(),
        default_terms,
    );

    page.render(&Editor {
        page: &page,
        form: &form,
        existing: None,
        prices,
    })
}

async fn edit(As(page, operator): As<Operator>, Id(id): Id<TierId>) -> PageResult {
    let (tier, exceptions) = tiers::get(&page.app.db, &operator, id).await?;
    let prices = PriceList::load(&page, &operator).await?;

    let mut form = Form::of([
        ("name", tier.name),
        ("discount", tier.discount.decimal().to_string()),
    ]);
    form.tick("offers_new_plans", tier.offers_new_plans);
    form.tick("offers_custom_sizes", tier.offers_custom_sizes);

    let default_terms = PlanTerms {
        offered: tier.offers_new_plans,
        price: None,
    };
    fill_exceptions(&mut form, &page, &prices, &exceptions, default_terms);

    page.render(&Editor {
        page: &page,
        form: &form,
        existing: Some(id),
        prices,
    })
}

async fn create(visit: As<Operator>, form: Form) -> PageResult {
    save(visit, None, form).await
}

async fn update(visit: As<Operator>, Id(id): Id<TierId>, form: Form) -> PageResult {
    save(visit, Some(id), form).await
}

async fn save(
    As(page, operator): As<Operator>,
    existing: Option<TierId>,
    mut form: Form,
) -> PageResult {
    let prices = PriceList::load(&page, &operator).await?;

    let stored = match existing {
        Some(id) => tiers::get(&page.app.db, &operator, id).await?.1,
        None => Exceptions::default(),
    };
    if let Some(input) = read(&mut form, &page, &prices, stored)
        && form.succeeded(tiers::save(&page.app, &operator, existing, &input).await)?
    {
        return page.done("/tiers", "saved").await;
    }

    let template = Editor {
        page: &page,
        form: &form,
        existing,
        prices,
    };
    page.render_form(&form, &template)
}

async fn remove(As(page, operator): As<Operator>, Id(id): Id<TierId>) -> PageResult {
    let result = tiers::remove(&page.app, &operator, id).await;
    page.report(result, "/tiers", "removed").await
}

/// A plan for which the tier has no exception is shown with `default_terms`.
fn fill_exceptions(
    form: &mut Form,
    page: &Page,
    prices: &PriceList,
    exceptions: &Exceptions,
    default_terms: PlanTerms,
) {
    let currency = &page.locale.currency;

    for plan in &prices.plans {
        let terms = exceptions.plans.get(&plan.id).unwrap_or(&default_terms);
        let price = terms.price.map(|price| price.plain(currency));

        form.tick(format!("offered.{}", plan.id), terms.offered);
        form.add_optional(format!("price.{}", plan.id), price);
    }

    for (server, rate) in &exceptions.rates {
        form.fill_rate(&format!(".{server}"), *rate, currency);
    }
}

/// Terms that the form did not show, such as those of an archived plan, stay as they are stored.
fn read(
    form: &mut Form,
    page: &Page,
    prices: &PriceList,
    mut exceptions: Exceptions,
) -> Option<TierInput> {
    let currency = &page.locale.currency;

    for plan in &prices.plans {
        let field = format!("price.{}", plan.id);
        if !form.has_field(&field) {
            continue;
        }

        let price = form.optional(&field, |typed| Money::typed(typed, currency));
        let terms = PlanTerms {
            offered: form.is_filled(format!("offered.{}", plan.id)),
            price: price.flatten(),
        };
        exceptions.plans.insert(plan.id, terms);
    }

    for server in prices.rates.iter().map(|rate| rate.server_id) {
        exceptions.rates.remove(&server);

        let has_own_rate = form.is_filled(format!("per_gb.{server}"))
            || form.is_filled(format!("per_day.{server}"));
        if has_own_rate && let Some(rate) = form.rate(&format!(".{server}"), currency) {
            exceptions.rates.insert(server, rate);
        }
    }

    let name = form.field("name", Name::parse);
    let discount = form.optional("discount", Percent::parse);
    if form.is_refused() {
        return None;
    }

    Some(TierInput {
        name: name?,
        discount: discount?.unwrap_or_default(),
        offers_new_plans: form.is_filled("offers_new_plans"),
        offers_custom_sizes: form.is_filled("offers_custom_sizes"),
        exceptions,
    })
}
