//! Every route, as every role and as another reseller.

use std::collections::BTreeSet;

use komaki::rules::{self, RULES, Rule};
use reqwest::Method;
use serde_json::json;

use super::Person;
use crate::bots::Bot;
use crate::harness::{TestPanel, http, text};

const METHODS: [Method; 5] = [
    Method::GET,
    Method::POST,
    Method::PUT,
    Method::PATCH,
    Method::DELETE,
];

/// As the router itself has them. It tells only through `Debug`.
pub fn all_routes(panel: &TestPanel) -> BTreeSet<String> {
    let router = format!("{:?}", komaki::serve::router(&panel.app()).unwrap());
    let paths = router
        .split("RouteId(")
        .filter_map(|part| part.split_once("): \""))
        .filter(|(id, _)| id.parse::<u32>().is_ok());
    let routes = paths.map(|(_, path)| path.split('"').next().unwrap().to_owned());
    routes
        .filter(|route| !route.contains("__private__") && route != "/api" && route != "/api/v1")
        .collect()
}

fn with_ids(route: &str, id: &str) -> String {
    let part = |part: &str| match part {
        "{id}" => id.to_owned(),
        "{kind}" => "disable".to_owned(),
        "{month}" => "2026-01".to_owned(),
        "{reminder}" => "low_data".to_owned(),
        _ if part.starts_with('{') => "1".to_owned(),
        _ => part.to_owned(),
    };
    route.split('/').map(part).collect::<Vec<_>>().join("/")
}

/// Someone's credentials for all three doors.
struct Walker {
    url: String,
    token: String,
    cookie: String,
    csrf: String,
}

impl Walker {
    async fn of(person: &Person) -> Self {
        let csrf = person
            .pages
            .get("/account")
            .await
            .attributes("[name=csrf]", "value")
            .remove(0);
        Self {
            url: person.api.url.clone(),
            token: person.api.token.clone(),
            cookie: person.pages.cookie.lock().unwrap().clone(),
            csrf,
        }
    }

    /// The status, and where it leads.
    async fn call(&self, method: &Method, path: &str) -> (u16, String) {
        let request = http()
            .request(method.clone(), format!("{}{path}", self.url))
            .bearer_auth(&self.token)
            .header("cookie", &self.cookie);
        let request = if path.starts_with("/api/") {
            request.header("Idempotency-Key", "k").json(&json!({}))
        } else {
            request.form(&[("csrf", &self.csrf)])
        };
        let response = request.send().await.unwrap();
        (
            response.status().as_u16(),
            response
                .headers()
                .get("location")
                .map(|to| to.to_str().unwrap().to_owned())
                .unwrap_or_default(),
        )
    }
}

async fn owner(panel: &TestPanel, name: &str) -> Person {
    Person {
        api: panel.client(name).await,
        pages: panel.logged_in(name).await,
        path: String::new(),
    }
}

/// Those that a route has, as it tells a caller who uses another.
pub async fn methods_of(panel: &TestPanel, route: &str, tokens: &[&str]) -> Vec<Method> {
    let (path, mut known) = (
        with_ids(route, "00000000-0000-4000-8000-000000000000"),
        String::new(),
    );
    for token in tokens {
        let probe = http()
            .request(Method::TRACE, format!("{}{path}", panel.url))
            .bearer_auth(token);
        known.extend(
            probe
                .send()
                .await
                .unwrap()
                .headers()
                .get("allow")
                .map(|allow| allow.to_str().unwrap()),
        );
    }
    METHODS
        .into_iter()
        .filter(|method| known.contains(method.as_str()))
        .collect()
}

/// Each route that asks for a login, with each method that it has.
async fn guarded(panel: &TestPanel, owners: &[&Walker]) -> Vec<(Method, String)> {
    let mut calls = Vec::new();
    for route in all_routes(panel)
        .into_iter()
        .filter(|route| RULES[route] != Rule::Open)
    {
        let methods = methods_of(
            panel,
            &route,
            &owners
                .iter()
                .map(|walker| walker.token.as_str())
                .collect::<Vec<_>>(),
        )
        .await;
        assert!(!methods.is_empty(), "{route} names no method");
        calls.extend(methods.into_iter().map(|method| (method, route.clone())));
    }
    calls
}

#[tokio::test]
async fn every_route_has_a_stated_rule_and_every_rule_a_route() {
    let (routes, stated) = (
        all_routes(&TestPanel::blank(|_| {}).await),
        RULES.keys().cloned().collect::<BTreeSet<_>>(),
    );
    assert!(routes.len() > 300, "{routes:?}");
    assert_eq!(
        routes.symmetric_difference(&stated).collect::<Vec<_>>(),
        [""; 0]
    );
}

