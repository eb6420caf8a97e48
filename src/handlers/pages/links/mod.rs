//! What stands behind customers' links: the operator's domains, a reseller's brand, and the
//! converter.

mod brand;
mod converter;
mod domains;

use axum::routing::{get, post};

use crate::domain::access::Permission;
use crate::handlers::route_permissions::{Routes, needs};

pub fn routes() -> Routes {
    Routes::new()
        .route(
            "/brand",
            needs(Permission::ManageAsReseller),
            get(brand::edit).post(brand::save),
        )
        .route(
            "/brand/logo",
            needs(Permission::ManageAsReseller),
            get(brand::logo),
        )
        .route(
            "/convert",
            needs(Permission::Look),
            get(converter::show).post(converter::show),
        )
        .route(
            "/domains",
            needs(Permission::Administer),
            get(domains::show).post(domains::add),
        )
        .route(
            "/domains/{id}/hand-out",
            needs(Permission::Administer),
            post(domains::hand_out),
        )
        .route(
            "/domains/{id}/remove",
            needs(Permission::Administer),
            post(domains::remove),
        )
}
