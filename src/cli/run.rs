//! The commands that run until they are stopped.

use std::time::Duration;

use anyhow::Context;
use tokio::signal::unix::{SignalKind, signal};

use super::key::Key;
use super::postgres::Postgres;
use super::serve::Panel;
use super::{SimArguments, demo, environment};
use crate::app::App;
use crate::base::clock::Clock;
use crate::base::db::{Cluster, Durability};
use crate::base::vault::Vault;
use crate::domain::access;
use crate::sim::{self, Sim};

pub async fn serve() -> anyhow::Result<()> {
    let (listener, mut config) = environment::listen().await?;
    let key = Key::find_or_make()?;
    let postgres = Postgres::for_server().await?;
    config.backups = environment::backups(&postgres, &key)?;

    let db = postgres.open().await?;
    let vault = Vault::from_hex(key.hex())?;
    let app = App::new(db, config, vault, Clock::default());

    let stopped = stop_signal()?;
    let setup_token = access::new_setup_link(&app.db).await?;
    let panel = Panel::start(app.clone(), listener).await?;

    let url = &app.config.public_url;
    println!("Komaki is serving at {url}");
    if let Some(token) = setup_token {
        println!("To make the first operator, open {url}/setup/{token}");
    }

    run_until(stopped, panel, postgres).await
}

pub async fn demo() -> anyhow::Result<()> {
    let (listener, mut config) = environment::listen().await?;
    // The simulator records traffic at once, so its map can move faster than a real one.
    config.sample_every = Some(Duration::from_secs(10));

    let stopped = stop_signal()?;
    let folder = tempfile::Builder::new().prefix("komaki-demo-").tempdir()?;
    let postgres = Postgres::inside(Cluster::serve(folder.path(), Durability::Throwaway).await?);

    let db = postgres.open().await?;
    let vault = Vault::from_hex(&Vault::random_key())?;
    let app = App::new(db, config, vault, Clock::days_ago(demo::DAYS));

    let demo = demo::fill(&app, listener.local_addr()?).await?;
    let panel = Panel::start(app.clone(), listener).await?;

    println!("The Komaki demo is serving at {}", app.config.public_url);
    println!("Its Marzban is simulated, and its data is deleted when it stops.\n");

    for login in demo::LOGINS {
        println!(
            "  {:<10} password {}   {}",
            login.name, demo.password, login.about
        );
    }

    run_until(stopped, panel, postgres).await
}

pub async fn sim(arguments: SimArguments) -> anyhow::Result<()> {
    let SimArguments {
        listen,
        username,
        password,
        webhook_address,
        webhook_secret,
    } = arguments;

    let options = sim::Options {
        listen,
        username,
        password,
        jobs_every: Some(Duration::from_secs(2)),
    };

    let stopped = stop_signal()?;
    let sim = Sim::start(options)
        .await
        .with_context(|| format!("could not listen on {listen}"))?;
    if let Some(address) = webhook_address {
        sim.set_webhook(&address, &webhook_secret.unwrap_or_default());
    }

    println!("A simulated Marzban is serving at {}", sim.url());
    stopped.await;

    Ok(())
}

async fn run_until(
    stopped: impl Future<Output = ()>,
    panel: Panel,
    mut postgres: Postgres,
) -> anyhow::Result<()> {
    tokio::select! {
        error = postgres.died() => Err(error),
        () = stopped => {
            tracing::info!("stopping");
            panel.stop().await;
            Ok(())
        }
    }
}

fn stop_signal() -> anyhow::Result<impl Future<Output = ()>> {
    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;

    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}
