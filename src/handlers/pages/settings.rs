//! The installation's language, currency and time zone, and its rules.

use askama::Template;
use axum::routing::get;

use super::kit::{As, Form, Page, PageResult};
use crate::base::units::Currency;
use crate::domain::access::{Operator, Permission};
use crate::domain::settings::{self, Leftover, Refunds, Rules, Settings, TwoFactor};
use crate::features::{backup, installation};
use crate::handlers::route_permissions::{Routes, needs};

const OWN_CURRENCY: &str = "other";

pub fn routes() -> Routes {
    Routes::new().route(
        "/settings",
        needs(Permission::Administer),
        get(show).post(save),
    )
}

#[derive(Template)]
#[template(path = "settings.html")]
struct SettingsPage<'a> {
    page: &'a Page,
    form: &'a Form,
    currency_fixed: bool,
    last_backup: Option<backup::Last>,
}

async fn show(As(page, _): As<Operator>) -> PageResult {
    let form = fill_settings(&settings::get(&page.app.db).await?);
    editor(&page, &form).await
}

async fn save(As(mut page, operator): As<Operator>, mut form: Form) -> PageResult {
    let basics = read_settings(&mut form, &page);
    let rules = read_rules(&mut form);

    if let Some(basics) = basics
        && let Some(rules) = rules
    {
        let chosen = Settings { rules, ..basics };
        if form.succeeded(installation::change(&page.app, &operator, &chosen).await)? {
            // The confirmation is worded under the new settings.
            let language = page.member.as_ref().and_then(|member| member.language);
            page.locale = chosen.locale(language);
            return page.done("/settings", "saved").await;
        }
    }

    editor(&page, &form).await
}

async fn editor(page: &Page, form: &Form) -> PageResult {
    let template = SettingsPage {
        page,
        form,
        last_backup: backup::last(&page.app.db).await?,
        currency_fixed: installation::is_currency_fixed(&page.app.db).await?,
    };
    page.render_form(form, &template)
}

pub(super) fn fill_settings(settings: &Settings) -> Form {
    let Settings {
        language,
        currency,
        zone,
        rules,
    } = settings;

    let mut form = Form::of([
        ("language", language.as_str()),
        ("time_zone", zone.name()),
        ("leftover", rules.leftover.as_str()),
        ("refunds", rules.refunds.as_str()),
    ]);
    form.add("two_factor", rules.two_factor);
    form.add("grace_hours", rules.grace_hours);

    if currency.is_known() {
        form.add("currency", &currency.code);
    } else {
        form.add("currency", OWN_CURRENCY);
        form.add("currency_name", &currency.code);
        form.add("currency_decimals", currency.decimals);
    }

    form
}

/// A form that shows the currency as fixed does not send it.
pub(super) fn read_settings(form: &mut Form, page: &Page) -> Option<Settings> {
    let current = &page.locale.currency;
    let currency = match form.get("currency") {
        "" => Some(current.clone()),
        OWN_CURRENCY => read_own_currency(form),
        _ => form.field("currency", |code| current.changed(Some(code), None)),
    };

    let language = form.choice("language");
    let zone = form.field("time_zone", settings::parse_zone);

    Some(Settings {
        language: language?,
        currency: currency?,
        zone: zone?,
        rules: Rules::default(),
    })
}

fn read_own_currency(form: &mut Form) -> Option<Currency> {
    let decimals = form.field("currency_decimals", Currency::parse_decimals);
    let currency = form.field("currency_name", |name| Currency::new(name, decimals));

    // The name is read even when the decimals are invalid, so that both errors are shown.
    if decimals.is_some() { currency } else { None }
}

fn read_rules(form: &mut Form) -> Option<Rules> {
    let leftover = form.choice("leftover");
    let refunds = form.choice("refunds");
    let grace_hours = form.field("grace_hours", Rules::parse_grace);

    Some(Rules {
        leftover: leftover?,
        refunds: refunds?,
        grace_hours: grace_hours?,
        two_factor: form.choice("two_factor")?,
    })
}
