//! Notices, the Telegram messages that carry them, and the pages that set up and link the bot.

mod bot;
mod linking;
mod texts;

use askama::Template;
use axum::routing::{get, post};

use super::kit::{As, Form, ListView, Page, PageResult};
use crate::domain::access::{Member, Permission};
use crate::features::notify::messages::{self, Delivery};
use crate::features::notify::notices::{self, Notice};
use crate::features::notify::{bot as the_bot, chats};
use crate::handlers::http::Id;
use crate::handlers::route_permissions::{Routes, needs};

pub fn routes() -> Routes {
    Routes::new()
        .route("/notices", needs(Permission::Look), get(list))
        .route(
            "/notices/messages",
            needs(Permission::Look),
            get(deliveries),
        )
        .route(
            "/notices/messages/{id}/repeat",
            needs(Permission::Serve),
            post(repeat),
        )
        .route(
            "/notices/texts",
            needs(Permission::Administer),
            get(texts::list),
        )
        .route(
            "/notices/texts/{reminder}",
            needs(Permission::Administer),
            get(texts::edit).post(texts::save),
        )
        .route(
            "/notices/bot",
            needs(Permission::Administer),
            get(bot::show).post(bot::save),
        )
        .route(
            "/notices/bot/test",
            needs(Permission::Administer),
            post(bot::test),
        )
        .route(
            "/notices/bot/rules",
            needs(Permission::Administer),
            post(bot::save_rules),
        )
        .route(
            "/notices/bot/remove",
            needs(Permission::Administer),
            post(bot::remove),
        )
        .route(
            "/account/telegram",
            needs(Permission::Look),
            get(linking::member).post(linking::new_code),
        )
        .route(
            "/account/telegram/unlink",
            needs(Permission::Look),
            post(linking::unlink),
        )
        .route(
            "/subscribers/{id}/telegram",
            needs(Permission::Serve),
            get(linking::subscriber).post(linking::set_id),
        )
}

#[derive(Template)]
#[template(path = "notices/list.html")]
struct ListPage<'a> {
    page: &'a Page,
    list: ListView<Notice>,
    /// The last one that had been seen before this visit.
    seen: i64,
    could_link: bool,
}

async fn list(As(mut page, member): As<Member>) -> PageResult {
    let app = &page.app.clone();
    let seen = notices::mark_seen(&app.db, &member).await?;
    page.unread = 0;

    let list = ListView::new(
        &page,
        notices::list_of(&member),
        notices::list(app, &member, &page.list_query()).await?,
    );

    let could_link = the_bot::get(&app.db).await?.is_some()
        && chats::of_member(&app.db, member.id).await?.is_none();

    page.render(&ListPage {
        page: &page,
        list,
        seen,
        could_link,
    })
}

#[derive(Template)]
#[template(path = "notices/messages.html")]
struct MessagesPage<'a> {
    page: &'a Page,
    list: ListView<Delivery>,
    has_bot: bool,
}

async fn deliveries(As(page, member): As<Member>) -> PageResult {
    let list = ListView::new(
        &page,
        &messages::LIST,
        messages::list(&page.app, member.scope(), &page.list_query()).await?,
    );
    page.render(&MessagesPage {
        page: &page,
        list,
        has_bot: the_bot::get(&page.app.db).await?.is_some(),
    })
}

async fn repeat(As(page, member): As<Member>, Id(id): Id<i64>, form: Form) -> PageResult {
    page.report(
        messages::repeat(&page.app, member.scope(), id).await,
        Page::local_path(form.get("next")),
        "message-queued",
    )
    .await
}
