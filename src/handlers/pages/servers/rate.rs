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
    if let Some(stored) = rates::get(&page.app.db, &operator, id).await? {
        form.fill_rate("", stored.rate, &page.locale.currency);
        InboundPicker::fill(&mut form, &stored.protocols);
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
        && form.succeeded(rates::set(&page.app, &operator, id, rate, &protocols).await)?
    {
        return page.done("/plans", "saved").await;
    }

    editor(&page, &operator, id, &form).await
}

pub async fn remove(As(page, operator): As<Operator>, Id(id): Id<ServerId>) -> PageResult {
    let result = rates::remove(&page.app, &operator, id).await;
    page.report(result, "/plans", "rate-removed").await
}

async fn editor(page: &Page, operator: &Operator, id: ServerId, form: &Form) -> PageResult {
    let server = servers::get(&page.app.db, operator, id).await?;
    let is_set = rates::get(&page.app.db, operator, id).await?.is_some();

    let template = Editor {
        page,
        form,
        picker: InboundPicker::new(&server.inbounds, form),
        server,
        is_set,
    };
    page.render_form(form, &template)
}

/// A rate is the fields `per_gb` and `per_day`. They take a suffix where a form has several rates.
impl Form {
    pub fn rate(&mut self, suffix: &str, currency: &Currency) -> Option<Rate> {
        let parse = |typed: &str| Money::typed_rate(typed, currency);
        let per_gb = self.field(&format!("per_gb{suffix}"), parse);
        let per_day = self.field(&format!("per_day{suffix}"), parse);

        Some(Rate {
            per_gb: per_gb?,
            per_day: per_day?,
        })
    }

    pub fn fill_rate(&mut self, suffix: &str, rate: Rate, currency: &Currency) {
        let per_gb = rate.per_gb.rate_to_type(currency);
        let per_day = rate.per_day.rate_to_type(currency);

        self.add(format!("per_gb{suffix}"), per_gb);
        self.add(format!("per_day{suffix}"), per_day);
    }
}
