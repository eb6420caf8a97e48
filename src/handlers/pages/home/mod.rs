//! The first page after logging in, and a phone's list of further places.

mod operator;
mod reseller;

use askama::Template;
use axum::routing::get;

use super::kit::{As, Page, PageResult};
use crate::domain::access::{Member, Operator, Permission, Role, Seller};
use crate::handlers::route_permissions::{Routes, needs};

pub fn routes() -> Routes {
    Routes::new()
        .route("/", needs(Permission::Look), get(home))
        .route("/more", needs(Permission::Look), get(more))
}

async fn home(As(page, member): As<Member>) -> PageResult {
    match member.is_operator() {
        true => operator::show(&page, &Operator::admit(member)?).await,
        false => reseller::show(&page, &Seller::admit(member)?).await,
    }
}

#[derive(Template)]
#[template(path = "home/more.html")]
struct MorePage<'a> {
    page: &'a Page,
}

async fn more(As(page, _): As<Member>) -> PageResult {
    page.render(&MorePage { page: &page })
}
