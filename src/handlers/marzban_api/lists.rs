//! The routes that list, measure or delete many users at once.

use axum::Json;
use axum::body::Body;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use futures_util::{StreamExt, future, stream};
use serde_json::{Value, json};

use super::answer::{Answer, MarzbanApiError};
use super::query::Query;
use super::{BotCaller, shapes};
use crate::app::App;
use crate::base::error::Result;
use crate::base::ids::SubscriberId;
use crate::features::bots::users::{self, Column, Selection};
use crate::features::bots::{Bot, calls, views};
use crate::features::bulk;

/// A list may have no limit, so it is loaded and sent this many users at a time.
const CHUNK_SIZE: usize = 200;

pub async fn users(BotCaller(app, bot): BotCaller, query: Query) -> Answer<Response> {
    let selection = selection(&query)?;
    let ids: Vec<SubscriberId> = users::names(&app, &bot, &selection)
        .await?
        .into_iter()
        .map(|(id, _)| id)
        .collect();
    let total = users::count(&app, &bot, &selection).await?;
    let admin = shapes::admin(&app, &bot).await?;

    let chunks: Vec<Vec<SubscriberId>> = ids.chunks(CHUNK_SIZE).map(<[_]>::to_vec).collect();
    let render = move |ids| render_chunk(app.clone(), bot.clone(), admin.clone(), ids);
    let rows = stream::iter(chunks).then(render);

    // Every user comes after a comma, which the first one in the whole list must lose.
    let rows = rows.scan(true, |is_first, mut chunk| {
        if *is_first
            && let Ok(text) = &mut chunk
            && !text.is_empty()
        {
            text.remove(0);
            *is_first = false;
        }
        future::ready(Some(chunk))
    });

    let opening = stream::iter([Ok(r#"{"users":["#.to_owned())]);
    let closing = stream::iter([Ok(format!(r#"],"total":{total}}}"#))]);
    let body = Body::from_stream(opening.chain(rows).chain(closing));

    Ok(([(header::CONTENT_TYPE, "application/json")], body).into_response())
}

/// These users as JSON, each after a comma.
async fn render_chunk(app: App, bot: Bot, admin: Value, ids: Vec<SubscriberId>) -> Result<String> {
    let now = app.now();
    let users = users::load(&app, &ids).await?;
    views::note(&app, &bot, &users, now).await?;

    users
        .into_iter()
        .map(|user| shapes::user(&app, user, Some(&admin), now))
        .map(|shown| Ok(format!(",{}", shown?)))
        .collect()
}

fn selection(query: &Query) -> Answer<Selection> {
    let page = query.page()?;

    let Ok(status) = query.get("status").map(str::parse).transpose() else {
        let error = "Input should be 'active', 'disabled', 'limited', 'expired' or 'on_hold'";
        return Err(MarzbanApiError::at("status", error));
    };

    let sort = query
        .get("sort")
        .unwrap_or_default()
        .split(',')
        .filter(|word| !word.is_empty())
        .take(10)
        .map(sort_key)
        .collect::<Answer<_>>()?;

    Ok(Selection {
        names: query.all("username").map(str::to_owned).collect(),
        search: query.get("search").unwrap_or_default().to_owned(),
        status,
        sort,
        ran_out: None,
        offset: page.offset,
        limit: page.limit,
    })
}

/// The column that a word of `sort` names, and whether it descends.
fn sort_key(word: &str) -> Answer<(Column, bool)> {
    let name = word.strip_prefix('-').unwrap_or(word);
    let Ok(column) = name.parse() else {
        let detail = format!("\"{word}\" is not a valid sort option");
        return Err(MarzbanApiError::new(StatusCode::BAD_REQUEST, detail));
    };

    Ok((column, word.starts_with('-')))
}

pub async fn usage(BotCaller(app, bot): BotCaller, query: Query) -> Answer {
    let range = query.range("start", "end", app.now())?;
    let traffic = users::traffic_of_all(&app, &bot, range).await?;

    Ok(Json(json!({"usages": shapes::usages(traffic)})))
}

/// The id and name of each user that is expired or out of data, and ended in the query's range.
async fn find_expired(
    app: &App,
    bot: &Bot,
    query: &Query,
    limit: Option<i64>,
) -> Answer<Vec<(SubscriberId, String)>> {
    let range = query.range("expired_after", "expired_before", app.now())?;
    let selection = Selection {
        ran_out: Some(range),
        limit,
        ..Selection::default()
    };

    Ok(users::names(app, bot, &selection).await?)
}

pub async fn expired(BotCaller(app, bot): BotCaller, query: Query) -> Answer {
    let found = find_expired(&app, &bot, &query, None).await?;
    Ok(Json(found.into_iter().map(|(_, name)| name).collect()))
}

pub async fn delete_expired(BotCaller(app, bot): BotCaller, query: Query) -> Answer {
    let found = find_expired(&app, &bot, &query, Some(bulk::MOST as i64)).await?;
    if found.is_empty() {
        let detail = "No expired users found in the specified date range";
        return Err(MarzbanApiError::new(StatusCode::NOT_FOUND, detail));
    }

    let ids = found.into_iter().map(|(id, _)| id).collect();
    let deleted = calls::delete_all(&app, &bot, ids).await?;

    Ok(Json(deleted.into()))
}
