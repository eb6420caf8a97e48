//! What apps and customers are told, and what is recorded of their fetches.

use serde_json::{Value, json};

use super::{
    Fetched, HAPP, NEW_SING_BOX, V2RAYNG, VERGE, customer, decoded, fetch, fetch_as, id_of,
    link_of, marzban_link, path_of, sold,
};
use crate::harness::{DAY, TestPanel, text};

const PREVIEW: &str = "TelegramBot (like TwitterBot)";

fn announced(answer: &Fetched) -> String {
    decoded(answer.header("announce").trim_start_matches("base64:"))
}

#[tokio::test]
async fn no_expiry_is_left_out_for_the_apps_that_would_show_it_as_1970() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 100_000).await;

    for (name, terms) in [
        ("on_hold", json!({"start": "first_use"})),
        ("endless", json!({"days": null})),
    ] {
        let plan = panel
            .add_plan(crate::harness::over(terms, json!({"name": name})))
            .await;
        let order = sara.sell_with(name, json!({"plan_id": plan})).await.ok();
        let link = link_of(&sara, &order).await;

        for (app, ending) in [
            (HAPP, "total=10737418240"),
            ("Karing/1.2.26", "total=10737418240"),
            ("HiddifyNext/2.5.7", "; expire=0"),
        ] {
            let answer = fetch_as(&link, app).await;
            assert!(
                answer.header("subscription-userinfo").ends_with(ending),
                "{name} in {app}"
            );
        }
    }
}

#[tokio::test]
async fn a_subscriber_that_has_stopped_is_told_so_in_every_app_and_keeps_its_configs() {
    for (status, words) in [
        ("expired", "has expired"),
        ("limited", "has run out"),
        ("disabled", "switched off"),
    ] {
        let (panel, sara, order, link) = sold().await;
        let brand = format!("{}/brand", sara.path);
        sara.api
            .patch(&brand, json!({"support": "@aftab_help"}))
            .await
            .ok();
        assert_eq!(fetch_as(&link, HAPP).await.header("announce"), "");

        match status {
            "expired" => panel.pass(31 * DAY),
            "limited" => panel.uses("user_01", 10),
            _ => drop(sara.does(&order, "disable", json!({})).await),
        }
        panel.hears().await;

        let id = id_of(&panel, "user_01");
        for app in [
            VERGE,
            NEW_SING_BOX,
            "Karing/1.2.26",
            "Loon/925",
            "Quantumult%20X/1.5.2",
        ] {
            let body = fetch_as(&link, app).await.body;
            assert!(
                [words, "@aftab_help", &id]
                    .iter()
                    .all(|part| body.contains(part)),
                "{status} in {app}: {body}"
            );
        }

        let list = fetch_as(&link, V2RAYNG).await;
        let lines = decoded(&list.body);
        assert!(
            lines
                .lines()
                .next()
                .unwrap()
                .ends_with(&words.replace(' ', "%20"))
                && lines.contains(&id)
        );
        assert!(announced(&list).ends_with(&format!("{words}\nContact @aftab_help")));
        assert_eq!(list.header("profile-update-interval"), "1");

        let persian = fetch(&link, &[("user-agent", HAPP), ("accept-language", "fa-IR")]).await;
        assert!(announced(&persian).contains("اشتراک شما"));

        match status {
            "disabled" => sara.does(&order, "enable", json!({})).await,
            _ => sara.renew(&order).await,
        };
        let after = fetch_as(&link, VERGE).await;
        assert!(!after.body.contains(words) && after.header("announce").is_empty());
    }
}

#[tokio::test]
async fn a_resellers_announcement_reaches_apps_and_the_page_as_text() {
    let (panel, sara, _, link) = sold().await;
    let words = "<b>سرور جدید</b> 🎉\nSet-Cookie: a=b";
    let desk = panel.logged_in("sara").await;
    desk.submit("/brand", &[("announcement", words)]).await;

    let answer = fetch_as(&link, "v2raytun/android").await;
    assert_eq!(announced(&answer), words);
    assert_eq!(answer.header("set-cookie"), "");

    let page = customer(&panel, "Mozilla/5.0").get(path_of(&link)).await;
    assert_eq!(page.text("#announcement"), words.replace('\n', " "));

    let brand = format!("{}/brand", sara.path);
    let too_long = sara
        .api
        .patch(&brand, json!({"announcement": "ب".repeat(201)}))
        .await;
    assert_eq!(
        (too_long.status, too_long.problem().2),
        (422, "announcement")
    );
    assert_eq!(
        sara.api.patch(&brand, json!({"name": "Aftab"})).await.ok()["announcement"],
        words
    );

    sara.api
        .patch(&brand, json!({"announcement": null}))
        .await
        .ok();
    assert_eq!(fetch_as(&link, HAPP).await.header("announce"), "");
}

