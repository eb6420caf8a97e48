//! The real binary, killed at each step of an order, recovers to one user and one charge.

use komaki::sim::{Fault, Gate, Moment, Route};
use serde_json::Value;
use sqlx::{AssertSqlSafe, Postgres, Transaction};

use crate::harness::{Answer, Served, eventually, http, text};

impl Served {
    fn order(&self) -> reqwest::RequestBuilder {
        self.sara
            .api
            .keyed("/orders", "the-key", &self.sara.sale("user_01"))
    }

    /// Sends the order, and kills Komaki when `moment` comes.
    async fn kill_at(&mut self, moment: impl Future<Output = ()>) {
        let buyer = tokio::spawn(self.order().send());
        moment.await;
        self.process.kill();
        assert!(
            buyer.await.unwrap().is_err(),
            "the buyer was answered before the kill"
        );
    }

    async fn kill_at_call(&mut self, route: Route, moment: Moment) -> Gate {
        let gate = self.panel.marzban.pause_next(route, moment);
        self.kill_at(gate.reached()).await;
        gate
    }

    /// Kills Komaki in the middle of the transaction that writes to `table`.
    async fn kill_at_write(&mut self, table: &str) {
        let db = self.panel.db.clone();
        let mut lock: Transaction<'_, Postgres> = db.begin().await.unwrap();
        sqlx::query(AssertSqlSafe(format!("LOCK {table} IN SHARE MODE")))
            .execute(&mut *lock)
            .await
            .unwrap();
        let waiting = "SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock' AND query LIKE $1";
        let write = async || {
            sqlx::query(waiting)
                .bind(format!("INSERT INTO {table}%"))
                .fetch_optional(&db)
                .await
                .unwrap()
                .map(drop)
        };
        self.kill_at(eventually("the write", write)).await;
        lock.rollback().await.unwrap();
    }

    /// With nobody asking, the order finishes. Then the buyer asks again, under the same key.
    async fn recovers(mut self, orders_placed: usize) {
        self.restart().await;
        let placed = self.sara.api.items("/orders").await;
        assert_eq!(placed.len(), orders_placed);
        for order in &placed {
            assert_eq!(self.panel.settled(order).await["state"], "done");
        }
        let order: Value = self
            .panel
            .settled(&Answer::to(self.order()).await.ok())
            .await;

        let link = self.sara.subscriber(&order).await["subscription_url"].take();
        assert_eq!(http().get(text(&link)).send().await.unwrap().status(), 200);
        assert_eq!(self.sara.wallet().await, (70_000, 0));
        self.panel.assert_paid_for(&["user_01"]).await;
        self.assert_check_passes();
    }
}

#[tokio::test]
async fn killed_while_placing_after_the_hold_and_before_the_order() {
    let mut scene = Served::start(100_000).await;
    scene.kill_at_write("orders").await;
    assert_eq!(scene.panel.count("holds").await, 0);
    scene.recovers(0).await;
}

#[tokio::test]
async fn killed_once_placed_before_marzban_has_heard_of_it() {
    let mut scene = Served::start(100_000).await;
    scene
        .kill_at_call(Route::Any, Moment::BeforeActing)
        .await
        .abort();
    scene.recovers(1).await;
}

#[tokio::test]
async fn killed_after_marzban_made_the_resellers_admin() {
    let mut scene = Served::start(100_000).await;
    scene
        .kill_at_call(Route::CreateAdmin, Moment::AfterActing)
        .await
        .abort();
    scene.recovers(1).await;
}

#[tokio::test]
async fn killed_with_the_create_sent_and_lost() {
    let mut scene = Served::start(100_000).await;
    scene
        .kill_at_call(Route::CreateUser, Moment::BeforeActing)
        .await
        .abort();
    scene.recovers(1).await;
}

#[tokio::test]
async fn killed_with_the_create_sent_and_landing_afterwards() {
    let mut scene = Served::start(100_000).await;
    scene
        .kill_at_call(Route::CreateUser, Moment::BeforeActing)
        .await
        .release();
    scene.recovers(1).await;
}

#[tokio::test]
async fn killed_after_marzban_made_the_user() {
    let mut scene = Served::start(100_000).await;
    scene
        .kill_at_call(Route::CreateUser, Moment::AfterActing)
        .await
        .abort();
    assert_eq!(scene.panel.marzban.usernames(), ["user_01"]);
    scene.recovers(1).await;
}

#[tokio::test]
async fn killed_at_the_put_that_ends_an_unknown_order() {
    let mut scene = Served::start(100_000).await;
    scene
        .panel
        .marzban
        .fail_next(Route::CreateUser, Fault::ErrorAfter);
    scene
        .kill_at_call(Route::ModifyUser, Moment::BeforeActing)
        .await
        .abort();
    assert!(!scene.panel.marzban.in_xray("user_01"));
    scene.recovers(1).await;
}

#[tokio::test]
async fn killed_while_settling_after_the_charge_and_before_the_subscriber() {
    let mut scene = Served::start(100_000).await;
    scene.kill_at_write("subscribers").await;
    assert_eq!(scene.panel.count("transfers WHERE kind = 'sale'").await, 0);
    scene.recovers(1).await;
}

#[tokio::test]
async fn killed_once_settled() {
    let mut scene = Served::start(100_000).await;
    Answer::to(scene.order()).await.ok();
    scene.process.kill();
    scene.recovers(1).await;
}

#[tokio::test]
async fn killed_between_a_renewals_reset_and_its_put() {
    let mut scene = Served::start(100_000).await;
    let sold = Answer::to(scene.order()).await.ok();
    scene
        .panel
        .marzban
        .use_traffic("user_01", 4 * crate::harness::GB);
    scene
        .sara
        .does(&sold, "disable", serde_json::json!({}))
        .await;
    let gate = scene
        .panel
        .marzban
        .pause_next(Route::ResetUser, Moment::AfterActing);
    let renewal = serde_json::json!({"kind": "renew", "subscriber_id": sold["subscriber_id"], "plan_id": scene.panel.plan});
    let buyer = tokio::spawn(scene.sara.api.keyed("/orders", "renewal", &renewal).send());
    gate.reached().await;
    scene.process.kill();
    assert!(buyer.await.unwrap().is_err());

    scene.restart().await;
    scene.panel.at_rest().await;

    assert_eq!(
        (
            scene.panel.left("user_01"),
            scene.panel.status("user_01").as_str()
        ),
        ((16, 60), "disabled")
    );
    assert_eq!(
        (
            scene.sara.wallet().await,
            scene.panel.marzban.count(Route::ResetUser)
        ),
        ((40_000, 0), 1)
    );
}

#[tokio::test]
async fn asked_to_stop_it_finishes_the_sale_under_way() {
    let mut scene = Served::start(100_000).await;
    let gate = scene
        .panel
        .marzban
        .pause_next(Route::CreateUser, Moment::AfterActing);
    let buyer = tokio::spawn(Answer::to(scene.order()));
    gate.reached().await;

    scene.process.terminate();
    eventually("the stop", async || {
        scene.process.log().contains("stopping").then_some(())
    })
    .await;
    gate.release();

    assert_eq!(buyer.await.unwrap().ok()["state"], "done");
    assert!(scene.process.exited().await.success());
    scene.panel.assert_paid_for(&["user_01"]).await;
}
