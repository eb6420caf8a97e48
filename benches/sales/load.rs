//! Making load, and reporting it.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use anyhow::Result;
use futures_util::future::try_join_all;

pub fn http() -> Result<reqwest::Client> {
    Ok(reqwest::Client::builder()
        .no_proxy()
        .redirect(reqwest::redirect::Policy::none())
        .timeout(Duration::from_secs(60))
        .build()?)
}

/// Each client repeats `work` until the time is up. `work` is given a number that is never reused.
pub async fn per_second(
    clients: usize,
    length: Duration,
    work: impl AsyncFn(usize) -> Result<()>,
) -> Result<f64> {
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
        self.0
            .sort_by(|one, other| ratio(one).total_cmp(&ratio(other)));
        let [lowest, median, highest] =
            [0, (self.0.len() - 1) / 2, self.0.len() - 1].map(|at| self.0[at]);
        let verdict = verdict(ratio(&median) >= target);
        let ratios = format!(
            "{:.2} ({:.2} to {:.2})",
            ratio(&median),
            ratio(&lowest),
            ratio(&highest)
        );
        format!(
            "| {work} | {:.0} | {against} | {:.0} | {ratios} | {target:.2}: {verdict} |",
            median.0, median.1
        )
    }
}

pub fn verdict(is_met: bool) -> &'static str {
    if is_met { "met" } else { "missed" }
}

/// From sending to the last byte, which must be of a 200.
pub async fn milliseconds(request: reqwest::RequestBuilder) -> Result<f64> {
    let started = Instant::now();
    let answer = request.send().await?;
    anyhow::ensure!(
        answer.status() == 200,
        "{} answered {}",
        answer.url().path(),
        answer.status()
    );
    answer.bytes().await?;
    Ok(started.elapsed().as_secs_f64() * 1000.0)
}

/// Takes the two in turns, and gives that percentile of each.
pub async fn in_turns(
    turns: usize,
    percentile: usize,
    time: impl AsyncFn(usize) -> Result<f64>,
) -> Result<[f64; 2]> {
    let mut times = [Vec::new(), Vec::new()];
    for nth in (0..2 * turns).map(|turn| turn % 2) {
        times[nth].push(time(nth).await?);
    }
    Ok(times.map(|mut times| {
        times.sort_by(f64::total_cmp);
        times[(turns * percentile).div_ceil(100) - 1]
    }))
}

/// A row for two times, whose ratio should be at most `target`.
pub fn timed_row(work: &str, against: &str, [ours, baseline]: [f64; 2], target: f64) -> String {
    let (ratio, digits) = (ours / baseline, if target < 1.0 { 3 } else { 1 });
    format!(
        "| {work} | {ours:.1} | {against} | {baseline:.1} | {ratio:.digits$} | {target:.digits$}: {} |",
        verdict(ratio <= target)
    )
}
