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
    Routes::new()
        .route(
            "/tiers",
            read_write(Permission::Inspect, Permission::Money),
            get(list),
        )
        .route(
            "/tiers/new",
            needs(Permission::Money),
            get(new).post(|visit: As<Operator>, form: Form| save(visit, None, form)),
        )
        .route(
            "/tiers/{id}",
            read_write(Permission::Inspect, Permission::Money),
            get(edit).post(|visit: As<Operator>, Id(id): Id<TierId>, form: Form| {
                save(visit, Some(id), form)
            }),
        )
        .route("/tiers/{id}/remove", needs(Permission::Money), post(remove))
}

#[derive(Template)]
#[template(path = "tiers/list.html")]
struct ListPage<'a> {
    page: &'a Page,
    list: ListView<Tier>,
}

async fn list(As(page, operator): As<Operator>) -> PageResult {
    let list = ListView::new(
        &page,
        &tiers::LIST,
        tiers::list(&page.app, &operator, &page.list_query()).await?,
    );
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

/// What a tier can depart from.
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
    fill_exceptions(&mut form, &page, &prices, &Exceptions::default(), true);

    page.render(&Editor {
        page: &page,
        form: &form,
        existing: None,
        prices,
    })
}

async fn edit(As(page, operator): As<Operator>, Id(id): Id<TierId>) -> PageResult {
    let (tier, own) = tiers::get(&page.app.db, &operator, id).await?;
    let prices = PriceList::load(&page, &operator).await?;

    let mut form = Form::of([
        ("name", tier.name),
        ("discount", tier.discount.decimal().to_string()),
    ]);
    form.tick("offers_new_plans", tier.offers_new_plans);
    form.tick("offers_custom_sizes", tier.offers_custom_sizes);
    fill_exceptions(&mut form, &page, &prices, &own, tier.offers_new_plans);

    page.render(&Editor {
        page: &page,
        form: &form,
        existing: Some(id),
        prices,
    })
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
    if let Some(draft) = read(&mut form, &page, &prices, stored)
        && form
            .accept(tiers::save(&page.app, &operator, existing, &draft).await)?
            .is_some()
    {
        return page.done("/tiers", "saved").await;
    }

    page.render_form(
        &form,
        &Editor {
            page: &page,
            form: &form,
            existing,
            prices,
        },
    )
}

async fn remove(As(page, operator): As<Operator>, Id(id): Id<TierId>) -> PageResult {
    page.report(
        tiers::remove(&page.app, &operator, id).await,
        "/tiers",
        "removed",
    )
    .await
}

fn fill_exceptions(
    form: &mut Form,
    page: &Page,
    prices: &PriceList,
    own: &Exceptions,
    offered: bool,
) {
    for plan in &prices.plans {
        let terms = own.plans.get(&plan.id).copied().unwrap_or(PlanTerms {
            offered,
            price: None,
        });
        form.tick(format!("offered.{}", plan.id), terms.offered);

        form.add(
            format!("price.{}", plan.id),
            terms
                .price
                .map(|price| price.plain(&page.locale.currency))
                .unwrap_or_default(),
        );
    }

    for (server, rate) in &own.rates {
        form.fill_rate(&format!(".{server}"), *rate, &page.locale.currency);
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
        if form.all(&field).next().is_some() {
            let price = form
                .optional(&field, |typed| Money::typed(typed, currency))
                .flatten();
            exceptions.plans.insert(
                plan.id,
                PlanTerms {
                    offered: form.is_filled(format!("offered.{}", plan.id)),
                    price,
                },
            );
        }
    }

    for server in prices.rates.iter().map(|rate| rate.server_id) {
        exceptions.rates.remove(&server);
        if form.is_filled(format!("per_gb.{server}")) || form.is_filled(format!("per_day.{server}"))
        {
            exceptions.rates.extend(
                form.rate(&format!(".{server}"), currency)
                    .map(|rate| (server, rate)),
            );
        }
    }

    let name = form.field("name", Name::parse);
    let discount = form.optional("discount", Percent::parse);
    let offers_new_plans = form.is_filled("offers_new_plans");
    let offers_custom_sizes = form.is_filled("offers_custom_sizes");

    let draft = TierInput {
        name: name?,
        discount: discount?.unwrap_or_default(),
        offers_new_plans,
        offers_custom_sizes,
        exceptions,
    };
    (!form.is_refused()).then_some(draft)
}
