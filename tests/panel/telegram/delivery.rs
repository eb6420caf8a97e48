//! Getting messages through: proxies, rates, refusals, restarts and several instances.

use std::process::Command;

use serde_json::json;

use super::{CUSTOMER, Scene};
use crate::harness::{
    BOT_TOKEN, Mishap, Process, Reseller, Served, Telegram, TestPanel, eventually,
};

async fn free_port() -> u16 {
    tokio::net::TcpListener::bind("127.0.0.1:0")
        .await
        .unwrap()
        .local_addr()
        .unwrap()
        .port()
}

#[tokio::test]
async fn through_a_real_socks_proxy_which_looks_up_the_name_and_no_sale_waits_while_it_is_down() {
    let (scene, port) = (Scene::start().await, free_port().await);
    let proxy = format!("socks5://panel:pr0xy-pass@127.0.0.1:{port}");
    scene
        .set(json!({"telegram_proxy": proxy, "telegram_api_url": format!("http://localhost:{}", scene.telegram.port)}))
        .await;
    scene.panel.uses("user_01", 10);
    scene.reminders().await;
    let fault = async || {
        scene.sara.api.items("/messages?filter=waiting").await[0]["fault"]
            .as_str()
            .map(str::to_owned)
    };
    assert_eq!(
        eventually("a failed try", fault).await,
        "Telegram cannot be reached through the proxy."
    );
    assert_eq!(scene.sara.sell("user_02").await.ok()["state"], "done");
    let shown = scene
        .panel
        .logged_in("boss")
        .await
        .get("/notices/bot")
        .await;
    assert_eq!(
        shown.text("#bot-state"),
        "Telegram cannot be reached through the proxy."
    );
    assert!(!shown.html.contains("pr0xy-pass") && !shown.html.contains(BOT_TOKEN));

    let mut command = Command::new("microsocks");
    let socks = Process::spawn(command.args([
        "-i",
        "127.0.0.1",
        "-p",
        &port.to_string(),
        "-u",
        "panel",
        "-P",
        "pr0xy-pass",
    ]));

    assert!(
        scene
            .telegram
            .next(CUSTOMER)
            .await
            .text
            .contains("has run out of data")
    );
    let by_name = format!("connected to localhost:{}", scene.telegram.port);
    eventually("the proxy's log", async || {
        (socks.output() + &socks.log())
            .contains(&by_name)
            .then_some(())
    })
    .await;
    let mended = async || {
        scene.panel.operator.get("/settings").await.ok()["telegram_fault"]
            .is_null()
            .then_some(())
    };
    eventually("the fault to clear", mended).await;
}

#[tokio::test]
async fn a_sale_and_a_renewal_do_not_wait_for_a_telegram_that_hangs() {
    let scene = Scene::start().await;
    scene.telegram.world().mishaps.push_back(Mishap::Hang);
    scene.sara.renew(&scene.order).await;
    scene.telegram.next(CUSTOMER).await;

    scene
        .sara
        .renew(&scene.sara.sell("user_02").await.ok())
        .await;

    assert_eq!(
        scene.panel.count("messages WHERE state = 'sending'").await,
        1
    );
}

#[tokio::test]
async fn a_burst_keeps_to_telegrams_rates() {
    let scene = Scene::start().await;
    scene
        .sara
        .api
        .post(
            "/batches",
            json!({"plan_id": scene.panel.add_plan(json!({"price": "1"})).await, "prefix": "many_", "count": 70}),
        )
        .await
        .ok();
    scene.panel.at_rest().await;
    // Four of them share a chat.
    let ids = "UPDATE subscribers SET telegram_id = greatest(4, substring(username FROM 6)::int) WHERE username LIKE 'many%'";
    sqlx::query(ids).execute(&scene.panel.db).await.unwrap();
    scene.telegram.world().started.extend(4..=70);
    (1..=70).for_each(|nth| scene.panel.uses(&format!("many_{nth:02}"), 10));

    scene.panel.sweep().await;
    scene.panel.notices_given().await;

    scene.telegram.take(4, 4).await;
    eventually("all", async || {
        (scene.panel.count("messages WHERE state = 'sent'").await == 70).then_some(())
    })
    .await;
    let world = scene.telegram.world();
    assert_eq!((world.sent.len(), world.breaches.len()), (70, 0));
}

