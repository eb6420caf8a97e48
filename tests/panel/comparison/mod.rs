//! A customer never gets less from Komaki's link than from Marzban's own.
//!
//! Both links are fetched as each of the `apps`. `read` turns an answer of any format into a
//! `profile`, and `losses` lists what only Marzban's has. None of this uses Komaki's converter.
//! `simulated` runs it in CI, and `live::links` runs it on a real Marzban.

mod apps;
mod losses;
pub mod profile;
mod read;
mod simulated;
pub mod tuning;

use apps::{APPS, App, Reads};
use losses::Loss;
use profile::Profile;

use crate::harness::http;

/// Marzban picks addresses and ports anew for each answer, so a difference counts only if it is in
/// this many of them. One choice among three is missed about once in ten million times.
const SAMPLES: usize = 40;

/// Fails, naming each, on any node, setting or rule that an app gets only from Marzban's link.
pub async fn assert_nothing_is_lost(marzban_link: &str, komaki_link: &str) {
    let mut lost = Vec::new();
    for app in &APPS {
        lost.extend(lost_by(app, marzban_link, komaki_link).await);
    }

    assert!(
        lost.is_empty(),
        "only Marzban's link has these:\n{}",
        lost.join("\n")
    );
}

async fn lost_by(app: &App, marzban_link: &str, komaki_link: &str) -> Vec<String> {
    let given = fetch(komaki_link, app.user_agent).await;
    let mut lost = compare(app, marzban_link, &given).await;

    for _ in 1..SAMPLES {
        if lost.is_empty() {
            break;
        }

        let again = compare(app, marzban_link, &given).await;
        lost.retain(|loss| again.iter().any(|other| other.subject == loss.subject));
    }

    lost.iter()
        .map(|loss| format!("{}: {loss}", app.name))
        .collect()
}

/// Compares what Komaki has given the app with one new answer of Marzban's.
async fn compare(app: &App, marzban_link: &str, given: &Profile) -> Vec<Loss> {
    let own = fetch(marzban_link, app.user_agent).await;
    if own.format == given.format {
        return losses::of_everything(&own, given);
    }

    match app.reads {
        Reads::WhatMarzbanGives => losses::of_everything(&own, given),
        Reads::Converted(format) => losses::in_lines(&own, given, format),
        Reads::Named(name) => {
            let named = fetch(&format!("{marzban_link}/{name}"), app.user_agent).await;

            let mut lost = losses::of_everything(&named, given);
            lost.extend(losses::in_named(&own, &named, given));
            lost
        }
    }
}

pub async fn fetch(link: &str, user_agent: &str) -> Profile {
    let request = http().get(link).header("user-agent", user_agent);
    let response = request.send().await.unwrap();
    assert_eq!(response.status(), 200, "{link} as {user_agent}");

    let interval = response.headers().get("profile-update-interval").cloned();
    let mut profile = read::any(&response.text().await.unwrap());

    if let Some(hours) = interval {
        profile
            .general
            .add("update interval", hours.to_str().unwrap());
    }

    profile
}
