//! Lists as files, read back as a spreadsheet or a program would, and QR cards.

use std::collections::BTreeMap;
use std::io::Cursor;

use calamine::{Data, Reader, Xlsx};
use komaki::access::Scope;
use komaki::app::App;
use komaki::config::Config;
use komaki::export::{self, Format, Rows};
use komaki::i18n::Locale;
use komaki::ids::SubscriberId;
use komaki::vault::Vault;
use reqwest::Method;
use serde_json::json;

use crate::harness::{Client, GB, TestPanel, text};

async fn download(client: &Client, path: &str) -> Vec<u8> {
    let response = client.request(Method::GET, path).send().await.unwrap();
    assert_eq!(response.status(), 200, "{path}");
    response.bytes().await.unwrap().into()
}

fn records(file: &[u8]) -> Vec<BTreeMap<String, String>> {
    let file = file.strip_prefix("\u{feff}".as_bytes()).expect("a BOM");
    csv::Reader::from_reader(file)
        .deserialize()
        .map(Result::unwrap)
        .collect()
}

/// One column of a CSV file.
async fn column(client: &Client, path: &str, name: &str) -> Vec<String> {
    records(&download(client, path).await)
        .iter()
        .map(|record| record[name].clone())
        .collect()
}

/// Each row by its headers. No cell is a formula.
async fn worksheet(client: &Client, path: &str) -> Vec<BTreeMap<String, Data>> {
    let mut workbook = Xlsx::new(Cursor::new(download(client, path).await)).unwrap();
    let name = workbook.sheet_names().remove(0);
    assert!(workbook.worksheet_formula(&name).unwrap().is_empty());
    let cells = workbook.worksheet_range(&name).unwrap();
    let headers = cells.headers().unwrap();
    cells
        .rows()
        .skip(1)
        .map(|row| headers.iter().cloned().zip(row.iter().cloned()).collect())
        .collect()
}

fn string(text: &str) -> Data {
    Data::String(text.to_owned())
}

/// Copies the one subscriber as `copy_0001` and so on. A copy's link cannot be decrypted.
async fn add_deleted_copies(panel: &TestPanel, count: i32) {
    let stored = "SELECT string_agg(column_name, ', ') FROM information_schema.columns
                   WHERE table_name = 'subscribers' AND is_generated = 'NEVER'";
    let columns: String = sqlx::query_scalar(stored)
        .fetch_one(&panel.db)
        .await
        .unwrap();
    let sql = format!(
        "INSERT INTO subscribers ({columns}) SELECT {columns} FROM (
             SELECT copy.* FROM subscribers s, generate_series(1, $1) nth, jsonb_populate_record(s, jsonb_build_object(
                 'id', gen_random_uuid(), 'username', 'copy_' || to_char(nth, 'FM0000'), 'status', 'deleted')) copy
         ) copies"
    );
    sqlx::query(sqlx::AssertSqlSafe(sql))
        .bind(count)
        .execute(&panel.db)
        .await
        .unwrap();
}

