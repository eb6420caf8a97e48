//! The command line, on a private cluster as a new user would have it.

use serde_json::json;
use tempfile::TempDir;

use crate::harness::{
    Client, Database, PASSWORD, Process, TestPanel, Visitor, http, komaki, run, server_at, text,
};

#[tokio::test]
async fn a_private_cluster_serves_takes_commands_and_keeps_its_data_through_a_kill() {
    let folder = TempDir::new().unwrap();
    let command =
        |arguments: &[&str], input: &str| run(&mut komaki(folder.path(), arguments), input);
    let mut server = Process::spawn(&mut komaki(folder.path(), &[]));
    let (url, link) = (server.url().await, server.printed("/setup/").await);
    assert_eq!(
        http()
            .get(format!("{url}/healthz"))
            .send()
            .await
            .unwrap()
            .status(),
        200
    );
    let login = [
        ("username", "boss"),
        ("password", PASSWORD),
        ("password_again", PASSWORD),
    ];
    assert_eq!(
        Visitor::new(&url)
            .submit(&format!("/setup/{link}"), &login)
            .await
            .path,
        "/"
    );

    assert!(command(&["operator", "add", "second"], "first password\n").0);
    assert!(command(&["password", "reset", "second"], "next password\r\n").0);
    assert_eq!(
        Visitor::new(&url)
            .submit(
                "/login",
                &[("username", "second"), ("password", "next password")]
            )
            .await
            .path,
        "/"
    );
    let (_, token) = command(&["token", "add", "second"], "");
    let api = Client::new(&url, token.strip_suffix('\n').unwrap());
    api.post(
        "/resellers",
        json!({"name": "Kept", "username": "kept", "password": PASSWORD, "quota_gb": 5}),
    )
    .await
    .ok();
    assert!(
        command(&["serve"], "")
            .1
            .contains("another Komaki is already serving")
    );

    server.kill();
    assert_eq!(
        command(&["check"], ""),
        (
            true,
            "The ledger adds up (entries: 2, orders: 0)\n".to_owned()
        )
    );
    let mut server = Process::spawn(&mut komaki(folder.path(), &["serve"]));
    assert_eq!(
        Client::new(&server.url().await, &api.token)
            .items("/resellers")
            .await[0]["name"],
        "Kept"
    );
    server.terminate();
    assert!(server.exited().await.success());
    assert!(
        !folder.path().join("postgres/postmaster.pid").exists(),
        "PostgreSQL was left running"
    );
}

#[tokio::test]
async fn a_mistake_on_the_command_line_is_named() {
    let (folder, database) = (TempDir::new().unwrap(), Database::create().await);
    for (arguments, setting, input, message) in [
        (
            &["operator", "add", "boss"][..],
            None,
            "short\n",
            "password: Use at least 8 characters.",
        ),
        (
            &["operator", "add", "a b"],
            None,
            "long enough\n",
            "name: Use only English letters",
        ),
        (
            &["token", "add", "nobody"],
            None,
            "",
            "there is no member called nobody",
        ),
        (
            &["password", "reset", "nobody"],
            None,
            "long enough\n",
            "there is no member called nobody",
        ),
        (
            &["check"],
            Some(("DATABASE_URL", "")),
            "",
            "there is no Komaki data in",
        ),
        (
            &["serve"],
            Some(("DATABASE_URL", "mysql://root:hunter2@db")),
            "",
            "DATABASE_URL must look like",
        ),
        (
            &["serve"],
            Some(("KOMAKI_SECRET_KEY", "hunter2")),
            "",
            "must be 64 hex digits",
        ),
        (
            &["serve"],
            Some(("KOMAKI_BACKUP_KEEP", "0")),
            "",
            "KOMAKI_BACKUP_KEEP must be from 1 to 1000",
        ),
        (
            &["serve"],
            Some(("KOMAKI_METRICS_TOKEN", "hunter2")),
            "",
            "at least 16 characters",
        ),
        (
            &["serve"],
            Some(("KOMAKI_LOG_FORMAT", "xml")),
            "",
            "must be text or json",
        ),
        (
            &["serve"],
            Some(("KOMAKI_LISTEN", "8080")),
            "",
            "KOMAKI_LISTEN takes an address and a port",
        ),
        (
            &["serve"],
            Some(("KOMAKI_PUBLIC_URL", "panel.example.com")),
            "",
            "KOMAKI_PUBLIC_URL must look like",
        ),
    ] {
        let (succeeded, printed) = run(
            komaki(folder.path(), arguments)
                .env("DATABASE_URL", database.url())
                .envs(setting),
            input,
        );
        assert!(
            !succeeded && printed.contains(message) && !printed.contains("hunter2"),
            "{arguments:?}: {printed}"
        );
    }
}

