//! The fields that `app::Shared` had for each module's state.

use std::ops::Deref;

use crate::app::Shared;
use crate::domain::{orders, servers, subscribers};
use crate::features::{identity, notify, subscription};

/// These types have no public fields or methods, so a program can do no more than name them.
#[derive(Default)]
pub struct ModuleStates {
    pub connections: servers::Connections,
    pub subscriptions: subscription::Caches,
    pub telegram: notify::bot::Connection,
    pub identity_keys: identity::Keys,
    pub past_sales: orders::PastSales,
    pub recent_counts: subscribers::RecentCounts,
}

impl Deref for Shared {
    type Target = ModuleStates;

    fn deref(&self) -> &ModuleStates {
        self.state()
    }
}
