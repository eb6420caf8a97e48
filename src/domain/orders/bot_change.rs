//! What a bot asked for through the Marzban-compatible API. It is stored with the order.

use serde::{Deserialize, Serialize};

use crate::base::ids::OrderId;
use crate::base::units::Time;
use crate::domain::valuation::{Change, Service, Values};

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct BotChange {
    /// For a reset, `to.used` is the usage that was paid for.
    #[serde(flatten)]
    pub values: Values,
    pub resets: bool,
    /// The values as the bot sent them. With `asked_at` and `reset_at`, they identify a repeat.
    pub asked: Service,
    /// When the term was last sent.
    pub asked_at: Time,
    /// When the last reset was.
    pub reset_at: Option<Time>,
    /// Only in an order from version 0.1.0, which was charged for both halves of a renewal: the
    /// first half, whose charge it gives back.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub replaces: Option<OrderId>,
}

impl BotChange {
    pub fn change(&self) -> Change {
        if self.resets {
            Change::Reset(self.values.to.used)
        } else {
            Change::Set(self.values)
        }
    }
}
