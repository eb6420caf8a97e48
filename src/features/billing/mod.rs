//! Billing by consumed bytes, and what happens to a reseller who runs out or is suspended.

mod hidden;
mod meter;
mod standing;

pub use hidden::{compare_with_admins, note_admins};
pub use meter::{bill_due, change_terms};
pub use standing::{Standing, follow_standings, standing};
