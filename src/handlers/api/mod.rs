//! The JSON API, under `/api/v1`. Its OpenAPI document is made from the handlers themselves.

mod adoptions;
mod api_logins;
mod audit;
mod batch_input;
mod batches;
mod caller;
mod drift;
mod exports;
mod identity;
mod incidents;
mod input;
mod ledger;
mod links;
mod lists;
mod nodes;
mod notices;
mod order_input;
mod orders;
mod payments;
mod plans;
mod profiles;
mod reports;
mod resellers;
mod routes;
mod servers;
mod settings;
mod settings_input;
mod subscribers;
mod team;
mod tiers;
mod vouchers;

use axum::body::Bytes;
use axum::http::header;
use axum::routing::get;
use axum::{Router, middleware};
use utoipa::OpenApi;
use utoipa::openapi::security::{Http, HttpAuthScheme, SecurityScheme};
use utoipa::openapi::{Content, Ref, ResponseBuilder};

use self::routes::ApiRoutes;
use super::marzban_api;
use crate::app::App;
use crate::base::ids::InvitationId;
use crate::handlers::http::{self, Problem};
use crate::handlers::route_permissions::{OPEN, Routes, Rules};

const ROOT: &str = "/api/v1";

#[derive(OpenApi)]
#[openapi(
    info(
        title = "Komaki",
        description = "Money is a decimal string. Bytes and Unix seconds are integers, and null \
                       when unlimited."
    ),
    servers((url = "/api/v1")),
    security(("token" = [])),
    components(schemas(Problem, InvitationId))
)]
struct Document;

fn routes() -> ApiRoutes {
    let parts = [
        servers::routes(),
        plans::routes(),
        tiers::routes(),
        resellers::routes(),
        ledger::routes(),
        payments::routes(),
        vouchers::routes(),
        reports::routes(),
        orders::routes(),
        subscribers::routes(),
        exports::routes(),
        batches::routes(),
        links::routes(),
        profiles::routes(),
        drift::routes(),
        adoptions::routes(),
        nodes::routes(),
        incidents::routes(),
        notices::routes(),
        settings::routes(),
        api_logins::routes(),
        team::routes(),
        audit::routes(),
        identity::routes(),
    ];

    parts.into_iter().fold(ApiRoutes::new(), ApiRoutes::merge)
}

fn document_route(json: Bytes) -> Routes {
    let document = ([(header::CONTENT_TYPE, "application/json")], json);
    Routes::new().route("/openapi.json", OPEN, get(|| async { document }))
}

pub(super) fn add_rules(rules: &mut Rules) {
    rules.add_all(ROOT, routes().into_rules());
    rules.add_all(ROOT, document_route(Bytes::new()).into_rules());
}

pub fn router(app: &App) -> anyhow::Result<Router<App>> {
    let (routes, mut document) = routes().into_router(Document::openapi());
    describe_token_and_errors(&mut document);

    // The document is kept as text. As a structure it takes megabytes, and the router copies each
    // handler for each layer.
    let json = Bytes::from(document.to_json()?);

    let identify = middleware::from_fn_with_state(app.clone(), caller::identify);
    let routes = routes
        .fallback(http::not_found)
        .method_not_allowed_fallback(http::wrong_method)
        .layer(identify)
        .merge(document_route(json).into_router());

    Ok(Router::new()
        .nest(ROOT, routes)
        .merge(marzban_api::router(app)))
}

/// Adds what every operation shares: the bearer token, and the answer to a refused request.
fn describe_token_and_errors(document: &mut utoipa::openapi::OpenApi) {
    let token = SecurityScheme::Http(Http::new(HttpAuthScheme::Bearer));
    document
        .components
        .get_or_insert_default()
        .add_security_scheme("token", token);

    let description =
        "Nothing was done. 402: too little money or quota. 404: also another reseller's things.";
    let content = Content::new(Some(Ref::from_schema_name("Problem")));
    let problem = ResponseBuilder::new()
        .description(description)
        .content("application/problem+json", content)
        .build();

    for path in document.paths.paths.values_mut() {
        let operations = [
            &mut path.get,
            &mut path.post,
            &mut path.put,
            &mut path.patch,
            &mut path.delete,
        ];

        for operation in operations.into_iter().flatten() {
            let responses = &mut operation.responses.responses;
            responses.insert("4XX".to_owned(), problem.clone().into());
        }
    }
}
