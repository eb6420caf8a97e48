//! Notices, and the Telegram messages that carry them.

use axum::Json;
use axum::http::StatusCode;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::caller::Caller;
use super::input::{Body, Number};
use super::lists::{Items, ListParams};
use super::routes::ApiRoutes;
use crate::base::error::Result;
use crate::base::i18n::Locale;
use crate::base::ids::SubscriberId;
use crate::base::units::TelegramId;
use crate::domain::access::{Member, Operator, Permission};
use crate::features::notify::{bot, messages, notices};
use crate::handlers::http::Id;
use crate::handlers::route_permissions::needs;

pub fn routes() -> ApiRoutes {
    ApiRoutes::new()
        .routes(needs(Permission::Look), routes!(list_notices))
        .routes(needs(Permission::Look), routes!(list_messages))
        .routes(needs(Permission::Serve), routes!(repeat_message))
        .routes(needs(Permission::Administer), routes!(send_test_message))
}

#[derive(Serialize, ToSchema)]
struct Notice {
    id: i64,
    kind: notices::Kind,
    /// In the member's language.
    title: String,
    detail: Option<String>,
    /// Set for a reminder to a customer.
    subscriber_id: Option<SubscriberId>,
    /// The page that it is about.
    path: String,
    at: i64,
}

fn show_notice(notice: &notices::Notice, locale: &Locale) -> Notice {
    // These marks isolate the direction of text for display. Programs have no use for them.
    let plain = |text: &str| text.replace(|c: char| ('\u{2066}'..='\u{2069}').contains(&c), "");

    Notice {
        id: notice.id,
        kind: notice.kind,
        title: plain(&notice.title(locale)),
        detail: notice.detail(locale).map(plain),
        subscriber_id: notice.subscriber_id,
        path: notice.path(),
        at: notice.at.timestamp(),
    }
}

#[derive(Serialize, ToSchema)]
struct Message {
    id: i64,
    notice: Notice,
    chat_id: i64,
    state: messages::State,
    /// Why the last try failed.
    fault: Option<String>,
    finished_at: Option<i64>,
}

fn show_message(delivery: messages::Delivery, locale: &Locale) -> Message {
    Message {
        id: delivery.id,
        notice: show_notice(&delivery.notice, locale),
        chat_id: delivery.chat_id,
        state: delivery.state,
        fault: delivery.fault.map(|fault| locale.plain(fault.message())),
        finished_at: delivery.finished_at.map(|at| at.timestamp()),
    }
}

/// List the operators' notices, or a reseller's own and its customers'
#[utoipa::path(
    get,
    path = "/notices",
    tag = "notices",
    params(ListParams),
    responses((status = OK, body = Items<Notice>)),
)]
async fn list_notices(caller: Caller<Member>, params: ListParams) -> Result<Json<Items<Notice>>> {
    let listing = notices::list(&caller.app, &caller.who, &params.parse()?).await?;
    let items = Items::page(listing, |notice| show_notice(&notice, &caller.locale));

    Ok(Json(items))
}

/// List Telegram messages
#[utoipa::path(
    get,
    path = "/messages",
    tag = "notices",
    params(ListParams),
    responses((status = OK, body = Items<Message>)),
)]
async fn list_messages(caller: Caller<Member>, params: ListParams) -> Result<Json<Items<Message>>> {
    let listing = messages::list(&caller.app, caller.who.scope(), &params.parse()?).await?;
    let items = Items::page(listing, |delivery| show_message(delivery, &caller.locale));

    Ok(Json(items))
}

/// Queue a message again that failed or is unsure
#[utoipa::path(
    post,
    path = "/messages/{id}/repeat",
    tag = "notices",
    params(("id" = i64, Path)),
    responses((status = OK, body = Message)),
)]
async fn repeat_message(caller: Caller<Member>, Id(id): Id<i64>) -> Result<Json<Message>> {
    let delivery = messages::repeat(&caller.app, caller.who.scope(), id).await?;
    Ok(Json(show_message(delivery, &caller.locale)))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct TestInput {
    chat_id: Number,
}

/// Send a test message, and wait for Telegram's answer
#[utoipa::path(
    post,
    path = "/messages/test",
    tag = "notices",
    request_body = TestInput,
    responses((status = NO_CONTENT)),
)]
async fn send_test_message(
    caller: Caller<Operator>,
    Body(input): Body<TestInput>,
) -> Result<StatusCode> {
    let TelegramId(chat) = input.chat_id.parse("chat_id", TelegramId::parse)?;
    bot::send_test(&caller.app, &caller.who, chat, &caller.locale).await?;

    Ok(StatusCode::NO_CONTENT)
}
