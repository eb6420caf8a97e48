//! Every limit, against the binary under the kernel's caps on its memory and processor time.

use std::io::{Cursor, Write};

use komaki::sim::{Fault, Route};
use reqwest::Method;
use rustix::process::{Resource, Rlimit, prlimit};
use serde_json::json;
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};
use tokio::net::TcpStream;

use crate::harness::{Answer, Served, http, text};

/// The status line that answers a body with no length and no end.
async fn endless(url: &str, header: &str) -> String {
    let url: url::Url = url.parse().unwrap();
    let (from, mut to) = TcpStream::connect(url.authority())
        .await
        .unwrap()
        .into_split();
    let target = &url[url::Position::BeforePath..];
    let head = format!(
        "POST {target} HTTP/1.1\r\nHost: {}\r\nIdempotency-Key: k\r\nTransfer-Encoding: chunked\r\n{header}\r\n\r\n",
        url.authority()
    );
    to.write_all(head.as_bytes()).await.unwrap();
    let chunk = format!("10000\r\n{}\r\n", " ".repeat(1 << 16));
    tokio::spawn(async move { while to.write_all(chunk.as_bytes()).await.is_ok() {} });
    BufReader::new(from)
        .lines()
        .next_line()
        .await
        .unwrap()
        .unwrap()
}

/// About 2 MiB that would unpack to 2 GiB.
fn packed() -> Vec<u8> {
    let (mut one, mut many) = (
        zip::ZipWriter::new(Cursor::new(Vec::new())),
        zip::ZipWriter::new(Cursor::new(Vec::new())),
    );
    one.start_file("part", zip::write::SimpleFileOptions::default())
        .unwrap();
    one.write_all(&vec![0; 1 << 20]).unwrap();
    let mut one = one.finish_into_readable().unwrap();
    (0..2048).for_each(|copy| {
        many.raw_copy_file_rename(one.by_index(0).unwrap(), format!("part{copy}"))
            .unwrap()
    });
    many.finish().unwrap().into_inner()
}

#[tokio::test]
async fn each_limit_refuses_and_the_panel_goes_on() {
    let mut served = Served::start_with(1_000_000_000, |command| {
        _ = command.env("TOKIO_WORKER_THREADS", "2")
    })
    .await;
    for (resource, most) in [(Resource::Data, 400 << 20), (Resource::Cpu, 120)] {
        prlimit(
            Some(served.process.pid()),
            resource,
            Rlimit {
                current: Some(most),
                maximum: Some(most),
            },
        )
        .unwrap();
    }
    let (panel, sara) = (&served.panel, &served.sara);
    let (hook, secret) = (
        text(&panel.server["webhook_url"]),
        text(&panel.server["webhook_secret"]),
    );
    let (bearer, upload) = (
        format!("Authorization: Bearer {}", sara.api.token),
        format!("/batches/upload?plan_id={}", text(&panel.plan)),
    );

    for (url, header) in [
        (
            format!("{}/login", panel.url),
            "Content-Type: application/x-www-form-urlencoded",
        ),
        (format!("{}/api/v1/orders", panel.url), &bearer),
        (format!("{}/api/v1{upload}", panel.url), &bearer),
        (hook.to_owned(), "X-Signature: 00"),
        (hook.to_owned(), &format!("X-Webhook-Secret: {secret}")),
    ] {
        assert_eq!(
            endless(&url, header).await,
            "HTTP/1.1 413 Payload Too Large",
            "{url}"
        );
    }
    let tiny_events = format!("[{}0]", "0,".repeat(8 << 20));
    assert_eq!(
        Answer::to(
            http()
                .post(hook)
                .header("x-webhook-secret", secret)
                .body(tiny_events)
        )
        .await
        .detail(),
        "A batch can hold at most 200,000 events."
    );
    let names: String = (0..800_000).map(|nth| format!("user_{nth}\n")).collect();
    for (file, limit) in [(packed(), "100 MiB"), (names.into_bytes(), "10,000")] {
        let refused = Answer::to(
            sara.api
                .request(Method::POST, &upload)
                .header("Idempotency-Key", "k")
                .body(file),
        )
        .await;
        assert!(refused.detail().contains(limit), "{refused:?}");
    }
    let batch = json!({"plan_id": panel.plan, "prefix": "many_", "count": 2_000_000_000});
    assert_eq!(
        sara.api.post("/batches", batch).await.detail(),
        "Enter at most 10,000."
    );
    let converted = panel
        .logged_in("sara")
        .await
        .submit("/convert", &[("links", &"ss://a\n".repeat(10_001))])
        .await;
    assert!(
        converted.fault("links").contains("10,000"),
        "{}",
        converted.text("main")
    );
    assert_eq!(
        (
            panel.count("orders").await,
            panel.count("webhook_events").await
        ),
        (0, 0)
    );

    panel.marzban.fail_next(
        Route::CreateUser,
        Fault::Reply {
            status: 200,
            body: "a".repeat(65 << 20),
        },
    );
    assert_eq!(
        panel.settled(&sara.sell("user_01").await.ok()).await["state"],
        "done"
    );
    assert!(
        served.process.log().contains("BrokenReply"),
        "{}",
        served.process.log()
    );
    panel.assert_paid_for(&["user_01"]).await;
    served.process.assert_running();
}
