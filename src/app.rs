//! What every request and background task shares. Nothing here needs to survive a restart.

use std::collections::HashMap;
use std::ops::Deref;
use std::panic::AssertUnwindSafe;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use futures_util::FutureExt;
use sqlx::PgPool;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;
use uuid::Uuid;

use crate::base::clock::Clock;
use crate::base::config::Config;
use crate::base::error::{Error, Result};
use crate::base::ids::MemberId;
use crate::base::units::Time;
use crate::base::vault::Vault;
use crate::domain::events::Stamp;
use crate::domain::servers::Connections;

#[derive(Clone)]
pub struct App(Arc<Shared>);

pub struct Shared {
    pub db: PgPool,
    pub config: Config,
    pub clock: Clock,
    pub vault: Vault,
    pub connections: Connections,
    pub subscriptions: crate::features::subscription::Caches,
    pub telegram: crate::features::notify::bot::Connection,
    pub identity_keys: crate::features::identity::Keys,
    pub past_sales: crate::domain::orders::PastSales,
    pub recent_counts: crate::domain::subscribers::RecentCounts,
    /// Tells this process from the others on the same database.
    pub instance: Uuid,
    /// Work that outlives its request, and that a shutdown waits for.
    pub tasks: TaskTracker,
    pub stopping: CancellationToken,
    /// What [`App::spawn_alone`] has under way.
    alone: Mutex<Turns>,
}

type Turns = HashMap<(&'static str, Uuid), Arc<tokio::sync::Mutex<()>>>;

impl App {
    pub fn new(db: PgPool, config: Config, vault: Vault, clock: Clock) -> Self {
        Self(Arc::new(Shared {
            db,
            config,
            clock,
            vault,
            connections: Default::default(),
            subscriptions: Default::default(),
            telegram: Default::default(),
            identity_keys: Default::default(),
            past_sales: Default::default(),
            recent_counts: Default::default(),
            instance: Uuid::new_v4(),
            tasks: Default::default(),
            stopping: Default::default(),
            alone: Default::default(),
        }))
    }

    pub fn now(&self) -> Time {
        self.clock.now()
    }

    pub fn stamp(&self, by: impl Into<Option<MemberId>>) -> Stamp {
        Stamp {
            at: self.now(),
            by: by.into(),
        }
    }

    /// Runs a job again and again until Komaki stops. A failure is logged and the job goes on.
    pub fn repeat<F>(
        &self,
        name: &'static str,
        pause: Duration,
        job: impl Fn(Self) -> F + Send + 'static,
    ) where
        F: Future<Output = Result<()>> + Send + 'static,
    {
        const PAUSE_AFTER_FAILURE: Duration = Duration::from_secs(5);

        let app = self.clone();

        self.tasks
            .spawn(self.stopping.clone().run_until_cancelled_owned(async move {
                loop {
                    let done = AssertUnwindSafe(job(app.clone())).catch_unwind().await;
                    if let Err(error) =
                        done.unwrap_or_else(|_| Err(anyhow::anyhow!("it panicked").into()))
                    {
                        failed(name, &error);
                        tokio::time::sleep(PAUSE_AFTER_FAILURE).await;
                    }

                    tokio::time::sleep(pause).await;
                }
            }));
    }

    /// Starts background work that may be cut off at any point when Komaki stops.
    pub fn spawn(
        &self,
        name: &'static str,
        work: impl Future<Output = Result<()>> + Send + 'static,
    ) {
        self.tasks
            .spawn(self.stopping.clone().run_until_cancelled_owned(async move {
                if let Err(error) = work.await {
                    failed(name, &error);
                }
            }));
    }

    /// The same, unless this instance is at that work for that server or payment already.
    pub fn spawn_alone(
        &self,
        name: &'static str,
        subject: Uuid,
        work: impl Future<Output = Result<()>> + Send + 'static,
    ) {
        let mut turns = self.alone.lock().unwrap_or_else(PoisonError::into_inner);
        turns.retain(|_, lock| Arc::strong_count(lock) > 1);
        let lock = turns.entry((name, subject)).or_default().clone();
        drop(turns);
        let Ok(busy) = lock.try_lock_owned() else {
            return;
        };

        self.spawn(name, async move {
            let _until_done = busy;
            work.await
        });
    }
}

fn failed(job: &'static str, error: &Error) {
    tracing::error!(job, error = format!("{error:#}"), "background work failed");
    metrics::counter!("komaki_job_failures_total", "job" => job).increment(1);
}

impl Deref for App {
    type Target = Shared;

    fn deref(&self) -> &Shared {
        &self.0
    }
}
