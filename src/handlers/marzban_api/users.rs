//! The routes of one user, and of its link.

use axum::Json;
use axum::body::Body;
use axum::extract::State;
use axum::http::StatusCode;
use serde_json::json;

use super::answer::{Answer, MarzbanApiError};
use super::body::{Call, Fields};
use super::query::Query;
use super::{BotCaller, shapes};
use crate::app::App;
use crate::base::error::Error;
use crate::base::ids::SubscriberId;
use crate::domain::orders::{Action, AskedSale};
use crate::domain::servers;
use crate::domain::subscribers::Token;
use crate::features::bots::views;
use crate::features::bots::{Bot, calls, users};
use crate::features::subscription::{self, Holder};
use crate::handlers::http::Id;

/// A username or token in the path. One that is not valid text is answered 404.
type PathText = Result<Id<String>, Error>;

async fn load_and_show(app: &App, bot: &Bot, id: SubscriberId) -> Answer {
    let now = app.now();
    let mut users = users::load(app, &[id]).await?;
    views::note(app, bot, &users, now).await?;

    let user = users.pop().ok_or(Error::NotFound)?;
    let admin = shapes::admin(app, bot).await?;

    Ok(Json(shapes::user(app, user, Some(&admin), now)?))
}

pub async fn create(BotCaller(app, bot): BotCaller, body: Body) -> Answer {
    let mut fields = Fields::read(body).await?;
    let change = fields.change(Call::Create);
    let username = fields.username(&bot.prefix);
    let inbounds = servers::inbounds(&app.db, bot.server).await?;
    let protocols = fields.protocols(&inbounds)?;
    fields.finish()?;

    let sale = AskedSale {
        server: bot.server,
        username: username.ok_or(Error::NotFound)?,
        wanted: change.for_new(),
        protocols,
        note: change.note.unwrap_or_default(),
    };
    let id = calls::create(&app, &bot, &sale, change.next_plan.flatten()).await?;

    load_and_show(&app, &bot, id).await
}

pub async fn read(BotCaller(app, bot): BotCaller, name: PathText) -> Answer {
    let Id(name) = name?;
    let id = users::id_of(&app, &bot, &name).await?;

    load_and_show(&app, &bot, id).await
}

pub async fn modify(BotCaller(app, bot): BotCaller, name: PathText, body: Body) -> Answer {
    let mut fields = Fields::read(body).await?;
    let change = fields.change(Call::Modify);
    fields.finish()?;

    let Id(name) = name?;
    let id = calls::modify(&app, &bot, &name, &change).await?;

    load_and_show(&app, &bot, id).await
}

pub async fn delete(BotCaller(app, bot): BotCaller, name: PathText) -> Answer {
    let Id(name) = name?;
    calls::delete(&app, &bot, &name).await?;

    Ok(Json(json!({"detail": "User successfully deleted"})))
}

pub async fn reset(BotCaller(app, bot): BotCaller, name: PathText) -> Answer {
    let Id(name) = name?;
    let id = calls::reset(&app, &bot, &name).await?;

    load_and_show(&app, &bot, id).await
}

pub async fn revoke(BotCaller(app, bot): BotCaller, name: PathText) -> Answer {
    let Id(name) = name?;
    let id = calls::act(&app, &bot, &name, Action::Revoke).await?;

    load_and_show(&app, &bot, id).await
}

pub async fn start_next(BotCaller(app, bot): BotCaller, name: PathText) -> Answer {
    let Id(name) = name?;
    let id = calls::act(&app, &bot, &name, Action::StartQueued).await?;

    load_and_show(&app, &bot, id).await
}

pub async fn usage(BotCaller(app, bot): BotCaller, name: PathText, query: Query) -> Answer {
    let Id(name) = name?;
    let id = users::id_of(&app, &bot, &name).await?;

    usage_of(&app, id, &name, &query).await
}

async fn usage_of(app: &App, id: SubscriberId, name: &str, query: &Query) -> Answer {
    let range = query.range("start", "end", app.now())?;
    let traffic = users::traffic_of_one(app, id, range).await?;
    let usages = shapes::usages(traffic);

    Ok(Json(json!({"username": name, "usages": usages})))
}

fn dead_link() -> MarzbanApiError {
    MarzbanApiError::plain(StatusCode::NOT_FOUND)
}

async fn holder(app: &App, token: PathText) -> Answer<Holder> {
    let Id(text) = token.map_err(|_| dead_link())?;
    let token = Token::parse(&text).ok_or_else(dead_link)?;

    match subscription::fresh_holder(app, &token).await {
        Ok(holder) => Ok(holder),
        Err(Error::NotFound) => Err(dead_link()),
        Err(error) => Err(error.into()),
    }
}

pub async fn link_info(State(app): State<App>, token: PathText) -> Answer {
    let holder = holder(&app, token).await?;
    let user = users::load(&app, &[holder.id]).await?.pop();

    // The link is checked again after the user is loaded, so that the new secrets of a revoke
    // never reach the old link.
    if holder.configs(&app).await.is_err() {
        return Err(dead_link());
    }

    let mut user = user.ok_or_else(dead_link)?;

    // A link with a device limit gives its secrets only in a profile, where devices are counted.
    if holder.device_limit.is_some() {
        user.configs.clear();
        user.credentials.proxies.clear();
    }
    Ok(Json(shapes::user(&app, user, None, app.now())?))
}

pub async fn link_usage(State(app): State<App>, token: PathText, query: Query) -> Answer {
    let holder = holder(&app, token).await?;
    usage_of(&app, holder.id, holder.username.as_str(), &query).await
}
