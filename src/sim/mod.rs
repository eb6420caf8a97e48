//! A stateful simulation of Marzban 0.8.4 over HTTP, quirks included, for the demo, the
//! benchmark and the tests. `docs/simulator.md` is its manual.
//!
//! `http` carries a request through the fault switches to `api`, which answers it from the
//! state in `server`. Nothing here uses the rest of the crate: a mistake shared with the
//! Marzban client would cancel out, and no test could see it.

mod api;
mod controls;
mod http;
mod server;

use std::io;
use std::net::{Ipv4Addr, SocketAddr};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio_util::sync::{CancellationToken, DropGuard};

pub use http::calls::Call;
pub use http::faults::{Fault, Gate, Moment};
pub use http::route::Route;
pub use server::nodes::NodeStatus;
pub use server::tuning::Tuning;

use http::calls::CallLog;
use http::courier::{Courier, Retries};
use http::faults::Switches;
use http::port::Port;
use server::Server;

#[derive(Clone, Debug)]
pub struct Options {
    pub listen: SocketAddr,
    /// The sudo account that Marzban takes from its environment. It owns no users.
    pub username: String,
    pub password: String,
    /// How often the review job and the webhook sender run. With `None` they run only when
    /// [`Sim::review`] and [`Sim::send_webhooks`] are called.
    pub jobs_every: Option<Duration>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            listen: (Ipv4Addr::LOCALHOST, 0).into(),
            username: "root".into(),
            password: "root-pass".into(),
            jobs_every: None,
        }
    }
}

/// A running simulator. It stops when the last clone is dropped.
#[derive(Clone)]
pub struct Sim {
    shared: Arc<Shared>,
    port: Arc<Port>,
    _alive: Arc<DropGuard>,
}

/// What the simulator's tasks hold. They never hold a [`Sim`], or it could not be dropped.
/// No two of these locks are held at once.
struct Shared {
    server: Mutex<Server>,
    switches: Mutex<Switches>,
    calls: Mutex<CallLog>,
    courier: Courier,
    ended: CancellationToken,
}

impl Sim {
    pub async fn start(options: Options) -> io::Result<Sim> {
        let shared = Arc::new(Shared {
            server: Mutex::new(Server::new(options.username, options.password)),
            switches: Mutex::default(),
            calls: Mutex::default(),
            courier: Courier::default(),
            ended: CancellationToken::new(),
        });
        let port = Port::open(options.listen, &shared)?;

        if let Some(period) = options.jobs_every {
            start_jobs(&shared, period);
        }

        Ok(Sim {
            port: Arc::new(port),
            _alive: Arc::new(shared.ended.clone().drop_guard()),
            shared,
        })
    }

    pub fn url(&self) -> String {
        format!("http://{}", self.address())
    }

    pub fn address(&self) -> SocketAddr {
        self.port.address()
    }

    /// Closes the port and every open connection. The state is kept and the jobs go on.
    pub async fn stop(&self) {
        self.port.close().await;
    }

    /// Listens on the same port again.
    pub async fn resume(&self) -> io::Result<()> {
        self.port.reopen(&self.shared).await
    }
}

impl Shared {
    fn server(&self) -> MutexGuard<'_, Server> {
        self.server.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn switches(&self) -> MutexGuard<'_, Switches> {
        self.switches.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn calls(&self) -> MutexGuard<'_, CallLog> {
        self.calls.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Each job gets a task, so that a webhook receiver that never answers does not hold up the review.
fn start_jobs(shared: &Arc<Shared>, period: Duration) {
    let reviewer = shared.clone();
    tokio::spawn(shared.ended.clone().run_until_cancelled_owned(async move {
        loop {
            tokio::time::sleep(period).await;
            reviewer.server().review();
        }
    }));

    let sender = shared.clone();
    tokio::spawn(shared.ended.clone().run_until_cancelled_owned(async move {
        loop {
            tokio::time::sleep(period).await;
            sender.send_webhooks(Retries::WhenDue).await;
        }
    }));
}
