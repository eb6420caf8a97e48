//! What was released still works: each folder in `tests/fixtures/released` holds one release's routes, commands,
//! OpenAPI document and a backup.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use komaki::db::Cluster;
use serde_json::{Value, json};
use tempfile::TempDir;

use super::{Shop, facts};
use crate::harness::{Client, Process, TestPanel, komaki, run};
use crate::team::routes::{all_routes, methods_of};

fn shelf() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/released")
}

fn releases() -> Vec<PathBuf> {
    let releases: Vec<_> = shelf()
        .read_dir()
        .unwrap()
        .map(|folder| folder.unwrap().path())
        .collect();
    assert!(!releases.is_empty());
    releases
}

fn read(release: &Path, name: &str) -> String {
    fs::read_to_string(release.join(name)).unwrap()
}

/// One line for each route and method, command and flag, and setting.
async fn surface(panel: &TestPanel) -> BTreeSet<String> {
    let (mut lines, mut commands) = (BTreeSet::new(), vec![String::new()]);
    for route in all_routes(panel) {
        lines.extend(
            methods_of(panel, &route, &[&panel.operator.token])
                .await
                .iter()
                .map(|method| format!("{method} {route}")),
        );
    }
    while let Some(command) = commands.pop() {
        let (_, help) = run(
            komaki(Path::new("/nowhere"), &[])
                .args(command.split_whitespace())
                .arg("-h"),
            "",
        );
        let listed = help
            .split_once("Commands:\n")
            .map_or("", |(_, rest)| rest)
            .lines()
            .map_while(|line| line.split_whitespace().next());
        commands.extend(
            listed
                .filter(|&name| name != "help")
                .map(|name| format!("{command} {name}")),
        );
        let words = help.split([' ', '\n', ',']);
        lines.extend(
            words
                .clone()
                .filter(|word| word.starts_with("--"))
                .map(|flag| format!("komaki{command} {flag}")),
        );
        lines.extend(
            words
                .filter(|word| word.starts_with("KOMAKI_") || word.ends_with("_URL"))
                .map(|name| format!("setting {name}")),
        );
    }
    lines
}

/// Where `now` lacks or contradicts something of `then`. Only wording may change.
fn breaks(then: &Value, now: &Value, at: &str) -> Vec<String> {
    match (then, now) {
        (Value::Object(then), Value::Object(now)) => {
            let is_wording = |name: &str, value: &Value| {
                ["description", "summary", "version", "example"].contains(&name)
                    && value.is_string()
            };
            let kept = then.iter().filter(|(name, value)| !is_wording(name, value));
            kept.flat_map(|(name, value)| {
                now.get(name).map_or(vec![format!("{at}/{name}")], |now| {
                    breaks(value, now, &format!("{at}/{name}"))
                })
            })
            .collect()
        }
        (Value::Array(then), Value::Array(now)) => {
            let lost = then
                .iter()
                .filter(|item| now.iter().all(|now| !breaks(item, now, at).is_empty()));
            lost.map(|item| format!("{at} lacks {item}")).collect()
        }
        _ => Vec::from_iter((then != now).then(|| format!("{at} was {then} and is {now}"))),
    }
}

/// What a caller must send, for each operation.
fn demands(document: &Value) -> Value {
    let mut demands = json!({});
    for (path, operations) in document["paths"].as_object().unwrap() {
        for (method, operation) in operations.as_object().unwrap() {
            let body =
                operation["requestBody"]["content"]["application/json"]["schema"]["$ref"].as_str();
            let fields = body
                .and_then(|name| document.pointer(&name[1..])?["required"].as_array())
                .into_iter()
                .flatten();
            let parameters = operation["parameters"]
                .as_array()
                .into_iter()
                .flatten()
                .filter(|each| each["required"] == true);
            demands[format!("{method} {path}")] = fields
                .chain(parameters.map(|each| &each["name"]))
                .cloned()
                .collect();
        }
    }
    demands
}

#[tokio::test]
async fn every_released_route_flag_setting_and_schema_is_still_there() {
    let panel = TestPanel::start().await;
    let (present, document) = (
        surface(&panel).await,
        panel.operator.get("/openapi.json").await.ok(),
    );
    for release in releases() {
        assert_eq!(
            read(&release, "surface.txt")
                .lines()
                .filter(|line| !present.contains(*line))
                .collect::<Vec<_>>(),
            [""; 0]
        );
        let released: Value = read(&release, "openapi.json").parse().unwrap();
        assert_eq!(breaks(&released, &document, ""), [""; 0]);
        let (then, mut now) = (demands(&released), demands(&document));
        now.as_object_mut()
            .unwrap()
            .retain(|operation, _| then.get(operation).is_some());
        assert_eq!(breaks(&now, &then, "newly required"), [""; 0]);
    }
}

#[test]
fn an_addition_is_no_break_and_a_loss_is() {
    let then = json!({"type": "string", "enum": ["a"], "description": "Old"});
    assert_eq!(
        breaks(
            &then,
            &json!({"type": "string", "enum": ["b", "a"], "format": "x"}),
            ""
        ),
        [""; 0]
    );
    assert_eq!(
        breaks(&then, &json!({"enum": ["b"]}), ""),
        ["/type", "/enum lacks \"a\""]
    );
}

#[tokio::test]
async fn every_released_backup_restores_migrates_and_shows_what_it_did() {
    for release in releases() {
        let (folder, released) = (
            TempDir::new().unwrap(),
            read(&release, "facts.json").parse::<Value>().unwrap(),
        );
        let (succeeded, printed) = run(
            komaki(folder.path(), &["restore"]).arg(release.join("backup.zip")),
            "",
        );
        assert!(
            succeeded && printed.contains("The ledger adds up"),
            "{printed}"
        );
        // Its Marzban is long gone, and that port may be anyone's by now.
        let down = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let cluster = Cluster::visit(folder.path()).await.unwrap();
        let (db, address) = (
            komaki::db::open(cluster.options()).await.unwrap(),
            format!("http://{}", down.local_addr().unwrap()),
        );
        sqlx::query("UPDATE servers SET url = $1")
            .bind(address)
            .execute(&db)
            .await
            .unwrap();
        tokio::spawn(async move { while down.accept().await.is_ok() {} });
        db.close().await;
        drop(cluster);

        let mut server = Process::spawn(&mut komaki(folder.path(), &[]));
        let now = facts(&Client::new(
            &server.url().await,
            released["token"].as_str().unwrap(),
        ))
        .await;

        assert_eq!(breaks(&released["facts"], &now, ""), [""; 0]);
    }
}

#[tokio::test]
#[ignore = "records a release: docs/testing.md says how"]
async fn record() {
    let (release, shop) = (
        shelf().join(std::env::var("RELEASE").expect("RELEASE names the folder")),
        Shop::start().await,
    );
    fs::create_dir(&release).expect("a release is recorded once");
    let (api, panel) = (&shop.panel.operator, TestPanel::start().await);
    fs::write(
        release.join("surface.txt"),
        surface(&panel)
            .await
            .into_iter()
            .map(|line| line + "\n")
            .collect::<String>(),
    )
    .unwrap();
    fs::write(
        release.join("openapi.json"),
        format!("{:#}\n", api.get("/openapi.json").await.ok()),
    )
    .unwrap();
    fs::write(
        release.join("facts.json"),
        format!(
            "{:#}\n",
            json!({"token": api.token, "facts": facts(api).await})
        ),
    )
    .unwrap();
    assert!(
        shop.back_up(&release.join("backup.zip"), &[])
            .starts_with("Wrote")
    );
}
