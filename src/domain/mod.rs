//! The core of the business. Only `orders` changes upstream users, only `ledger` writes the ledger,
//! and only `valuation` works out what a change costs and gives.

pub(crate) mod access;
pub(crate) mod catalog;
pub(crate) mod events;
pub(crate) mod ledger;
pub(crate) mod orders;
pub(crate) mod resellers;
pub(crate) mod servers;
pub(crate) mod settings;
pub(crate) mod subscribers;
pub(crate) mod valuation;
