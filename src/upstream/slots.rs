//! The cap on calls at once. An upstream stalls under load, so calls wait here, most urgent first.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use tokio::sync::oneshot;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Urgency {
    /// Someone is looking at a screen.
    Person,
    /// An order is being completed.
    Order,
    Background,
}

#[derive(Clone)]
pub(crate) struct Slots(Arc<Mutex<Queue>>);

struct Queue {
    free: usize,
    arrivals: u64,
    waiting: BTreeMap<(Urgency, u64), oneshot::Sender<Slot>>,
}

/// The right to one call at a time. It passes to the next in line when dropped.
pub(crate) struct Slot(Option<Slots>);

impl Slots {
    pub(crate) fn new(count: usize) -> Self {
        Self(Arc::new(Mutex::new(Queue {
            free: count,
            arrivals: 0,
            waiting: BTreeMap::new(),
        })))
    }

    pub(crate) async fn take(&self, urgency: Urgency) -> Slot {
        let (sender, receiver) = oneshot::channel();

        {
            let mut queue = self.queue();
            if queue.free > 0 {
                queue.free -= 1;
                return Slot(Some(self.clone()));
            }

            queue.arrivals += 1;
            let place = (urgency, queue.arrivals);
            queue.waiting.insert(place, sender);
        }

        receiver
            .await
            .expect("a waiter leaves the queue only by being sent a slot")
    }

    fn queue(&self) -> MutexGuard<'_, Queue> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Slot {
    /// A slot that takes nothing from the cap, for a caller that holds a real one already.
    pub(crate) fn none() -> Self {
        Self(None)
    }
}

impl Drop for Slot {
    fn drop(&mut self) {
        let Some(slots) = self.0.take() else { return };
        loop {
            let mut queue = slots.queue();
            let Some((_, next)) = queue.waiting.pop_first() else {
                queue.free += 1;
                return;
            };

            drop(queue);

            match next.send(Slot(Some(slots.clone()))) {
                Ok(()) => return,
                // That caller gave up waiting. The slot is emptied, so that dropping it does not
                // hand it on a second time.
                Err(mut unwanted) => unwanted.0 = None,
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;

    use super::*;

    #[test]
    fn a_person_goes_first_and_a_caller_who_gave_up_loses_no_slot() {
        let slots = Slots::new(1);
        let taken = slots.take(Urgency::Background).now_or_never().unwrap();
        let mut background = Box::pin(slots.take(Urgency::Background));
        let mut impatient = Box::pin(slots.take(Urgency::Person));
        let mut person = Box::pin(slots.take(Urgency::Person));
        for waiter in [&mut background, &mut impatient, &mut person] {
            assert!(waiter.now_or_never().is_none());
        }

        drop(impatient);
        drop(taken);

        assert!((&mut background).now_or_never().is_none());
        drop(person.now_or_never().expect("the person is next"));
        assert!(background.now_or_never().is_some());
    }
}
