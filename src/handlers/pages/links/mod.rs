//! What stands behind customers' links: the operator's domains and rules, a reseller's brand,
//! and the converter.

mod brand;
mod converter;
mod domains;
mod rules;

use axum::routing::{get, post};

use crate::domain::access::Permission;
use crate::handlers::route_permissions::{Routes, needs};

pub fn routes() -> Routes {
    let manage_as_reseller = needs(Permission::ManageAsReseller);
    let admin = needs(Permission::Administer);

    Routes::new()
        .route(
            "/brand",
            manage_as_reseller,
            get(brand::edit).post(brand::save),
        )
        .route(
            "/brand/contact",
            manage_as_reseller,
            post(brand::set_contact),
        )
        .route("/brand/logo", manage_as_reseller, get(brand::logo))
        .route(
            "/convert",
            needs(Permission::Look),
            get(converter::show).post(converter::show),
        )
        .route("/link-rules", admin, get(rules::show).post(rules::save))
        .route("/domains", admin, get(domains::show).post(domains::add))
        .route("/domains/{id}/hand-out", admin, post(domains::hand_out))
        .route("/domains/{id}/remove", admin, post(domains::remove))
}
