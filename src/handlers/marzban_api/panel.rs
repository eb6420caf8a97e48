//! Logging in, and what a program reads of the panel itself.

use axum::Json;
use axum::body::Body;
use axum::extract::State;
use axum::http::{HeaderMap, StatusCode, header};
use chrono::TimeDelta;
use serde_json::{Map, Value, json};

use super::answer::{Answer, MarzbanApiError};
use super::query::Query;
use super::{BotCaller, shapes};
use crate::app::App;
use crate::base::error::Error;
use crate::features::bots::{self, shop, users};
use crate::handlers::http::{BODY_LIMIT, Id, read_body};
use crate::upstream::UserStatus;

/// The Marzban release whose API this imitates. Some programs choose what to send by it.
const VERSION: &str = "0.8.4";

pub async fn log_in(State(app): State<App>, headers: HeaderMap, body: Body) -> Answer {
    let body = read_body(body, BODY_LIMIT).await?;
    let form = read_form(&headers, body).await;
    let (Some(username), Some(password)) = (form.get("username"), form.get("password")) else {
        return Err(missing_credentials(&form));
    };

    let Some(token) = bots::log_in(&app, username, password).await? else {
        let detail = "Incorrect username or password";
        return Err(MarzbanApiError::new(StatusCode::UNAUTHORIZED, detail));
    };

    Ok(Json(json!({"access_token": token, "token_type": "bearer"})))
}

fn missing_credentials(form: &Query) -> MarzbanApiError {
    let errors: Map<String, Value> = ["username", "password"]
        .into_iter()
        .filter(|name| form.get(name).is_none())
        .map(|name| (name.to_owned(), "Field required".into()))
        .collect();

    MarzbanApiError::new(StatusCode::UNPROCESSABLE_ENTITY, errors)
}

/// Reads a URL-encoded form, or a multipart one, which is what PHP's curl sends.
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
        let name = part.name().map(str::to_owned);
        let text = part.text().await;
        if let Some(name) = name
            && let Ok(text) = text
        {
            pairs.push((name, text));
        }
    }

    Query::of(pairs)
}

pub async fn admin(BotCaller(app, bot): BotCaller) -> Answer {
    Ok(Json(shapes::admin(&app, &bot).await?))
}

pub async fn templates(BotCaller(app, bot): BotCaller, query: Query) -> Answer {
    let page = query.page()?;
    let plans = shop::plans(&app, &bot).await?;

    let templates = plans
        .iter()
        .skip(page.offset as usize)
        .take(page.limit.map_or(usize::MAX, |limit| limit as usize))
        .map(|plan| shapes::template(&bot, plan));
    Ok(Json(templates.collect()))
}

pub async fn template(BotCaller(app, bot): BotCaller, number: Result<Id<i32>, Error>) -> Answer {
    let number = number.ok().map(|Id(number)| number);
    let plans = shop::plans(&app, &bot).await?;

    let Some(plan) = plans.iter().find(|plan| plan.number == number) else {
        let detail = "User Template not found";
        return Err(MarzbanApiError::new(StatusCode::NOT_FOUND, detail));
    };

    Ok(Json(shapes::template(&bot, plan)))
}

pub async fn inbounds(BotCaller(app, bot): BotCaller) -> Answer {
    let mut by_protocol = Map::new();

    for (protocol, inbounds) in shop::inbounds(&app, &bot).await? {
        let shown = inbounds
            .iter()
            .map(|inbound| shapes::inbound(protocol, inbound));
        by_protocol.insert(protocol.to_string(), shown.collect());
    }

    Ok(Json(by_protocol.into()))
}

/// The machine is the operator's, so its figures are shown as zero. `mem_total` is 1 because
/// programs divide by it.
pub async fn system(BotCaller(app, bot): BotCaller) -> Answer {
    let tally = users::tally(&app, &bot, app.now() - TimeDelta::days(1)).await?;
    let total: i64 = tally.iter().map(|(_, count, _)| count).sum();
    let online: i64 = tally.iter().map(|(_, _, online)| online).sum();
    let traffic = users::all_traffic(&app, &bot).await?;

    let mut system = json!({
        "version": VERSION,
        "mem_total": 1,
        "mem_used": 0,
        "cpu_cores": 1,
        "cpu_usage": 0.0,
        "total_user": total,
        "online_users": online,
        "incoming_bandwidth": 0,
        "outgoing_bandwidth": traffic,
        "incoming_bandwidth_speed": 0,
        "outgoing_bandwidth_speed": 0,
    });

    for status in UserStatus::ALL {
        let count = tally
            .iter()
            .find(|(found, ..)| found == status)
            .map_or(0, |(_, count, _)| *count);
        system[format!("users_{status}")] = count.into();
    }

    Ok(Json(system))
}

pub async fn core(_: BotCaller) -> Answer {
    Ok(Json(json!({
        "version": "",
        "started": true,
        "logs_websocket": "/api/core/logs",
    })))
}
