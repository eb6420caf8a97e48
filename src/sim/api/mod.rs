//! Marzban's routes. Each handler makes its checks in Marzban's order, since that decides which
//! of several faults a caller is told about.

mod admins;
mod apps;
mod bulk;
mod fields;
mod list;
mod nodes;
mod subscription;
mod system;
mod templates;
mod usage;
mod user_form;
mod users;

use super::http::reply::Reply;
use super::http::request::Request;
use super::http::route::Route;
use super::server::Server;

pub fn answer(server: &mut Server, request: &Request) -> Reply {
    if server.tuning.hides_links && subscription::is_under_sub(request) {
        return Reply::proxy_not_found();
    }

    let answer = match request.route {
        Route::CreateUser => users::create(server, request),
        Route::GetUser => users::get(server, request),
        Route::ModifyUser => users::modify(server, request),
        Route::DeleteUser => users::delete(server, request),
        Route::ResetUser => users::reset(server, request),
        Route::RevokeSub => users::revoke(server, request),
        Route::ActiveNext => users::start_next_plan(server, request),
        Route::SetOwner => users::set_owner(server, request),
        Route::ListUsers => list::users(server, request),
        Route::ListExpired => bulk::list_expired(server, request),
        Route::DeleteExpired => bulk::delete_expired(server, request),
        Route::ResetAllUsers => bulk::reset(server, request),
        Route::DisableUsersOfAdmin => bulk::disable(server, request),
        Route::ActivateUsersOfAdmin => bulk::activate(server, request),
        Route::UserUsage => usage::of_user(server, request),
        Route::UsersUsage => usage::of_users(server, request),
        Route::NodesUsage => usage::of_nodes(server, request),
        Route::Login => admins::log_in(server, request),
        Route::CurrentAdmin => admins::current(server, request),
        Route::CreateAdmin => admins::create(server, request),
        Route::ModifyAdmin => admins::modify(server, request),
        Route::DeleteAdmin => admins::delete(server, request),
        Route::ListAdmins => admins::list(server, request),
        Route::AdminUsage => admins::usage(server, request),
        Route::ResetAdminUsage => admins::reset_usage(server, request),
        Route::ListTemplates => templates::list(server, request),
        Route::CreateTemplate => templates::create(server, request),
        Route::GetTemplate => templates::get(server, request),
        Route::ModifyTemplate => templates::modify(server, request),
        Route::DeleteTemplate => templates::delete(server, request),
        Route::System => system::stats(server, request),
        Route::Inbounds => system::inbounds(server, request),
        Route::GetHosts => system::hosts(server, request),
        Route::ModifyHosts => system::modify_hosts(server, request),
        Route::Core => system::core(request),
        Route::RestartCore => system::restart_core(server, request),
        Route::NodeSettings => nodes::settings(request),
        Route::ListNodes => nodes::list(server, request),
        Route::CreateNode => nodes::create(server, request),
        Route::GetNode => nodes::get(server, request),
        Route::ModifyNode => nodes::modify(server, request),
        Route::DeleteNode => nodes::delete(server, request),
        Route::ReconnectNode => nodes::reconnect(server, request),
        Route::Subscription => subscription::by_user_agent(server, request),
        Route::SubscriptionInfo => subscription::info(server, request),
        Route::SubscriptionUsage => subscription::usage(server, request),
        Route::SubscriptionFormat => subscription::by_name(server, request),
        Route::TrailingSlash => Ok(without_slash(request)),
        Route::WrongMethod => Err(Reply::detail(405, "Method Not Allowed")),
        Route::Unknown | Route::Any => Err(Reply::detail(404, "Not Found")),
    };
    answer.unwrap_or_else(|refusal| refusal)
}

fn without_slash(request: &Request) -> Reply {
    let host = request.header("host");
    let path = request.path().trim_end_matches('/');
    let query = &request.target[request.path().len()..];

    Reply::redirect(format!("http://{host}{path}{query}"))
}
