//! The routes that work on one user.
//!
//! Marzban stores a change, then builds its answer, and only then tells Xray and queues the
//! webhook. So a user that cannot be shown is changed in the database and nowhere else.

use super::fields::Fields;
use super::user_form::{Purpose, UserForm};
use crate::sim::http::reply::{Answer, Reply};
use crate::sim::http::request::Request;
use crate::sim::server::clock::{Time, unix};
use crate::sim::server::outbox::Action;
use crate::sim::server::proxy::Proxy;
use crate::sim::server::user::{DATES, Status, User};
use crate::sim::server::{Crash, Server};

pub fn create(server: &mut Server, request: &Request) -> Answer {
    let body = request.json()?;
    let caller = request.admin()?;
    let form = UserForm::read(body, Purpose::Create)?;
    if server.users.get(&form.username).is_some() || form.has_plan_without_limit() {
        return Err(Reply::detail(409, "User already exists"));
    }

    let username = form.username.clone();
    let owner = server
        .admins
        .get(&caller.username)
        .map(|admin| admin.username.clone());
    let user = new_user(form, owner, server.clock.now());
    server.users.insert(user);

    if request.crashes_once_stored {
        return Err(Reply::crash());
    }

    publish(server, &username, Action::Created(caller))
}

pub fn get(server: &mut Server, request: &Request) -> Answer {
    named(server, request)?;
    Ok(Reply::json(server.show_named(request.param(0))?))
}

pub fn modify(server: &mut Server, request: &Request) -> Answer {
    let body = request.json()?;
    let caller = request.admin()?;
    let username = request.param(0);
    let now = server.clock.now();

    let user = named(server, request)?;
    let before = user.status;
    let form = UserForm::read(body, Purpose::Modify)?;
    apply(form, user, now)?;

    let change = match user.status {
        status if status == before => None,
        Status::Active => Some(Action::Enabled(Some(caller))),
        Status::Disabled => Some(Action::Disabled(caller)),
        Status::Limited => Some(Action::Limited),
        Status::Expired => Some(Action::Expired),
        Status::OnHold => None,
    };

    let reply = publish(server, username, Action::Updated(caller))?;

    if let Some(change) = change {
        server.announce(username, change)?;
    }

    Ok(reply)
}

pub fn delete(server: &mut Server, request: &Request) -> Answer {
    named(server, request)?;
    server.delete_user(request.param(0))?;
    server.announce(request.param(0), Action::Deleted(request.admin()?))?;

    Ok(Reply::detail(200, "User successfully deleted"))
}

pub fn reset(server: &mut Server, request: &Request) -> Answer {
    let now = server.clock.now();
    named(server, request)?.reset(now);

    let action = Action::UsageReset(request.admin()?);
    publish(server, request.param(0), action)
}

pub fn revoke(server: &mut Server, request: &Request) -> Answer {
    let now = server.clock.now();
    let user = named(server, request)?;
    for proxy in &mut user.proxies {
        proxy.revoke();
    }
    user.revoked_at = Some(now);

    publish(server, request.param(0), Action::Revoked(request.admin()?))
}

/// Answers 404 even when it has worked, and tells neither Xray nor the webhook.
pub fn start_next_plan(server: &mut Server, request: &Request) -> Answer {
    let now = server.clock.now();
    named(server, request)?.start_next_plan(now)?;
    Err(Reply::detail(404, "User doesn't have next plan"))
}

pub fn set_owner(server: &mut Server, request: &Request) -> Answer {
    named(server, request)?;
    request.sudo()?;

    let mut query = Fields::of_query(request.query());
    let owner = query.required("admin_username", Fields::text);
    query.finish()?;

    if server.admins.get(&owner).is_none() {
        return Err(Reply::detail(404, "Admin not found"));
    }

    named(server, request)?.owner = Some(owner);

    get(server, request)
}

/// The user in the path, if the caller owns it or is a sudo.
pub fn named<'a>(server: &'a mut Server, request: &Request) -> Result<&'a mut User, Reply> {
    let caller = request.admin()?;
    match server.users.get_mut(request.param(0)) {
        None => Err(Reply::detail(404, "User not found")),
        Some(user) if caller.is_sudo || user.is_owned_by(&caller.username) => Ok(user),
        Some(_) => Err(Reply::forbidden()),
    }
}

