//! The switches that make a call go wrong, and the gates that hold one at a chosen moment.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use tokio_util::sync::CancellationToken;

use super::request::Request;
use super::route::Route;

#[derive(Clone, Debug)]
pub enum Fault {
    /// Waits, then acts and answers as usual.
    Delay(Duration),
    /// Acts, then breaks the connection.
    LostReply,
    /// Answers 500 with nothing done.
    ErrorBefore,
    /// Acts, then answers 500. A user created this way is not in Xray and sends no webhook.
    ErrorAfter,
    /// Breaks the connection now, and acts when `Sim::land_late` is called.
    LandLate,
    /// Answers 401 with nothing done.
    StaleToken,
    /// Gives this answer with nothing done, as JSON if the body parses as JSON.
    Reply { status: u16, body: String },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Moment {
    BeforeActing,
    AfterActing,
}

/// Holds one request. Dropping the gate releases it.
#[must_use = "a dropped gate holds nothing"]
pub struct Gate(Arc<Latch>);

struct Latch {
    when: Moment,
    reached: CancellationToken,
    opened: CancellationToken,
    aborted: AtomicBool,
}

impl Gate {
    /// Waits until a request stands at the gate.
    pub async fn reached(&self) {
        self.0.reached.cancelled().await;
    }

    /// Lets the request go on. It acts even if its caller has hung up meanwhile.
    pub fn release(self) {}

    /// Breaks the connection. A request held before acting never acts.
    pub fn abort(self) {
        self.0.aborted.store(true, Ordering::SeqCst);
    }
}

impl Drop for Gate {
    fn drop(&mut self) {
        self.0.opened.cancel();
    }
}

impl Latch {
    fn is_aborted(&self) -> bool {
        self.aborted.load(Ordering::SeqCst)
    }

    fn is_released(&self) -> bool {
        self.opened.is_cancelled() && !self.is_aborted()
    }
}

#[derive(Default)]
pub struct Switches {
    pub delay: Duration,
    pub faults: VecDeque<(Route, Fault)>,
    pub parked: Vec<Request>,
    gates: VecDeque<(Route, Arc<Latch>)>,
}

impl Switches {
    pub fn add_gate(&mut self, route: Route, when: Moment) -> Gate {
        let latch = Arc::new(Latch {
            when,
            reached: CancellationToken::new(),
            opened: CancellationToken::new(),
            aborted: AtomicBool::new(false),
        });
        self.gates.push_back((route, latch.clone()));
        Gate(latch)
    }

    /// Uses up the oldest fault and the oldest gate that match the route.
    pub fn take_treatment(&mut self, route: Route) -> Treatment {
        // A gate released unused must not take the request that a later gate is waiting for.
        self.gates.retain(|(_, latch)| !latch.is_released());
        let latch = take_first(&mut self.gates, route);

        let fault = take_first(&mut self.faults, route);
        let delay = match fault {
            Some(Fault::Delay(extra)) => self.delay.saturating_add(extra),
            _ => self.delay,
        };

        Treatment {
            delay,
            fault,
            latch,
        }
    }
}

fn take_first<T>(queue: &mut VecDeque<(Route, T)>, route: Route) -> Option<T> {
    let matches = |(wanted, _): &(Route, T)| *wanted == Route::Any || *wanted == route;
    let index = queue.iter().position(matches)?;
    queue.remove(index).map(|(_, item)| item)
}

/// What will happen to one request, settled when it arrives.
pub struct Treatment {
    pub delay: Duration,
    pub fault: Option<Fault>,
    latch: Option<Arc<Latch>>,
}

impl Treatment {
    pub fn waits(&self) -> bool {
        !self.delay.is_zero() || self.latch.is_some()
    }

    /// Waits at the request's gate, if it has one for this moment. Gives `None` if it was aborted.
    pub async fn pass_gate(&self, moment: Moment) -> Option<()> {
        let Some(latch) = self.latch.as_ref().filter(|latch| latch.when == moment) else {
            return Some(());
        };

        latch.reached.cancel();
        latch.opened.cancelled().await;

        if latch.is_aborted() { None } else { Some(()) }
    }
}
