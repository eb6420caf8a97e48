//! The operator's page for the ways to pay.

use askama::Template;

use crate::base::outbound::{Address, Proxy};
use crate::base::units::{Currency, Days, Invalid, Money, Name};
use crate::domain::access::Operator;
use crate::features::payments::Method;
use crate::features::payments::setup::{self, Gateway, Setup};
use crate::handlers::pages::kit::{As, Form, Page, PageResult};
use crate::services::gateways::{Secret, zarinpal};

#[derive(Template)]
#[template(path = "payments/setup.html")]
struct SetupPage<'a> {
    page: &'a Page,
    form: &'a Form,
    stored: Setup,
}

pub async fn show(As(page, _): As<Operator>, mut form: Form) -> PageResult {
    let stored = setup::get(&page.app, &page.app.db).await?;

    if !form.is_refused() {
        form = fill(&stored, &page.locale.currency);
    }

    let template = SetupPage {
        page: &page,
        form: &form,
        stored,
    };
    page.render_form(&form, &template)
}

pub async fn save(As(page, operator): As<Operator>, mut form: Form) -> PageResult {
    let stored = setup::get(&page.app, &page.app.db).await?;
    let currency = &page.locale.currency;
    if let Some(setup) = read(&mut form, stored, currency)
        && form.succeeded(setup::set(&page.app, &operator, &setup, currency).await)?
    {
        return page.done("/payments/setup", "saved").await;
    }

    show(As(page, operator), form).await
}

fn fill(stored: &Setup, currency: &Currency) -> Form {
    let usd_rate = stored.usd_rate.map(|rate| rate.rate_to_type(currency));

    let mut form = Form::default();
    form.add_optional("card_number", stored.card_number.as_ref());
    form.add_optional("card_holder", stored.card_holder.as_ref());
    form.add_optional("usd_rate", usd_rate);
    form.add("due_days", stored.due_days().0);

    for method in [Method::Zarinpal, Method::Nowpayments] {
        let gateway = stored.gateway(method);
        let url = gateway.url.as_ref().map(Address::as_str);
        let proxy = gateway.proxy.as_ref().map(Proxy::without_password);

        form.tick(method, gateway.key.is_some());
        form.add_optional(format!("{method}_url"), url);
        form.add_optional(format!("{method}_proxy"), proxy);
    }

    form
}

fn read(form: &mut Form, stored: Setup, currency: &Currency) -> Option<Setup> {
    let card_number = form.optional("card_number", Setup::parse_card);
    let holder = form.optional("card_holder", Name::parse);

    let zarinpal = read_gateway(
        form,
        Method::Zarinpal,
        "zarinpal_merchant_id",
        zarinpal::parse_merchant,
        stored.zarinpal,
    );

    let nowpayments = read_gateway(
        form,
        Method::Nowpayments,
        "nowpayments_api_key",
        Secret::parse,
        stored.nowpayments,
    );

    let ipn_secret = form.optional("nowpayments_ipn_secret", Secret::parse);
    let usd_rate = form.optional("usd_rate", |typed| {
        Money::typed_rate(typed, currency)?.positive()
    });
    let due_days = form.optional("due_days", Days::parse);

    Some(Setup {
        card_number: card_number?,
        card_holder: holder?.map(|name| name.as_str().to_owned()),
        zarinpal: zarinpal?,
        nowpayments: nowpayments?,
        ipn_secret: ipn_secret?.or(stored.ipn_secret),
        usd_rate: usd_rate?,
        due_days: due_days?,
    })
}

/// An empty key means the stored one, which is never shown.
fn read_gateway(
    form: &mut Form,
    method: Method,
    key_field: &str,
    parse: fn(&str) -> Result<Secret, Invalid>,
    stored: Gateway,
) -> Option<Gateway> {
    let url = form.optional(&format!("{method}_url"), Address::parse);
    let proxy = form.optional(&format!("{method}_proxy"), Proxy::parse);

    let is_switched_on = form.is_filled(method.as_str());
    let key = if !is_switched_on {
        None
    } else if stored.key.is_some() && !form.is_filled(key_field) {
        stored.key
    } else {
        Some(form.field(key_field, parse)?)
    };

    Some(Gateway {
        key,
        url: url?,
        proxy: proxy?.map(|proxy| proxy.or_stored(stored.proxy)),
    })
}
