//! Linking a Telegram chat to a member, or to the customer who uses a subscriber.

use askama::Template;

use crate::base::ids::SubscriberId;
use crate::base::units::TelegramId;
use crate::domain::access::Member;
use crate::domain::subscribers::{self, Subscriber};
use crate::features::notify::bot;
use crate::features::notify::chats::{self, Code, Follower};
use crate::handlers::http::Id;
use crate::handlers::pages::kit::{As, Form, Page, PageResult};

const OWN_PAGE: &str = "/account/telegram";

#[derive(Template)]
#[template(path = "notices/member.html")]
struct MemberPage<'a> {
    page: &'a Page,
    has_bot: bool,
    chat: Option<i64>,
    /// The linking code that was just made. It is shown only this once.
    code: Option<Code>,
}

async fn own_page(page: &Page, member: &Member, code: Option<Code>) -> PageResult {
    let has_bot = bot::get(&page.app.db).await?.is_some();
    let chat = chats::of_member(&page.app.db, member.id).await?;

    page.render(&MemberPage {
        page,
        has_bot,
        chat,
        code,
    })
}

pub async fn member(As(page, member): As<Member>) -> PageResult {
    own_page(&page, &member, None).await
}

pub async fn new_code(As(page, member): As<Member>) -> PageResult {
    match chats::new_code(&page.app, &member).await {
        Ok(code) => own_page(&page, &member, Some(code)).await,
        Err(error) => page.refused(OWN_PAGE, error).await,
    }
}

pub async fn unlink(As(page, member): As<Member>) -> PageResult {
    let result = chats::unlink(&page.app, &member).await;
    page.report(result, OWN_PAGE, "chat-unlinked").await
}

#[derive(Template)]
#[template(path = "notices/subscriber.html")]
struct SubscriberPage<'a> {
    page: &'a Page,
    form: &'a Form,
    subscriber: Subscriber,
    link: Option<String>,
    followers: Vec<Follower>,
}

pub async fn subscriber(
    As(page, member): As<Member>,
    Id(id): Id<SubscriberId>,
    mut form: Form,
) -> PageResult {
    let subscriber = subscribers::get(&page.app.db, member.scope(), id).await?;
    if let Some(telegram_id) = subscriber.telegram_id {
        form.add("telegram_id", telegram_id);
    }

    let link = chats::follow_link(&page.app, &subscriber).await?;
    let followers = chats::followers(&page.app.db, &subscriber).await?;

    let template = SubscriberPage {
        page: &page,
        form: &form,
        subscriber,
        link,
        followers,
    };
    page.render_form(&form, &template)
}

pub async fn set_id(
    As(page, member): As<Member>,
    Id(id): Id<SubscriberId>,
    mut form: Form,
) -> PageResult {
    if let Some(telegram_id) = form.optional("telegram_id", TelegramId::parse) {
        subscribers::set_telegram_id(&page.app.db, member.scope(), id, telegram_id).await?;
        return page
            .done(&format!("/subscribers/{id}/telegram"), "saved")
            .await;
    }

    subscriber(As(page, member), Id(id), form).await
}
