//! Running the panel: its handlers on one port, its background work, and an orderly stop.

use std::net::SocketAddr;
use std::time::Duration;

use axum::serve::ListenerExt;
use tokio::net::TcpListener;
use tokio::task::JoinHandle;

use crate::app::App;
use crate::domain::{access, events, orders, servers, subscribers};
use crate::features::nodes::compensation;
use crate::features::payments::purchase;
use crate::features::{
    adoption, backup, billing, bulk, drift, identity, monitoring, nodes, notify, payments, sync,
};
use crate::handlers::router;

/// How long a stop waits for work under way. An order that is then cut off is finished by the next
/// start, like any other whose outcome is unknown.
const TIME_TO_FINISH: Duration = Duration::from_secs(20);
const MINUTE: Duration = Duration::from_secs(60);
const HOUR: Duration = Duration::from_secs(3600);

pub struct Panel {
    app: App,
    http: JoinHandle<std::io::Result<()>>,
}

impl Panel {
    pub async fn start(app: App, listener: TcpListener) -> anyhow::Result<Self> {
        servers::check_key(&app.db, &app.vault).await?;
        start_jobs(&app);

        let service = router(&app)?.into_make_service_with_connect_info::<SocketAddr>();
        let listener = listener.tap_io(|stream| {
            let _ = stream.set_nodelay(true);
        });
        let http = axum::serve(listener, service)
            .with_graceful_shutdown(app.stopping.clone().cancelled_owned());

        Ok(Self {
            app,
            http: tokio::spawn(http.into_future()),
        })
    }

    /// Takes no more requests, and gives those under way and their orders some time to finish.
    pub async fn stop(self) {
        self.app.stopping.cancel();

        let finished = tokio::time::timeout(TIME_TO_FINISH, async {
            let _ = self.http.await;
            self.app.tasks.close();
            self.app.tasks.wait().await;
            self.app.db.close().await;
        });
        if finished.await.is_err() {
            tracing::warn!("stopped with work under way; the next start completes its orders");
        }
    }
}

fn start_jobs(app: &App) {
    let tick = app.config.tick;
    app.repeat("complete orders", tick, orders::complete_due);
    app.repeat("read users again", tick, sync::read_due);
    app.repeat("give batches their turns", tick, orders::start_batched);
    app.repeat("finish batches", tick, bulk::finish_due);
    app.repeat("check servers", tick * 10, servers::check_due);
    app.repeat("do chores", tick, orders::place_scheduled);
    app.repeat("poll servers", tick, sync::poll_due);
    app.repeat("adopt users", tick, adoption::work_due);
    app.repeat("apply drift policies", tick * 10, drift::apply_policies);
    app.repeat("bill usage", tick * 10, billing::bill_due);
    app.repeat("follow standings", tick * 4, billing::follow_standings);
    app.repeat("sample nodes", tick * 2, nodes::sample_due);
    app.repeat("give compensation", tick * 10, compensation::give_due);
    app.repeat("check payments", tick * 2, payments::check_due);
    app.repeat("buy what is paid for", tick * 4, purchase::place_due);
    app.repeat("remind customers", tick * 60, notify::remind);
    app.repeat("watch for notices", tick * 40, notify::watch);
    app.repeat("tell news", tick * 2, notify::tell_news);
    app.repeat("listen to Telegram", tick * 4, notify::listen);
    app.repeat("send messages", tick, notify::send_due);
    app.repeat("prune notices", HOUR, notify::prune);
    app.repeat("watch for late writes", MINUTE, sync::watch_unsure);
    app.repeat("prune webhooks", HOUR, sync::prune);
    app.repeat("prune identity events", HOUR, identity::prune);
    app.repeat("prune events", HOUR, events::prune);
    app.repeat("prune daily usage", HOUR, subscribers::prune_usage);
    app.repeat("back up", tick * 20, backup::make_due);
    app.repeat("tidy metrics", tick * 10, monitoring::tidy);
    app.repeat("prune logins", HOUR, access::prune);
}