#[tokio::test]
async fn every_route_lets_in_just_the_roles_that_its_rule_names() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 0).await;
    let bot = Bot::of(&panel, &sara, json!({})).await;
    let mut people = vec![
        ("operator owner", owner(&panel, "boss").await),
        ("reseller owner", owner(&panel, "sara").await),
    ];
    for (who, by) in [
        ("operator accountant", &panel.operator),
        ("operator viewer", &panel.operator),
        ("reseller seller", &sara.api),
        ("reseller viewer", &sara.api),
    ] {
        people.push((
            who,
            panel
                .joins_as(by, &who.replace(' ', "_"), who.split(' ').nth(1).unwrap())
                .await,
        ));
    }
    let calls = guarded(
        &panel,
        &[
            &Walker::of(&people[0].1).await,
            &Walker::of(&people[1].1).await,
        ],
    )
    .await;
    let is_dialect = |route: &str| route.starts_with("/api/") && !route.starts_with("/api/v1/");
    let nowhere = |route: &str| with_ids(route, "00000000-0000-4000-8000-000000000000");

    let mut wrong = Vec::new();
    for (who, person) in &people {
        let (walker, member) = (
            Walker::of(person).await,
            komaki::access::member_by_token(&panel.db, &person.api.token, panel.clock.now())
                .await
                .unwrap()
                .unwrap(),
        );
        let mut writes = Vec::new();
        for (method, route) in &calls {
            let (status, is_allowed) = (
                walker.call(method, &nowhere(route)).await.0,
                rules::allows(&member, route, method != Method::GET),
            );
            let is_right = if is_dialect(route) {
                status == 401
            } else {
                (status == 403) != is_allowed && status != 401 && status < 500
            };
            wrong.extend((!is_right).then(|| format!("{who}: {method} {route} gave {status}")));
            writes.extend(
                (is_allowed
                    && method != Method::GET
                    && !route.starts_with("/account")
                    && !route.starts_with("/api/v1/me/"))
                .then_some(route.as_str()),
            );
        }
        let touches = |words: &[&str]| {
            writes
                .iter()
                .filter(|route| words.iter().any(|word| route.contains(word)))
                .collect::<Vec<_>>()
        };
        match *who {
            "operator viewer" | "reseller viewer" => assert_eq!(writes, ["/convert"], "{who}"),
            "operator accountant" => assert_eq!(
                touches(&[
                    "/servers",
                    "/nodes",
                    "/settings",
                    "/setup",
                    "/team",
                    "/members",
                    "/orders"
                ]),
                [&"/api/v1/servers/{id}/rate"; 2]
                    .into_iter()
                    .chain(&["/servers/{id}/rate", "/servers/{id}/rate/remove"])
                    .collect::<Vec<_>>()
            ),
            "reseller seller" => assert_eq!(
                touches(&[
                    "/team",
                    "/members",
                    "/invitations",
                    "/api-logins",
                    "/brand",
                    "/resellers"
                ]),
                [&""; 0]
            ),
            _ => assert!(writes.len() > 30),
        }
    }
    let stranger = |token: &str| Walker {
        url: panel.url.clone(),
        token: token.to_owned(),
        cookie: String::new(),
        csrf: String::new(),
    };
    for (method, route) in &calls {
        for walker in [stranger("a guess"), stranger(&bot.token)]
            .iter()
            .take(if is_dialect(route) { 1 } else { 2 })
        {
            let (status, to) = walker.call(method, &nowhere(route)).await;
            wrong.extend(
                (status != 401 && !to.starts_with("/login"))
                    .then(|| format!("nobody: {method} {route} gave {status}")),
            );
        }
    }
    assert_eq!(wrong, [""; 0]);
}

#[tokio::test]
async fn no_route_gives_a_reseller_anything_of_another() {
    let panel = TestPanel::start().await;
    panel.offer_payments().await;
    let (sara, _) = (
        panel.reseller("sara", 100_000).await,
        panel.reseller("omid", 100_000).await,
    );
    let (order, seller) = (
        sara.sell("user_01").await.ok(),
        panel.joins_as(&sara.api, "seller", "seller").await,
    );
    let things = [
        json!(sara.id),
        order["id"].clone(),
        order["subscriber_id"].clone(),
        sara.api
            .post(
                "/batches",
                json!({"plan_id": panel.plan, "prefix": "many_", "count": 1}),
            )
            .await
            .ok()["id"]
            .take(),
        sara.sends_receipt(5_000, "1001", crate::payments::png(1))
            .await
            .ok()["id"]
            .take(),
        seller.api.get("/me").await.ok()["id"].take(),
        sara.api
            .post("/invitations", json!({"role": "viewer"}))
            .await
            .ok()["id"]
            .take(),
        Bot::of(&panel, &sara, json!({})).await.login["id"].take(),
        sara.api.items("/me/tokens").await[0]["id"].take(),
    ];
    panel.at_rest().await;
    let (omid, boss) = (
        Walker::of(&owner(&panel, "omid").await).await,
        Walker::of(&owner(&panel, "boss").await).await,
    );
    let (mut wrong, events) = (
        Vec::new(),
        panel.count("events WHERE topic IS NOT NULL").await,
    );

    for (method, route) in guarded(&panel, &[&boss, &omid]).await {
        let paths: Vec<String> = match route.contains("{id}") {
            true => things.iter().map(|id| with_ids(&route, text(id))).collect(),
            false
                if [
                    "/team",
                    "/team/invitations",
                    "/audit",
                    "/audit/export.csv",
                    "/api-logins",
                    "/payments",
                    "/orders",
                    "/subscribers",
                    "/statement/month",
                ]
                .contains(&route.as_str()) =>
            {
                vec![format!("{route}?reseller={}", sara.id)]
            }
            false
                if method == Method::GET
                    && ["/api/v1/audit", "/api/v1/invitations"].contains(&route.as_str()) =>
            {
                vec![format!("{route}?reseller_id={}", sara.id)]
            }
            false => Vec::new(),
        };
        for path in paths {
            let status = omid.call(&method, &path).await.0;
            wrong.extend(
                (!(400..500).contains(&status)).then(|| format!("{method} {path} gave {status}")),
            );
        }
    }

    assert_eq!(
        (wrong, panel.count("events WHERE topic IS NOT NULL").await),
        (Vec::new(), events)
    );
}