#[tokio::test]
async fn a_429_and_a_502_are_waited_out_and_a_lost_answer_is_not_sent_twice() {
    let scene = Scene::start().await;
    scene.telegram.world().mishaps.extend([
        Mishap::TooFast(3),
        Mishap::BadGateway,
        Mishap::LostAnswer,
    ]);

    scene.sara.renew(&scene.order).await;

    scene.telegram.next(CUSTOMER).await;
    assert_eq!(scene.states().await, ["unsure"]);
    let phone = scene.panel.logged_in("sara").await;
    assert!(
        phone
            .get("/notices/messages?filter=failed")
            .await
            .text(".findings")
            .contains("may have arrived")
    );
    let other = scene.panel.reseller("omid", 0).await;
    assert_eq!(
        (
            other.api.items("/messages").await.len(),
            other.api.post("/messages/1/repeat", json!({})).await.status
        ),
        (0, 404)
    );
    phone.press("/notices/messages", "/repeat", &[]).await;
    scene.telegram.next(CUSTOMER).await;
    assert_eq!(scene.states().await, ["sent"]);
    assert_eq!(
        scene
            .sara
            .api
            .post("/messages/1/repeat", json!({}))
            .await
            .status,
        409
    );
}

#[tokio::test]
async fn a_chat_that_blocked_the_bot_is_left_alone_until_it_comes_back() {
    let scene = Scene::start().await;
    let renew = async || {
        scene.sara.renew(&scene.order).await;
        scene.panel.notices_given().await;
        scene.states().await
    };
    scene.telegram.world().blocked.insert(CUSTOMER);

    renew().await;
    assert_eq!(renew().await, ["failed", "failed"]);
    assert_eq!(
        scene
            .telegram
            .world()
            .calls
            .iter()
            .filter(|call| *call == "sendMessage")
            .count(),
        1
    );
    let page = format!("{}/telegram", Reseller::subscriber_path(&scene.order));
    assert!(
        scene
            .panel
            .logged_in("sara")
            .await
            .get(&page)
            .await
            .text("#followers")
            .contains("Cannot be reached")
    );

    scene.telegram.world().blocked.clear();
    let change = json!({"chat": {"id": CUSTOMER}, "from": {"id": CUSTOMER}, "new_chat_member": {"status": "member"}});
    scene.telegram.update("my_chat_member", change);
    eventually("the unblock", async || {
        (scene.panel.count("chats WHERE unreachable").await == 0).then_some(())
    })
    .await;
    assert_eq!(renew().await, ["failed", "failed", "sent"]);
}

#[tokio::test]
async fn a_group_that_became_a_supergroup_gets_its_messages_there() {
    let scene = Scene::start().await;
    scene.telegram.says_in(
        -42,
        9,
        &format!("/start@panel_bot {}", scene.token(&scene.order).await),
    );
    scene.telegram.take(-42, 2).await;
    scene.telegram.world().upgraded.insert(-42, -100_042);
    scene.telegram.world().started.insert(-100_042);

    scene.sara.renew(&scene.order).await;

    assert!(
        scene
            .telegram
            .next(-100_042)
            .await
            .text
            .contains("is renewed")
    );
    assert_eq!(
        scene.panel.count("followers WHERE chat_id = -100042").await,
        1
    );
}

#[tokio::test]
async fn with_another_program_on_the_token_the_page_says_so_and_sending_still_works() {
    let scene = Scene::start().await;
    let desk = scene.panel.logged_in("boss").await;
    let state = async |wanted: &str| {
        desk.get("/notices/bot")
            .await
            .text("#bot-state")
            .starts_with(wanted)
            .then_some(())
    };

    scene.telegram.world().webhook = true;

    eventually("the rival", async || {
        state("Another program is using this token").await
    })
    .await;
    scene.sara.renew(&scene.order).await;
    scene.telegram.next(CUSTOMER).await;
    assert!(
        !scene
            .telegram
            .world()
            .calls
            .contains(&"deleteWebhook".to_owned())
    );
    scene.telegram.world().webhook = false;
    scene.panel.pass(600);
    scene.telegram.says(8, "hello");
    eventually("the rival to go", async || {
        state("The bot is connected").await
    })
    .await;
}

