//! axe-core on one page of every kind that the demo links to.

use std::collections::BTreeSet;

use komaki::rules::route_of;
use tempfile::TempDir;

use crate::harness::{Browser, Process, komaki, libraries};

const FAULTS: &str =
    "return axe.run({resultTypes: ['violations']}).then(({violations}) => violations
    .filter(fault => ['serious', 'critical'].includes(fault.impact))
    .map(fault => `${location.pathname}: ${fault.id} at ${fault.nodes[0].target}`))";
const LINKS: &str = "return [...document.querySelectorAll('a[href]:not([download]), #link')].map(to => new URL(to.href ?? to.textContent))
    .filter(to => to.origin == location.origin && !to.pathname.startsWith('/api/')).map(to => to.pathname)";

async fn no_page_has_a_serious_fault(member: &str, language: &str, width: u32, dark: bool) {
    let (folder, axe) = (
        TempDir::new().unwrap(),
        std::fs::read_to_string(libraries().join("node_modules/axe-core/axe.min.js")).unwrap(),
    );
    let mut demo = Process::spawn(&mut komaki(folder.path(), &["demo"]));
    let (browser, password) = (
        Browser::open_in(&demo.url().await, width, dark).await,
        demo.printed(" password ").await,
    );
    browser
        .run_in_every_page(&format!("window.loadAxe = () => {{ {axe} }}"))
        .await;
    let check = async || {
        serde_json::from_value::<Vec<String>>(browser.run(&format!("loadAxe(); {FAULTS}")).await)
            .unwrap()
    };
    browser.go(&format!("/login?lang={language}")).await;
    assert_eq!(
        browser
            .run("return matchMedia('(prefers-color-scheme: dark)').matches")
            .await,
        dark
    );
    let mut faults = check().await;
    browser
        .fill(&[("username", member), ("password", &password)])
        .await;
    browser.follow("main button.primary").await;

    let (mut seen, mut waiting) = (BTreeSet::new(), vec!["/".to_owned()]);
    while let Some(path) = waiting.pop() {
        if seen.insert(route_of(&path)) {
            browser.go(&path).await;
            faults.extend(check().await);
            waiting
                .extend(serde_json::from_value::<Vec<String>>(browser.run(LINKS).await).unwrap());
        }
    }

    assert!(
        faults.is_empty() && seen.len() > 25,
        "{faults:#?} on {} pages",
        seen.len()
    );
}

#[tokio::test]
async fn for_an_operator_in_english_on_a_light_desktop() {
    no_page_has_a_serious_fault("operator", "en", 1280, false).await;
}

#[tokio::test]
async fn for_a_reseller_in_persian_on_a_dark_phone() {
    no_page_has_a_serious_fault("aftab", "fa", 360, true).await;
}
