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
use crate::features::notify::{bot as notify_bot, chats};
use crate::handlers::http::Id;
use crate::handlers::route_permissions::{Routes, needs};

pub fn routes() -> Routes {
    let look = needs(Permission::Look);
    let serve = needs(Permission::Serve);
    let admin = needs(Permission::Administer);

    Routes::new()
        .route("/notices", look, get(list))
        .route("/notices/messages", look, get(deliveries))
        .route("/notices/messages/{id}/repeat", serve, post(repeat))
        .route("/notices/texts", admin, get(texts::list))
        .route(
            "/notices/texts/{reminder}",
            admin,
            get(texts::edit).post(texts::save),
        )
        .route("/notices/bot", admin, get(bot::show).post(bot::save))
        .route("/notices/bot/test", admin, post(bot::test))
        .route("/notices/bot/rules", admin, post(bot::save_rules))
        .route("/notices/bot/remove", admin, post(bot::remove))
        .route(
            "/account/telegram",
            look,
            get(linking::member).post(linking::new_code),
        )
        .route("/account/telegram/unlink", look, post(linking::unlink))
        .route(
            "/subscribers/{id}/telegram",
            serve,
            get(linking::subscriber).post(linking::set_id),
        )
}

#[derive(Template)]
#[template(path = "notices/list.html")]
struct ListPage<'a> {
    page: &'a Page,
    list: ListView<Notice>,
    /// The last notice that had been seen before this visit.
    seen: i64,
    could_link: bool,
}

async fn list(As(mut page, member): As<Member>) -> PageResult {
    let app = &page.app.clone();
    let seen = notices::mark_seen(&app.db, &member).await?;
    page.unread = 0;

    let listing = notices::list(app, &member, &page.list_query()).await?;
    let list = ListView::new(&page, notices::list_of(&member), listing);

    let could_link = notify_bot::get(&app.db).await?.is_some()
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
    let listing = messages::list(&page.app, member.scope(), &page.list_query()).await?;
    let list = ListView::new(&page, &messages::LIST, listing);
    page.render(&MessagesPage {
        page: &page,
        list,
        has_bot: notify_bot::get(&page.app.db).await?.is_some(),
    })
}

async fn repeat(As(page, member): As<Member>, Id(id): Id<i64>, form: Form) -> PageResult {
    let result = messages::repeat(&page.app, member.scope(), id).await;
    page.report(result, Page::local_path(form.get("next")), "message-queued")
        .await
}
