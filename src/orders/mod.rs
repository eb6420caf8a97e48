//! Orders: the only way Komaki changes a Marzban user, and what makes it charge exactly once.
//!
//! **Phases.**
//! 1. *Place* (`place`), in one transaction: the caller's key, the price, the hold and the target.
//! 2. *Aim* (`attempt`): if time has passed, commit the target again, so no wait costs any days.
//! 3. *Deliver* (`deliver`), with no transaction open. The order's id leads the user's note.
//! 4. *Settle* (`finish`), in one transaction: post the hold and store the subscriber. Or void it.
//!
//! **Unknown outcomes.** Only the first attempt, running in the process that placed the order, can
//! know that nothing was written, and so only it may void on a refusal or a failed connection.
//! Every later attempt assumes that a write has landed or still may. It reads the user back, sends
//! what is missing, and ends with a PUT. So no step needs recording before it is taken, and dying
//! at any point is just one more unknown outcome.
//!
//! **Locks.** An attempt holds a lease on its order, which it renews while it lives. Each of its
//! writes names its attempt number, so one that was overtaken changes nothing. The ledger's locks
//! always come before the order's row. One order is pending per (server, username).
//!
//! **Limits.** An unknown order is retried for ever, at most a minute apart, until it is delivered
//! or an operator cancels it. One that Marzban refuses after a possible write waits for the operator.

mod attempt;
mod audit;
mod completer;
mod deliver;
mod finish;
mod late;
mod place;
mod read;
mod trouble;

pub use audit::audit;
pub use completer::{cancel, complete_due, release, retry};
pub use late::{names_to_watch, note_sighting};
pub use place::{Agreed, Sale, place};
pub use read::{DaySales, LIST, Order, get, is_in_flight, list, sales_by_day};
pub use trouble::Trouble;

use crate::db::words;
use crate::ids::OrderId;

words! {
    #[schema(as = OrderKind)]
    pub enum Kind { Create }
}

words! {
    #[schema(as = OrderState)]
    pub enum State { Pending, Done, Failed }
}

/// The user's note in Marzban. The id is how an order recognises its own work.
fn marzban_note(order: OrderId, text: &str) -> String {
    format!("{order} {text}").trim_end().to_owned()
}

/// The order that last wrote a user with this note.
fn author(marzban_note: &str) -> Option<OrderId> {
    marzban_note.get(..uuid::fmt::Hyphenated::LENGTH)?.parse().ok()
}