#[tokio::test]
async fn a_workbook_has_typed_cells_in_the_installations_zone_and_keeps_names_exact() {
    let panel = TestPanel::start().await;
    panel
        .operator
        .patch("/settings", json!({"time_zone": "Asia/Tehran"}))
        .await
        .ok();
    let sara = panel.reseller("sara", 900_000).await;
    let endless = panel
        .add_plan(json!({"name": "Endless", "data_gb": null, "days": null}))
        .await;
    let later = panel
        .add_plan(json!({"name": "Later", "start": "first_use"}))
        .await;
    let sold = sara.sell("0012").await.ok();
    sara.sell_with("1e5", json!({"plan_id": endless}))
        .await
        .ok();
    sara.sell_with("waiting", json!({"plan_id": later}))
        .await
        .ok();
    panel.at_rest().await;
    let sql = "UPDATE subscribers SET telegram_id = 4503599627370495, created_at = '2025-03-20T21:00:00Z', used_traffic = $1";
    sqlx::query(sql)
        .bind(GB as i64 * 5 / 2)
        .execute(&panel.db)
        .await
        .unwrap();

    let rows = worksheet(&sara.api, "/subscribers/export.xlsx?sort=name").await;

    assert_eq!(
        [&rows[0]["Username"], &rows[1]["Username"]],
        [&string("0012"), &string("1e5")]
    );
    assert_eq!(
        rows[0]["Subscription link"],
        text(&sara.subscriber(&sold).await["subscription_url"])
    );
    assert_eq!(rows[0]["Telegram id"], string("4503599627370495"));
    assert_eq!(
        [&rows[0]["Data (GB)"], &rows[0]["Left (GB)"]],
        [&Data::Float(10.0), &Data::Float(7.5)]
    );
    let Data::DateTime(created) = rows[0]["Created"] else {
        panic!("{:?} is no date", rows[0]["Created"])
    };
    assert_eq!(created.to_ymd_hms_milli(), (2025, 3, 21, 0, 30, 0, 0));
    assert_eq!(
        [&rows[1]["Data (GB)"], &rows[1]["Expires"]],
        [&string("Unlimited"); 2]
    );
    assert_eq!(
        [&rows[2]["Expires"], &rows[2]["Days from first use"]],
        [&Data::Empty, &Data::Float(30.0)]
    );

    let english = download(&sara.api, "/subscribers/export.csv?sort=name").await;
    panel
        .logged_in("sara")
        .await
        .press("/", "/account/language", &[("language", "fa")])
        .await;
    let persian = worksheet(&sara.api, "/subscribers/export.xlsx?sort=name").await;
    assert_eq!(
        [&persian[0]["ثبت (شمسی)"], &persian[0]["وضعیت"]],
        [&string("1404/01/01 00:30"), &string("فعال")]
    );
    assert_eq!(
        download(&sara.api, "/subscribers/export.csv?sort=name").await,
        english
    );
    assert!(english.starts_with("\u{feff}username,subscription_url,status,".as_bytes()));
    let rows = records(&english);
    assert_eq!(
        [&rows[0]["created_at"], &rows[0]["used_gb"]],
        ["2025-03-21T00:30:00+03:30", "2.5"]
    );
    assert_eq!(
        [
            &rows[1]["data_gb"],
            &rows[1]["expires_at"],
            &rows[2]["status"]
        ],
        ["unlimited", "unlimited", "on_hold"]
    );
}

#[tokio::test]
async fn text_that_looks_like_a_formula_stays_text() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 100_000).await;
    sara.sell("user_1").await.ok();
    panel.at_rest().await;
    let formulas = [
        "=1+1",
        "+1",
        "-1",
        "@SUM(A1)",
        "  =1",
        "\t=1",
        "\r=1",
        "{=1}",
        "a,\"b\"\n=1",
        "<&> _x0041_ علی",
    ];

    for (nth, note) in formulas.into_iter().enumerate() {
        sqlx::query("UPDATE subscribers SET note = $1")
            .bind(note)
            .execute(&panel.db)
            .await
            .unwrap();
        let in_csv = if nth < 7 {
            format!("'{note}")
        } else {
            note.to_owned()
        };
        assert_eq!(
            column(&sara.api, "/subscribers/export.csv", "note").await,
            [in_csv]
        );
        assert_eq!(
            worksheet(&sara.api, "/subscribers/export.xlsx").await[0]["Note"],
            string(note)
        );
    }
}

