//! Making load, and reporting it.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use anyhow::Result;
use futures_util::future::try_join_all;

pub fn http() -> Result<reqwest::Client> {
    Ok(reqwest::Client::builder().no_proxy().timeout(Duration::from_secs(60)).build()?)
}

/// Each client repeats `work` until the time is up. `work` is given a number that is never reused.
pub async fn per_second(clients: usize, length: Duration, work: impl AsyncFn(usize) -> Result<()>) -> Result<f64> {
    static NEXT: AtomicUsize = AtomicUsize::new(0);
    let (started, first) = (Instant::now(), NEXT.load(Ordering::Relaxed));
    let client = async |_: usize| -> Result<()> {
        while started.elapsed() < length {
            work(NEXT.fetch_add(1, Ordering::Relaxed)).await?;
        }
        Ok(())
    };
    try_join_all((0..clients).map(client)).await?;
    Ok((NEXT.load(Ordering::Relaxed) - first) as f64 / started.elapsed().as_secs_f64())
}

/// Komaki's rate and its baseline's, for each round.
pub struct Rounds(Vec<(f64, f64)>);

impl Rounds {
    pub async fn measure(
        rounds: u8,
        ours: impl AsyncFn() -> Result<f64>,
        baseline: impl AsyncFn() -> Result<f64>,
    ) -> Result<Self> {
        let mut measured = Vec::new();
        for _ in 0..rounds {
            let (ours, baseline) = (ours().await?, baseline().await?);
            eprintln!("measured {ours:.0} against {baseline:.0}");
            measured.push((ours, baseline));
        }
        Ok(Self(measured))
    }

    /// The round with the median ratio.
    pub fn row(mut self, work: &str, against: &str, target: f64) -> String {
        let ratio = |&(ours, baseline): &(f64, f64)| ours / baseline;
        self.0.sort_by(|one, other| ratio(one).total_cmp(&ratio(other)));
        let [lowest, median, highest] = [0, (self.0.len() - 1) / 2, self.0.len() - 1].map(|at| self.0[at]);
        let verdict = if ratio(&median) >= target { "met" } else { "missed" };
        let ratios = format!("{:.2} ({:.2} to {:.2})", ratio(&median), ratio(&lowest), ratio(&highest));
        format!("| {work} | {:.0} | {against} | {:.0} | {ratios} | {target:.2}: {verdict} |", median.0, median.1)
    }
}
