//! Logging in, and the routes that manage admins.

use serde_json::json;

use super::fields::Fields;
use super::list::Search;
use crate::sim::http::reply::{Answer, Reply};
use crate::sim::http::request::Request;
use crate::sim::server::Server;
use crate::sim::server::admins::Admin;

pub fn log_in(server: &Server, request: &Request) -> Answer {
    let is_form = request
        .header("content-type")
        .starts_with("application/x-www-form-urlencoded");
    let form_body = if is_form { &request.body[..] } else { &[] };

    let mut form = Fields::of_query(form_body);
    let username = form.required("username", Fields::text);
    let password = form.required("password", Fields::text);
    form.finish()?;

    let Some(caller) = server.admins.log_in(&username, &password) else {
        return Err(Reply::detail(401, "Incorrect username or password"));
    };

    let token = server.keys.admin_token(&caller, server.clock.now());
    let body = json!({ "access_token": token, "token_type": "bearer" });

    Ok(Reply::json(body))
}

pub fn current(server: &Server, request: &Request) -> Answer {
    Ok(Reply::json(server.admins.show_caller(request.admin()?)))
}

pub fn create(server: &mut Server, request: &Request) -> Answer {
    let body = request.json()?;
    request.sudo()?;

    let mut fields = Fields::of_body(body)?;
    let username = fields.required("username", Fields::text);
    let is_sudo = fields.required("is_sudo", Fields::flag);
    let telegram_id = telegram_id(&mut fields);
    let discord_webhook = discord_webhook(&mut fields);
    let password = fields.required("password", Fields::text);
    fields.finish()?;

    let mut admin = Admin::new(username, password, is_sudo);
    admin.telegram_id = telegram_id;
    admin.discord_webhook = discord_webhook;

    if server.admins.get(&admin.username).is_some() {
        return Err(Reply::detail(409, "Admin already exists"));
    }

    let shown = admin.show();
    server.admins.insert(admin);

    Ok(Reply::json(shown))
}

/// This cannot take sudo away. Sending a password ends the admin's tokens, even if it is unchanged.
pub fn modify(server: &mut Server, request: &Request) -> Answer {
    let body = request.json()?;
    let now = server.clock.now();
    let admin = named(server, request)?;

    let mut fields = Fields::of_body(body)?;
    let password = fields
        .text("password")
        .filter(|password| !password.is_empty());
    let is_sudo = fields.required("is_sudo", Fields::flag);
    let telegram_id = telegram_id(&mut fields);
    let discord_webhook = discord_webhook(&mut fields);
    fields.finish()?;

    if admin.is_sudo && admin.username != request.admin()?.username {
        let why = "You're not allowed to edit another sudoer's account. Use marzban-cli instead.";
        return Err(Reply::detail(403, why));
    }

    if let Some(password) = password {
        admin.password = password;
        admin.password_changed_at = Some(now);
    }

    admin.is_sudo |= is_sudo;
    admin.telegram_id = telegram_id.or(admin.telegram_id);
    admin.discord_webhook = discord_webhook.or(admin.discord_webhook.take());

    Ok(Reply::json(admin.show()))
}

pub fn delete(server: &mut Server, request: &Request) -> Answer {
    if named(server, request)?.is_sudo {
        let why = "You're not allowed to delete sudo accounts. Use marzban-cli instead.";
        return Err(Reply::detail(403, why));
    }

    let username = request.param(0);
    server.admins.remove(username);

    for user in server.users.iter_mut() {
        if user.is_owned_by(username) {
            user.owner = None;
        }
    }

    Ok(Reply::detail(200, "Admin removed successfully"))
}

pub fn list(server: &Server, request: &Request) -> Answer {
    request.sudo()?;

    let mut query = Fields::of_query(request.query());
    let page = query.page();
    let search = Search::new(&query.text("username").unwrap_or_default());
    query.finish()?;

    let mut admins = server.admins.oldest_first();
    admins.retain(|admin| search.is_in(&admin.username));

    Ok(Reply::json(page.of(admins).map(Admin::show).collect()))
}

pub fn usage(server: &mut Server, request: &Request) -> Answer {
    Ok(Reply::json(named(server, request)?.users_usage.into()))
}

pub fn reset_usage(server: &mut Server, request: &Request) -> Answer {
    let admin = named(server, request)?;
    admin.users_usage = 0;
    Ok(Reply::json(admin.show()))
}

/// Finds the admin in the path, for a sudo. A 404 comes before any check of the token.
pub fn named<'a>(server: &'a mut Server, request: &Request) -> Result<&'a mut Admin, Reply> {
    let admin = server.admins.get_mut(request.param(0));
    let admin = admin.ok_or_else(|| Reply::detail(404, "Admin not found"))?;
    request.sudo()?;

    Ok(admin)
}

fn telegram_id(fields: &mut Fields) -> Option<i64> {
    fields.integer("telegram_id").filter(|id| *id != 0)
}

fn discord_webhook(fields: &mut Fields) -> Option<String> {
    let url = fields
        .text("discord_webhook")
        .filter(|url| !url.is_empty())?;
    if !url.starts_with("https://discord.com") {
        let why = "Value error, Discord webhook must start with 'https://discord.com'";
        return fields.refuse("discord_webhook", why);
    }

    Some(url)
}
