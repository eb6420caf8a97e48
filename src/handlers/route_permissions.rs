//! The permission that each route needs, to read and to write.
//!
//! A route is added only through [`Routes`], which takes its rule beside its path. A logged-in
//! member is refused any route that has no rule here all the same.

use std::collections::HashMap;
use std::sync::LazyLock;

use axum::Router;
use axum::extract::MatchedPath;
use axum::http::{Extensions, Method};
use axum::routing::MethodRouter;

use crate::app::App;
use crate::domain::access::{Member, Permission};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rule {
    /// No login is asked for. A token, a secret or a signature in the request may be.
    Open,
    Needs {
        read: Permission,
        write: Permission,
    },
}

pub(crate) const OPEN: Rule = Rule::Open;

/// The same permission to read and to write.
pub(crate) const fn needs(permission: Permission) -> Rule {
    read_write(permission, permission)
}

pub(crate) const fn read_write(read: Permission, write: Permission) -> Rule {
    Rule::Needs { read, write }
}

/// Whether a request only looks, or may change something.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Access {
    Read,
    Write,
}

/// Each route's rule, by the route as it is written, with its placeholders.
#[derive(Default)]
pub(crate) struct Rules(HashMap<String, Rule>);

impl Rules {
    /// A path's methods may be added apart, but they share one rule.
    pub fn add(&mut self, path: String, rule: Rule) {
        let earlier = *self.0.entry(path.clone()).or_insert(rule);
        assert_eq!(earlier, rule, "{path} was given two rules");
    }

    pub fn add_all(&mut self, root: &str, rules: Self) {
        for (path, rule) in rules.0 {
            self.add(format!("{root}{path}"), rule);
        }
    }
}

/// Some routes, each with its rule.
#[derive(Default)]
pub(crate) struct Routes {
    router: Router<App>,
    rules: Rules,
}

impl Routes {
    pub fn new() -> Self {
        Self::default()
    }

    pub fn route(mut self, path: &str, rule: Rule, handlers: MethodRouter<App>) -> Self {
        self.rules.add(path.to_owned(), rule);
        self.router = self.router.route(path, handlers);
        self
    }

    pub fn merge(mut self, other: Self) -> Self {
        self.rules.add_all("", other.rules);
        self.router = self.router.merge(other.router);
        self
    }

    pub fn into_router(self) -> Router<App> {
        self.router
    }

    pub fn into_rules(self) -> Rules {
        self.rules
    }
}

/// Gathered from the routes themselves.
pub static RULES: LazyLock<HashMap<String, Rule>> = LazyLock::new(|| super::rules().0);

pub(crate) fn allows(member: &Member, route: &str, access: Access) -> bool {
    match (RULES.get(route), access) {
        (Some(Rule::Open), _) => true,
        (Some(&Rule::Needs { read, .. }), Access::Read) => member.may(read),
        (Some(&Rule::Needs { write, .. }), Access::Write) => member.may(write),
        (None, _) => false,
    }
}

/// A request that fits no route is left to be told so.
pub fn allows_request(member: &Member, request: &Extensions, method: &Method) -> bool {
    let access = if method.is_safe() {
        Access::Read
    } else {
        Access::Write
    };
    request
        .get::<MatchedPath>()
        .is_none_or(|route| allows(member, route.as_str(), access))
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