#[tokio::test]
async fn check_fails_on_a_ledger_that_was_tampered_with_and_serve_on_another_key() {
    let (folder, panel) = (TempDir::new().unwrap(), TestPanel::start().await);
    let command = |name: &str| {
        run(
            komaki(folder.path(), &[name]).env("DATABASE_URL", panel.database.url()),
            "",
        )
    };
    panel.reseller("sara", 100_000).await;
    assert!(command("check").0);

    let tamper = "SET LOCAL session_replication_role = replica; UPDATE accounts SET balance = 100001 WHERE name = 'wallet'";
    sqlx::raw_sql(tamper).execute(&panel.db).await.unwrap();

    let (succeeded, printed) = command("check");
    assert!(
        !succeeded
            && printed.contains("has a balance of 100001.0000, but its entries sum to 100000"),
        "{printed}"
    );
    assert!(
        command("serve")
            .1
            .contains("the secret key is not the one that this database was encrypted with")
    );
}

#[tokio::test]
async fn no_secret_reaches_the_log_or_lies_readable_in_the_database() {
    let (folder, database) = (TempDir::new().unwrap(), Database::create().await);
    let mut server = Process::spawn(
        komaki(folder.path(), &[])
            .env("DATABASE_URL", database.url())
            .env("RUST_LOG", "debug"),
    );
    let (url, setup) = (server.url().await, server.printed("/setup/").await);
    Visitor::new(&url).get(&format!("/setup/{setup}")).await;
    let panel = TestPanel::around(database, url)
        .await
        .with_operator()
        .await
        .with_catalog()
        .await;
    let sara = panel.reseller("sara", 100_000).await;
    panel.marzban.fail_next(
        komaki::sim::Route::CreateUser,
        komaki::sim::Fault::LostReply,
    );
    let order = panel.settled(&sara.sell("user_01").await.ok()).await;
    panel.hear_webhooks().await;
    let phone = panel.logged_in("sara").await;
    phone
        .submit(
            "/account",
            &[
                ("current", "a wrong guess"),
                ("password", "a new secret"),
                ("password_again", "a new secret"),
            ],
        )
        .await;

    let (link, user) = (
        sara.subscriber(&order).await["subscription_url"].take(),
        panel.marzban.user("user_01").unwrap(),
    );
    let cookie = phone.cookie.lock().unwrap().replace("komaki=", "");
    let dump =
        "SELECT string_agg(query_to_xml(format('SELECT t::text FROM %I t', tablename), true, false, '')::text, '')
                FROM pg_tables WHERE schemaname = 'public'";
    let (stored, log): (String, _) = (
        sqlx::query_scalar(dump).fetch_one(&panel.db).await.unwrap(),
        server.log(),
    );
    assert!(log.contains("/setup/{token}") && stored.contains("user_01"));
    let (link_token, proxy_id) = (
        text(&link).rsplit('/').next().unwrap(),
        text(&user["proxies"]["vless"]["id"]),
    );
    let passwords = [PASSWORD, "root-pass", "a wrong guess", "a new secret"];
    for secret in passwords.into_iter().chain([
        &setup,
        &sara.api.token,
        &cookie,
        text(&panel.server["webhook_secret"]),
        link_token,
        proxy_id,
    ]) {
        assert!(!log.contains(secret), "{secret} is in the log");
        assert!(
            !stored.contains(secret) && !stored.contains(&hex::encode(secret)),
            "{secret} is in the database"
        );
    }
}

#[tokio::test]
async fn the_demo_prints_logins_that_can_sell_and_says_that_it_is_simulated() {
    let folder = TempDir::new().unwrap();
    let mut demo = Process::spawn(
        komaki(folder.path(), &["demo"]).env("DATABASE_URL", "postgres://never-used"),
    );
    let (phone, password) = (
        Visitor::new(&demo.url().await),
        demo.printed(" password ").await,
    );

    let home = phone
        .submit("/login", &[("username", "aftab"), ("password", &password)])
        .await;
    assert!(home.text(".simulated").contains("simulated"));
    assert!(home.texts(".rows .main").len() >= 5);
    assert!(
        phone
            .submit("/sell", &[])
            .await
            .text("#link")
            .contains("/s/")
    );

    demo.terminate();
    assert!(demo.exited().await.success());
    assert_eq!(
        folder.path().read_dir().unwrap().count(),
        0,
        "the real data folder was touched"
    );
}

#[tokio::test]
async fn the_simulator_runs_alone_with_the_given_login() {
    let (folder, panel) = (
        TempDir::new().unwrap(),
        TestPanel::blank(|_| {}).await.with_operator().await,
    );
    let mut sim = Process::spawn(&mut komaki(
        folder.path(),
        &[
            "sim",
            "--listen",
            "127.0.0.1:0",
            "--username",
            "u",
            "--password",
            "p",
        ],
    ));

    let server = panel
        .operator
        .post(
            "/servers",
            server_at(&sim.url().await, json!({"username": "u", "password": "p"})),
        )
        .await
        .ok();

    assert_eq!(
        (&server["simulated"], text(&server["version"])),
        (&json!(true), "0.8.4")
    );
}
