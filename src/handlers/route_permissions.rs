//! The permission that each route needs, to read and to write.
//!
//! A route is added only through [`Routes`], which takes its rule beside its path. If a route has
//! no rule despite that, every logged-in member is refused it.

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
    /// No login is needed. The handler may still ask for a token, a secret or a signature.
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
    /// A path's methods may be added separately, but they share one rule.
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

/// Every route's rule, gathered from the routes themselves.
pub static RULES: LazyLock<HashMap<String, Rule>> = LazyLock::new(|| super::rules().0);

pub(crate) fn allows(member: &Member, route: &str, access: Access) -> bool {
    match RULES.get(route) {
        None => false,
        Some(Rule::Open) => true,
        Some(&Rule::Needs { read, write }) => match access {
            Access::Read => member.may(read),
            Access::Write => member.may(write),
        },
    }
}

/// A request that matches no route is let through, so that the router can answer it 404.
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

    RULES
        .keys()
        .filter(|route| fits(route, path))
        .min_by_key(|route| route.matches('{').count())
        .map(String::as_str)
}

/// Whether the two have the same segments. A placeholder in the route stands for any one segment.
fn fits(route: &str, path: &str) -> bool {
    let has_same_length = route.split('/').count() == path.split('/').count();
    let mut segments = route.split('/').zip(path.split('/'));

    has_same_length && segments.all(|(wanted, given)| wanted == given || wanted.starts_with('{'))
}
