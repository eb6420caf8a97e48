//! The routes that work on many users at once. Disabling, activating and resetting send no
//! webhook, and restart Xray for everybody.

use serde_json::json;

use super::admins;
use super::fields::Fields;
use super::list::Owners;
use super::usage::{DEFAULT_SPAN, backwards_range};
use crate::sim::http::reply::{Answer, Reply};
use crate::sim::http::request::Request;
use crate::sim::server::Server;
use crate::sim::server::clock::{Stated, unix};
use crate::sim::server::outbox::Action;
use crate::sim::server::usage::Usage;
use crate::sim::server::user::{Status, User};

pub fn disable(server: &mut Server, request: &Request) -> Answer {
    change_statuses(server, request, |user| {
        matches!(user.status, Status::Active | Status::OnHold).then_some(Status::Disabled)
    })?;

    Ok(Reply::detail(200, "Users successfully disabled"))
}

/// Also activates users that were disabled by hand, and guesses which of them had been on hold.
pub fn activate(server: &mut Server, request: &Request) -> Answer {
    change_statuses(server, request, |user| {
        if user.status != Status::Disabled {
            return None;
        }

        let was_on_hold =
            user.hold_duration.is_some() && user.expire.is_none() && user.online_at.is_none();
        if was_on_hold {
            Some(Status::OnHold)
        } else {
            Some(Status::Active)
        }
    })?;

    Ok(Reply::detail(200, "Users successfully activated"))
}

/// Changes the users of the admin in the path. `new_status` gives `None` to leave a user as it is.
fn change_statuses(
    server: &mut Server,
    request: &Request,
    new_status: fn(&User) -> Option<Status>,
) -> Result<(), Reply> {
    admins::named(server, request)?;
    let now = server.clock.now();

    for user in server.users.iter_mut() {
        if user.is_owned_by(request.param(0))
            && let Some(status) = new_status(user)
        {
            user.set_status(status, now);
        }
    }

    server.restart_xray();

    Ok(())
}

/// Zeroes lifetime traffic too. A stored sudo reaches only its own users.
pub fn reset(server: &mut Server, request: &Request) -> Answer {
    let caller = request.sudo()?;
    let now = server.clock.now();

    for user in server.users.iter_mut() {
        if caller.is_stored && !user.is_owned_by(&caller.username) {
            continue;
        }

        user.used_traffic = 0;
        user.used_before_resets = 0;
        user.usage = Usage::default();
        user.reset_at = None;
        user.next_plan = None;

        if user.status == Status::Limited {
            user.set_status(Status::Active, now);
        }
    }

    server.restart_xray();

    Ok(Reply::detail(200, "Users successfully reset."))
}

pub fn list_expired(server: &Server, request: &Request) -> Answer {
    Ok(Reply::json(json!(expired(server, request)?)))
}

pub fn delete_expired(server: &mut Server, request: &Request) -> Answer {
    let names = expired(server, request)?;
    if names.is_empty() {
        let why = "No expired users found in the specified date range";
        return Err(Reply::detail(404, why));
    }

    for username in &names {
        server.users.remove(username);
        server.announce(username, Action::Deleted(request.admin()?))?;
    }

    Ok(Reply::json(json!(names)))
}

/// Limited users count too, and the range is the last 30 days unless it is given.
fn expired(server: &Server, request: &Request) -> Result<Vec<String>, Reply> {
    let owners = Owners::open_to(request)?;
    let now = server.clock.now();

    let mut query = Fields::of_query(request.query());
    let after = query
        .time("expired_after")
        .unwrap_or(Stated::at(now - DEFAULT_SPAN));
    let before = query.time("expired_before");
    query.finish()?;

    if let Some(before) = before {
        // Marzban cannot compare a time that has a zone with one that has none.
        if before.offset.is_some() != after.offset.is_some() {
            return Err(Reply::crash());
        }

        if before.utc() < after.utc() {
            return Err(backwards_range());
        }
    }

    let range = unix(after.utc())..=unix(before.map_or(now, Stated::utc));

    Ok(server.users.names_where(|user| {
        owners.include(user)
            && matches!(user.status, Status::Expired | Status::Limited)
            && user.expiry().is_some_and(|expire| range.contains(&expire))
    }))
}