/// Follows a stored change: builds the answer, tells Xray and queues the webhook, in that order.
fn publish(server: &mut Server, username: &str, action: Action) -> Answer {
    let shown = server.show_named(username)?;
    server.users.get_mut(username).ok_or(Crash)?.tell_xray();
    server.announce(username, action)?;

    Ok(Reply::json(shown))
}

fn new_user(mut form: UserForm, owner: Option<String>, now: Time) -> User {
    for proxy in &mut form.proxies {
        // No `inbounds` key gives none at all; an empty list, or a protocol left out, gives all.
        let Some(chosen) = &form.inbounds else {
            proxy.keep_only(&[]);
            continue;
        };

        let listed = chosen
            .iter()
            .find(|(protocol, tags)| *protocol == proxy.protocol && !tags.is_empty());
        if let Some((_, tags)) = listed {
            proxy.keep_only(tags);
        }
    }

    User {
        username: form.username,
        owner,
        proxies: form.proxies,
        status: form.status.unwrap_or_default(),
        expire: form.expire.filter(|expire| *expire != 0),
        data_limit: form.data_limit.filter(|limit| *limit != 0),
        reset_strategy: form.reset_strategy.unwrap_or_default(),
        note: form.note,
        hold_duration: form.hold_duration,
        hold_timeout: form.hold_timeout,
        auto_delete_in_days: form.auto_delete_in_days,
        next_plan: form.next_plan,
        created_at: now,
        status_since: now,
        ..User::default()
    }
}

/// Changes nothing when it crashes.
fn apply(form: UserForm, user: &mut User, now: Time) -> Result<(), Crash> {
    if form.has_plan_without_limit() {
        return Err(Crash);
    }

    let status = status_after(&form, user, now)?;
    user.set_status(status, now);

    if !form.proxies.is_empty() {
        replace_proxies(user, form.proxies);
    }

    for (protocol, tags) in form.inbounds.unwrap_or_default() {
        if let Some(proxy) = user.proxy_mut(protocol) {
            proxy.keep_only(&tags);
        }
    }

    if let Some(limit) = form.data_limit {
        user.data_limit = (limit != 0).then_some(limit);
        if user.high_usage_percent().is_none() {
            user.reminded_of_usage = false;
        }
    }

    if let Some(expire) = form.expire {
        user.expire = (expire != 0).then_some(expire);
        if user.few_days_left(now).is_none() {
            user.reminded_of_days = false;
        }
    }

    if let Some(note) = form.note {
        user.note = (!note.is_empty()).then_some(note);
    }

    user.reset_strategy = form.reset_strategy.unwrap_or(user.reset_strategy);
    user.hold_duration = form.hold_duration.or(user.hold_duration);
    user.hold_timeout = form.hold_timeout.or(user.hold_timeout);
    user.next_plan = form.next_plan;
    user.edited_at = Some(now);

    Ok(())
}

/// The data limit and the expiry are each looked at only if the PUT names them, so the result can
/// be `active` for a user who is still past the other one.
fn status_after(form: &UserForm, user: &User, now: Time) -> Result<Status, Crash> {
    let mut status = form.status.unwrap_or(user.status);

    if let Some(limit) = form.data_limit
        && !matches!(status, Status::Expired | Status::Disabled)
    {
        let is_over_limit = limit != 0 && user.used_traffic >= limit;
        if is_over_limit {
            status = Status::Limited;
        } else if status != Status::OnHold {
            status = Status::Active;
        }
    }

    if let Some(expire) = form.expire
        && matches!(status, Status::Active | Status::Expired)
    {
        if !DATES.contains(&expire) {
            return Err(Crash);
        }

        let is_past = expire != 0 && expire <= unix(now);
        status = if is_past {
            Status::Expired
        } else {
            Status::Active
        };
    }

    Ok(status)
}

/// A protocol that stays keeps its place and its inbounds, but none of its settings.
fn replace_proxies(user: &mut User, sent: Vec<Proxy>) {
    user.proxies
        .retain(|old| sent.iter().any(|new| new.protocol == old.protocol));

    for mut new in sent {
        match user.proxy_mut(new.protocol) {
            Some(old) => {
                new.excluded = std::mem::take(&mut old.excluded);
                *old = new;
            }
            None => user.proxies.push(new),
        }
    }
}