#[tokio::test]
async fn a_file_has_the_lists_rows_and_never_another_resellers() {
    let panel = TestPanel::start().await;
    let (sara, omid) = (
        panel.reseller("sara", 200_000).await,
        panel.reseller("omid", 100_000).await,
    );
    let (first, second) = (
        sara.sell("shop_b").await.ok(),
        sara.sell("shop_a").await.ok(),
    );
    sara.does(&sara.sell("gone").await.ok(), "delete", json!({}))
        .await;
    omid.sell("shop_c").await.ok();
    let names = async |client: &Client, query: &str| {
        column(
            client,
            &format!("/subscribers/export.csv?sort=name&{query}"),
            "username",
        )
        .await
    };

    assert_eq!(
        names(&sara.api, "limit=1").await,
        ["gone", "shop_a", "shop_b"]
    );
    assert_eq!(
        names(&panel.operator, "search=SHOP").await,
        ["shop_a", "shop_b", "shop_c"]
    );
    assert_eq!(names(&sara.api, "search=nobody").await, [""; 0]);
    assert_eq!(
        worksheet(&sara.api, "/subscribers/export.xlsx?search=nobody").await,
        []
    );
    assert_eq!(
        column(
            &sara.api,
            "/subscribers/export.csv?filter=deleted",
            "subscription_url"
        )
        .await,
        [""]
    );
    assert_eq!(
        column(&omid.api, "/orders/export.csv", "username").await,
        ["shop_c"]
    );
    let (first, second) = (
        sara.subscriber(&first).await,
        sara.subscriber(&second).await,
    );
    let links = format!(
        "{}\n{}\n",
        text(&second["subscription_url"]),
        text(&first["subscription_url"])
    );
    assert_eq!(
        download(&sara.api, "/subscribers/export.txt?sort=name").await,
        links.as_bytes()
    );

    let (desk, phone) = (panel.logged_in("boss").await, panel.logged_in("omid").await);
    let list = desk
        .get(&format!("/orders?reseller={}&filter=sales", omid.id))
        .await;
    let file = desk
        .get(&list.attributes("a[download][href*='.csv']", "href")[0])
        .await
        .html;
    assert!(
        file.contains("shop_c") && !file.contains("shop_a"),
        "{file}"
    );
    for path in [
        "/subscribers/export.txt",
        "/subscribers/cards",
        "/orders/export.xlsx",
    ] {
        assert_eq!(
            phone
                .get(&format!("{path}?reseller={}", sara.id))
                .await
                .status,
            404
        );
    }
    assert_eq!(
        phone
            .get(&format!("{}/statement/export.csv", sara.path))
            .await
            .status,
        403
    );
    assert_eq!(
        omid.api
            .get(&format!("{}/statement/export.csv", sara.path))
            .await
            .status,
        404
    );
    assert_eq!(omid.api.get("/orders/export.txt").await.status, 404);
    for format in Format::ALL {
        assert_eq!(
            sara.api
                .get(&format!("/subscribers/export.{format}?filter=x"))
                .await
                .problem()
                .2,
            "filter"
        );
        assert_eq!(
            sara.api
                .get(&format!("/subscribers/export.{format}?sort=x"))
                .await
                .problem()
                .2,
            "sort"
        );
    }
}

