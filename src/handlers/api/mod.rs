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
mod reports;
mod resellers;
mod routes;
mod servers;
mod settings;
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
use crate::app::App;
use crate::handlers::http::{self, Problem};
use crate::handlers::route_permissions::{OPEN, Routes, Rules};

const ROOT: &str = "/api/v1";

#[derive(OpenApi)]
#[openapi(
    info(title = "Komaki", description = "Money is a decimal string. Bytes and Unix seconds are integers, and null when unlimited."),
    servers((url = "/api/v1")),
    security(("token" = [])),
    components(schemas(Problem, crate::base::ids::InvitationId))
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

    describe_what_all_share(&mut document);

    // As a structure it takes megabytes, and the router copies each handler for each layer.
    let json = Bytes::from(document.to_json()?);

    let routes = routes
        .fallback(http::not_found)
        .method_not_allowed_fallback(http::wrong_method)
        .layer(middleware::from_fn_with_state(
            app.clone(),
            caller::identify,
        ))
        .merge(document_route(json).into_router());
    Ok(Router::new()
        .nest(ROOT, routes)
        .merge(super::marzban_api::router(app)))
}

fn describe_what_all_share(document: &mut utoipa::openapi::OpenApi) {
    let token = SecurityScheme::Http(Http::new(HttpAuthScheme::Bearer));

    document
        .components
        .get_or_insert_default()
        .add_security_scheme("token", token);

    let problem = ResponseBuilder::new()
        .description("Nothing was done. 402: too little money or quota. 404: also another reseller's things.")
        .content("application/problem+json", Content::new(Some(Ref::from_schema_name("Problem"))))
        .build();

    for path in document.paths.paths.values_mut() {
        for operation in [
            &mut path.get,
            &mut path.post,
            &mut path.put,
            &mut path.patch,
            &mut path.delete,
        ]
        .into_iter()
        .flatten()
        {
            operation
                .responses
                .responses
                .insert("4XX".to_owned(), problem.clone().into());
        }
    }
}
