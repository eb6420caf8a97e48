//! Selling to a list of names, however it was saved.

use reqwest::Method;
use rust_xlsxwriter::Workbook;
use serde_json::{Value, json};

use super::{counts, finished, run};
use crate::harness::{Answer, Reseller, TestPanel, text};

async fn upload(panel: &TestPanel, seller: &Reseller, rest: &str, file: &[u8]) -> Answer {
    let request = seller.api.request(
        Method::POST,
        &format!("/batches/upload{rest}plan_id={}", text(&panel.plan)),
    );
    Answer::to(
        request
            .header("Idempotency-Key", uuid::Uuid::new_v4().to_string())
            .body(file.to_vec()),
    )
    .await
}

fn workbook() -> Vec<u8> {
    let mut book = Workbook::new();
    let sheet = book.add_worksheet().set_right_to_left(true);
    sheet
        .write(0, 0, "مشتریان دی")
        .unwrap()
        .write_row(2, 0, ["ردیف", "نام کاربری", "توضیحات", "آیدی تلگرام"])
        .unwrap();
    sheet
        .write(3, 0, 1)
        .unwrap()
        .write_row(3, 1, ["ali_01", "علی, تهران"])
        .unwrap()
        .write(3, 3, 123_456_789)
        .unwrap();
    sheet
        .write(5, 0, 2)
        .unwrap()
        .write(5, 1, "sara_02")
        .unwrap();
    book.save_to_buffer().unwrap()
}

#[tokio::test]
async fn ordinary_spellings_of_one_list_give_the_same_batch() {
    let panel = TestPanel::start().await;
    let plain = "username,note,telegram_id\nali_01,\"علی, تهران\",123456789\nsara_02,,\n";
    let tabs =
        "USERNAME\tNote\tTelegram ID\r\nali_01\tعلی, تهران\t123456789\r\n\r\nsara_02\t\t\r\n";
    let persian = "فهرست دی\n\nیادداشت;نام کاربری;شناسه تلگرام\nعلی, تهران;\u{200F}ali_۰۱;۱۲۳۴۵۶۷۸۹\n;;\n; sara_٠٢\u{200E};\n";
    let utf16 = format!("\u{FEFF}{tabs}")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    let legacy = encoding_rs::WINDOWS_1256
        .encode(&plain.replace('ی', "ي"))
        .0
        .into_owned();
    let files: [Vec<u8>; 7] = [
        plain.into(),
        format!("\u{FEFF}{plain}").into(),
        tabs.into(),
        persian.into(),
        utf16,
        legacy,
        workbook(),
    ];

    for (nth, file) in files.iter().enumerate() {
        let seller = panel
            .reseller_with(
                &format!("shop{nth}"),
                60_000,
                json!({"prefix": format!("s{nth}_")}),
            )
            .await;
        finished(&panel, &upload(&panel, &seller, "?", file).await.ok()).await;

        let sold = seller.api.items("/subscribers?sort=name").await;
        let sold: Value = sold
            .iter()
            .map(|row| json!([text(&row["username"])[3..], row["note"], row["telegram_id"]]))
            .collect();
        assert_eq!(
            sold,
            json!([["ali_01", "علی, تهران", 123_456_789], ["sara_02", "", null]]),
            "file {nth}"
        );
    }
}

#[tokio::test]
async fn each_bad_row_is_named_and_refuses_the_whole_unless_it_is_left_out() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 200_000).await;
    sara.sell("taken").await.ok();
    let file =
        "username,note,telegram id\ngood_1,,\nعلی,,\n\ntaken,,\ngood_1,,\n,no name,\ngood_2,,@ali\ngood_3,=1+1,7\n"
            .as_bytes();

    let shown = upload(&panel, &sara, "/preview?", file).await.ok();

    let bad: Value = shown["left_out"]
        .as_array()
        .unwrap()
        .iter()
        .map(|row| json!([row["line"], row["code"]]))
        .collect();
    let causes = [
        "invalid-username-characters",
        "username-taken",
        "row-repeats",
        "row-has-no-name",
        "invalid-telegram-id",
    ];
    assert_eq!(
        bad,
        [3, 5, 6, 7, 8]
            .iter()
            .zip(causes)
            .map(|row| json!(row))
            .collect::<Value>()
    );
    assert_eq!(
        (&shown["usernames"], &shown["amount"]),
        (&json!(["good_1", "good_3"]), &json!("60000"))
    );
    assert_eq!(
        upload(&panel, &sara, "?", file).await.problem(),
        (422, "batch-bad-rows", "")
    );
    assert_eq!(panel.count("batches").await, 0);

    let batch = finished(
        &panel,
        &upload(&panel, &sara, "?skip_bad_rows=true&", file)
            .await
            .ok(),
    )
    .await;
    assert_eq!((counts(&batch), &batch["left_out"]), ((2, 0), &json!(5)));
    run(
        &panel,
        &sara.api,
        json!({"plan_id": panel.plan, "names": [{"username": "good_4", "telegram_id": 9}]}),
    )
    .await;
    panel
        .assert_paid_for(&["good_1", "good_3", "good_4", "taken"])
        .await;
}

#[tokio::test]
async fn a_file_past_a_limit_is_refused_by_that_limit() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 0).await;
    let many: String = (0..10_001).map(|nth| format!("user_{nth}\n")).collect();

    assert!(
        upload(&panel, &sara, "?", many.as_bytes())
            .await
            .detail()
            .contains("10,000")
    );
    assert!(
        upload(&panel, &sara, "?", &vec![b'a'; (10 << 20) + 1])
            .await
            .detail()
            .contains("10 MiB")
    );
    assert_eq!(upload(&panel, &sara, "?", b"").await.status, 422);
}
