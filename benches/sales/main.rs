//! Speed and memory, beside baselines from the same run. `docs/performance.md` has the method.

mod bulk;
mod history;
mod links;
mod load;
mod marzban;
mod pages;
mod panel;
mod webhooks;

use std::process::Command;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use clap::Parser;
use komaki::db::{Binaries, Cluster, Durability};
use komaki::sim::Sim;
use load::{Rounds, per_second};
use marzban::Marzban;
use panel::Panel;
use serde_json::{Value, json};
use sqlx::ConnectOptions;

const CLIENTS: usize = 8;
const SLOW_CALL: Duration = Duration::from_millis(30);

#[derive(Parser)]
struct Arguments {
    /// How long each measurement lasts
    #[arg(long, default_value_t = 10)]
    seconds: u64,
    /// How often each pair is measured, in turns
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u8).range(1..))]
    rounds: u8,
    /// Measures only these parts
    #[arg(long, value_delimiter = ',', default_values = ["sales", "batch", "size"])]
    only: Vec<Part>,
    /// Subscribers in the large panel
    #[arg(long, default_value_t = 100_000, value_parser = clap::value_parser!(i64).range(10_000..=100_000))]
    subscribers: i64,
    /// Passed by `cargo bench`
    #[arg(long, hide = true)]
    bench: bool,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Part {
    Sales,
    Batch,
    /// Pages, links, webhooks, an export and memory
    Size,
}

#[tokio::main]
async fn main() -> Result<()> {
    let Arguments {
        seconds,
        rounds,
        only,
        subscribers,
        ..
    } = Arguments::parse();
    let (length, real) = (Duration::from_secs(seconds.max(1)), Marzban::named().await?);
    let folder = tempfile::Builder::new().prefix("komaki-bench-").tempdir()?;
    let cluster = Cluster::serve(folder.path(), Durability::Kept).await?;
    let panel = Panel::start(folder.path(), &cluster, 50).await?;
    let (cores, version) = (
        std::thread::available_parallelism()?,
        panel.show("server_version").await?,
    );
    println!(
        "{cores} cores; PostgreSQL {version}; fsync {}\n",
        panel.show("fsync").await?
    );
    panel.warm_up().await?;

    println!(
        "| Work | A second | Baseline | A second | Ratio (range) | At least |\n|---|---|---|---|---|---|"
    );
    let direct = async || direct_creates(&panel.marzban, panel::CALLS_AT_ONCE, length).await;
    let straight = "The same creates sent straight to it, 4 at once";
    if only.contains(&Part::Sales) {
        pgbench(&cluster, &["--initialize", "--scale=10", "--quiet"])?;
        let sales = async || panel.sales(CLIENTS, length).await;
        panel.marzban.set_delay(SLOW_CALL);
        println!(
            "{}",
            Rounds::measure(rounds, sales, direct).await?.row(
                "Sales, simulator taking 30 ms a call",
                straight,
                0.95
            )
        );
        panel.marzban.set_delay(Duration::ZERO);
        let instant =
            Rounds::measure(rounds, sales, async || pgbench_per_second(&cluster, length)).await?;
        println!(
            "{}",
            instant.row(
                "Sales, instant simulator, 8 clients, 50 resellers",
                "`pgbench`, scale 10, 8 clients",
                0.20
            )
        );
    }
    if only.contains(&Part::Batch) {
        panel.marzban.set_delay(SLOW_CALL);
        let batch =
            Rounds::measure(rounds, async || bulk::batch_rate(&panel).await, direct).await?;
        println!(
            "{}",
            batch.row(
                "A batch of 1,000, simulator taking 30 ms a call",
                straight,
                0.95
            )
        );
    }
    eprintln!("{}", panel.verify().await?);
    drop(panel);
    if only.contains(&Part::Size) {
        let large = Panel::start(folder.path(), &cluster, subscribers as usize / 200).await?;
        let small = Panel::start(folder.path(), &cluster, 50).await?;
        history::fill(&large, subscribers).await?;
        history::fill(&small, 1_000).await?;
        at_size([&large, &small], real.as_ref(), rounds, length).await?;
    }
    Ok(())
}

async fn at_size(
    panels: [&Panel; 2],
    real: Option<&Marzban>,
    rounds: u8,
    length: Duration,
) -> Result<()> {
    let (large, logins) = (panels[0], pages::log_in(panels).await?);
    large.peak_memory()?;
    println!(
        "{}",
        links::rows(large, real.map(|real| real.link.as_str()), rounds, length)
            .await?
            .join("\n")
    );
    println!("\n| Work | ms | Baseline | ms | Ratio | At most |\n|---|---|---|---|---|---|");
    println!("{}", pages::rows(panels, &logins, real).await?.join("\n"));
    println!("{}", webhooks::row(large, rounds).await?);
    let (sales, export) = (
        large.sales(CLIENTS, length).await?,
        bulk::export(large).await?,
    );
    let peak = large.peak_memory()?;
    large.log_in("operator").await?;
    let hashing = large.peak_memory()?;
    println!(
        "\nAt that size: {sales:.0} sales a second, and {export:.1?} for a CSV export of all subscribers."
    );
    println!(
        "Resident memory under all of that: at most {peak:.0} MB (60: {}). Then, during a login: {hashing:.0} MB.",
        load::verdict(peak <= 60.0)
    );
    println!("{}", large.verify().await?);
    Ok(())
}

/// Repeats the last create that Komaki sent, under new names.
async fn direct_creates(marzban: &Sim, at_once: usize, length: Duration) -> Result<f64> {
    let sent = marzban
        .calls()
        .into_iter()
        .rfind(|call| call.route == komaki::sim::Route::CreateUser);
    let (body, http, url) = (
        sent.and_then(|call| call.body)
            .context("no sale was made")?,
        load::http()?,
        marzban.url(),
    );
    marzban.add_admin("direct", "direct-pass", false);
    let login = http
        .post(format!("{url}/api/admin/token"))
        .form(&[("username", "direct"), ("password", "direct-pass")]);
    let granted: Value = login.send().await?.json().await?;
    let token = granted["access_token"]
        .as_str()
        .context("the simulator gave no token")?;
    per_second(at_once, length, async |nth: usize| {
        let mut body = body.clone();
        body["username"] = json!(format!("direct_{nth}"));
        http.post(format!("{url}/api/user"))
            .bearer_auth(token)
            .json(&body)
            .send()
            .await?
            .error_for_status()?
            .bytes()
            .await?;
        Ok(())
    })
    .await
}

fn pgbench_per_second(cluster: &Cluster, length: Duration) -> Result<f64> {
    let report = pgbench(
        cluster,
        &[
            &format!("--client={CLIENTS}"),
            "--jobs=2",
            &format!("--time={}", length.as_secs()),
        ],
    )?;
    let figure = report
        .split_once("tps = ")
        .and_then(|(_, rest)| rest.split(' ').next());
    Ok(figure.context("pgbench printed no rate")?.parse()?)
}

fn pgbench(cluster: &Cluster, arguments: &[&str]) -> Result<String> {
    let mut url = cluster.options().to_url_lossy();
    url.set_query(None);
    let mut command = Command::new(Binaries::find(None)?.program("pgbench"));
    let output = tokio::task::block_in_place(|| command.args(arguments).arg(url.as_str()).output())
        .context("could not run pgbench")?;
    ensure!(
        output.status.success(),
        "pgbench failed: {}",
        String::from_utf8_lossy(&output.stderr)
    );
    Ok(String::from_utf8(output.stdout)?)
}
