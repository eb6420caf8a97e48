//! The JSON API's routes, each with its rule and its part of the OpenAPI document.

use axum::Router;
use utoipa::openapi::OpenApi;
use utoipa_axum::router::{OpenApiRouter, UtoipaMethodRouter};

use crate::app::App;
use crate::handlers::route_permissions::{Rule, Rules};

#[derive(Default)]
pub(crate) struct ApiRoutes {
    router: OpenApiRouter<App>,
    rules: Rules,
}

impl ApiRoutes {
    pub fn new() -> Self {
        Self::default()
    }

    /// Takes what `routes!` makes of the handlers of one path.
    pub fn routes(mut self, rule: Rule, handlers: UtoipaMethodRouter<App>) -> Self {
        let (_, documented, _) = &handlers;
        for path in documented.paths.keys() {
            self.rules.add(path.clone(), rule);
        }

        self.router = self.router.routes(handlers);
        self
    }

    pub fn merge(mut self, other: Self) -> Self {
        self.rules.add_all("", other.rules);
        self.router = self.router.merge(other.router);
        self
    }

    /// Gives the router, and `document` with these routes described in it.
    pub fn into_router(self, document: OpenApi) -> (Router<App>, OpenApi) {
        OpenApiRouter::with_openapi(document)
            .merge(self.router)
            .split_for_parts()
    }

    pub fn into_rules(self) -> Rules {
        self.rules
    }
}
