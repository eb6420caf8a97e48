//! Adding and changing a plan.

use askama::Template;

use super::ServerChoice;
use crate::base::error::Result;
use crate::base::ids::{PlanId, ServerId};
use crate::base::units::{Bytes, Currency, Days, DeviceLimit, Money, Name};
use crate::domain::access::Operator;
use crate::domain::catalog::plans::{self, Plan, PlanInput, Steering, Trial};
use crate::domain::catalog::{Goods, Start};
use crate::handlers::http::Id;
use crate::handlers::pages::kit::{As, Form, InboundPicker, Page, PageResult};

#[derive(Template)]
#[template(path = "plans/edit.html")]
struct Editor<'a> {
    page: &'a Page,
    form: &'a Form,
    servers: ServerChoice,
    picker: InboundPicker,
    existing: Option<Plan>,
}

pub async fn new(As(page, operator): As<Operator>) -> PageResult {
    match ServerChoice::of(&page, &operator).await {
        Ok(servers) => editor(&page, &Form::of([("start", Start::Now)]), servers, None),
        Err(error) => page.refused("/servers/new", error).await,
    }
}

pub async fn create(As(page, operator): As<Operator>, mut form: Form) -> PageResult {
    let servers = ServerChoice::of(&page, &operator).await?;
    if save(
        &page,
        &operator,
        &mut form,
        PlanId::random(),
        servers.server().id,
    )
    .await?
    {
        return page.done("/plans", "plan-added").await;
    }

    editor(&page, &form, servers, None)
}

pub async fn edit(As(page, operator): As<Operator>, Id(id): Id<PlanId>) -> PageResult {
    let plan = plans::get(&page.app.db, &operator, id).await?;
    let form = fill(&plan, &page.locale.currency);

    editor_of(&page, &operator, &form, plan).await
}

pub async fn update(
    As(page, operator): As<Operator>,
    Id(id): Id<PlanId>,
    mut form: Form,
) -> PageResult {
    let plan = plans::get(&page.app.db, &operator, id).await?;
    if save(&page, &operator, &mut form, id, plan.server_id).await? {
        return page.done("/plans", "saved").await;
    }

    editor_of(&page, &operator, &form, plan).await
}

/// Says whether the plan was saved. If it was not, the form says why.
async fn save(
    page: &Page,
    operator: &Operator,
    form: &mut Form,
    id: PlanId,
    server: ServerId,
) -> Result<bool> {
    let device_limit = form.optional("device_limit", DeviceLimit::parse);
    let (Some(input), Some(device_limit)) = (read(form, page), device_limit) else {
        return Ok(false);
    };

    form.succeeded(plans::save(&page.app, operator, id, server, &input, device_limit).await)
}

async fn editor_of(page: &Page, operator: &Operator, form: &Form, plan: Plan) -> PageResult {
    let servers = ServerChoice::with(page, operator, Some(plan.server_id)).await?;
    editor(page, form, servers, Some(plan))
}

fn editor(page: &Page, form: &Form, servers: ServerChoice, existing: Option<Plan>) -> PageResult {
    let template = Editor {
        page,
        form,
        picker: InboundPicker::new(&servers.server().inbounds, form),
        servers,
        existing,
    };
    page.render_form(form, &template)
}

fn fill(plan: &Plan, currency: &Currency) -> Form {
    let goods = &plan.goods;
    let data_gb = goods.data_limit.finite().map(|bytes| bytes.exact_gb());
    let latest_start_days = goods.latest_start_days.map(|days| days.0);

    let mut form = Form::default();
    form.add("name", &plan.name);
    form.add("price", plan.price.plain(currency));
    form.add_optional("data_gb", data_gb);
    form.add_optional("days", goods.days.finite().map(|days| days.0));
    form.add("start", goods.start);
    form.add_optional("refill_days", goods.refill_days.map(|days| days.0));
    form.add_optional("trial_cap", plan.trial().map(|trial| trial.cap));
    form.add_optional("trial_days", plan.trial().map(|trial| trial.days.0));
    form.add_optional("latest_start_days", latest_start_days);
    form.add_optional("device_limit", plan.device_limit.map(|limit| limit.0));

    form.tick("data_gb_unlimited", goods.data_limit.is_unlimited());
    form.tick("days_unlimited", goods.days.is_unlimited());
    form.tick("avoid_sick_nodes", plan.steering.avoids_sick_nodes);
    for server in &plan.steering.also_on {
        form.add("also_on", server);
    }
    InboundPicker::fill(&mut form, &goods.protocols);

    form
}

fn read(form: &mut Form, page: &Page) -> Option<PlanInput> {
    let name = form.field("name", Name::parse);
    let price = form.field("price", |typed| Money::typed(typed, &page.locale.currency));
    let data_limit = form.limit("data_gb", Bytes::parse_gb);
    let days = form.limit("days", Days::parse);
    let start = form.choice("start");

    // The field is out of sight for a plan that starts now.
    let latest_start_days = if start == Some(Start::FirstUse) {
        form.optional("latest_start_days", Days::parse)?
    } else {
        None
    };

    let refill_days = form.optional("refill_days", Days::parse);

    let trial = if form.is_filled("trial_cap") || form.is_filled("trial_days") {
        let cap = form.field("trial_cap", Trial::parse_cap);
        let days = form.field("trial_days", Days::parse);
        Some(Trial {
            cap: cap?,
            days: days?,
        })
    } else {
        None
    };

    let goods = Goods {
        refill_days: refill_days?,
        data_limit: data_limit?,
        days: days?,
        start: start?,
        latest_start_days,
        protocols: InboundPicker::read(form),
    };

    let also_on = form
        .all("also_on")
        .filter_map(|server| server.parse().ok())
        .collect();
    let steering = Steering {
        avoids_sick_nodes: form.is_filled("avoid_sick_nodes"),
        also_on,
    };

    Some(PlanInput {
        name: name?,
        goods,
        price: price?,
        trial,
        steering,
    })
}
