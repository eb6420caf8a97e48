//! Connecting Marzban servers: each cause of failure, a CA of one's own, and proxies.

use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use base64::Engine;
use komaki::sim::{Options, Sim};
use rustls::pki_types::PrivateKeyDer;
use serde_json::json;
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader, copy_bidirectional};
use tokio::net::{TcpListener, TcpStream};

use crate::harness::{TestPanel, eventually, server_at, text};

/// A port on loopback that hands each connection to `serve`, and counts them.
async fn listen<F>(
    serve: impl Fn(TcpStream) -> F + Send + 'static,
) -> (SocketAddr, Arc<AtomicUsize>)
where
    F: Future<Output = std::io::Result<(u64, u64)>> + Send + 'static,
{
    let (listener, count) = (
        TcpListener::bind("127.0.0.1:0").await.unwrap(),
        Arc::new(AtomicUsize::new(0)),
    );
    let (address, counted) = (listener.local_addr().unwrap(), count.clone());
    tokio::spawn(async move {
        while let Ok((stream, _)) = listener.accept().await {
            counted.fetch_add(1, Ordering::SeqCst);
            tokio::spawn(serve(stream));
        }
    });
    (address, count)
}

/// TLS in front of the simulator, under a CA that is made here. Gives the address and the CA's PEM.
async fn behind_tls(marzban: SocketAddr) -> (String, String) {
    let mut authority = rcgen::CertificateParams::default();
    authority.is_ca = rcgen::IsCa::Ca(rcgen::BasicConstraints::Unconstrained);
    authority
        .distinguished_name
        .push(rcgen::DnType::CommonName, "Test CA");
    let authority =
        rcgen::CertifiedIssuer::self_signed(authority, rcgen::KeyPair::generate().unwrap())
            .unwrap();
    let key = rcgen::KeyPair::generate().unwrap();
    let certificate = rcgen::CertificateParams::new(["127.0.0.1".to_owned()])
        .unwrap()
        .signed_by(&key, &authority)
        .unwrap();
    let config = rustls::ServerConfig::builder_with_provider(
        rustls::crypto::aws_lc_rs::default_provider().into(),
    );
    let config = config
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_no_client_auth();
    let config = config
        .with_single_cert(
            vec![certificate.der().clone()],
            PrivateKeyDer::Pkcs8(key.serialize_der().into()),
        )
        .unwrap();
    let acceptor = tokio_rustls::TlsAcceptor::from(Arc::new(config));
    let (address, _) = listen(move |stream| {
        let handshake = acceptor.accept(stream);
        async move {
            copy_bidirectional(
                &mut handshake.await?,
                &mut TcpStream::connect(marzban).await?,
            )
            .await
        }
    })
    .await;
    (format!("https://{address}"), authority.pem())
}

#[tokio::test]
async fn a_failed_connection_names_its_cause_beside_its_field_and_stores_nothing() {
    let panel = TestPanel::blank(|_| {}).await.with_operator().await;
    panel.marzban.add_admin("plain", "plain-pass", false);
    let stopped = Sim::start(Options::default()).await.unwrap();
    stopped.stop().await;
    let (url, (tls, _)) = (
        panel.marzban.url(),
        behind_tls(panel.marzban.address()).await,
    );
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let website = format!("http://{}", listener.local_addr().unwrap());
    tokio::spawn(axum::serve(listener, axum::Router::new()).into_future());

    for (changes, code, field) in [
        (
            json!({"url": "marzban.example.com"}),
            "invalid-address",
            "url",
        ),
        (json!({"url": stopped.url()}), "fault-address", "url"),
        (json!({"url": tls}), "fault-tls", "url"),
        (
            json!({"url": url.replace("http:", "https:")}),
            "fault-tls",
            "url",
        ),
        (json!({"url": website}), "fault-not-marzban", "url"),
        (json!({"password": "wrong"}), "fault-password", "password"),
        (json!({"password": ""}), "invalid-required", "password"),
        (
            json!({"username": "plain", "password": "plain-pass"}),
            "fault-not-sudo",
            "username",
        ),
        (json!({"proxy": stopped.url()}), "fault-proxy", "proxy"),
        (
            json!({"ca_certificate": "no certificate"}),
            "invalid-certificate",
            "ca_certificate",
        ),
    ] {
        assert_eq!(
            panel
                .operator
                .post("/servers", server_at(&url, changes.clone()))
                .await
                .problem(),
            (422, code, field),
            "{changes}"
        );
    }
    let fields = [
        ("name", "Kept"),
        ("url", &url),
        ("username", "root"),
        ("password", "not-shown"),
    ];
    let page = panel
        .logged_in("boss")
        .await
        .submit("/servers/new", &fields)
        .await;
    assert_eq!(
        (page.fault("password"), page.value("name")),
        (
            "Marzban refused this username and password.".into(),
            "Kept".into()
        )
    );
    assert!(!page.html.contains("not-shown"));
    assert_eq!(panel.count("servers").await, 0);
}

async fn sells_through(mut panel: TestPanel, server: serde_json::Value) -> TestPanel {
    panel.server = panel.operator.post("/servers", server).await.ok();
    panel.plan = panel.add_plan(json!({})).await;
    // Saving the form as it is shown keeps the password, the proxy's password and the certificate.
    let saved = panel
        .logged_in("boss")
        .await
        .submit(&format!("{}/edit", panel.server_path()), &[])
        .await;
    assert_eq!(saved.text(".note.good"), "Saved.", "{}", saved.text("main"));
    panel
        .reseller("sara", 100_000)
        .await
        .sell("user_01")
        .await
        .ok();
    panel.assert_paid_for(&["user_01"]).await;
    panel
}

