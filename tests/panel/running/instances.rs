use std::cell::{Cell, RefCell};
use std::time::Duration;

use futures_util::future::join_all;
use komaki::db::{Cluster, Durability};
use komaki::sim::{Options, Sim};
use serde_json::{Value, json};
use tempfile::TempDir;

use super::crash_postgres;
use crate::harness::{
    Client, Database, Process, Reseller, TestPanel, eventually, komaki, server_at, text,
};

const BALANCE: i64 = 1_000_000_000;
const REMINDED: i64 = 40;

/// Buyers behind a balancer, who ask again under the same key until they hear that it has ended.
struct Load<'a> {
    sara: &'a Reseller,
    instances: RefCell<[Client; 2]>,
    turn: Cell<usize>,
    /// By each instance.
    answered: [Cell<usize>; 2],
    done: RefCell<Vec<Value>>,
    is_over: Cell<bool>,
}

impl Load<'_> {
    async fn order(&self, body: Value) -> Option<Value> {
        let key = uuid::Uuid::new_v4().to_string();
        let order = eventually("an order's end", async || {
            let nth = self.turn.replace(self.turn.get() + 1) % 2;
            let request = self.instances.borrow()[nth].keyed("/orders", &key, &body);
            let answer = request
                .send()
                .await
                .ok()
                .filter(|answer| !answer.status().is_server_error())?;
            assert!(answer.status().is_success(), "{:?}", answer.text().await);
            self.answered[nth].update(|count| count + 1);
            answer
                .json::<Value>()
                .await
                .ok()
                .filter(|order| order["state"] != "pending")
        });
        Some(order.await)
            .filter(|order| order["state"] == "done")
            .inspect(|order| self.done.borrow_mut().push(order.clone()))
    }

    async fn buy(&self, buyer: usize) {
        for nth in (0..).take_while(|_| !self.is_over.get()) {
            let sale = self.sara.sale(&format!("load_{buyer}_{nth}"));
            if let Some(sold) = self.order(sale.clone()).await {
                self.order(
                    json!({"kind": "renew", "plan_id": sale["plan_id"], "subscriber_id": sold["subscriber_id"]}),
                )
                .await;
            }
        }
    }

    async fn goes_on_at(&self, instances: &[usize]) {
        for &nth in instances {
            let wanted = self.answered[nth].get() + 10;
            eventually("more answers", async || {
                (self.answered[nth].get() >= wanted).then_some(())
            })
            .await;
        }
    }
}

#[tokio::test]
async fn two_instances_carry_on_under_load_through_a_kill_and_a_crash_of_postgresql() {
    let (data, keys) = (TempDir::new().unwrap(), TempDir::new().unwrap());
    let (cluster, database) = (
        Cluster::serve(data.path(), Durability::Kept).await.unwrap(),
        Database::private(data.path()),
    );
    let mut command = komaki(keys.path(), &[]);
    let mut first = Process::spawn(command.env("DATABASE_URL", database.url()));
    let panel = TestPanel::around(database, first.url().await)
        .await
        .with_operator()
        .await
        .with_catalog()
        .await;
    let (sara, telegram) = (
        panel.reseller("sara", BALANCE).await,
        panel.telegram().await,
    );
    for chat in 1..=REMINDED {
        let order = sara.sell(&format!("ending_{chat}")).await.ok();
        sara.api
            .patch(
                &Reseller::subscriber_path(&order),
                json!({"telegram_id": chat}),
            )
            .await
            .ok();
        telegram.world().started.insert(chat);
        panel.uses(&format!("ending_{chat}"), 10);
    }
    panel.hears().await;
    panel.marzban.set_delay(Duration::from_millis(30));
    let mut second = Process::spawn(&mut command);
    let instances = RefCell::new([
        sara.api.clone(),
        Client::new(&second.url().await, &sara.api.token),
    ]);
    let (turn, answered, done, is_over) = Default::default();
    let load = Load {
        sara: &sara,
        instances,
        turn,
        answered,
        done,
        is_over,
    };

    let mishaps = async {
        load.goes_on_at(&[0, 1]).await;
        first.kill();
        load.goes_on_at(&[1]).await;
        first = Process::spawn(&mut command);
        let url = first.url().await;
        load.instances.borrow_mut()[0].url = url;
        load.goes_on_at(&[0]).await;
        crash_postgres(data.path());
        drop(cluster);
        eventually("both to notice", async || {
            [&first, &second]
                .iter()
                .all(|each| each.log().contains("ERROR"))
                .then_some(())
        })
        .await;
        let cluster = Cluster::serve(data.path(), Durability::Kept).await.unwrap();
        load.goes_on_at(&[0, 1]).await;
        load.is_over.set(true);
        cluster
    };
    let (_, _cluster) = tokio::join!(join_all((0..8).map(|buyer| load.buy(buyer))), mishaps);

    let ended = "messages WHERE notice_id IS NOT NULL AND finished_at IS NOT NULL";
    eventually("the reminders", async || {
        (panel.count(ended).await == REMINDED).then_some(())
    })
    .await;
    let done = load.done.take();
    let bought = |name: &str| {
        done.iter()
            .filter(|order| order["username"] == name)
            .count() as i64
    };
    let balance: String =
        sqlx::query_scalar("SELECT balance::bigint::text FROM accounts WHERE name = 'wallet'")
            .fetch_one(&panel.db)
            .await
            .unwrap();
    assert_eq!(
        balance,
        (BALANCE - 30_000 * (REMINDED + done.len() as i64)).to_string()
    );
    let names = panel.marzban.usernames();
    assert_eq!(
        panel.count("transfers WHERE purpose = 'create'").await,
        names.len() as i64
    );
    assert_eq!(
        (
            panel.count("holds WHERE state = 'open'").await,
            panel.differences().await
        ),
        (0, Vec::new())
    );
    for name in names.iter().filter(|name| name.starts_with("load_")) {
        assert_eq!(
            panel.left(name),
            (10 * bought(name), 30 * bought(name)),
            "{name}"
        );
        assert!(panel.marzban.in_xray(name), "{name}");
    }
    let unsure = panel.count("messages WHERE state = 'unsure'").await;
    let copies: Vec<usize> = (1..=REMINDED)
        .map(|chat| {
            telegram
                .world()
                .sent
                .iter()
                .filter(|message| message.chat == chat)
                .count()
        })
        .collect();
    assert!(
        copies.iter().all(|&count| count <= 1)
            && copies.iter().sum::<usize>() as i64 + unsure >= REMINDED,
        "{copies:?}, {unsure} unsure"
    );
    first.assert_running();
    second.assert_running();
}

