//! Linking a chat, and what the bot tells whom.

use serde_json::{Value, json};

use super::{CUSTOMER, Scene};
use crate::harness::{Reseller, Visitor, eventually, text};

impl Scene {
    async fn link(&self, order: &Value) -> String {
        text(&self.sara.subscriber(order).await["subscription_url"]).to_owned()
    }

    pub(super) async fn token(&self, order: &Value) -> String {
        self.link(order)
            .await
            .rsplit('/')
            .next()
            .unwrap()
            .to_owned()
    }
}

fn scan(png: &[u8]) -> String {
    let picture = image::load_from_memory(png).unwrap().into_luma8();
    let (width, height) = (picture.width() as usize, picture.height() as usize);
    let mut prepared = rqrr::PreparedImage::prepare_from_greyscale(width, height, |x, y| {
        picture[(x as u32, y as u32)].0[0]
    });
    prepared.detect_grids()[0].decode().unwrap().1
}

#[tokio::test]
async fn a_customer_starts_from_their_page_and_gets_status_link_and_qr_code() {
    let scene = Scene::start().await;
    let mut browser = Visitor::new(&scene.panel.url);
    browser
        .headers
        .insert("accept", "text/html".parse().unwrap());
    let href = browser
        .get(&format!("/s/{}", scene.token(&scene.order).await))
        .await
        .attributes("#follow", "href")
        .concat();
    let payload = href.strip_prefix("https://t.me/panel_bot?start=").unwrap();
    assert!(
        payload.len() <= 64
            && payload
                .chars()
                .all(|c| c.is_ascii_alphanumeric() || "_-".contains(c))
    );

    scene.telegram.says(7, &format!("/start {payload}"));

    let (card, link) = (
        scene.telegram.take(7, 2).await.remove(1),
        scene.link(&scene.order).await,
    );
    assert_eq!(
        card.text,
        format!(
            "user_01: Active Data: 10 GB, time: 30 days {link} Sara <b>&</b> Net Support and renewal: @sara_help"
        )
    );
    assert_eq!(scan(&card.photo.unwrap()), link);
}

#[tokio::test]
async fn one_chat_follows_several_and_can_stop_one_or_all() {
    let scene = Scene::start().await;
    let second = scene.sara.sell("user_02").await.ok();
    scene
        .telegram
        .says(CUSTOMER, &format!("{}/mihomo", scene.link(&second).await));
    let stop_second = scene
        .telegram
        .take(CUSTOMER, 2)
        .await
        .remove(1)
        .buttons
        .remove(1)
        .1;

    scene.telegram.says(CUSTOMER, "/status");
    let names: Vec<String> = scene
        .telegram
        .next(CUSTOMER)
        .await
        .buttons
        .into_iter()
        .map(|(name, _)| name)
        .collect();
    assert_eq!(names, ["user_01", "user_02"]);
    scene.telegram.presses(CUSTOMER, CUSTOMER, &stop_second);
    scene.telegram.next(CUSTOMER).await;
    assert_eq!(scene.panel.count("followers").await, 1);
    scene.telegram.says(CUSTOMER, "/stop");
    scene.telegram.next(CUSTOMER).await;

    scene.sara.renew(&scene.order).await;
    assert_eq!(
        (scene.reminders().await.len(), scene.states().await.len()),
        (1, 0)
    );
    assert!(scene.telegram.world().unanswered_presses.is_empty());
}

#[tokio::test]
async fn nobody_gets_an_answer_about_what_they_do_not_follow() {
    let scene = Scene::start().await;
    let (id, token) = (
        text(&scene.order["subscriber_id"]),
        scene.token(&scene.order).await,
    );
    scene.telegram.says_in(-42, 9, &format!("/start {token}"));
    scene.telegram.take(-42, 2).await;

    scene
        .telegram
        .update("poll", json!({"id": "of a kind that it does not know"}));
    scene.telegram.says_in(-42, 9, "chatter");
    scene.telegram.says_in(-42, 9, "/status@another_bot");
    scene.telegram.presses(-42, 66, &format!("stop {id}"));
    scene.telegram.presses(66, 66, &format!("show {id}"));
    // The customer's own subscriber, but in a group where they do not follow it.
    scene.telegram.says_in(-43, CUSTOMER, "/status");
    scene
        .telegram
        .says(67, &format!("/start {}AAAA", &token[..36]));

    for chat in [-42, 66, -43] {
        assert!(
            scene
                .telegram
                .next(chat)
                .await
                .text
                .starts_with("Send me your subscription's link"),
            "{chat}"
        );
    }
    assert!(
        scene
            .telegram
            .next(67)
            .await
            .text
            .starts_with("This link or code no longer works")
    );
    assert_eq!(scene.panel.count("followers").await, 2);
}

#[tokio::test]
async fn a_revoke_ends_the_follows_that_came_by_the_old_link() {
    let scene = Scene::start().await;
    let old = scene.token(&scene.order).await;
    scene.telegram.says(7, &format!("/start {old}"));
    let refresh = scene
        .telegram
        .take(7, 2)
        .await
        .remove(1)
        .buttons
        .remove(0)
        .1;

    scene.sara.does(&scene.order, "revoke", json!({})).await;
    scene.telegram.presses(7, 7, &refresh);
    scene.telegram.says(7, &format!("/start {old}"));
    scene.telegram.says(CUSTOMER, "/status");

    assert!(
        scene
            .telegram
            .take(7, 2)
            .await
            .iter()
            .all(|sent| !sent.text.contains("/s/") && sent.photo.is_none())
    );
    assert!(
        scene
            .telegram
            .next(CUSTOMER)
            .await
            .text
            .contains(&scene.link(&scene.order).await)
    );
}

#[tokio::test]
async fn a_chat_chooses_its_language_and_a_flood_gets_few_answers() {
    let scene = Scene::start().await;
    scene.telegram.says(CUSTOMER, "/language");
    let persian = scene.telegram.next(CUSTOMER).await.buttons.remove(1).1;
    scene.telegram.presses(CUSTOMER, CUSTOMER, &persian);
    assert!(
        scene
            .telegram
            .next(CUSTOMER)
            .await
            .text
            .starts_with("اشتراک user_01: فعال حجم: ۱۰")
    );

    (0..40).for_each(|_| scene.telegram.says(8, "spam"));

    eventually("the flood", async || {
        (scene.panel.count("bot WHERE last_update = 42").await == 1).then_some(())
    })
    .await;
    assert!(
        scene
            .panel
            .count("messages WHERE chat_id = 8 AND finished_at IS NULL")
            .await
            <= 6
    );
}

#[tokio::test]
async fn a_reseller_enters_or_removes_a_customers_id_on_the_subscribers_page() {
    let scene = Scene::start().await;
    let (phone, page) = (
        scene.panel.logged_in("sara").await,
        format!("{}/telegram", Reseller::subscriber_path(&scene.order)),
    );

    let typo = phone.submit(&page, &[("telegram_id", "@someone")]).await;
    assert_eq!(
        (typo.value("telegram_id").as_str(), typo.status),
        ("@someone", 422)
    );
    assert_eq!(
        phone
            .submit(&page, &[("telegram_id", "۱۲۳")])
            .await
            .text("#followers code"),
        "123"
    );
    assert_eq!(
        phone
            .submit(&page, &[("telegram_id", "")])
            .await
            .text("#followers p"),
        "Nobody yet."
    );
}
