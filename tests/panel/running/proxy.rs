//! `docs/nginx.conf` in a real nginx, with only its addresses and paths changed.

use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

use crate::harness::{PASSWORD, Process, TestPanel, eventually, text};

#[tokio::test]
async fn the_example_for_nginx_carries_logins_addresses_uploads_and_large_webhooks() {
    let port = std::net::TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap()
        .port();
    let url = format!("https://127.0.0.1:{port}");
    let panel = TestPanel::with(|config| {
        (config.public_url, config.trusted_proxies) =
            (url.clone(), vec!["127.0.0.1/32".parse().unwrap()])
    })
    .await;
    let (sara, folder) = (
        panel.reseller("sara", 100_000).await,
        TempDir::new().unwrap(),
    );
    let made = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
    let example = include_str!("../../../docs/nginx.conf")
        .replace("listen 443", &format!("listen 127.0.0.1:{port}"))
        .replace("127.0.0.1:8080", panel.url.trim_start_matches("http://"))
        .replace("/etc/letsencrypt/live/panel.example.com/", "");
    let scratch = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
        .map(|kind| format!("{kind}_temp_path {kind};"))
        .concat();
    let whole = format!(
        "daemon off; master_process off; pid pid; events {{}} http {{ access_log off; {scratch} {example} }}"
    );
    for (name, content) in [
        ("nginx.conf", whole),
        ("fullchain.pem", made.cert.pem()),
        ("privkey.pem", made.signing_key.serialize_pem()),
    ] {
        std::fs::write(folder.path().join(name), content).unwrap();
    }
    std::fs::set_permissions(folder.path(), PermissionsExt::from_mode(0o755)).unwrap();
    let mut command = Command::new("nginx");
    command.env(
        "PATH",
        format!("{}:/usr/sbin", std::env::var("PATH").unwrap()),
    );
    let mut nginx = Process::spawn(
        command
            .args(["-e", "stderr", "-c", "nginx.conf", "-p"])
            .arg(folder.path()),
    );
    let trusted = reqwest::Certificate::from_pem(made.cert.pem().as_bytes()).unwrap();
    let http = reqwest::Client::builder()
        .no_proxy()
        .tls_certs_only([trusted])
        .redirect(reqwest::redirect::Policy::none());
    let http = http
        .local_address(std::net::IpAddr::from([127, 0, 0, 7]))
        .build()
        .unwrap();
    let health = eventually("nginx", async || {
        nginx.assert_running();
        http.get(format!("{url}/healthz")).send().await.ok()
    });
    assert_eq!(
        health.await.headers()["x-request-id"].len(),
        32,
        "the id is nginx's"
    );

    let login = http
        .post(format!("{url}/login"))
        .header("origin", &url)
        .header("x-forwarded-for", "203.0.113.9");
    let login = login
        .form(&[("username", "sara"), ("password", PASSWORD)])
        .send()
        .await
        .unwrap();
    assert!(
        login.headers()["set-cookie"]
            .to_str()
            .unwrap()
            .contains("Secure")
    );
    assert_eq!(
        panel.operator.items("/audit?filter=logins").await[0]["address"],
        "127.0.0.7"
    );

    let link = sara.subscriber(&sara.sell("user_01").await.ok()).await["subscription_url"].take();
    assert_eq!(http.get(text(&link)).send().await.unwrap().status(), 200);
    let upload = http
        .post(format!(
            "{url}/api/v1/batches/upload/preview?plan_id={}",
            text(&panel.plan)
        ))
        .bearer_auth(&sara.api.token);
    let refusal: Value = upload
        .body(vec![b'a'; (10 << 20) + 1])
        .send()
        .await
        .unwrap()
        .json()
        .await
        .unwrap();
    assert_eq!(refusal["code"], "list-too-large", "the refusal is Komaki's");
    let hook = http
        .post(text(&panel.server["webhook_url"]))
        .header("x-webhook-secret", text(&panel.server["webhook_secret"]));
    assert_eq!(
        hook.body(format!("[{}]", " ".repeat(20 << 20)))
            .send()
            .await
            .unwrap()
            .status(),
        200
    );
    assert!(!nginx.log().contains("/s/"));
}