#[tokio::test]
async fn a_server_with_its_own_ca_sells_through_an_http_proxy_with_a_password() {
    let panel = TestPanel::blank(|_| {}).await.with_operator().await;
    let (url, ca) = behind_tls(panel.marzban.address()).await;
    let target: SocketAddr = url.strip_prefix("https://").unwrap().parse().unwrap();
    let (proxy, tunnels) = listen(move |stream| async move {
        let (mut stream, mut head) = (BufReader::new(stream), String::new());
        while !head.ends_with("\r\n\r\n") && stream.read_line(&mut head).await? > 0 {}
        assert!(head.starts_with(&format!("CONNECT {target} ")), "{head}");
        assert!(
            head.contains(&base64::prelude::BASE64_STANDARD.encode("me:proxy-pass")),
            "{head}"
        );
        stream.write_all(b"HTTP/1.1 200 OK\r\n\r\n").await?;
        copy_bidirectional(&mut stream, &mut TcpStream::connect(target).await?).await
    })
    .await;

    let panel = sells_through(
        panel,
        server_at(
            &url,
            json!({"ca_certificate": ca, "proxy": format!("http://me:proxy-pass@{proxy}")}),
        ),
    )
    .await;

    assert!(tunnels.load(Ordering::SeqCst) >= 3);
    assert!(
        !panel
            .logged_in("boss")
            .await
            .get(&format!("{}/edit", panel.server_path()))
            .await
            .html
            .contains("proxy-pass")
    );
}

#[tokio::test]
async fn a_socks_proxy_looks_up_the_name_and_links_use_the_customers_address() {
    let panel = TestPanel::blank(|_| {}).await.with_operator().await;
    let marzban = panel.marzban.address();
    let (proxy, _) = listen(move |mut stream| async move {
        let mut greeting = vec![0; usize::from(stream.read_u16().await? as u8)];
        stream.read_exact(&mut greeting).await?;
        stream.write_all(&[5, 0]).await?;
        let mut request = [0; 22];
        stream.read_exact(&mut request).await?;
        assert_eq!(&request[3..20], b"\x03\x0fmarzban.invalid");
        stream.write_all(&[5, 0, 0, 1, 0, 0, 0, 0, 0, 0]).await?;
        copy_bidirectional(&mut stream, &mut TcpStream::connect(marzban).await?).await
    })
    .await;

    let settings =
        json!({"proxy": format!("socks5h://{proxy}"), "link_url": "https://sub.example.com"});
    let panel = sells_through(
        panel,
        server_at("http://marzban.invalid/dashboard/", settings),
    )
    .await;
    panel
        .operator
        .patch(&panel.server_path(), json!({"links": "marzban"}))
        .await
        .ok();

    assert!(
        text(&panel.operator.items("/subscribers").await[0]["subscription_url"])
            .starts_with("https://sub.example.com/sub/")
    );
}

#[tokio::test]
async fn one_name_can_be_sold_on_two_servers_and_each_has_its_own_secret() {
    let panel = TestPanel::start().await;
    let other = Sim::start(Options::default()).await.unwrap();
    let second = panel
        .operator
        .post(
            "/servers",
            server_at(&other.url(), json!({"name": "Istanbul"})),
        )
        .await
        .ok();
    let plan = panel.add_plan(json!({"server_id": second["id"]})).await;
    let sara = panel.reseller("sara", 100_000).await;

    sara.sell("user_01").await.ok();
    sara.sell_with("user_01", json!({"plan_id": plan}))
        .await
        .ok();

    assert_eq!(
        [panel.marzban.usernames(), other.usernames()],
        [["user_01"], ["user_01"]]
    );
    assert_ne!(second["webhook_secret"], panel.server["webhook_secret"]);
    assert_eq!(
        panel
            .operator
            .post(
                "/servers",
                server_at(&other.url(), json!({"name": "Again"}))
            )
            .await
            .problem(),
        (409, "server-url-taken", "url")
    );
    assert_eq!(
        panel.operator.delete(&panel.server_path()).await.problem(),
        (409, "server-in-use", "")
    );
}

#[tokio::test]
async fn a_server_that_stops_answering_needs_attention_until_it_is_back() {
    let panel = TestPanel::start().await;
    let desk = panel.logged_in("boss").await;

    panel.marzban.stop().await;
    panel.clock.advance(Duration::from_secs(61));
    eventually("the check", async || {
        desk.get("/")
            .await
            .text("#attention")
            .contains("Frankfurt is not answering")
            .then_some(())
    })
    .await;

    panel.reseller("sara", 100_000).await;
    assert_eq!(
        panel
            .logged_in("sara")
            .await
            .get("/sell")
            .await
            .text(".offer .problem"),
        "The server is not answering."
    );

    panel.marzban.resume().await.unwrap();
    assert!(
        desk.press(&panel.server_path(), "/check", &[])
            .await
            .text(".note.good")
            .starts_with("The server answers")
    );
    assert!(
        desk.get("/")
            .await
            .text("#attention")
            .contains("Nothing needs you now.")
    );
    desk.press(&format!("{}/edit", panel.server_path()), "/remove", &[])
        .await;
    assert_eq!(
        (panel.count("servers").await, panel.count("plans").await),
        (0, 0)
    );
}
