//! The double-entry ledger of money and quota. Nothing else writes its tables.
//!
//! **Accounts.** Each reseller has a wallet (money) and a quota (bytes), which store a balance and
//! what is held of it. Their other sides, `funding`, `revenue`, `granted` and `sold`, are shared
//! and store nothing, so no sale waits for another reseller's. A gift moves bytes or days between
//! two more shared accounts, `gifts` and `given`.
//!
//! **Phases of a purchase.** [`lock`] the reseller's accounts, [`hold`] money and quota together,
//! commit; later [`post`] or [`void`] the hold, once. A hold never lapses. Every function joins
//! the caller's transaction, so an order and its money commit together or not at all.
//!
//! **Locks.** The wallet, then the quota (which is id order), and only then any
//! row of the caller's own. A refund for a subscriber that was moved may need the accounts of
//! several resellers, which [`lock_all`] takes together, also in id order.
//!
//! **Limits.** `balance - held` may not go below minus the account's credit, except by a reversal,
//! by metering or by a charge for drift.
//! The checks here exist to say how much is missing. The schema is what enforces them, along with
//! zero sums, positive amounts and entries that never change: see `migrations/0003_ledger.sql`.

mod accounts;
mod audit;
mod gifts;
mod holds;
mod metering;
mod period;
mod refunds;
mod statement;
mod transfers;

pub use accounts::{
    Funds, Totals, funds, has_money_moved, lift_quota, lock, open_accounts, set_credit_limit,
    totals,
};
pub(crate) use accounts::{lock_all, quota_numbers};
pub use audit::audit;
pub use gifts::{Gift, gifts, give};
pub use holds::{Cost, hold, hold_each, post, void, void_each};
pub use metering::{charge_usage, usage_since};
pub use period::{Period, first_movement};
pub(crate) use refunds::refund_on_grounds;
pub use refunds::{Sum, charged, charged_each, refund};
pub use statement::{Edge, Line, statement, statement_list};
pub use transfers::{
    Adjustment, Amount, Direction, Reason, adjust, credit_payment, credited_before, reverse,
};

use crate::base::string_enum;

// The ids of the shared accounts.
const FUNDING: i64 = 1;
const REVENUE: i64 = 2;
const GRANTED: i64 = 3;
const SOLD: i64 = 4;
const GIFTED_BYTES: i64 = 5;
const GIVEN_BYTES: i64 = 6;
const GIFTED_DAYS: i64 = 7;
const GIVEN_DAYS: i64 = 8;

string_enum! {
    pub enum Asset { Money, Bytes }
}

string_enum! {
    pub enum TransferKind {
        TopUp,
        Deduction,
        /// Brings a quota to zero as it is switched on, so that earlier sales do not count.
        Opening,
        Sale,
        Reversal,
        Refund,
        Usage,
        /// Traffic that only the Marzban admin's own count still showed.
        HiddenUsage,
        Gift,
    }
}
