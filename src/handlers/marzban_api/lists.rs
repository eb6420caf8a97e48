//! The routes of many users.

use axum::Json;
use axum::body::Body;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use futures_util::{StreamExt, stream};
use serde_json::{Value, json};

use super::answer::{Answer, MarzbanApiError};
use super::query::Query;
use super::{Calling, shapes};
use crate::app::App;
use crate::base::error::Result;
use crate::base::ids::SubscriberId;
use crate::features::bots::users::{self, Selection};
use crate::features::bots::{Bot, calls};
use crate::features::bulk;

/// A list may have no limit, so it is written out so many at a time.
const AT_ONCE: usize = 200;

pub async fn users(Calling(app, bot): Calling, query: Query) -> Answer<Response> {
    let selection = selection(&query)?;
    let ids: Vec<SubscriberId> = users::names(&app, &bot, &selection)
        .await?
        .into_iter()
        .map(|(id, _)| id)
        .collect();

    let total = users::count(&app, &bot, &selection).await?;
    let admin = shapes::admin(&app, &bot).await?;
    let parts: Vec<Vec<SubscriberId>> = ids.chunks(AT_ONCE).map(<[_]>::to_vec).collect();
    let mut is_first = true;

    let rows = stream::iter(parts)
        .then(move |ids| written(app.clone(), admin.clone(), ids))
        .map(move |rows| {
            rows.map(|rows| {
                if !rows.is_empty() && std::mem::take(&mut is_first) {
                    rows[1..].to_owned()
                } else {
                    rows
                }
            })
        });

    let whole = stream::iter([Ok(r#"{"users":["#.to_owned())])
        .chain(rows)
        .chain(stream::iter([Ok(format!(r#"],"total":{total}}}"#))]));
    Ok((
        [(header::CONTENT_TYPE, "application/json")],
        Body::from_stream(whole),
    )
        .into_response())
}

/// Each after a comma.
async fn written(app: App, admin: Value, ids: Vec<SubscriberId>) -> Result<String> {
    users::load(&app, &ids)
        .await?
        .into_iter()
        .map(|user| Ok(format!(",{}", shapes::user(&app, user, Some(&admin))?)))
        .collect()
}

fn selection(query: &Query) -> Answer<Selection> {
    let sort = query
        .get("sort")
        .into_iter()
        .flat_map(|sort| sort.split(','))
        .filter(|word| !word.is_empty())
        .map(|word| {
            let column = word.strip_prefix('-').unwrap_or(word).parse();
            Ok((
                column.map_err(|_| {
                    MarzbanApiError::new(
                        StatusCode::BAD_REQUEST,
                        format!("\"{word}\" is not a valid sort option"),
                    )
                })?,
                word.starts_with('-'),
            ))
        });

    let status = query.get("status").map(str::parse).transpose();
    let (offset, limit) = query.page()?;

    Ok(Selection {
        names: query.all("username").map(str::to_owned).collect(),
        search: query.get("search").unwrap_or_default().to_owned(),
        status: status.map_err(|_| {
            MarzbanApiError::at(
                "status",
                "Input should be 'active', 'disabled', 'limited', 'expired' or 'on_hold'",
            )
        })?,
        sort: sort.take(10).collect::<Answer<_>>()?,
        ran_out: None,
        offset,
        limit,
    })
}

pub async fn usage(Calling(app, bot): Calling, query: Query) -> Answer {
    let traffic =
        users::traffic_of_all(&app, &bot, query.range("start", "end", app.now())?).await?;
    Ok(Json(json!({"usages": shapes::usages(traffic)})))
}

async fn ran_out(
    app: &App,
    bot: &Bot,
    query: &Query,
    limit: Option<i64>,
) -> Answer<(Vec<SubscriberId>, Vec<String>)> {
    let ran_out = Some(query.range("expired_after", "expired_before", app.now())?);
    Ok(users::names(
        app,
        bot,
        &Selection {
            ran_out,
            limit,
            ..Selection::default()
        },
    )
    .await?
    .into_iter()
    .unzip())
}

pub async fn expired(Calling(app, bot): Calling, query: Query) -> Answer {
    Ok(Json(ran_out(&app, &bot, &query, None).await?.1.into()))
}

pub async fn delete_expired(Calling(app, bot): Calling, query: Query) -> Answer {
    match ran_out(&app, &bot, &query, Some(bulk::MOST as i64))
        .await?
        .0
    {
        ids if ids.is_empty() => Err(MarzbanApiError::new(
            StatusCode::NOT_FOUND,
            "No expired users found in the specified date range",
        )),
        ids => Ok(Json(calls::delete_all(&app, &bot, ids).await?.into())),
    }
}
