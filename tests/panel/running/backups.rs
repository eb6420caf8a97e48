use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use komaki::config::Backups;
use komaki::vault::Vault;
use serde_json::json;
use tempfile::TempDir;

use super::{Shop, facts};
use crate::harness::{Client, DAY, Database, Process, TestPanel, Visitor, eventually, komaki, run};

impl Shop {
    pub(super) fn back_up(&self, to: &Path, flags: &[&str]) -> String {
        let (succeeded, printed) = run(
            komaki(self.folder.path(), &["backup"]).arg(to).args(flags),
            "",
        );
        assert!(succeeded, "{printed}");
        printed
    }
}

#[tokio::test]
async fn a_restore_gives_the_same_balances_links_and_logins_in_an_empty_folder_or_on_another_postgresql()
 {
    let (shop, shelf) = (Shop::start().await, TempDir::new().unwrap());
    let (file, phone) = (
        shelf.path().join("backup.zip"),
        shop.panel.logged_in("sara").await,
    );
    let before = facts(&shop.panel.operator).await;
    assert!(shop.back_up(&file, &[]).contains("It holds the secret key"));
    assert_eq!(
        fs::metadata(&file).unwrap().permissions().mode() & 0o777,
        0o600
    );
    let external = Database::create().await;

    for url in [String::new(), external.url()] {
        let folder = TempDir::new().unwrap();
        let (succeeded, printed) = run(
            komaki(folder.path(), &["restore"])
                .arg(&file)
                .env("DATABASE_URL", &url),
            "",
        );
        assert!(
            succeeded && printed.contains("The ledger adds up"),
            "{printed}"
        );
        let mut server = Process::spawn(komaki(folder.path(), &[]).env("DATABASE_URL", &url));
        let api = Client::new(&server.url().await, &shop.panel.operator.token);

        assert_eq!(facts(&api).await, before);
        let same_phone = Visitor::new(&api.url);
        same_phone
            .cookie
            .lock()
            .unwrap()
            .clone_from(&phone.cookie.lock().unwrap());
        assert_eq!(same_phone.get("/sell").await.path, "/sell");
        let sale = shop.sara.sale(&format!("after_{}", url.len()));
        assert_eq!(
            Client::new(&api.url, &shop.sara.api.token)
                .post("/orders", sale)
                .await
                .ok()["state"],
            "done"
        );
    }
}

#[tokio::test]
async fn after_an_old_backup_the_later_sales_show_as_drift_and_no_policy_undoes_them() {
    let (mut shop, restored, shelf) = (
        Shop::start().await,
        TempDir::new().unwrap(),
        TempDir::new().unwrap(),
    );
    let file = shelf.path().join("old.zip");
    shop.panel
        .logged_in("boss")
        .await
        .submit(&shop.panel.server_path(), &[("drift_policy", "revert")])
        .await;
    shop.back_up(&file, &[]);
    shop.sara.sell("later").await.ok();
    shop.sara
        .does(&shop.order, "add_data", json!({"data_gb": 5}))
        .await;
    let wallet = shop.sara.wallet().await;
    shop.server.kill();

    let (_, printed) = run(komaki(restored.path(), &["restore"]).arg(&file), "");
    assert!(
        printed.contains("Standing drift policies were turned off"),
        "{printed}"
    );
    let mut server = Process::spawn(&mut komaki(restored.path(), &[]));
    let url = server.url().await;
    (shop.panel.operator.url, shop.sara.api.url) = (url.clone(), url);
    shop.panel.db = komaki::db::open(Database::private(restored.path()).options())
        .await
        .unwrap();
    shop.panel.sweep().await;

    let found: Vec<_> = shop
        .panel
        .drift()
        .await
        .iter()
        .map(|row| json!([row[0], row[1], row[2]]))
        .collect();
    assert_eq!(
        found,
        [
            json!(["later", "unknown_user", 10]),
            json!(["user_01", "limit_raised", 5])
        ]
    );
    assert_eq!(
        shop.panel.count("servers WHERE drift_policy = 'ask'").await,
        1
    );
    assert_eq!(shop.sara.wallet().await.0, wallet.0 + 27_000 + 9_000);
    shop.panel.resolve("later", "unknown_user", "charge").await;
    shop.panel
        .resolve("user_01", "limit_raised", "charge")
        .await;
    shop.panel.sweep().await;
    assert_eq!(shop.panel.count("orders WHERE kind = 'restore'").await, 0);
    shop.panel.assert_in_step().await;
}

