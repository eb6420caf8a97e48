//! The core of the business. Only `orders` changes upstream users, and only `ledger` writes the
//! ledger.

pub(crate) mod access;
pub(crate) mod catalog;
pub(crate) mod events;
pub(crate) mod ledger;
pub(crate) mod orders;
pub(crate) mod resellers;
pub(crate) mod servers;
pub(crate) mod settings;
pub(crate) mod subscribers;