#[tokio::test]
async fn statements_and_orders_export_with_amounts_that_add_up() {
    let panel = TestPanel::start().await;
    let sara = panel
        .reseller_with("sara", 100_000, json!({"quota_gb": 100}))
        .await;
    sara.sell("user_1").await.ok();
    let refusal = komaki::sim::Fault::Reply {
        status: 400,
        body: json!({"detail": "No"}).to_string(),
    };
    panel
        .marzban
        .fail_next(komaki::sim::Route::CreateUser, refusal);
    sara.sell("user_2").await.ok();
    panel
        .operator
        .post(
            &format!("{}/deductions", sara.path),
            json!({"amount": 500, "note": "-500"}),
        )
        .await
        .ok();
    let statement = format!("{}/statement/export", sara.path);

    let lines = records(&download(&sara.api, &format!("{statement}.csv?sort=oldest")).await);
    let brief = |line: &BTreeMap<String, String>| {
        ["kind", "change", "balance", "currency"]
            .map(|name| &*line[name])
            .join(" ")
    };
    assert_eq!(
        lines.iter().map(brief).collect::<Vec<_>>(),
        [
            "top_up 100000 100000 IRT",
            "sale -30000 70000 IRT",
            "deduction -500 69500 IRT"
        ]
    );
    assert_eq!(
        [&lines[1]["order_kind"], &lines[2]["description"]],
        ["create", "'-500"]
    );
    let sales = worksheet(&panel.operator, &format!("{statement}.xlsx?filter=sales")).await;
    assert_eq!(
        (sales.len(), &sales[0]["Amount (toman)"]),
        (1, &Data::Float(-30_000.0))
    );
    let quota = format!("{}/quota/statement/export", sara.path);
    assert_eq!(
        column(&sara.api, &format!("{quota}.csv"), "change_gb").await,
        ["-10", "100"]
    );
    assert_eq!(
        worksheet(&sara.api, &format!("{quota}.xlsx")).await[0]["Balance after (GB)"],
        Data::Float(90.0)
    );
    assert!(
        panel
            .logged_in("sara")
            .await
            .get("/statement/export.csv?asset=bytes")
            .await
            .html
            .contains(",-10,90,")
    );

    assert_eq!(
        column(&sara.api, "/orders/export.csv?sort=oldest", "charged").await,
        ["30000", "0"]
    );
    let failed = worksheet(&sara.api, "/orders/export.xlsx?filter=failed")
        .await
        .remove(0);
    assert_eq!(
        [&failed["Status"], &failed["Amount (toman)"]],
        [&string("Failed"), &Data::Float(30_000.0)]
    );
}

#[tokio::test]
async fn a_long_list_is_whole_in_every_order_and_a_fault_midway_breaks_the_download() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 100_000).await;
    sara.sell("user_1").await.ok();
    add_deleted_copies(&panel, 1200).await;
    let all: Vec<String> = (1..=1200)
        .map(|nth| format!("copy_{nth:04}"))
        .chain(["user_1".to_owned()])
        .collect();

    assert_eq!(
        column(&sara.api, "/subscribers/export.csv?sort=name", "username").await,
        all
    );
    for sort in ["newest", "ending_first", "most_used"] {
        let mut names = column(
            &sara.api,
            &format!("/subscribers/export.csv?sort={sort}"),
            "username",
        )
        .await;
        names.sort();
        assert_eq!(names, all, "{sort}");
    }
    let rows = worksheet(&sara.api, "/subscribers/export.xlsx?sort=name").await;
    assert_eq!(
        rows.iter()
            .map(|row| row["Username"].to_string())
            .collect::<Vec<_>>(),
        all
    );
    assert_eq!(
        download(&sara.api, "/subscribers/export.txt?sort=name")
            .await
            .split(|&byte| byte == b'\n')
            .count(),
        2
    );

    panel
        .operator
        .patch(
            &panel.server_path(),
            serde_json::json!({"links": "marzban"}),
        )
        .await
        .ok();
    sqlx::query("UPDATE subscribers SET status = 'active' WHERE username = 'copy_1100'")
        .execute(&panel.db)
        .await
        .unwrap();
    let cookie = panel.logged_in("sara").await.cookie.into_inner().unwrap();
    let page =
        crate::harness::http().get(format!("{}/subscribers/export.csv?sort=name", panel.url));
    for request in [
        sara.api
            .request(Method::GET, "/subscribers/export.csv?sort=name"),
        sara.api
            .request(Method::GET, "/subscribers/export.txt?sort=name"),
        page.header("cookie", cookie)
            .header("accept-encoding", "gzip"),
    ] {
        assert!(async { request.send().await?.bytes().await }.await.is_err());
    }
    assert_eq!(sara.api.get("/subscribers/export.xlsx").await.status, 500);
}

