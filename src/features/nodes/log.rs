//! Following a node's log for an operator, through any number of broken connections.

use std::time::Duration;

use futures_util::{Stream, StreamExt, stream};

use super::Node;
use crate::app::App;
use crate::base::error::Error;
use crate::base::i18n::Message;
use crate::base::ids::ServerId;
use crate::domain::servers;
use crate::upstream::{Log, Urgency};

/// How long one stream lasts. The browser then has to ask again, so an operator who has been logged
/// out cannot go on reading.
const LONGEST: Duration = Duration::from_secs(300);

pub enum News {
    /// Marzban's latest lines follow, some of which may have come before.
    Connected,
    Lines(Vec<String>),
    /// The connection was lost for this reason. The stream reconnects by itself.
    Lost(Message),
}

struct Follower {
    app: App,
    server: ServerId,
    node: Option<i64>,
    log: Option<Log>,
    /// How many connections were tried since lines last came. The wait before the next grows by it.
    tries: u32,
}

/// Ends after a few minutes, or when Komaki stops.
pub fn follow(app: &App, node: &Node) -> impl Stream<Item = News> + use<> {
    let follower = Follower {
        app: app.clone(),
        server: node.server_id,
        node: node.marzban_id,
        log: None,
        tries: 0,
    };
    let news = stream::unfold(follower, async |mut follower: Follower| {
        Some((follower.next().await, follower))
    });
    let time_limit = tokio::time::sleep(LONGEST);
    let end = app.stopping.clone().run_until_cancelled_owned(time_limit);

    news.take_until(end)
}

impl Follower {
    async fn next(&mut self) -> News {
        if let Some(log) = &mut self.log {
            let Some(lines) = log.lines().await else {
                self.log = None;
                return News::Lost(Message::new("log-closed"));
            };

            self.tries = 1;
            return News::Lines(lines);
        }

        tokio::time::sleep(self.app.config.tick * 2 * self.tries.min(10)).await;
        self.tries += 1;

        match Self::open(&self.app, self.server, self.node).await {
            Ok(log) => {
                self.log = Some(log);
                News::Connected
            }
            Err(Error::Refused(refusal)) => News::Lost(refusal.message),
            Err(_) => News::Lost(Message::new("log-closed")),
        }
    }

    async fn open(app: &App, server: ServerId, node: Option<i64>) -> Result<Log, Error> {
        let server = servers::connect(app, server).await?;
        Ok(server
            .upstream
            .permit(Urgency::Order)
            .await
            .open_log(node)
            .await?)
    }
}
