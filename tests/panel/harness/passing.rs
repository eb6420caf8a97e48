//! Letting time, traffic and other people's edits happen, and seeing where they leave things.

use std::time::Duration;

use serde_json::{Value, json};

use super::{DAY, GB, TestPanel, eventually, text};

pub fn left_of(user: &Value, now: i64) -> (i64, i64) {
    let seconds = user["expire"].as_i64().map_or_else(
        || user["on_hold_expire_duration"].as_i64().unwrap(),
        |end| end - now,
    );
    (
        (user["data_limit"].as_i64().unwrap() - user["used_traffic"].as_i64().unwrap()) >> 30,
        (seconds + DAY / 2).div_euclid(DAY),
    )
}

impl TestPanel {
    /// Moves both clocks, and lets Marzban review its users.
    pub fn pass(&self, seconds: i64) {
        self.clock
            .advance(Duration::from_secs(seconds.unsigned_abs()));
        self.marzban
            .advance(Duration::from_secs(seconds.unsigned_abs()));
        self.marzban.review();
    }

    pub fn uses(&self, name: &str, gb: u64) {
        self.marzban.use_traffic(name, gb * GB);
        self.marzban.review();
    }

    /// An edit in Marzban's own dashboard. `user` is a name, and perhaps more of the path.
    #[track_caller]
    pub fn outside(&self, method: &str, user: &str, body: Value) {
        let (status, answer) =
            self.marzban
                .call_as("root", method, &format!("/api/user/{user}"), body);
        assert_eq!(status, 200, "{answer}");
    }

    /// The whole GB and the days that Marzban would still give.
    pub fn left(&self, name: &str) -> (i64, i64) {
        left_of(
            &self.marzban.user(name).unwrap(),
            self.clock.now().timestamp(),
        )
    }

    pub fn status(&self, name: &str) -> String {
        text(&self.marzban.user(name).unwrap()["status"]).to_owned()
    }

    /// Waits until no order, read or chore is under way or due.
    pub async fn at_rest(&self) {
        let busy = "SELECT format('order %s %s %s', kind, username, trouble) FROM orders WHERE state = 'pending'
                    UNION ALL SELECT format('read of %s, attempt %s', username, attempt) FROM rereads
                    UNION ALL SELECT format('chore of %s, %s, late write: %s', username, status, late_write) FROM subscribers
                     WHERE chore_at IS NOT NULL AND (late_write OR status = 'deleted' OR chore_at <= $1
                           OR (paid #>> '{refill,next_at}')::timestamptz <= $1
                           OR (status IN ('limited', 'expired') AND paid ->> 'refill' IS NULL AND auto_renew ->> 'failing' IS DISTINCT FROM 'true'))";
        let hurry = "UPDATE rereads SET due_at = $1 WHERE due_at < $1 + interval '61 seconds'";
        let (mut last, began) = (Vec::new(), std::time::Instant::now());
        eventually("everything to come to rest", async || {
            self.skip_back_off().await;
            sqlx::query(hurry)
                .bind(self.clock.now())
                .execute(&self.db)
                .await
                .unwrap();
            let now: Vec<String> = sqlx::query_scalar(busy)
                .bind(self.clock.now())
                .fetch_all(&self.db)
                .await
                .unwrap();
            if now != last && began.elapsed() > Duration::from_secs(30) {
                println!("waiting for {now:?}");
            }
            last = now;
            last.is_empty().then_some(())
        })
        .await;
    }

    /// Delivers the webhooks, and waits for all that follows from them.
    pub async fn hears(&self) {
        self.marzban.send_webhooks().await;
        self.at_rest().await;
    }

    /// One full pass of the poller, with every webhook lost, and all that follows from it.
    pub async fn sweep(&self) {
        self.marzban.drop_webhooks();
        let start =
            "UPDATE sweeps SET due_at = $1, finished_at = NULL, started_at = NULL, pager = NULL";
        sqlx::query(start)
            .bind(self.clock.now())
            .execute(&self.db)
            .await
            .unwrap();
        // A later `due_at` is a lease: a step is still running.
        let park = "UPDATE sweeps SET due_at = '9999-01-01' WHERE finished_at IS NOT NULL AND due_at < $1 + interval '1 minute'";
        eventually("the sweep", async || {
            (sqlx::query(park)
                .bind(self.clock.now())
                .execute(&self.db)
                .await
                .unwrap()
                .rows_affected()
                == 1)
                .then_some(())
        })
        .await;
        self.at_rest().await;
    }

    /// The report, as name, kind, whole GB, days and amount.
    pub async fn drift(&self) -> Vec<Value> {
        let mut rows = self.operator.items("/drift?limit=500").await;
        rows.sort_by_key(|row| (row["username"].to_string(), row["kind"].to_string()));
        let brief = |row: &Value| {
            let days = row["seconds"]
                .as_f64()
                .map(|seconds| (seconds / DAY as f64).round() as i64);
            json!([
                row["username"],
                row["kind"],
                row["bytes"].as_i64().map(|bytes| bytes / GB as i64),
                days,
                row["amount"]
            ])
        };
        rows.iter().map(brief).collect()
    }

    /// Deals with the one row of this name and kind, and gives the order.
    pub async fn resolve(&self, name: &str, kind: &str, resolution: &str) -> Value {
        let row = self
            .operator
            .items("/drift")
            .await
            .into_iter()
            .find(|row| row["username"] == name && row["kind"] == kind);
        let path = format!(
            "/drift/{}/resolve",
            text(&row.unwrap_or_else(|| panic!("no {kind} for {name}"))["id"])
        );
        self.settled(
            &self
                .operator
                .post(&path, json!({"resolution": resolution}))
                .await
                .ok(),
        )
        .await
    }

    /// The ledger adds up, nothing is held, and a full sweep finds no drift.
    pub async fn assert_in_step(&self) {
        self.sweep().await;
        assert_eq!(self.drift().await, Vec::<Value>::new());
        assert_eq!(
            (
                self.count("holds WHERE state = 'open'").await,
                self.differences().await
            ),
            (0, Vec::new())
        );
    }
}
