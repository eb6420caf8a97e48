//! The first page after logging in, and a phone's list of further places.

mod operator;
mod reseller;

use askama::Template;
use axum::routing::get;

use super::kit::{As, Page, PageResult};
use crate::domain::access::{Member, Operator, Permission, Role, Seller};
use crate::handlers::route_permissions::{Routes, needs};

pub fn routes() -> Routes {
    let look = needs(Permission::Look);

    Routes::new()
        .route("/", look, get(home))
        .route("/more", look, get(more))
}

async fn home(As(page, member): As<Member>) -> PageResult {
    if member.is_operator() {
        operator::show(&page, &Operator::admit(member)?).await
    } else {
        reseller::show(&page, &Seller::admit(member)?).await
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
