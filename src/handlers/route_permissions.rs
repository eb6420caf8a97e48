//! The permission that each route needs, to read and to write. A route that is not here is closed.

use std::collections::HashMap;
use std::sync::LazyLock;

use axum::extract::MatchedPath;
use axum::http::{Extensions, Method};

use crate::domain::access::Member;
use crate::domain::access::Permission::{self, *};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rule {
    /// No login is asked for. A token, a secret or a signature in the request may be.
    Open,
    Needs {
        read: Permission,
        write: Permission,
    },
}

const fn both(permission: Permission) -> Rule {
    Rule::Needs {
        read: permission,
        write: permission,
    }
}

const fn split(read: Permission, write: Permission) -> Rule {
    Rule::Needs { read, write }
}

const PAGES: &[(Rule, &str)] = &[
    (
        Rule::Open,
        "/login /login/code /login/identity /login/identity/callback /logout /setup/{token} /join/{token} /reset/{token}
         /healthz /metrics /static/komaki.css /static/komaki.js /static/log.js /static/icon.svg
         /s/static/page.css /s/static/page.js /s/static/colours/{colour}
         /s/{token} /s/{token}/ /s/{token}/logo /s/{token}/info /s/{token}/usage /s/{token}/{format}
         /sub/{token} /sub/{token}/ /sub/{token}/info /sub/{token}/usage /sub/{token}/{format}
         /hooks/marzban/{server} /hooks/zarinpal/{payment} /hooks/nowpayments/{payment} /hooks/identity",
    ),
    (
        both(Look),
        "/ /more /convert /reports /notices /notices/messages /status
         /account /account/language /account/telegram /account/telegram/unlink /account/two-factor /account/two-factor/codes
         /account/two-factor/remove /account/logins/{id}/end /account/tokens /account/tokens/{id}/revoke
         /subscribers /subscribers/{id} /subscribers/{id}/nodes /subscribers/cards
         /subscribers/export.xlsx /subscribers/export.csv /subscribers/export.txt
         /orders /orders/{id} /orders/export.xlsx /orders/export.csv
         /batches /batches/{id} /batches/{id}/cards /batches/{id}/export.xlsx /batches/{id}/export.csv /batches/{id}/export.txt
         /payments /payments/{id} /payments/{id}/receipt.jpg
         /statement/month /statement/month/export.xlsx /statement/month/export.csv",
    ),
    (both(LookAsReseller), "/statement /statement/export.xlsx /statement/export.csv"),
    (
        both(Serve),
        "/subscribers/{id}/orders/{kind} /subscribers/{id}/telegram /notices/messages/{id}/repeat
         /batches/change /batches/{id}/cancel /batches/{id}/retry",
    ),
    (
        both(Sell),
        "/sell /sell/price /subscribers/{id}/auto-renew /batches/new /batches/new/list /payments/new /payments/card /payments/redeem",
    ),
    (both(CheckPayments), "/payments/{id}/check"),
    (
        both(Manage),
        "/team /team/invitations /team/invitations/{id}/withdraw /team/{id} /team/{id}/status
         /api-logins /api-logins/{id} /api-logins/{id}/revoke",
    ),
    (both(ManageAsReseller), "/brand /brand/logo /api-logins/new"),
    (both(Audit), "/audit /audit/export.xlsx /audit/export.csv"),
    (
        split(Inspect, Money),
        "/resellers /resellers/{id} /resellers/{id}/statement /resellers/{id}/statement/export.xlsx /resellers/{id}/statement/export.csv
         /plans /plans/{id} /tiers /tiers/{id} /payments/debtors /drift",
    ),
    (
        both(Money),
        "/resellers/{id}/edit /resellers/{id}/suspend /resellers/{id}/lift-quota /resellers/{id}/reverse/{transfer}
         /plans/new /plans/import /plans/{id}/archive /tiers/new /tiers/{id}/remove /servers/{id}/rate /servers/{id}/rate/remove
         /payments/{id}/approve /payments/{id}/reject /payments/debtors/{id}
         /payments/vouchers /payments/vouchers/new /payments/vouchers/{id}/withdraw",
    ),
    (split(Inspect, Administer), "/nodes /nodes/{id} /incidents /incidents/{id}"),
    (
        both(Administer),
        "/resellers/new /resellers/{id}/password /resellers/{id}/switch-all /team/{id}/reset-link /subscribers/{id}/move /drift/{id}
         /orders/{id}/retry /orders/{id}/cancel /orders/{id}/release
         /servers /servers/new /servers/{id} /servers/{id}/edit /servers/{id}/check /servers/{id}/remove /servers/{id}/links
         /servers/{id}/vanished /servers/{id}/adopt /adoptions/{id} /adoptions/{id}/confirm /adoptions/{id}/lock-out
         /nodes/new /nodes/certificate /nodes/{id}/steer /nodes/{id}/edit /nodes/{id}/placement /nodes/{id}/log /nodes/{id}/log/stream
         /domains /domains/{id}/hand-out /domains/{id}/remove
         /notices/texts /notices/texts/{reminder} /notices/bot /notices/bot/test /notices/bot/rules /notices/bot/remove
         /settings /settings/identity /settings/identity/events /payments/setup",
    ),
];

