//! Making plans from a Marzban's user templates. Those that are given a price are imported.

use askama::Template;

use super::ServerChoice;
use crate::base::error::{RefusalKind, Result};
use crate::base::i18n::Message;
use crate::base::units::{Money, Name};
use crate::domain::access::Operator;
use crate::domain::catalog::plans::{self, PlanInput};
use crate::domain::catalog::{Goods, Start};
use crate::domain::servers;
use crate::handlers::pages::kit::{As, Form, Page, PageResult};
use crate::upstream;

#[derive(Template)]
#[template(path = "plans/import.html")]
struct ImportPage<'a> {
    page: &'a Page,
    form: &'a Form,
    servers: ServerChoice,
    templates: Vec<upstream::Template>,
}

pub async fn show(As(page, operator): As<Operator>) -> PageResult {
    let servers = match ServerChoice::of(&page, &operator).await {
        Ok(servers) => servers,
        Err(error) => return page.refused("/servers/new", error).await,
    };

    let mut form = Form::of([("start", Start::Now)]);
    let templates = fetch_templates(&page, &operator, &servers, &mut form).await?;
    for template in &templates {
        form.add(format!("name.{}", template.id), &template.name);
    }

    page.render(&ImportPage {
        page: &page,
        form: &form,
        servers,
        templates,
    })
}

pub async fn import(As(page, operator): As<Operator>, mut form: Form) -> PageResult {
    let servers = ServerChoice::of(&page, &operator).await?;
    let templates = fetch_templates(&page, &operator, &servers, &mut form).await?;

    let mut inputs = Vec::new();
    for template in &templates {
        let is_priced = form.is_filled(format!("price.{}", template.id));
        if is_priced && let Some(input) = read(&mut form, &page, template) {
            inputs.push(input);
        }
    }
    if inputs.is_empty() && !form.is_refused() {
        form.refuse(RefusalKind::Invalid, None, "import-needs-price");
    }

    if !form.is_refused()
        && form.succeeded(plans::add(&page.app, &operator, servers.server().id, &inputs).await)?
    {
        let message = Message::new("plans-imported").with("value", inputs.len());
        return page.done("/plans", message).await;
    }

    let template = ImportPage {
        page: &page,
        form: &form,
        servers,
        templates,
    };
    page.render_form(&form, &template)
}

async fn fetch_templates(
    page: &Page,
    operator: &Operator,
    servers: &ServerChoice,
    form: &mut Form,
) -> Result<Vec<upstream::Template>> {
    let templates = servers::templates(&page.app, operator, servers.server().id).await;
    Ok(form.accept(templates)?.unwrap_or_default())
}

fn read(form: &mut Form, page: &Page, template: &upstream::Template) -> Option<PlanInput> {
    let name = form.field(&format!("name.{}", template.id), Name::parse);
    let price = form.field(&format!("price.{}", template.id), |typed| {
        Money::typed(typed, &page.locale.currency)
    });

    // With no days there is nothing to hold back until first use.
    let start = if template.days.is_unlimited() {
        Start::Now
    } else {
        form.choice("start")?
    };

    let goods = Goods {
        data_limit: template.data_limit,
        days: template.days,
        start,
        latest_start_days: None,
        refill_days: None,
        protocols: template.protocols.clone(),
    };

    Some(PlanInput {
        name: name?,
        goods,
        price: price?,
        trial: None,
        steering: Default::default(),
    })
}
