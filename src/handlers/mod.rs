//! Everything that answers HTTP. A handler parses, authorises, calls one function and renders. It
//! holds no SQL and no prices.

pub(crate) mod api;
pub(crate) mod http;
pub(crate) mod marzban_api;
mod middleware;
pub(crate) mod pages;
pub(crate) mod route_permissions;
pub(crate) mod status;
pub(crate) mod webhooks;

use axum::Router;

use self::route_permissions::Rules;
use crate::app::App;

/// Every route of the panel, with the middleware that all answers pass through.
pub fn router(app: &App) -> anyhow::Result<Router> {
    let routes = pages::router(app)?
        .merge(api::router(app)?)
        .merge(webhooks::router())
        .merge(status::metrics_router(app))
        .merge(status::health_route().into_router());

    Ok(middleware::wrap(app, routes.with_state(app.clone())))
}

/// The rule of every route in [`router`].
fn rules() -> Rules {
    let mut rules = Rules::default();
    pages::add_rules(&mut rules);
    api::add_rules(&mut rules);
    marzban_api::add_rules(&mut rules);
    rules.add_all("", webhooks::routes().into_rules());
    rules.add_all("", status::metrics_route().into_rules());
    rules.add_all("", status::health_route().into_rules());

    rules
}
