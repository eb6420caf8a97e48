//! Marzban's routes by name, so that a fault or a count can be aimed at one.

use percent_encoding::percent_decode_str;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Route {
    /// Stands for every route, logins included. No request has it.
    Any,
    CreateUser,
    GetUser,
    ModifyUser,
    DeleteUser,
    ResetUser,
    RevokeSub,
    ActiveNext,
    UserUsage,
    SetOwner,
    ListUsers,
    UsersUsage,
    ResetAllUsers,
    ListExpired,
    DeleteExpired,
    Login,
    CurrentAdmin,
    CreateAdmin,
    ModifyAdmin,
    DeleteAdmin,
    ListAdmins,
    DisableUsersOfAdmin,
    ActivateUsersOfAdmin,
    AdminUsage,
    ResetAdminUsage,
    ListTemplates,
    CreateTemplate,
    GetTemplate,
    ModifyTemplate,
    DeleteTemplate,
    System,
    Inbounds,
    GetHosts,
    ModifyHosts,
    Core,
    RestartCore,
    NodeSettings,
    ListNodes,
    NodesUsage,
    CreateNode,
    GetNode,
    ModifyNode,
    DeleteNode,
    ReconnectNode,
    Subscription,
    SubscriptionInfo,
    SubscriptionUsage,
    SubscriptionFormat,
    /// A known path with a method that it does not take.
    WrongMethod,
    /// A known path with a slash added.
    TrailingSlash,
    Unknown,
}

/// The first match wins. `*` stands for one segment.
#[rustfmt::skip]
const TABLE: &[(&str, &str, Route)] = &[
    ("POST", "/api/user", Route::CreateUser),
    ("GET", "/api/user/*", Route::GetUser),
    ("PUT", "/api/user/*", Route::ModifyUser),
    ("DELETE", "/api/user/*", Route::DeleteUser),
    ("POST", "/api/user/*/reset", Route::ResetUser),
    ("POST", "/api/user/*/revoke_sub", Route::RevokeSub),
    ("POST", "/api/user/*/active-next", Route::ActiveNext),
    ("GET", "/api/user/*/usage", Route::UserUsage),
    ("PUT", "/api/user/*/set-owner", Route::SetOwner),
    ("GET", "/api/users", Route::ListUsers),
    ("GET", "/api/users/usage", Route::UsersUsage),
    ("POST", "/api/users/reset", Route::ResetAllUsers),
    ("GET", "/api/users/expired", Route::ListExpired),
    ("DELETE", "/api/users/expired", Route::DeleteExpired),
    ("POST", "/api/admin/token", Route::Login),
    ("GET", "/api/admin", Route::CurrentAdmin),
    ("POST", "/api/admin", Route::CreateAdmin),
    ("PUT", "/api/admin/*", Route::ModifyAdmin),
    ("DELETE", "/api/admin/*", Route::DeleteAdmin),
    ("GET", "/api/admins", Route::ListAdmins),
    ("POST", "/api/admin/*/users/disable", Route::DisableUsersOfAdmin),
    ("POST", "/api/admin/*/users/activate", Route::ActivateUsersOfAdmin),
    ("GET", "/api/admin/usage/*", Route::AdminUsage),
    ("POST", "/api/admin/usage/reset/*", Route::ResetAdminUsage),
    ("GET", "/api/user_template", Route::ListTemplates),
    ("POST", "/api/user_template", Route::CreateTemplate),
    ("GET", "/api/user_template/*", Route::GetTemplate),
    ("PUT", "/api/user_template/*", Route::ModifyTemplate),
    ("DELETE", "/api/user_template/*", Route::DeleteTemplate),
    ("GET", "/api/system", Route::System),
    ("GET", "/api/inbounds", Route::Inbounds),
    ("GET", "/api/hosts", Route::GetHosts),
    ("PUT", "/api/hosts", Route::ModifyHosts),
    ("GET", "/api/core", Route::Core),
    ("POST", "/api/core/restart", Route::RestartCore),
    ("GET", "/api/node/settings", Route::NodeSettings),
    ("GET", "/api/nodes", Route::ListNodes),
    ("GET", "/api/nodes/usage", Route::NodesUsage),
    ("POST", "/api/node", Route::CreateNode),
    ("GET", "/api/node/*", Route::GetNode),
    ("PUT", "/api/node/*", Route::ModifyNode),
    ("DELETE", "/api/node/*", Route::DeleteNode),
    ("POST", "/api/node/*/reconnect", Route::ReconnectNode),
    ("GET", "/sub/*", Route::Subscription),
    ("GET", "/sub/*/", Route::Subscription),
    ("GET", "/sub/*/info", Route::SubscriptionInfo),
    ("GET", "/sub/*/usage", Route::SubscriptionUsage),
    ("GET", "/sub/*/*", Route::SubscriptionFormat),
];

impl Route {
    /// The route, and the segments that stood for its `*`s.
    pub(super) fn find(method: &str, path: &str) -> (Route, Vec<String>) {
        let path = percent_decode_str(path).decode_utf8_lossy();

        let found = TABLE
            .iter()
            .filter(|(route_method, ..)| *route_method == method)
            .find_map(|(_, pattern, route)| Some((*route, match_path(pattern, &path)?)));
        if let Some(found) = found {
            return found;
        }

        let route = if is_known(&path) {
            Route::WrongMethod
        } else if is_known(path.trim_end_matches('/')) {
            Route::TrailingSlash
        } else {
            Route::Unknown
        };

        (route, Vec::new())
    }
}

fn is_known(path: &str) -> bool {
    TABLE
        .iter()
        .any(|(_, pattern, _)| match_path(pattern, path).is_some())
}

/// Gives the segments that stand for the pattern's `*`s, if the path matches it.
fn match_path(pattern: &str, path: &str) -> Option<Vec<String>> {
    let mut params = Vec::new();
    let mut segments = path.split('/');
    for wanted in pattern.split('/') {
        let segment = segments.next()?;
        if wanted == "*" && !segment.is_empty() {
            params.push(segment.into());
        } else if wanted != segment {
            return None;
        }
    }

    segments.next().is_none().then_some(params)
}