/// Under `/api/v1`.
const API: &[(Rule, &str)] = &[
    (Rule::Open, "/openapi.json"),
    (
        both(Look),
        "/me /me/tokens /me/tokens/{id} /locations /notices /messages /reports/{month} /debtors
         /resellers/{id}/usage /resellers/{id}/members /resellers/{id}/months/{month} /resellers/{id}/months/{month}/export.csv
         /resellers/{id}/statement /resellers/{id}/statement/export.xlsx /resellers/{id}/statement/export.csv
         /resellers/{id}/quota/statement /resellers/{id}/quota/statement/export.xlsx /resellers/{id}/quota/statement/export.csv
         /subscribers /subscribers/{id}/usage /subscribers/{id}/usage/nodes
         /subscribers/export.xlsx /subscribers/export.csv /subscribers/export.txt /orders/{id} /orders/export.xlsx /orders/export.csv
         /batches/{id} /batches/{id}/orders /batches/{id}/export.xlsx /batches/{id}/export.csv /batches/{id}/export.txt
         /payments/{id} /payments/{id}/receipt.jpg",
    ),
    (both(LookAsReseller), "/offers"),
    (split(Look, Serve), "/orders /subscribers/{id} /batches"),
    (both(Serve), "/orders/preview /batches/preview /batches/{id}/cancel /batches/{id}/retry /messages/{id}/repeat"),
    (split(Look, Sell), "/payments"),
    (both(Sell), "/batches/upload /batches/upload/preview /payments/receipts /payments/vouchers"),
    (both(CheckPayments), "/payments/{id}/check"),
    (split(Look, Manage), "/resellers/{id}/brand /resellers/{id}/brand/logo"),
    (both(Manage), "/members /members/{id} /invitations /invitations/{id} /api-logins/{id}"),
    (split(Manage, ManageAsReseller), "/api-logins"),
    (both(Audit), "/audit /audit/export.xlsx /audit/export.csv"),
    (split(Look, Money), "/resellers/{id}"),
    (split(Look, Administer), "/resellers"),
    (split(Inspect, Money), "/plans /plans/{id} /tiers /tiers/{id} /servers/{id}/rate"),
    (
        both(Money),
        "/resellers/{id}/top-ups /resellers/{id}/deductions /resellers/{id}/reversals /resellers/{id}/quota
         /payments/{id}/approve /payments/{id}/reject /vouchers /vouchers/{id}",
    ),
    (split(Inspect, Administer), "/nodes /nodes/{id} /nodes/{id}/history/{span} /incidents /incidents/{id}/compensation /drift"),
    (
        both(Administer),
        "/resellers/{id}/switch-all /members/{id}/reset-link /subscribers/{id}/move /drift/{id}/resolve
         /orders/{id}/retry /orders/{id}/cancel /orders/{id}/release /servers /servers/{id} /nodes/{id}/actions /nodes/{id}/placement
         /adoptions /adoptions/{id} /adoptions/{id}/users /adoptions/{id}/confirm /adoptions/{id}/lock-out
         /domains /domains/{id} /domains/{id}/hand-out /messages/test /settings /identity/events",
    ),
];

/// Under `/api`. Those of a sudo admin answer 403 even so.
const DIALECT: &[(Rule, &str)] = &[
    (Rule::Open, "/admin/token"),
    (
        both(Dialect),
        "/admin /user /user/{name} /user/{name}/reset /user/{name}/revoke_sub /user/{name}/active-next /user/{name}/usage
         /users /users/usage /users/expired /user_template /user_template/{id} /inbounds /system /core
         /admins /admin/{name} /admin/{name}/users/disable /admin/{name}/users/activate /admin/usage/{name} /admin/usage/reset/{name}
         /user/{name}/set-owner /users/reset /hosts /core/config /core/restart /core/logs
         /nodes /nodes/usage /node /node/settings /node/{id} /node/{id}/reconnect /node/{id}/logs",
    ),
];

/// By the route as it is written, with its placeholders.
pub static RULES: LazyLock<HashMap<String, Rule>> = LazyLock::new(|| {
    let doors = [("", PAGES), ("/api/v1", API), ("/api", DIALECT)].into_iter();
    let groups = doors.flat_map(|(root, groups)| {
        groups
            .iter()
            .map(move |&(rule, routes)| (root, rule, routes))
    });
    groups
        .flat_map(|(root, rule, routes)| {
            routes
                .split_whitespace()
                .map(move |route| (format!("{root}{route}"), rule))
        })
        .collect()
});

pub fn allows(member: &Member, route: &str, writes: bool) -> bool {
    match RULES.get(route) {
        Some(Rule::Open) => true,
        Some(&Rule::Needs { read, write }) => member.may(if writes { write } else { read }),
        None => false,
    }
}

/// A request that fits no route is left to be told so.
pub fn allows_request(member: &Member, request: &Extensions, method: &Method) -> bool {
    request
        .get::<MatchedPath>()
        .is_none_or(|route| allows(member, route.as_str(), !method.is_safe()))
}

/// The route that a path or link leads to: of those that fit it, the one with the fewest
/// placeholders.
pub fn route_of(link: &str) -> Option<&'static str> {
    let path = link.split(['?', '#']).next()?;
    if let Some((route, _)) = RULES.get_key_value(path) {
        return Some(route);
    }

    let fits = |route: &&String| {
        let mut given = path.split('/');
        route.split('/').all(|part| {
            given
                .next()
                .is_some_and(|given| part == given || part.starts_with('{'))
        }) && given.next().is_none()
    };
    RULES
        .keys()
        .filter(fits)
        .min_by_key(|route| route.matches('{').count())
        .map(String::as_str)
}
