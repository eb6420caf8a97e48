//! No sequence of calls leaves a subscriber with more than was paid for.
//!
//! What it has had is measured in Marzban, by using it up. `BOT_SEED` and `BOT_RUNS` choose other sequences.

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};

use super::Shop;
use crate::harness::{DAY, GB, over};

const NAME: &str = "user_01";

#[derive(Default, Debug)]
struct Had {
    bytes: u64,
    seconds: i64,
}

impl Shop {
    fn real(&self) -> Value {
        self.panel.marzban.user(NAME).unwrap()
    }

    /// The customer uses this share of what is left, if Marzban lets them.
    fn use_up(&self, had: &mut Had, percent: u64) {
        self.panel.marzban.review();
        let user = self.real();
        if ["active", "on_hold"]
            .map(Value::from)
            .contains(&user["status"])
        {
            let bytes = user["data_limit"]
                .as_u64()
                .unwrap()
                .saturating_sub(user["used_traffic"].as_u64().unwrap())
                * percent
                / 100;
            had.bytes += bytes;
            self.panel.marzban.use_traffic(NAME, bytes);
            self.panel.marzban.review();
        }
    }

    async fn live(&mut self, had: &mut Had, seconds: i64) {
        had.seconds += self.real()["expire"]
            .as_i64()
            .map_or(0, |end| (end - self.in_days(0)).clamp(0, seconds));
        self.pass(seconds).await;
        self.panel.hears().await;
    }

    fn any_change(&self, random: &mut StdRng) -> Value {
        let (user, mut body) = (self.real(), json!({}));
        let (limit, end) = (
            user["data_limit"].as_u64().unwrap(),
            user["expire"].as_i64().unwrap_or(self.in_days(0)),
        );
        let left = limit.saturating_sub(user["used_traffic"].as_u64().unwrap());
        for _ in 0..random.random_range(1..4) {
            let sizes = [
                10 * GB,
                10 * GB,
                limit + 10 * GB,
                left + 10 * GB,
                limit + 1,
                limit / 2 + 1,
                1,
                0,
            ];
            let ends = [
                self.in_days(30),
                self.in_days(30),
                end + 30 * DAY,
                end + 1,
                end + 500,
                end + DAY + 500,
                end - 9 * DAY,
                1,
                0,
            ];
            let change = match random.random_range(0..14) {
                0..4 => json!({"data_limit": sizes[random.random_range(0..sizes.len())]}),
                4..8 => {
                    json!({"expire": ends[random.random_range(0..ends.len())], "status": "active"})
                }
                8 => {
                    json!({"status": "on_hold", "expire": 0, "on_hold_expire_duration": random.random_range(1..=3) * 10 * DAY})
                }
                9 => json!({"status": "disabled"}),
                10 => json!({"data_limit_reset_strategy": "week"}),
                11 => json!({"data_limit_reset_strategy": "no_reset"}),
                12 => json!({"next_plan": {"data_limit": 10 * GB, "expire": 30 * DAY}}),
                _ => json!({"next_plan": null}),
            };
            body = over(body, change);
        }
        body
    }
}

async fn run(seed: u64) {
    let (mut random, mut had, has_rate) = (
        StdRng::seed_from_u64(seed),
        Had::default(),
        !seed.is_multiple_of(3),
    );
    let mut shop = if has_rate {
        Shop::with_rate().await
    } else {
        Shop::of_plans().await
    };
    shop.panel.add_plan(json!({"start": "first_use"})).await;
    shop.creates(NAME, json!({})).await.ok();
    let mut story = Vec::new();
    for _ in 0..random.random_range(3..40) {
        let answer = match random.random_range(0..12) {
            0..5 => {
                story.push(shop.any_change(&mut random));
                shop.bot.put(NAME, story[story.len() - 1].clone()).await
            }
            5..7 => shop.bot.does(NAME, "reset").await,
            7 => shop.bot.does(NAME, "active-next").await,
            8..11 => {
                shop.use_up(&mut had, [1, 50, 100][random.random_range(0..3)]);
                shop.panel.hears().await;
                continue;
            }
            _ => {
                shop.live(
                    &mut had,
                    [200, 3600, 6 * DAY, 31 * DAY][random.random_range(0..4)],
                )
                .await;
                continue;
            }
        };
        assert!(answer.status < 500, "seed {seed}: {answer:?}");
        shop.panel.hears().await;
    }

    // A disabled hold takes one call to be enabled, and another to start.
    for _ in 0..2 {
        shop.bot.put(NAME, json!({"status": "active"})).await.ok();
    }
    while shop.real()["expire"]
        .as_i64()
        .is_none_or(|end| end > shop.in_days(0))
        || !shop.bot.get(&format!("/api/user/{NAME}")).await.ok()["next_plan"].is_null()
    {
        shop.use_up(&mut had, 100);
        shop.panel.hears().await;
        shop.live(&mut had, 7 * DAY).await;
    }

    // A queued renewal is given the part of a second in which it starts.
    let (gb, days) = (
        had.bytes as f64 / GB as f64,
        (had.seconds - 60) as f64 / DAY as f64,
    );
    let worth = if has_rate {
        gb * 2000.0 + days * 100.0
    } else {
        (gb / 10.0).max(days / 30.0) * 30_000.0
    };
    let paid = 1_000_000 - shop.sara.wallet().await.0;
    assert!(
        worth <= paid as f64 + 0.001,
        "seed {seed}: {had:?} is worth {worth}, and {paid} was paid, after {story:?}"
    );
    let allocated: i64 =
        sqlx::query_scalar("SELECT sum(change)::bigint FROM entries WHERE account_id = 4")
            .fetch_one(&shop.panel.db)
            .await
            .unwrap();
    assert!(
        had.bytes as i64 <= allocated,
        "seed {seed}: {had:?}, and {allocated} bytes were sold"
    );
    assert_eq!(shop.panel.differences().await, [""; 0], "seed {seed}");
}

#[tokio::test]
async fn no_sequence_of_calls_gives_more_than_was_paid_for() {
    let number = |name: &str| {
        std::env::var(name)
            .ok()
            .map(|number| number.parse::<u64>().unwrap())
    };
    let first = number("BOT_SEED").unwrap_or(0);
    for seed in first..first + number("BOT_RUNS").unwrap_or(18) {
        run(seed).await;
    }
}
