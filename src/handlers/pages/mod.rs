//! The HTML pages. All but the live log work without JavaScript. Each is served in both languages
//! and fits screens as small as a phone's.
//!
//! `kit` is what all pages are made of. The other modules hold one noun's pages each.

mod account;
mod api_logins;
mod audit;
mod batches;
mod customer;
mod drift;
mod exports;
mod home;
mod identity;
mod joining;
mod kit;
mod links;
mod login;
mod nodes;
mod notices;
mod orders;
mod payments;
mod plans;
mod reports;
mod resellers;
mod sell;
mod servers;
mod settings;
mod statement;
mod subscribers;
mod team;
mod tiers;
mod two_factor;

use axum::{Router, middleware};
use tower_http::compression::predicate::NotForContentType;
use tower_http::compression::{CompressionLayer, DefaultPredicate, Predicate};
use tower_sessions::cookie::SameSite;
use tower_sessions::{Expiry, SessionManagerLayer};

use crate::app::App;
use crate::domain::access::SessionStore;
use crate::handlers::http;
use crate::handlers::route_permissions::{Routes, Rules};

/// The pages that keep a session.
fn session_routes() -> Routes {
    let parts = [
        login::routes(),
        home::routes(),
        sell::routes(),
        subscribers::routes(),
        orders::routes(),
        batches::routes(),
        statement::routes(),
        payments::routes(),
        reports::routes(),
        exports::routes(),
        drift::routes(),
        resellers::routes(),
        plans::routes(),
        tiers::routes(),
        servers::routes(),
        nodes::routes(),
        links::routes(),
        notices::routes(),
        settings::routes(),
        account::routes(),
        api_logins::routes(),
        two_factor::routes(),
        joining::routes(),
        team::routes(),
        audit::routes(),
        identity::routes(),
    ];

    parts.into_iter().fold(Routes::new(), Routes::merge)
}

/// What customers and browsers fetch with no session.
fn public_routes() -> Routes {
    customer::routes().merge(kit::assets::routes())
}

pub(super) fn add_rules(rules: &mut Rules) {
    rules.add_all("", session_routes().into_rules());
    rules.add_all("", public_routes().into_rules());
}

pub fn router(app: &App) -> anyhow::Result<Router<App>> {
    let store = SessionStore {
        db: app.db.clone(),
        clock: app.clock.clone(),
    };
    let lifetime = SessionStore::LIFETIME.to_std()?.try_into()?;
    let sessions = SessionManagerLayer::new(store)
        .with_name("komaki")
        .with_secure(app.config.is_https())
        // Strict would log out whoever comes by a link in a message.
        .with_same_site(SameSite::Lax)
        .with_expiry(Expiry::OnInactivity(lifetime));

    let pages = session_routes()
        .into_router()
        .fallback(http::not_found)
        .method_not_allowed_fallback(http::wrong_method)
        .layer(kit::same_origin(app)?)
        .layer(middleware::from_fn_with_state(app.clone(), kit::visit))
        .layer(sessions);

    // A workbook is a zip file already. Left uncompressed, it also keeps its length header, which
    // the browser needs for its progress bar.
    let not_workbook = NotForContentType::const_new("application/vnd.openxmlformats");
    let worth_compressing = DefaultPredicate::new().and(not_workbook);

    Ok(pages
        .merge(public_routes().into_router())
        .layer(CompressionLayer::new().compress_when(worth_compressing)))
}
