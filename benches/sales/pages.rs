//! Pages at the large size, beside the small one and beside Marzban's own list.

use std::collections::HashMap;

use anyhow::Result;

use crate::history::SOUGHT;
use crate::load::{self, in_turns, milliseconds, timed_row};
use crate::marzban::Marzban;
use crate::panel::Panel;

const TURNS: usize = 300;
const OPERATOR: &[&str] = &[
    "/",
    "/subscribers",
    "/subscribers?search={}",
    "/subscribers?search=bulk",
    "/subscribers?filter=running_out",
    "/subscribers?filter=expired",
    "/subscribers?sort=name",
    "/subscribers?sort=ending_first",
    "/orders",
    "/orders?search={}",
    "/resellers",
    "/audit",
];
const RESELLER: &[&str] = &[
    "/",
    "/subscribers",
    "/subscribers?search={}",
    "/orders",
    "/statement",
];
/// Each reads more as there is more, by its nature or by choice.
const GROWING: &[(&str, &str)] = &[
    ("operator", "/subscribers?sort=most_used"),
    ("operator", "/audit?search={}"),
    ("operator", "/reports"),
    ("reseller0", "/statement/month"),
    ("reseller0", "/reports"),
];

/// Each member's cookies for the large panel and the small.
pub type Logins = HashMap<&'static str, [String; 2]>;

pub async fn log_in([large, small]: [&Panel; 2]) -> Result<Logins> {
    let mut logins = Logins::new();
    for member in ["operator", "reseller0"] {
        logins.insert(
            member,
            [large.log_in(member).await?, small.log_in(member).await?],
        );
    }
    Ok(logins)
}

async fn both(
    panels: [&Panel; 2],
    cookies: &[String; 2],
    path: &str,
    turns: usize,
) -> Result<[f64; 2]> {
    let (http, path) = (load::http()?, path.replace("{}", SOUGHT));
    let time = async |nth: usize| {
        milliseconds(
            http.get(format!("{}{path}", panels[nth].url))
                .header("cookie", &cookies[nth]),
        )
        .await
    };
    in_turns(turns / 10, 95, time).await?;
    in_turns(turns, 95, time).await
}

fn title(member: &str, path: &str) -> String {
    format!(
        "{} `{}`, p95",
        if member == "operator" {
            "Operator's"
        } else {
            "Reseller's"
        },
        path.replace("{}", "NAME")
    )
}

pub async fn rows(
    panels: [&Panel; 2],
    logins: &Logins,
    marzban: Option<&Marzban>,
) -> Result<Vec<String>> {
    let mut rows = Vec::new();
    for (member, paths) in [("operator", OPERATOR), ("reseller0", RESELLER)] {
        for path in paths {
            rows.push(timed_row(
                &title(member, path),
                "Small",
                both(panels, &logins[member], path, TURNS).await?,
                2.0,
            ));
        }
    }
    for (member, path) in GROWING {
        let [large, small] = both(panels, &logins[member], path, 20).await?;
        rows.push(format!(
            "| {} | {large:.1} | Small | {small:.1} | {:.1} | None |",
            title(member, path),
            large / small
        ));
    }
    if let Some(marzban) = marzban {
        let (http, cookie) = (load::http()?, &logins["operator"][0]);
        let list = |nth: usize| {
            if nth == 0 {
                http.get(format!("{}/subscribers", panels[0].url))
                    .header("cookie", cookie)
            } else {
                marzban.list()
            }
        };
        let times = in_turns(41, 50, async |nth: usize| milliseconds(list(nth)).await).await?;
        rows.push(timed_row(
            "Operator's `/subscribers`, median",
            "A real Marzban's `limit=50`",
            times,
            1.0 / 30.0,
        ));
    }
    Ok(rows)
}
