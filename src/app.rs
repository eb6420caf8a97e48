//! What every request and background task shares. Nothing here needs to survive a restart.

use std::any::{Any, TypeId};
use std::collections::HashMap;
use std::ops::Deref;
use std::panic::AssertUnwindSafe;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use anyhow::anyhow;
use elsa::sync::FrozenMap;
use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use sqlx::PgPool;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;
use uuid::Uuid;

use crate::base::clock::Clock;
use crate::base::config::Config;
use crate::base::error::{Error, Result};
use crate::base::units::Time;
use crate::base::vault::Vault;

#[derive(Clone)]
pub struct App(Arc<Shared>);

pub struct Shared {
    pub db: PgPool,
    pub config: Config,
    pub clock: Clock,
    pub vault: Vault,
    /// Tells this process from the others on the same database.
    pub instance: Uuid,
    /// Work that outlives its request, and that a shutdown waits for.
    pub tasks: TaskTracker,
    pub stopping: CancellationToken,
    /// The jobs that [`App::spawn_alone`] has started. Each holds its lock until it ends.
    running: Mutex<JobLocks>,
    /// The caches and connections of the modules above, each under its own type.
    states: FrozenMap<TypeId, Box<dyn Any + Send + Sync>>,
}

/// One lock for each job's name and subject.
type JobLocks = HashMap<(&'static str, Uuid), Arc<tokio::sync::Mutex<()>>>;

impl App {
    pub fn new(db: PgPool, config: Config, vault: Vault, clock: Clock) -> Self {
        Self(Arc::new(Shared {
            db,
            config,
            clock,
            vault,
            instance: Uuid::new_v4(),
            tasks: Default::default(),
            stopping: Default::default(),
            running: Default::default(),
            states: FrozenMap::new(),
        }))
    }

    pub fn now(&self) -> Time {
        self.clock.now()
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

        self.spawn_until_stopped(Box::pin(async move {
            loop {
                let outcome = AssertUnwindSafe(job(app.clone())).catch_unwind().await;
                let result = outcome.unwrap_or_else(|_| Err(anyhow!("it panicked").into()));
                if let Err(error) = result {
                    report_failure(name, &error);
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
        self.spawn_until_stopped(Box::pin(async move {
            if let Err(error) = work.await {
                report_failure(name, &error);
            }
        }));
    }

    /// Like [`Self::spawn`], but does nothing if this instance is already running the job of this
    /// name for this subject, such as a server or a payment.
    pub fn spawn_alone(
        &self,
        name: &'static str,
        subject: Uuid,
        work: impl Future<Output = Result<()>> + Send + 'static,
    ) {
        let mut running = self.running.lock().unwrap_or_else(PoisonError::into_inner);
        running.retain(|_, lock| Arc::strong_count(lock) > 1);
        let lock = running.entry((name, subject)).or_default().clone();
        drop(running);

        let Ok(guard) = lock.try_lock_owned() else {
            return;
        };

        self.spawn(name, async move {
            let _held_until_done = guard;
            work.await
        });
    }

    /// The work is boxed so that the runtime's code for a task is compiled once, not for each job.
    fn spawn_until_stopped(&self, work: BoxFuture<'static, ()>) {
        let cancellable = self.stopping.clone().run_until_cancelled_owned(work);
        self.tasks.spawn(cancellable);
    }
}

impl Shared {
    /// The one value of this type that the panel keeps, which is made when it is first asked for.
    /// A module keeps its cache here, so that `App` needs to know nothing of the module.
    pub(crate) fn state<T: Default + Send + Sync + 'static>(&self) -> &T {
        let key = TypeId::of::<T>();
        let state = match self.states.get(&key) {
            Some(state) => state,
            None => self.states.insert(key, Box::new(T::default())),
        };

        state
            .downcast_ref()
            .expect("a state is stored under its own type")
    }
}

fn report_failure(job: &'static str, error: &Error) {
    tracing::error!(job, error = format!("{error:#}"), "background work failed");
    metrics::counter!("komaki_job_failures_total", "job" => job).increment(1);
}

impl Deref for App {
    type Target = Shared;

    fn deref(&self) -> &Shared {
        &self.0
    }
}
