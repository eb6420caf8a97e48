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
    Routes::new()
        .route(
            "/settings/identity",
            needs(Permission::Administer),
            get(show).post(save),
        )
        .route(
            "/settings/identity/events",
            needs(Permission::Administer),
            get(events),
        )
}

#[derive(Template)]
#[template(path = "identity/setup.html")]
struct SetupPage<'a> {
    page: &'a Page,
    form: &'a Form,
    tiers: Vec<Tier>,
    has_secret: bool,
}

/// The names that are mapped to one thing, as they are typed.
fn names<'a, T: PartialEq + 'a>(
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
        let given = [
            ("issuer", &setup.issuer),
            ("application_id", &setup.application_id),
            ("client_id", &setup.client_id),
        ];
        form = Form::of(given.map(|(name, value)| (name, value.as_deref().unwrap_or_default())));
        Side::Reseller
            .roles()
            .iter()
            .for_each(|role| form.add(format!("role_{role}"), names(&setup.roles, role)));

        tiers.iter().for_each(|tier| {
            form.add(
                format!("tier_{}", tier.id),
                names(&setup.licenses, &tier.id),
            )
        });
    }

    page.render_form(
        &form,
        &SetupPage {
            page: &page,
            form: &form,
            tiers,
            has_secret: setup.client_secret.is_some(),
        },
    )
}

async fn save(As(page, operator): As<Operator>, mut form: Form) -> PageResult {
    let before = setup::get(&page.app, &page.app.db).await?;
    let mut id = |name: &str| form.optional(name, Setup::parse_id).flatten();
    let application_id = id("application_id");
    let client_id = id("client_id");
    let secret = id("client_secret");
    let issuer = form.optional("issuer", Setup::parse_issuer).flatten();

    // A secret that is kept must not be sent to another issuer.
    let client_secret = secret.or(before
        .client_secret
        .filter(|_| (&before.issuer, &before.client_id) == (&issuer, &client_id)));

    let mut setup = Setup {
        issuer,
        application_id,
        client_id,
        client_secret,
        roles: [].into(),
        licenses: [].into(),
    };
    for &role in Side::Reseller.roles() {
        setup.roles.extend(
            form.field(&format!("role_{role}"), parse_names)
                .into_iter()
                .flatten()
                .map(|slug| (slug, role)),
        );
    }

    for tier in tiers::all(&page.app.db, &operator).await? {
        setup.licenses.extend(
            form.field(&format!("tier_{}", tier.id), parse_names)
                .into_iter()
                .flatten()
                .map(|name| (name, tier.id)),
        );
    }

    if !form.is_refused()
        && form
            .accept(setup::set(&page.app, &operator, &setup).await)?
            .is_some()
    {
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
