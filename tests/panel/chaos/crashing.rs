//! A panel on a runtime of its own, so that all of its tasks can be cut off wherever they are.

use std::net::{SocketAddr, TcpListener};
use std::time::Duration;

use komaki::app::App;
use komaki::clock::Clock;
use komaki::config::Config;
use komaki::serve::Panel;
use komaki::vault::Vault;
use sqlx::postgres::PgConnectOptions;
use tokio::runtime::{Builder, Runtime};

use crate::harness::TestPanel;

pub struct Crashing {
    /// Stays open, so that callers wait for the next start instead of being refused.
    port: TcpListener,
    address: SocketAddr,
    key: String,
    database: PgConnectOptions,
    clock: Clock,
    runtime: Option<Runtime>,
}

impl Crashing {
    pub fn start(panel: &TestPanel) -> Self {
        let port = TcpListener::bind("127.0.0.1:0").unwrap();
        port.set_nonblocking(true).unwrap();
        let (address, database, clock) = (
            port.local_addr().unwrap(),
            panel.database.options(),
            panel.clock.clone(),
        );
        let mut this = Self {
            port,
            address,
            key: Vault::random_key(),
            database,
            clock,
            runtime: None,
        };
        this.restart();
        this
    }

    pub fn url(&self) -> String {
        format!("http://{}", self.address)
    }

    pub fn restart(&mut self) {
        self.crash();
        let config = Config {
            marzban_timeout: Duration::from_secs(2),
            usage_period: Duration::from_millis(5),
            order_wait: Duration::from_millis(150),
            sweep_rest: Duration::from_secs(2),
            tick: Duration::from_millis(30),
            ..Config::listening_on(self.address)
        };
        let (port, database, clock) = (
            self.port.try_clone().unwrap(),
            self.database.clone(),
            self.clock.clone(),
        );
        let vault = Vault::from_hex(&self.key).unwrap();
        let runtime = self.runtime.insert(
            Builder::new_multi_thread()
                .worker_threads(2)
                .enable_all()
                .build()
                .unwrap(),
        );
        let start = || {
            runtime.block_on(async {
                let app = App::new(
                    komaki::db::open(database).await.unwrap(),
                    config,
                    vault,
                    clock,
                );
                Panel::start(app, tokio::net::TcpListener::from_std(port).unwrap())
                    .await
                    .unwrap();
            });
        };
        // One runtime cannot be entered from another's thread.
        std::thread::scope(|scope| scope.spawn(start).join().unwrap());
    }

    fn crash(&mut self) {
        if let Some(runtime) = self.runtime.take() {
            std::thread::spawn(|| drop(runtime)).join().unwrap();
        }
    }
}

impl Drop for Crashing {
    fn drop(&mut self) {
        self.crash();
    }
}