#[tokio::test]
async fn a_server_that_hangs_with_many_orders_holds_up_no_page_and_no_sale_on_another() {
    let (panel, hanging) = (
        TestPanel::with(|config| config.marzban_timeout = Duration::from_secs(3600)).await,
        Sim::start(Options::default()).await.unwrap(),
    );
    let server = panel
        .operator
        .post(
            "/servers",
            server_at(&hanging.url(), json!({"name": "Far"})),
        )
        .await
        .ok();
    let (plan, sara) = (
        panel.add_plan(json!({"server_id": server["id"]})).await,
        panel.reseller("sara", BALANCE).await,
    );
    let far = sara
        .sell_with("far_first", json!({"plan_id": plan}))
        .await
        .ok();
    hanging.set_delay(Duration::from_secs(3600));
    // Many more than there are connections to PostgreSQL.
    for nth in 0..60 {
        let sale = json!({"kind": "create", "plan_id": plan, "username": format!("far_{nth}")});
        tokio::spawn(
            sara.api
                .keyed("/orders", &format!("key-{nth}"), &sale)
                .send(),
        );
    }
    sara.api
        .post(
            "/batches",
            json!({"plan_id": plan, "prefix": "far_many_", "count": 200}),
        )
        .await
        .ok();
    let waiting = async || panel.count("orders WHERE state = 'pending'").await;
    eventually("the queue", async || (waiting().await == 260).then_some(())).await;

    let (near, phone, desk) = (
        sara.sell("near").await.ok(),
        panel.logged_in("sara").await,
        panel.logged_in("boss").await,
    );
    sara.renew(&near).await;
    sara.api
        .post(
            "/batches",
            json!({"plan_id": panel.plan, "prefix": "near_", "count": 5}),
        )
        .await
        .ok();
    eventually("the near batch", async || {
        (panel.marzban.usernames().len() == 6).then_some(())
    })
    .await;
    for path in [
        "/",
        "/sell",
        "/subscribers",
        &Reseller::subscriber_path(&far),
    ] {
        assert_eq!(phone.get(path).await.status, 200);
    }
    for path in [
        "/",
        "/servers",
        "/nodes",
        &format!("/servers/{}", text(&server["id"])),
    ] {
        assert_eq!(desk.get(path).await.status, 200);
    }

    assert_eq!(
        panel
            .count("orders WHERE state = 'pending' AND username LIKE 'far%'")
            .await,
        260
    );
}

#[tokio::test]
async fn when_the_private_cluster_dies_komaki_says_so_and_exits_and_the_next_start_recovers() {
    let folder = TempDir::new().unwrap();
    let mut server = Process::spawn(&mut komaki(folder.path(), &[]));
    let url = server.url().await;
    let panel = TestPanel::around(Database::private(folder.path()), url)
        .await
        .with_operator()
        .await;
    let sara = panel.reseller("sara", 5_000).await;

    crash_postgres(folder.path());

    assert_eq!(server.exited().await.code(), Some(1));
    assert!(
        server
            .log()
            .contains("komaki: the private PostgreSQL stopped. Its log, "),
        "{}",
        server.log()
    );
    let mut server = Process::spawn(&mut komaki(folder.path(), &[]));
    assert_eq!(
        Client::new(&server.url().await, &sara.api.token)
            .get(&sara.path)
            .await
            .ok()["balance"],
        "5000"
    );
}
