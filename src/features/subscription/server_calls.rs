//! Calling a server on behalf of a fetch, without holding up either the customer or a sale.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use tokio::sync::{OwnedSemaphorePermit, Semaphore, oneshot};

use crate::app::App;
use crate::base::error::Result;
use crate::base::ids::ServerId;
use crate::domain::servers;
use crate::upstream::Urgency;

/// How long a fetch waits for the server before it makes do with what is stored.
const LONGEST_WAIT: Duration = Duration::from_secs(2);
/// How many fetches may be in line for one server.
const LONGEST_LINE: usize = 128;
/// A fetch that has something to fall back on joins only a line that is shorter than this.
const SHORT_LINE: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Need {
    /// Nothing is stored, so this fetch goes before the others.
    First,
    Update,
}

/// Each server has a line of its own, so that a slow one holds up no other.
#[derive(Default)]
struct Lines(Mutex<HashMap<ServerId, Arc<Semaphore>>>);

impl Lines {
    fn join(&self, server: ServerId, need: Need) -> Option<OwnedSemaphorePermit> {
        let mut lines = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let line = lines
            .entry(server)
            .or_insert_with(|| Arc::new(Semaphore::new(LONGEST_LINE)));

        let length = LONGEST_LINE - line.available_permits();
        if need == Need::Update && length >= SHORT_LINE {
            return None;
        }

        line.clone().try_acquire_owned().ok()
    }
}

/// Starts `calls` and waits a short while for their result. Slow calls go on in the background.
/// `None` if the line is too long, or if they are slow or fail.
pub(super) async fn briefly<T: Send + 'static>(
    app: &App,
    server: ServerId,
    need: Need,
    calls: impl Future<Output = Result<T>> + Send + 'static,
) -> Option<T> {
    let in_line = app.state::<Lines>().join(server, need)?;
    let urgency = match need {
        Need::First => Urgency::Person,
        Need::Update => Urgency::Background,
    };

    let task_app = app.clone();
    let (sender, result) = oneshot::channel();
    app.spawn("call a server for a fetch", async move {
        let _held_until_done = in_line;
        let connection = servers::connect(&task_app, server).await?;
        let _place = connection.upstream.place_for_fetch(urgency).await;

        // The fetch may have stopped waiting.
        let _ = sender.send(calls.await?);
        Ok(())
    });

    tokio::time::timeout(LONGEST_WAIT, result).await.ok()?.ok()
}
