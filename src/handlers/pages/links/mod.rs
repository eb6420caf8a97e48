//! What stands behind customers' links: the operator's domains, a reseller's brand, and the
//! converter.

mod brand;
mod converter;
mod domains;

use axum::Router;
use axum::routing::{get, post};

use crate::app::App;

pub fn routes() -> Router<App> {
    Router::new()
        .route("/brand", get(brand::edit).post(brand::save))
        .route("/brand/logo", get(brand::logo))
        .route("/convert", get(converter::show).post(converter::show))
        .route("/domains", get(domains::show).post(domains::add))
        .route("/domains/{id}/hand-out", post(domains::hand_out))
        .route("/domains/{id}/remove", post(domains::remove))
}