#[tokio::test]
async fn nothing_is_overwritten_and_a_damaged_backup_or_a_wrong_key_is_refused() {
    let (shop, shelf, empty) = (
        Shop::start().await,
        TempDir::new().unwrap(),
        TempDir::new().unwrap(),
    );
    let [keyless, damaged] = ["keyless.zip", "damaged.zip"].map(|name| shelf.path().join(name));
    assert!(
        shop.back_up(&keyless, &["--without-key"])
            .contains("does not hold the secret key")
    );
    let mut bytes = fs::read(&keyless).unwrap();
    bytes[5_000] ^= 1;
    fs::write(&damaged, bytes).unwrap();
    let (right, wrong) = (
        fs::read_to_string(shop.folder.path().join("secret.key")).unwrap(),
        Vault::random_key(),
    );

    for (folder, command, file, key, message) in [
        (&shop.folder, "backup", &keyless, "", "exists already"),
        (
            &shop.folder,
            "backup",
            &shelf.path().join("new.zip"),
            &wrong,
            "the secret key is not the one",
        ),
        (
            &shop.folder,
            "backup",
            &shelf.path().join("no/new.zip"),
            "",
            "could not write",
        ),
        (
            &shop.folder,
            "restore",
            &keyless,
            "",
            "another Komaki is already serving",
        ),
        (&empty, "restore", &damaged, &right, "is damaged"),
        (
            &empty,
            "restore",
            &keyless,
            "",
            "this backup holds no secret key",
        ),
        (
            &empty,
            "restore",
            &keyless,
            &wrong,
            "made with another secret key",
        ),
        (&empty, "restore", &keyless, &right, "Restored the backup"),
        (
            &empty,
            "restore",
            &keyless,
            &right,
            "the database is not empty",
        ),
    ] {
        let (succeeded, printed) = run(
            komaki(folder.path(), &[command])
                .arg(file)
                .env("KOMAKI_SECRET_KEY", key),
            "",
        );
        assert!(
            printed.contains(message) && succeeded == message.starts_with("Restored"),
            "{message}: {printed}"
        );
    }
    assert_eq!(shelf.path().read_dir().unwrap().count(), 2);
}

#[tokio::test]
async fn a_database_or_a_backup_of_a_newer_komaki_is_refused() {
    let (shop, shelf) = (Shop::start().await, TempDir::new().unwrap());
    let newer = "INSERT INTO _sqlx_migrations (version, description, success, checksum, execution_time) VALUES (9999, '', true, '', 0)";
    sqlx::query(newer).execute(&shop.panel.db).await.unwrap();
    shop.back_up(&shelf.path().join("newer.zip"), &[]);

    let (_, restoring) = run(
        komaki(shelf.path(), &["restore"]).arg(shelf.path().join("newer.zip")),
        "",
    );
    let (_, serving) = run(
        komaki(shelf.path(), &["serve"]).env("DATABASE_URL", shop.panel.database.url()),
        "",
    );

    assert_eq!(
        restoring,
        "komaki: this backup was made by a newer Komaki: upgrade Komaki\n"
    );
    assert_eq!(
        serving,
        "komaki: this database was written by a newer Komaki (it has migration 9999): upgrade Komaki\n"
    );
}

#[tokio::test]
async fn scheduled_backups_keep_the_newest_and_a_failure_reaches_the_operator() {
    let (shelf, database) = (TempDir::new().unwrap(), Database::create().await);
    let folder = shelf.path().join("backups");
    let plan = Backups {
        folder: folder.clone(),
        every: chrono::TimeDelta::days(1),
        keep: 2,
        database_url: database.url().into(),
        key: None,
    };
    let panel = TestPanel::blank_in(database, |config| config.backups = Some(plan))
        .await
        .with_operator()
        .await;
    fs::write(&folder, "in the way").unwrap();
    panel.reseller("sara", 1_000).await;
    let desk = panel.logged_in("boss").await;
    let complains = async || {
        desk.get("/")
            .await
            .text("main")
            .contains("The scheduled backup failed")
    };
    eventually("the failure", async || complains().await.then_some(())).await;

    fs::remove_file(&folder).unwrap();
    fs::create_dir(&folder).unwrap();
    fs::write(folder.join("by-hand.zip"), "").unwrap();
    let mut made = Vec::new();
    for _ in 0..3 {
        panel.pass(DAY);
        let last = async || {
            komaki::backup::last(&panel.db)
                .await
                .unwrap()?
                .made_at
                .filter(|at| !made.contains(at))
        };
        made.push(eventually("the backup", last).await);
    }

    let mut kept: Vec<String> = folder
        .read_dir()
        .unwrap()
        .map(|file| file.unwrap().file_name().into_string().unwrap())
        .collect();
    kept.sort();
    let named = |nth: usize| made[nth].format("scheduled-%Y%m%d-%H%M%S.zip").to_string();
    assert_eq!(kept, ["by-hand.zip".to_owned(), named(1), named(2)]);
    assert!(
        !complains().await
            && desk
                .get("/settings")
                .await
                .text("#backups")
                .contains("Last backup: ")
    );
}

#[tokio::test]
async fn the_server_makes_backups_without_being_told_to() {
    let (mut shop, restored) = (Shop::start().await, TempDir::new().unwrap());
    shop.server.kill();
    let _server = Process::spawn(komaki(shop.folder.path(), &[]).env_remove("KOMAKI_BACKUP_HOURS"));

    let files = || {
        shop.folder
            .path()
            .join("backups")
            .read_dir()
            .into_iter()
            .flatten()
            .map(|file| file.unwrap().path())
    };
    let file = eventually("the backup", async || {
        files().find(|file| file.extension().is_some())
    })
    .await;

    assert!(
        run(komaki(restored.path(), &["restore"]).arg(file), "")
            .1
            .contains("The ledger adds up")
    );
}
