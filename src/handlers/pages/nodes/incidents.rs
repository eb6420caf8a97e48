//! Incidents, and giving subscribers extra days to make up for one.

use askama::Template;

use crate::base::ids::IncidentId;
use crate::base::units::Days;
use crate::domain::access::Operator;
use crate::features::nodes::compensation::{self, Share};
use crate::features::nodes::incidents::{self, Incident};
use crate::handlers::http::Id;
use crate::handlers::pages::kit::{As, Form, ListView, Page, PageResult};

#[derive(Template)]
#[template(path = "nodes/incidents.html")]
struct ListPage<'a> {
    page: &'a Page,
    list: ListView<Incident>,
}

pub async fn list(As(page, operator): As<Operator>) -> PageResult {
    let listing = incidents::list(&page.app, &operator, None, &page.list_query()).await?;
    page.render(&ListPage {
        page: &page,
        list: ListView::new(&page, &incidents::LIST, listing),
    })
}

#[derive(Template)]
#[template(path = "nodes/incident.html")]
struct IncidentPage<'a> {
    page: &'a Page,
    form: &'a Form,
    incident: Incident,
    shares: Vec<Share>,
    count: usize,
}

pub async fn show(
    As(page, operator): As<Operator>,
    Id(id): Id<IncidentId>,
    mut form: Form,
) -> PageResult {
    let incident = incidents::get(&page.app.db, &operator, id).await?;
    if !form.is_refused() {
        let length = incident.ended_at.unwrap_or(page.now) - incident.began_at;
        let suggested = Days::covering(length.num_seconds().max(1));
        form = Form::of([("days", suggested.0)]);
    }

    let shares = match incident.days_given {
        Some(_) => Vec::new(),
        None => compensation::preview(&page.app.db, &operator, &incident).await?,
    };
    let count = shares.iter().map(|share| share.subscribers.len()).sum();

    let template = IncidentPage {
        page: &page,
        form: &form,
        incident,
        shares,
        count,
    };
    page.render_form(&form, &template)
}

pub async fn compensate(
    As(page, operator): As<Operator>,
    Id(id): Id<IncidentId>,
    mut form: Form,
) -> PageResult {
    if let Some(days) = form.field("days", Days::parse)
        && form.succeeded(compensation::give(&page.app, &operator, id, days).await)?
    {
        return page.go(&format!("/incidents/{id}"));
    }

    show(As(page, operator), Id(id), form).await
}
