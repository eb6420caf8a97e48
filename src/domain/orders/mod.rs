//! Orders: the only way Komaki changes a Marzban user, and what makes it charge exactly once.
//!
//! **Phases.**
//! 1. *Draft*: ask `valuation` what is bought and at what price, from what is `on_sale`. Every
//!    purchase must then pass `admission`, which checks the reseller's standing, funds and caps.
//!    - `sell` drafts a new subscriber, and `request` (with `draft_context`) a change to one, which
//!      `preview` shows first.
//!    - `sell_as_asked` and `adjust` do the same for the Marzban-compatible API. What a bot asked
//!      for is stored as a `bot_change`.
//!    - `scheduled` drafts automatic orders, `resolve_drift` those that deal with drift, and
//!      `hand_over` adoptions and moves.
//!    - `batch_draft` drafts many orders at once, which then wait in `batch_queue`.
//! 2. *Place* (`place`), in one transaction: store the caller's key, the price and the hold.
//! 3. *Plan* (`desired_state`): read the user, and commit the desired state in absolute values
//!    before any write.
//! 4. *Deliver* (`deliver`), with no transaction open. The order's id leads the user's note.
//! 5. *Settle* (`finish`, with `entitle`, `enrol` and `refund`), in one transaction: post the hold
//!    and store the entitlement and its lots. An order that fails has its hold voided instead.
//!
//! `worker` runs the last three phases, one `attempt` at a time. `kinds` and `stall_reason` hold
//! types that are stored with an order. `late` watches for cancelled creates that land anyway.
//! `read`, `by_day` and `audit` only read.
//!
//! **Unknown outcomes.** An attempt may void its order on a refusal or a failed connection only if
//! it has seen every request of that order fail without being carried out. Any other attempt
//! assumes that a write has landed or still may. It reads the user back, sends what is missing, and
//! ends with a PUT. So if Komaki dies at any point, that is just one more unknown outcome.
//!
//! **Locks.** An attempt holds a lease on its order, which it renews while it lives. Each of its
//! writes names its attempt number, so an attempt that was overtaken changes nothing. The ledger's
//! locks come first, then the subscriber's row, then the order's. One order is pending per (server,
//! username), except that one disable may run beside a stuck order.
//!
//! **Queries.** `finished_at IS NULL` also means pending: see `migrations/0008_batches.sql`.
//!
//! **Limits.** An unknown order is retried for ever, at most a minute apart, until it is delivered
//! or an operator cancels it. One that Marzban refuses after a possible write waits for the
//! operator.

mod adjust;

mod admission;
mod attempt;
mod audit;
mod batch_draft;
mod batch_queue;
mod bot_change;
mod by_day;
mod deal;
mod deliver;
mod desired_state;
mod devices;
mod draft_context;
mod enrol;
mod entitle;
mod finish;
mod hand_over;
mod kinds;
mod late;
mod on_sale;
mod place;
mod preview;
mod read;
mod refund;
mod request;
mod resolve_drift;
mod scheduled;
mod sell;
mod sell_as_asked;
mod stall_reason;
mod worker;

use crate::base::string_enum;

pub use adjust::{Adjustment, RECENT, adjust};
pub(crate) use admission::Actor;
pub use audit::audit;
pub use batch_draft::{BatchDraft, LeftOut, NewSubscriber, unfree_names};
pub use batch_queue::{start_batched, unbatch, withdraw};
pub use by_day::{DaySales, PastSales, sales_by_day};
pub(crate) use hand_over::switch_all;
pub use hand_over::{adopt, move_to};
pub use kinds::Kind;
pub use late::{names_to_watch, note_sighting};
pub use place::ExpectedPrice;
pub(crate) use preview::{FullPreview, full_preview};
pub use preview::{Preview, preview};
pub use read::{LIST, Order, get, is_in_flight, list, pending_for};
pub use request::{Action, Request, request};
pub use resolve_drift::{Found, Resolution, resolve, value};
pub(crate) use scheduled::{check_auto_renew, resume, suspend};
pub use scheduled::{place_scheduled, set_auto_renew};
pub use sell::{Sale, place, require_unused};
pub use sell_as_asked::{AskedSale, sell_as_asked, unanswered_sale};
pub use stall_reason::StallReason;
pub use worker::{cancel, complete_due, release, retry, wait_for_name};

string_enum! {
    #[schema(as = OrderState)]
    pub enum State { Pending, Done, Failed }
}
