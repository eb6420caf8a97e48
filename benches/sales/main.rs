//! Speed and memory, beside baselines from the same run. `docs/performance.md` has the method.

mod bulk;
mod links;
mod load;
mod panel;

use std::process::Command;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use clap::Parser;
use komaki::db::{Binaries, Cluster, Durability};
use komaki::sim::{Options, Sim};
use load::{Rounds, per_second};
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
    #[arg(long, value_delimiter = ',', default_values = ["sales", "batch", "links", "export"])]
    only: Vec<Part>,
    /// A subscription link of a real Marzban that you can spare, to compare fetches with
    #[arg(long, value_name = "URL")]
    marzban_link: Option<String>,
    /// Passed by `cargo bench`
    #[arg(long, hide = true)]
    bench: bool,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Part {
    Sales,
    Batch,
    Links,
    Export,
}

#[tokio::main]
async fn main() -> Result<()> {
    let Arguments { seconds, rounds, only, marzban_link, .. } = Arguments::parse();
    let length = Duration::from_secs(seconds.max(1));
    let folder = tempfile::Builder::new().prefix("komaki-bench-").tempdir()?;
    let cluster = Cluster::serve(folder.path(), Durability::Kept).await?;
    let marzban = Sim::start(Options::default()).await?;
    let panel = Panel::start(folder.path(), &cluster, &marzban).await?;
    println!(
        "{} cores; PostgreSQL {}; fsync {}",
        std::thread::available_parallelism()?,
        panel.show("server_version").await?,
        panel.show("fsync").await?
    );
    panel.warm_up().await?;

    let mut table = vec![
        "| Work | A second | Baseline | A second | Ratio (range) | Target |\n|---|---|---|---|---|---|".to_owned(),
    ];
    let direct = async || direct_creates(&marzban, panel::CALLS_AT_ONCE, length).await;
    let straight = "The same creates sent straight to it, 4 at once";
    if only.contains(&Part::Sales) {
        pgbench(&cluster, &["--initialize", "--scale=10", "--quiet"])?;
        marzban.set_delay(SLOW_CALL);
        let slow = Rounds::measure(rounds, async || panel.sales(CLIENTS, length).await, direct).await?;
        table.push(slow.row("Sales, simulator taking 30 ms a call", straight, 0.95));
        marzban.set_delay(Duration::ZERO);
        let commits = async || pgbench_per_second(&cluster, length);
        let instant = Rounds::measure(rounds, async || panel.sales(CLIENTS, length).await, commits).await?;
        table.push(instant.row(
            "Sales, instant simulator, 8 clients, 50 resellers",
            "`pgbench`, scale 10, 8 clients",
            0.20,
        ));
    }
    if only.contains(&Part::Batch) {
        marzban.set_delay(SLOW_CALL);
        let batch = Rounds::measure(rounds, async || bulk::batch_rate(&panel).await, direct).await?;
        table.push(batch.row("A batch of 1,000, simulator taking 30 ms a call", straight, 0.95));
        marzban.set_delay(Duration::ZERO);
    }
    if only.contains(&Part::Links) {
        table.extend(links::rows(&panel, marzban_link.as_deref(), rounds, length).await?);
    }
    if only.contains(&Part::Export) {
        table.push(bulk::export_memory(&panel).await?);
    }
    println!("\n{}", table.join("\n"));
    println!("\n{}", panel.verify().await?);
    Ok(())
}

/// Repeats the last create that Komaki sent, under new names.
async fn direct_creates(marzban: &Sim, at_once: usize, length: Duration) -> Result<f64> {
    let sent = marzban.calls().into_iter().rfind(|call| call.route == komaki::sim::Route::CreateUser);
    let (body, http, url) =
        (sent.and_then(|call| call.body).context("no sale was made")?, load::http()?, marzban.url());
    marzban.add_admin("direct", "direct-pass", false);
    let login =
        http.post(format!("{url}/api/admin/token")).form(&[("username", "direct"), ("password", "direct-pass")]);
    let granted: Value = login.send().await?.json().await?;
    let token = granted["access_token"].as_str().context("the simulator gave no token")?;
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
    let report =
        pgbench(cluster, &[&format!("--client={CLIENTS}"), "--jobs=2", &format!("--time={}", length.as_secs())])?;
    let figure = report.split_once("tps = ").and_then(|(_, rest)| rest.split(' ').next());
    Ok(figure.context("pgbench printed no rate")?.parse()?)
}

fn pgbench(cluster: &Cluster, arguments: &[&str]) -> Result<String> {
    let mut url = cluster.options().to_url_lossy();
    url.set_query(None);
    let mut command = Command::new(Binaries::find(None)?.program("pgbench"));
    let output = tokio::task::block_in_place(|| command.args(arguments).arg(url.as_str()).output())
        .context("could not run pgbench")?;
    ensure!(output.status.success(), "pgbench failed: {}", String::from_utf8_lossy(&output.stderr));
    Ok(String::from_utf8(output.stdout)?)
}