#[tokio::test]
async fn named_subscribers_keep_their_order_and_a_waiting_download_ignores_changes_to_it() {
    let panel = TestPanel::start().await;
    let (sara, omid) = (
        panel.reseller("sara", 100_000).await,
        panel.reseller("omid", 100_000).await,
    );
    sara.does(&sara.sell("user_1").await.ok(), "delete", json!({}))
        .await;
    add_deleted_copies(&panel, 600).await;
    omid.sell("copy_0300x").await.ok();
    let (config, vault) = (
        Config::listening_on(([127, 0, 0, 1], 0).into()),
        Vault::from_hex(&Vault::random_key()),
    );
    let app = App::new(
        panel.db.clone(),
        config,
        vault.unwrap(),
        panel.clock.clone(),
    );
    let (scope, locale) = (Scope::Reseller(sara.id.parse().unwrap()), Locale::default());
    let start = async |rows: Rows| {
        export::subscribers(&app, &locale, scope, rows, Format::Csv, "a \"b\"").await
    };
    let sql = "SELECT id FROM subscribers ORDER BY username COLLATE \"C\" DESC";
    let ids: Vec<SubscriberId> = sqlx::query_scalar(sql).fetch_all(&panel.db).await.unwrap();

    let named = start(Rows::These(ids.clone())).await.unwrap();
    let by_name = start(Rows::Matching(komaki::db::ListQuery::first(
        1, None, "name",
    )))
    .await
    .unwrap();
    sqlx::query("UPDATE subscribers SET username = 'aaa' WHERE username = 'user_1'")
        .execute(&panel.db)
        .await
        .unwrap();

    assert_eq!(
        named.headers()["content-disposition"],
        "attachment; filename=\"a__b_.csv\""
    );
    let mut expected: Vec<String> = (1..=600)
        .map(|nth| format!("copy_{nth:04}"))
        .chain(["aaa".to_owned()])
        .collect();
    for response in [by_name, named] {
        let rows = records(
            &axum::body::to_bytes(response.into_body(), usize::MAX)
                .await
                .unwrap(),
        );
        assert_eq!(
            rows.iter()
                .map(|row| row["username"].clone())
                .collect::<Vec<_>>(),
            expected
        );
        expected.reverse();
    }
    let refused = start(Rows::These(vec![ids[0]; 10_001])).await.unwrap_err();
    assert!(
        refused
            .to_string()
            .starts_with("An export can have at most 10,000 rows."),
        "{refused}"
    );
}

#[tokio::test]
async fn cards_come_in_sheets_and_show_only_what_a_customer_may_see() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 9_000_000).await;
    let sell = async |nth: i32| {
        sara.sell_with(&format!("user_{nth:03}"), json!({"note": "owes me"}))
            .await
            .ok()
    };
    let sold = futures_util::future::join_all((0..123).map(sell)).await;
    sara.does(&sold[0], "delete", json!({})).await;
    let phone = panel.logged_in("sara").await;

    let first = phone.get("/subscribers/cards?sort=name").await;
    let second = phone.get(&first.attributes("[rel=next]", "href")[0]).await;

    assert_eq!(
        (
            first.texts(".qr-cards h2")[0].as_str(),
            first.texts(".qr-cards svg").len()
        ),
        ("user_001", 120)
    );
    assert_eq!(second.texts(".qr-cards h2"), ["user_121", "user_122"]);
    assert_eq!(second.text(".heading p"), "Cards 121 to 122 of 122");
    assert_eq!(
        second.texts(".qr-cards code")[1],
        sara.subscriber(&sold[122]).await["subscription_url"]
    );
    assert!(
        second.text(".terms").starts_with("10 GB | Until "),
        "{}",
        second.text(".terms")
    );
    assert!(
        ["owes me", "toman"]
            .iter()
            .all(|private| !second.text(".qr-cards").contains(private))
    );
    assert_eq!(
        second.attributes(".back", "href"),
        ["/subscribers?sort=name"]
    );
    assert_eq!(
        (
            second.texts("[rel=prev]").len(),
            second.texts("[rel=next]").len()
        ),
        (1, 0)
    );
    assert_eq!(
        phone
            .get("/subscribers/cards?sheet=99")
            .await
            .texts(".qr-cards h2")
            .len(),
        2
    );
    assert!(
        phone
            .get("/subscribers/cards?filter=deleted")
            .await
            .text(".empty")
            .starts_with("There are no cards")
    );
}
