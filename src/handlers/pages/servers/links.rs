//! What a server's subscribers are handed, and whose profiles their apps get.

use crate::base::ids::ServerId;
use crate::domain::access::Operator;
use crate::domain::servers;
use crate::features::subscription::{overview, rules};
use crate::handlers::http::Id;
use crate::handlers::pages::kit::{As, Form, PageResult};

pub async fn save(
    As(page, operator): As<Operator>,
    Id(id): Id<ServerId>,
    mut form: Form,
) -> PageResult {
    let app = &page.app;
    if !form.has_field("profile_source") {
        form.set(
            "profile_source",
            servers::profile_source(&app.db, id).await?,
        );
    }

    let (Some(links), Some(source)) = (form.choice("links"), form.choice("profile_source")) else {
        return super::show(As(page, operator), Id(id), form).await;
    };

    servers::set_links(app, &operator, id, links, form.is_filled("mlkem")).await?;
    rules::set_source(app, &operator, id, source).await?;

    page.done(&format!("/servers/{id}"), "saved").await
}

pub async fn check(As(page, operator): As<Operator>, Id(id): Id<ServerId>) -> PageResult {
    let result = overview::check(&page.app, &operator, id).await;

    page.report(result, &format!("/servers/{id}"), "profiles-checked")
        .await
}