#[tokio::test]
async fn a_link_preview_is_not_the_customers_app_and_a_fetch_of_marzbans_link_is_recorded() {
    let (panel, sara, order, link) = sold().await;
    let own_link = marzban_link(&panel, "user_01");
    let last_fetch = async || {
        panel.sweep().await;
        let subscriber = sara.subscriber(&order).await;
        (subscriber["app"].clone(), subscriber["fetched_at"].as_i64())
    };

    fetch_as(&link, PREVIEW).await;
    assert_eq!(
        panel.marzban.user("user_01").unwrap()["sub_last_user_agent"],
        Value::Null
    );
    fetch_as(&own_link, PREVIEW).await;
    assert_eq!(last_fetch().await, (Value::Null, None));

    fetch_as(&link, V2RAYNG).await;
    panel.pass(DAY);
    fetch_as(&own_link, HAPP).await;
    let fetched_at = panel.clock.now().timestamp();
    panel.pass(DAY);

    let (app, at) = last_fetch().await;
    assert_eq!(text(&app), HAPP);
    assert!((at.unwrap() - fetched_at).abs() < 60);

    fetch_as(&own_link, PREVIEW).await;
    assert_eq!(last_fetch().await, (app, at));
}

#[tokio::test]
async fn the_page_leads_a_newcomer_through_one_app_and_folds_the_others_away() {
    let (panel, _, _, link) = sold().await;

    for (browser, store) in [
        (
            "Mozilla/5.0 (Linux; Android 15)",
            "https://play.google.com/",
        ),
        (
            "Mozilla/5.0 (iPhone; CPU iPhone OS 18_0 like Mac OS X)",
            "https://apps.apple.com/",
        ),
    ] {
        let page = customer(&panel, browser).get(path_of(&link)).await;

        assert_eq!(
            page.texts("#apps h3"),
            ["Install the app", "Add your subscription", "Connect"]
        );
        assert!(page.attributes("#install", "href")[0].starts_with(store));
        assert_eq!(
            page.attributes("#add", "href"),
            [format!("happ://add/{link}")]
        );
        assert!(
            page.texts("details:not([open]) strong")
                .contains(&"v2RayTun".to_owned())
        );
    }

    // Clash Verge takes all that follows `url=` as the address.
    let page = customer(&panel, "Mozilla/5.0 (Windows NT 10.0)")
        .get(path_of(&link))
        .await;
    let verge = page.attributes("a[href^='clash-verge:']", "href").remove(0);
    let (_, address) = verge.split_once("url=").unwrap();
    assert_eq!(
        percent_encoding::percent_decode_str(address).decode_utf8_lossy(),
        link
    );
}

#[tokio::test]
async fn a_reseller_with_no_contact_is_asked_for_one_and_the_page_always_says_whom_to_ask() {
    let (panel, _, _, link) = sold().await;
    let phone = customer(&panel, "Mozilla/5.0");
    assert_eq!(
        phone.get(path_of(&link)).await.text("#support strong"),
        "sara"
    );

    let desk = panel.logged_in("sara").await;
    let refused = desk
        .press("/", "/brand/contact", &[("support", "call me")])
        .await;
    assert!(
        refused
            .fault("support")
            .starts_with("Enter a Telegram name")
    );
    assert_eq!(refused.value("support"), "call me");

    let home = desk
        .press("/", "/brand/contact", &[("support", "@aftab_help")])
        .await;
    assert!(home.path == "/" && home.texts("#ask-contact").is_empty());

    let page = phone.get(path_of(&link)).await;
    assert_eq!(
        page.attributes(".standing #support", "href"),
        ["https://t.me/aftab_help"]
    );
}
