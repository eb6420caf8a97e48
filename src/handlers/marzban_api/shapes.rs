//! Bots, subscribers and plans in the shapes of Marzban's admins, users and templates.

use chrono::{NaiveDateTime, SubsecRound};
use serde_json::{Value, json};

use super::body::STRATEGIES;
use crate::app::App;
use crate::base::error::Result;
use crate::base::units::{Bytes, Days, Time};
use crate::domain::catalog::Offer;
use crate::features::bots::users::{self, User};
use crate::features::bots::{Bot, NextPlan};
use crate::upstream::{Inbound, Protocol};

pub async fn admin(app: &App, bot: &Bot) -> Result<Value> {
    let usage = users::all_traffic(app, bot).await?;

    Ok(json!({
        "username": bot.member.username,
        "is_sudo": false,
        "telegram_id": null,
        "discord_webhook": null,
        "users_usage": usage,
    }))
}

/// Without an `admin`, this shows only what the holder of the user's link may know.
pub fn user(app: &App, user: User, admin: Option<&Value>, now: Time) -> Result<Value> {
    let subscriber = &user.subscriber;
    let credentials = &user.credentials;

    let every = subscriber.paid.refill.map(|refill| refill.every);
    let (strategy, _) = STRATEGIES
        .iter()
        .find(|(_, known)| *known == every)
        .unwrap_or(&STRATEGIES[0]);

    let next_plan = subscriber.queued.as_ref().map(|queued| {
        let next = NextPlan::of(&queued.goods, subscriber.paid.term, now);
        json!({
            "data_limit": next.data_limit.finite().unwrap_or_default(),
            "expire": next.expire.finite().unwrap_or_default(),
            "add_remaining_traffic": false,
            "fire_on_either": true,
        })
    });

    let mut hold_seconds = None;
    let mut latest_start = None;
    if subscriber.held_days().is_some() {
        hold_seconds = subscriber.hold_seconds;
        latest_start = subscriber.latest_start;
    }

    let mut shown = json!({
        "proxies": credentials.proxies,
        "expire": subscriber.expire.map(|end| end.timestamp()),
        "data_limit": subscriber.data_limit,
        "data_limit_reset_strategy": strategy,
        "sub_updated_at": user.fetched_at.map(utc),
        "sub_last_user_agent": subscriber.app,
        "online_at": subscriber.online_at.map(utc),
        "on_hold_expire_duration": hold_seconds,
        "on_hold_timeout": latest_start.map(utc),
        "next_plan": next_plan,
        "username": subscriber.username,
        "status": subscriber.status,
        "used_traffic": subscriber.used_traffic,
        "lifetime_used_traffic": user.lifetime_traffic,
        "created_at": user.created_at,
        "links": user.configs,
        "subscription_url": subscriber.subscription_url(app)?,
    });

    if let Some(admin) = admin {
        shown["inbounds"] = json!(credentials.inbounds);
        shown["excluded_inbounds"] = json!(credentials.excluded_inbounds);
        shown["note"] = json!(Some(&subscriber.note).filter(|note| !note.is_empty()));
        shown["auto_delete_in_days"] = Value::Null;
        shown["admin"] = admin.clone();
    }

    Ok(shown)
}

/// A time as Marzban writes it: in UTC with no zone mark, and no more digits than Python reads.
fn utc(time: Time) -> NaiveDateTime {
    time.trunc_subsecs(6).naive_utc()
}

/// Komaki counts traffic for the server as a whole, so all of it is shown as the master's.
pub fn usages(traffic: Bytes) -> Value {
    json!([{"node_id": null, "node_name": "Master", "used_traffic": traffic}])
}

pub fn template(bot: &Bot, plan: &Offer) -> Value {
    json!({
        "name": plan.plan.as_ref().map(|(_, name)| name),
        "data_limit": plan.goods.data_limit.finite().unwrap_or_default(),
        "expire_duration": plan.goods.days.finite().map_or(0, Days::seconds),
        "username_prefix": Some(bot.prefix.as_str()).filter(|prefix| !prefix.is_empty()),
        "username_suffix": null,
        "inbounds": plan.goods.protocols.spelled_out(&plan.inbounds),
        "id": plan.number,
    })
}

pub fn inbound(protocol: Protocol, inbound: &Inbound) -> Value {
    let port = if inbound.port.is_null() {
        &json!(0)
    } else {
        &inbound.port
    };

    json!({
        "tag": inbound.tag,
        "protocol": protocol,
        "network": inbound.network,
        "tls": inbound.tls,
        "port": port,
    })
}
