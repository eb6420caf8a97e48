//! Notices and the bot, against a stand-in for Telegram.

mod answers;
mod delivery;
mod members;
mod reminders;

use komaki::notify;
use serde_json::{Value, json};

use crate::harness::{Reseller, Telegram, TestPanel, eventually, text};

const CUSTOMER: i64 = 5_000_000_001;

/// A panel with a bot, and one subscriber whose customer's id has been entered.
struct Scene {
    panel: TestPanel,
    telegram: Telegram,
    sara: Reseller,
    order: Value,
}

impl Scene {
    async fn start() -> Self {
        let panel = TestPanel::start().await;
        let (telegram, sara) = (
            panel.telegram().await,
            panel.reseller("sara", 1_000_000).await,
        );
        sara.api
            .patch(
                &format!("{}/brand", sara.path),
                json!({"name": "Sara <b>&</b> Net", "support": "@sara_help"}),
            )
            .await
            .ok();
        let mut scene = Self {
            panel,
            telegram,
            sara,
            order: Value::Null,
        };
        scene.order = scene.sell("user_01", CUSTOMER, json!({})).await;
        scene
    }

    async fn sell(&self, name: &str, chat: i64, changes: Value) -> Value {
        let order = self.sara.sell_with(name, changes).await.ok();
        self.sara
            .api
            .patch(
                &Reseller::subscriber_path(&order),
                json!({"telegram_id": chat}),
            )
            .await
            .ok();
        self.telegram.world().started.insert(chat);
        order
    }

    async fn set(&self, settings: Value) {
        self.panel.operator.patch("/settings", settings).await.ok();
    }

    /// Polls Marzban, with every webhook lost, and gives the kinds of all reminders so far.
    async fn reminders(&self) -> Vec<String> {
        self.panel.sweep().await;
        self.panel.notices_given().await;
        let notices = self.sara.api.items("/notices?filter=customers").await;
        notices
            .iter()
            .rev()
            .map(|notice| text(&notice["kind"]).to_owned())
            .collect()
    }

    /// The states of all messages, oldest first, once none waits.
    async fn states(&self) -> Vec<String> {
        eventually("the queue", async || {
            (self.panel.count("messages WHERE finished_at IS NULL").await == 0).then_some(())
        })
        .await;
        self.sara
            .api
            .items("/messages")
            .await
            .iter()
            .rev()
            .map(|message| text(&message["state"]).to_owned())
            .collect()
    }
}

impl TestPanel {
    /// Runs a whole pass of each job that gives notices. One that is under way elsewhere would make it a no-op.
    pub async fn notices_given(&self) {
        eventually("the news", async || {
            (self.count("news").await == 0).then_some(())
        })
        .await;
        for name in ["remind", "watch"] {
            for _ in 0..2 {
                match name {
                    "remind" => notify::remind(self.app()).await.unwrap(),
                    _ => notify::watch(self.app()).await.unwrap(),
                }
                sqlx::query("SELECT pg_advisory_xact_lock(hashtextextended($1, 0))")
                    .bind(name)
                    .execute(&self.db)
                    .await
                    .unwrap();
            }
        }
    }
}
