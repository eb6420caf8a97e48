//! Posts webhook batches. Like Marzban it has no time-out, and takes an answer under 400 from
//! any one address as delivery.

use std::sync::OnceLock;

use reqwest::header::CONTENT_TYPE;
use reqwest::redirect::Policy;

use crate::sim::Shared;
use crate::sim::server::outbox::Batch;

#[derive(Clone, Copy, PartialEq)]
pub enum Retries {
    /// Nothing is sent until the failed events are due to be tried again.
    WhenDue,
    Now,
}

/// The client is built on first use: it loads the system's certificates, and most tests send
/// nothing.
#[derive(Default)]
pub struct Courier(OnceLock<reqwest::Result<reqwest::Client>>);

impl Shared {
    pub async fn send_webhooks(&self, retries: Retries) -> usize {
        let Some(batch) = self.take_batch(retries) else {
            return 0;
        };

        if self.courier.deliver(&batch).await {
            return batch.size();
        }

        let mut server = self.server();
        let now = server.clock.now();
        server.outbox.retry_later(batch, now);

        0
    }

    fn take_batch(&self, retries: Retries) -> Option<Batch> {
        let mut server = self.server();
        if retries == Retries::WhenDue && server.outbox.is_held_up(server.clock.now()) {
            return None;
        }

        server.outbox.take()
    }
}

impl Courier {
    async fn deliver(&self, batch: &Batch) -> bool {
        let client = match self.0.get_or_init(new_client) {
            Ok(client) => client,
            Err(error) => {
                tracing::warn!(%error, "the simulator cannot send webhooks");
                return false;
            }
        };

        let mut accepted = false;
        for address in &batch.target.addresses {
            let mut post = client
                .post(address)
                .header(CONTENT_TYPE, "application/json");
            if !batch.target.secret.is_empty() {
                post = post.header("x-webhook-secret", &batch.target.secret);
            }

            match post.body(batch.body()).send().await {
                Ok(answer) if answer.status().as_u16() < 400 => accepted = true,
                Ok(answer) => tracing::warn!(status = %answer.status(), "webhook refused"),
                Err(error) => tracing::warn!(error = %error.without_url(), "webhook not delivered"),
            }
        }

        accepted
    }
}

/// Keeps no idle connection: one left from before a receiver restarted would waste a try.
fn new_client() -> reqwest::Result<reqwest::Client> {
    reqwest::Client::builder()
        .no_proxy()
        .redirect(Policy::none())
        .pool_max_idle_per_host(0)
        .build()
}
