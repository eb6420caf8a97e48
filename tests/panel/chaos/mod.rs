//! Thousands of random orders, outside edits, lost and repeated webhooks, time-outs and crashes.
//!
//! `CHAOS_STEPS` makes it longer and `CHAOS_SEED` repeats a run's choices, though not its timing.
//! A third of the subscribers are *watched*: nobody else edits them, so what Marzban has at the end
//! can be compared with a plain sum of what was bought. Another third are *mixed*: they buy by every
//! route and use what they buy, and `worth` judges what they cost. Anything may happen to the rest.

mod crashing;
mod steps;
mod verdict;
mod worth;

use std::cell::RefCell;
use std::collections::BTreeMap;

use crashing::Crashing;
use futures_util::future::join_all;
use rand::SeedableRng;
use rand::rngs::StdRng;
use serde_json::{Value, json};

use crate::bots::Bot;
use crate::harness::{Database, Reseller, TestPanel};

const WORKERS: u64 = 6;
const TOP_UP: i64 = 1_000_000_000;

struct World {
    panel: TestPanel,
    komaki: RefCell<Crashing>,
    resellers: Vec<Reseller>,
    held_plan: Value,
    /// One for each reseller.
    bots: Vec<Bot>,
    /// All the traffic that each name has made.
    traffic: RefCell<BTreeMap<String, u64>>,
}

fn setting(name: &str) -> Option<u64> {
    std::env::var(name).ok().map(|text| {
        text.parse()
            .unwrap_or_else(|_| panic!("{name} must be a number"))
    })
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn whatever_happens_each_paid_order_is_delivered_once_and_the_rest_is_in_the_drift_report() {
    let (seed, steps) = (
        setting("CHAOS_SEED").unwrap_or(1),
        setting("CHAOS_STEPS").unwrap_or(4000),
    );
    // A failed test's output is shown.
    println!("CHAOS_SEED={seed} CHAOS_STEPS={steps}");
    let mut panel = TestPanel::around(Database::create().await, String::new()).await;
    let komaki = Crashing::start(&panel);
    panel.url = komaki.url();
    let panel = panel.with_operator().await.with_catalog().await;
    panel.set_rate().await;
    let held_plan = panel.add_plan(json!({"start": "first_use"})).await;
    let resellers = vec![
        panel.reseller("sara", TOP_UP).await,
        panel
            .reseller_with("omid", TOP_UP, json!({"quota_gb": 1_000_000}))
            .await,
    ];
    let mut bots = Vec::new();
    for reseller in &resellers {
        bots.push(Bot::of(&panel, reseller, json!({})).await);
    }

    let world = World {
        bots,
        panel,
        komaki: RefCell::new(komaki),
        resellers,
        held_plan,
        traffic: RefCell::default(),
    };

    world.poll_all_the_time().await;
    join_all((0..WORKERS).map(async |worker| {
        let mut random = StdRng::seed_from_u64(seed * WORKERS + worker);
        for _ in 0..steps / WORKERS {
            world.step(&mut random).await;
        }
    }))
    .await;

    world.calm_down().await;
    world.judge(steps).await;
    world.judge_worth().await;
}
