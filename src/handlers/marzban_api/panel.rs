//! Logging in, and what a program reads of the panel itself.

use axum::Json;
use axum::body::Body;
use axum::extract::State;
use axum::http::{HeaderMap, StatusCode, header};
use chrono::TimeDelta;
use serde_json::{Map, Value, json};

use super::answer::{Answer, MarzbanApiError};
use super::query::Query;
use super::{Calling, shapes};
use crate::app::App;
use crate::base::error::Error;
use crate::features::bots::{self, shop, users};
use crate::handlers::http::{BODY_LIMIT, Id, read_body};
use crate::upstream::UserStatus;

/// The release whose API this is. Some programs choose their bodies by it.
const VERSION: &str = "0.8.4";

pub async fn log_in(State(app): State<App>, headers: HeaderMap, body: Body) -> Answer {
    let form = read_form(&headers, read_body(body, BODY_LIMIT).await?).await;
    let (Some(username), Some(password)) = (form.get("username"), form.get("password")) else {
        let missing = ["username", "password"]
            .into_iter()
            .filter(|name| form.get(name).is_none());
        let faults: Map<String, Value> = missing
            .map(|name| (name.to_owned(), "Field required".into()))
            .collect();
        return Err(MarzbanApiError::new(
            StatusCode::UNPROCESSABLE_ENTITY,
            faults,
        ));
    };

    let token = bots::log_in(&app, username, password).await?;
    let token = token.ok_or_else(|| {
        MarzbanApiError::new(StatusCode::UNAUTHORIZED, "Incorrect username or password")
    })?;
    Ok(Json(json!({"access_token": token, "token_type": "bearer"})))
}

/// PHP's curl sends a form as multipart.
async fn read_form(headers: &HeaderMap, body: Vec<u8>) -> Query {
    let boundary = headers
        .get(header::CONTENT_TYPE)
        .and_then(|kind| multer::parse_boundary(kind.to_str().ok()?).ok());
    let Some(boundary) = boundary else {
        return Query::decode(&body);
    };

    let mut parts = multer::Multipart::new(Body::from(body).into_data_stream(), boundary);
    let mut pairs = Vec::new();
    while let Ok(Some(part)) = parts.next_field().await {
        pairs.extend(part.name().map(str::to_owned).zip(part.text().await.ok()));
    }

    Query::of(pairs)
}

pub async fn admin(Calling(app, bot): Calling) -> Answer {
    Ok(Json(shapes::admin(&app, &bot).await?))
}

pub async fn templates(Calling(app, bot): Calling, query: Query) -> Answer {
    let (offset, limit) = query.page()?;
    let plans = shop::plans(&app, &bot).await?;
    let page = plans
        .iter()
        .skip(offset as usize)
        .take(limit.map_or(usize::MAX, |limit| limit as usize));
    Ok(Json(
        page.map(|plan| shapes::template(&bot, plan)).collect(),
    ))
}

pub async fn template(Calling(app, bot): Calling, number: Result<Id<i32>, Error>) -> Answer {
    let number = number.ok().map(|Id(number)| number);
    let plans = shop::plans(&app, &bot).await?;
    let plan = plans.iter().find(|plan| plan.number == number);
    Ok(Json(shapes::template(
        &bot,
        plan.ok_or_else(|| MarzbanApiError::new(StatusCode::NOT_FOUND, "User Template not found"))?,
    )))
}

pub async fn inbounds(Calling(app, bot): Calling) -> Answer {
    let by_protocol = shop::inbounds(&app, &bot).await?.into_iter().map(|(protocol, inbounds)| {
        let shown = inbounds.iter().map(|inbound| {
            let port = if inbound.port.is_null() { &json!(0) } else { &inbound.port };
            json!({"tag": inbound.tag, "protocol": protocol, "network": inbound.network, "tls": inbound.tls, "port": port})
        });
        (protocol.to_string(), shown.collect::<Value>())
    });
    Ok(Json(by_protocol.collect()))
}

/// The machine is the operator's, so its figures are zero. Programs divide by `mem_total`.
pub async fn system(Calling(app, bot): Calling) -> Answer {
    let tally = users::tally(&app, &bot, app.now() - TimeDelta::days(1)).await?;
    let mut system = json!({
        "version": VERSION, "mem_total": 1, "mem_used": 0, "cpu_cores": 1, "cpu_usage": 0.0,
        "total_user": tally.iter().map(|(_, count, _)| count).sum::<i64>(),
        "online_users": tally.iter().map(|(.., online)| online).sum::<i64>(),
        "incoming_bandwidth": 0, "outgoing_bandwidth": users::all_traffic(&app, &bot).await?,
        "incoming_bandwidth_speed": 0, "outgoing_bandwidth_speed": 0,
    });
    for status in UserStatus::ALL {
        system[format!("users_{status}")] = tally
            .iter()
            .find(|(found, ..)| found == status)
            .map_or(0, |(_, count, _)| *count)
            .into();
    }

    Ok(Json(system))
}

pub async fn core(_: Calling) -> Answer {
    Ok(Json(
        json!({"version": "", "started": true, "logs_websocket": "/api/core/logs"}),
    ))
}
