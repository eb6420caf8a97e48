//! What stands around the core. Each feature owns its tables and its background work, and changes
//! subscribers only by placing orders.

pub(crate) mod adoption;
pub(crate) mod audit_log;
pub(crate) mod backup;
pub(crate) mod billing;
pub(crate) mod bots;
pub(crate) mod bulk;
pub(crate) mod check;
pub(crate) mod drift;
pub(crate) mod export;
pub(crate) mod identity;
pub(crate) mod installation;
pub(crate) mod monitoring;
pub(crate) mod nodes;
pub(crate) mod notify;
pub(crate) mod payments;
pub(crate) mod reports;
pub(crate) mod subscription;
pub(crate) mod sync;
