//! The routes of one user, and of its link.

use axum::Json;
use axum::body::Body;
use axum::extract::State;
use axum::http::StatusCode;
use serde_json::json;

use super::answer::{Answer, MarzbanApiError};
use super::body::Fields;
use super::query::Query;
use super::{Calling, shapes};
use crate::app::App;
use crate::base::error::Error;
use crate::base::ids::SubscriberId;
use crate::domain::orders::{Action, AskedSale};
use crate::domain::servers;
use crate::domain::subscribers::Token;
use crate::features::bots::{Bot, calls, users};
use crate::features::subscription::{self, Holder};
use crate::handlers::http::Id;

/// A name that is no text names nobody.
type Name = Result<Id<String>, Error>;

async fn shown(app: &App, bot: &Bot, id: SubscriberId) -> Answer {
    let user = users::load(app, &[id])
        .await?
        .pop()
        .ok_or(Error::NotFound)?;
    Ok(Json(shapes::user(
        app,
        user,
        Some(&shapes::admin(app, bot).await?),
    )?))
}

pub async fn create(Calling(app, bot): Calling, body: Body) -> Answer {
    let mut fields = Fields::of(body).await?;
    let change = fields.change(true);
    let username = fields.username(&bot.prefix);
    let protocols = fields.protocols(&servers::inbounds(&app.db, bot.server).await?)?;
    fields.finish()?;
    let username = username.ok_or(Error::NotFound)?;
    let wanted = change.for_new();

    let sale = AskedSale {
        server: bot.server,
        username,
        wanted,
        protocols,
        note: change.note.unwrap_or_default(),
    };

    shown(
        &app,
        &bot,
        calls::create(&app, &bot, &sale, change.next_plan.flatten()).await?,
    )
    .await
}

pub async fn read(Calling(app, bot): Calling, name: Name) -> Answer {
    shown(&app, &bot, users::id_of(&app, &bot, &name?.0).await?).await
}

pub async fn modify(Calling(app, bot): Calling, name: Name, body: Body) -> Answer {
    let mut fields = Fields::of(body).await?;
    let change = fields.change(false);
    fields.finish()?;

    shown(
        &app,
        &bot,
        calls::modify(&app, &bot, &name?.0, &change).await?,
    )
    .await
}

pub async fn delete(Calling(app, bot): Calling, name: Name) -> Answer {
    calls::delete(&app, &bot, &name?.0).await?;
    Ok(Json(json!({"detail": "User successfully deleted"})))
}

pub async fn reset(Calling(app, bot): Calling, name: Name) -> Answer {
    shown(&app, &bot, calls::reset(&app, &bot, &name?.0).await?).await
}

pub async fn revoke(Calling(app, bot): Calling, name: Name) -> Answer {
    shown(
        &app,
        &bot,
        calls::act(&app, &bot, &name?.0, Action::Revoke).await?,
    )
    .await
}

pub async fn start_next(Calling(app, bot): Calling, name: Name) -> Answer {
    shown(
        &app,
        &bot,
        calls::act(&app, &bot, &name?.0, Action::StartQueued).await?,
    )
    .await
}

pub async fn usage(Calling(app, bot): Calling, name: Name, query: Query) -> Answer {
    let Id(name) = name?;
    usage_of(&app, users::id_of(&app, &bot, &name).await?, &name, &query).await
}

async fn usage_of(app: &App, id: SubscriberId, name: &str, query: &Query) -> Answer {
    let traffic = users::traffic_of_one(app, id, query.range("start", "end", app.now())?).await?;
    Ok(Json(
        json!({"username": name, "usages": shapes::usages(traffic)}),
    ))
}

async fn holder(app: &App, token: Name) -> Answer<Holder> {
    let dead = || MarzbanApiError::plain(StatusCode::NOT_FOUND);
    match subscription::fresh_holder(
        app,
        &token
            .ok()
            .and_then(|Id(token)| Token::parse(&token))
            .ok_or_else(dead)?,
    )
    .await
    {
        Err(Error::NotFound) => Err(dead()),
        holder => Ok(holder?),
    }
}

pub async fn link_info(State(app): State<App>, token: Name) -> Answer {
    let holder = holder(&app, token).await?;
    let user = users::load(&app, &[holder.id]).await?.pop();

    // Asked last, so that the new secrets of a revoke never reach the old link.
    let user = user
        .zip(holder.configs(&app).await.ok())
        .ok_or_else(|| MarzbanApiError::plain(StatusCode::NOT_FOUND))?
        .0;
    Ok(Json(shapes::user(&app, user, None)?))
}

pub async fn link_usage(State(app): State<App>, token: Name, query: Query) -> Answer {
    let holder = holder(&app, token).await?;
    usage_of(&app, holder.id, holder.username.as_str(), &query).await
}
