//! The identity provider's settings, and the events that it has sent.

use askama::Template;
use axum::routing::get;

use super::kit::{As, Form, ListView, Page, PageResult};
use crate::base::units::Invalid;
use crate::domain::access::{Operator, Permission, Side};
use crate::domain::catalog::tiers::{self, Tier};
use crate::features::identity::setup::{self, Setup};
use crate::features::identity::{self, Outcome, Received, sign_in};
use crate::handlers::route_permissions::{Routes, needs};

pub fn routes() -> Routes {
    let admin = needs(Permission::Administer);

    Routes::new()
        .route("/settings/identity", admin, get(show).post(save))
        .route("/settings/identity/events", admin, get(events))
}

#[derive(Template)]
#[template(path = "identity/setup.html")]
struct SetupPage<'a> {
    page: &'a Page,
    form: &'a Form,
    tiers: Vec<Tier>,
    has_secret: bool,
}

/// Lists the provider's names that are mapped to one role or tier, as they are typed in the form.
fn names_mapped_to<'a, T: PartialEq + 'a>(
    mapping: impl IntoIterator<Item = (&'a String, &'a T)>,
    to: &T,
) -> String {
    mapping
        .into_iter()
        .filter(|(_, mapped)| *mapped == to)
        .map(|(name, _)| name.as_str())
        .collect::<Vec<_>>()
        .join(", ")
}

fn parse_names(typed: &str) -> Result<Vec<String>, Invalid> {
    typed
        .split([',', '،'])
        .filter(|name| !name.trim().is_empty())
        .map(Setup::parse_id)
        .collect()
}

async fn show(As(page, operator): As<Operator>, mut form: Form) -> PageResult {
    let setup = setup::get(&page.app, &page.app.db).await?;
    let tiers = tiers::all(&page.app.db, &operator).await?;

    if !form.is_refused() {
        form = Form::default();
        form.add_optional("issuer", setup.issuer.as_ref());
        form.add_optional("application_id", setup.application_id.as_ref());
        form.add_optional("client_id", setup.client_id.as_ref());

        for role in Side::Reseller.roles() {
            form.add(format!("role_{role}"), names_mapped_to(&setup.roles, role));
        }
        for tier in &tiers {
            let names = names_mapped_to(&setup.licenses, &tier.id);
            form.add(format!("tier_{}", tier.id), names);
        }
    }

    let template = SetupPage {
        page: &page,
        form: &form,
        tiers,
        has_secret: setup.client_secret.is_some(),
    };
    page.render_form(&form, &template)
}

async fn save(As(page, operator): As<Operator>, mut form: Form) -> PageResult {
    let stored = setup::get(&page.app, &page.app.db).await?;

    let application_id = form.optional("application_id", Setup::parse_id).flatten();
    let client_id = form.optional("client_id", Setup::parse_id).flatten();
    let mut client_secret = form.optional("client_secret", Setup::parse_id).flatten();
    let issuer = form.optional("issuer", Setup::parse_issuer).flatten();

    // An empty field keeps the stored secret, but that must never be sent to another issuer.
    let is_same_client = stored.issuer == issuer && stored.client_id == client_id;
    if client_secret.is_none() && is_same_client {
        client_secret = stored.client_secret;
    }

    let mut setup = Setup {
        issuer,
        application_id,
        client_id,
        client_secret,
        roles: [].into(),
        licenses: [].into(),
    };

    for &role in Side::Reseller.roles() {
        let names = form.field(&format!("role_{role}"), parse_names);
        for name in names.unwrap_or_default() {
            setup.roles.insert(name, role);
        }
    }

    for tier in tiers::all(&page.app.db, &operator).await? {
        let names = form.field(&format!("tier_{}", tier.id), parse_names);
        for name in names.unwrap_or_default() {
            setup.licenses.insert(name, tier.id);
        }
    }

    if !form.is_refused() && form.succeeded(setup::set(&page.app, &operator, &setup).await)? {
        return page.done("/settings/identity", "saved").await;
    }

    show(As(page, operator), form).await
}

#[derive(Template)]
#[template(path = "identity/events.html")]
struct EventsPage<'a> {
    page: &'a Page,
    list: ListView<Received>,
}

async fn events(As(page, operator): As<Operator>) -> PageResult {
    let listing = identity::list(&page.app, &operator, &page.list_query()).await?;
    page.render(&EventsPage {
        page: &page,
        list: ListView::new(&page, &identity::LIST, listing),
    })
}
