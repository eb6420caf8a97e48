//! A server's price per GB and per day, for custom sizes.

use askama::Template;

use crate::base::ids::ServerId;
use crate::base::units::{Currency, Money};
use crate::domain::access::Operator;
use crate::domain::catalog::{Rate, rates};
use crate::domain::servers::{self, Server};
use crate::handlers::http::Id;
use crate::handlers::pages::kit::{As, Form, InboundPicker, Page, PageResult};

#[derive(Template)]
#[template(path = "servers/rate.html")]
struct Editor<'a> {
    page: &'a Page,
    form: &'a Form,
    picker: InboundPicker,
    server: Server,
    is_set: bool,
}

pub async fn edit(As(page, operator): As<Operator>, Id(id): Id<ServerId>) -> PageResult {
    let mut form = Form::default();
    if let Some(present) = rates::get(&page.app.db, &operator, id).await? {
        form.fill_rate("", present.rate, &page.locale.currency);
        InboundPicker::fill(&mut form, &present.protocols);
    }

    editor(&page, &operator, id, &form).await
}

pub async fn save(
    As(page, operator): As<Operator>,
    Id(id): Id<ServerId>,
    mut form: Form,
) -> PageResult {
    let protocols = InboundPicker::read(&form);
    if let Some(rate) = form.rate("", &page.locale.currency)
        && form
            .accept(rates::set(&page.app, &operator, id, rate, &protocols).await)?
            .is_some()
    {
        return page.done("/plans", "saved").await;
    }

    editor(&page, &operator, id, &form).await
}

pub async fn remove(As(page, operator): As<Operator>, Id(id): Id<ServerId>) -> PageResult {
    page.report(
        rates::remove(&page.app, &operator, id).await,
        "/plans",
        "rate-removed",
    )
    .await
}

async fn editor(page: &Page, operator: &Operator, id: ServerId, form: &Form) -> PageResult {
    let server = servers::get(&page.app.db, operator, id).await?;
    let is_set = rates::get(&page.app.db, operator, id).await?.is_some();

    page.render_form(
        form,
        &Editor {
            page,
            form,
            picker: InboundPicker::new(&server.inbounds, form),
            server,
            is_set,
        },
    )
}

/// The fields `per_gb` and `per_day`, with a suffix where a form has several rates.
impl Form {
    pub fn rate(&mut self, suffix: &str, currency: &Currency) -> Option<Rate> {
        let mut read = |name: &str| {
            self.field(&format!("{name}{suffix}"), |typed| {
                Money::typed_rate(typed, currency)
            })
        };
        let per_gb = read("per_gb");
        let per_day = read("per_day");
        Some(Rate {
            per_gb: per_gb?,
            per_day: per_day?,
        })
    }

    pub fn fill_rate(&mut self, suffix: &str, rate: Rate, currency: &Currency) {
        self.add(
            format!("per_gb{suffix}"),
            rate.per_gb.rate_to_type(currency),
        );

        self.add(
            format!("per_day{suffix}"),
            rate.per_day.rate_to_type(currency),
        );
    }
}