#[tokio::test]
async fn the_operator_sets_the_bot_on_its_page_and_sends_a_test() {
    let (panel, telegram) = (TestPanel::start().await, Telegram::start().await);
    let desk = panel.logged_in("boss").await;
    let save = async |token: &str| {
        desk.press(
            "/notices/bot",
            "/notices/bot",
            &[
                ("telegram_token", token),
                ("telegram_api_url", &telegram.url()),
            ],
        )
        .await
    };
    let test = async || {
        desk.press("/notices/bot", "/test", &[("chat_id", "۷۷")])
            .await
    };

    assert!(
        save("1/../x:y")
            .await
            .fault("telegram_token")
            .starts_with("A token looks like")
    );
    assert_eq!(
        save("7000001:guess").await.fault("telegram_token"),
        "Telegram does not accept this token."
    );
    assert_eq!(
        save(&format!(" {BOT_TOKEN}\u{200F}")).await.text("#bot"),
        "@panel_bot"
    );
    assert_eq!(save("").await.text("#bot-state"), "The bot is connected.");
    assert_eq!(
        test().await.fault("chat_id"),
        "This chat has blocked the bot, or has never pressed Start in it."
    );
    telegram.world().started.insert(77);
    test().await;

    assert!(
        telegram
            .next(77)
            .await
            .text
            .starts_with("This is a test message")
    );
    assert_eq!(
        panel
            .count("bot WHERE position('s3cr3t' IN secrets) > 0")
            .await
            + panel.count("events WHERE what::text LIKE '%s3cr3t%'").await,
        0
    );
    assert_eq!(
        desk.press("/notices/bot", "/remove", &[])
            .await
            .text("#bot"),
        ""
    );
}

#[tokio::test]
async fn two_instances_poll_in_turn_and_send_nothing_twice_though_one_is_killed_midway() {
    const COUNT: i64 = 30;
    let mut served = Served::start_with(COUNT * 30_000, |command| {
        _ = command.env("RUST_LOG", "trace,sqlx=warn")
    })
    .await;
    let telegram = served.panel.telegram().await;
    telegram.says(1000, "/start");
    telegram.next(1000).await;
    let mut second = served.another();
    second.url().await;
    for nth in 1..=COUNT {
        let order = served.sara.sell(&format!("user_{nth}")).await.ok();
        served
            .sara
            .api
            .patch(
                &Reseller::subscriber_path(&order),
                json!({"telegram_id": nth}),
            )
            .await
            .ok();
        served.panel.uses(&format!("user_{nth}"), 10);
        telegram.world().started.insert(nth);
    }
    telegram.world().mishaps.push_back(Mishap::Hang);
    served.panel.hears().await;
    eventually("a message under way", async || {
        telegram.world().mishaps.is_empty().then_some(())
    })
    .await;
    assert_eq!(telegram.world().conflicts, 0);
    let log = served.process.output() + &served.process.log() + &second.output() + &second.log();

    // Whichever of them was sending.
    served.process.kill();
    served.restart().await;
    second.kill();
    let _third = served.another();

    let finished = async || {
        (served
            .panel
            .count("messages WHERE notice_id IS NOT NULL AND finished_at IS NOT NULL")
            .await
            == COUNT)
            .then_some(())
    };
    eventually("the queue", finished).await;
    telegram.says(1000, "/start");
    telegram.next(1000).await;
    let sent = served.panel.operator.items("/messages?filter=sent").await;
    let unsure = served.panel.count("messages WHERE state = 'unsure'").await;
    assert!(
        unsure > 0 && sent.len() as i64 + unsure == COUNT,
        "{} sent, {unsure} unsure",
        sent.len()
    );
    let world = telegram.world();
    let copies = |chat: i64| {
        world
            .sent
            .iter()
            .filter(|message| message.chat == chat)
            .count()
    };
    assert!((1..=COUNT).all(|chat| copies(chat) <= 1));
    assert!(
        sent.iter()
            .all(|message| copies(message["chat_id"].as_i64().unwrap()) == 1)
    );
    assert!(log.contains("TRACE") && !log.contains("s3cr3t"));
}
