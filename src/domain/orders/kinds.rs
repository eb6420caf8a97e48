//! What an order can be for.

use serde::{Deserialize, Serialize};

use super::bot_change::BotChange;
use crate::base::string_enum;
use crate::base::units::TelegramId;
use crate::domain::catalog::Meter;
use crate::domain::settings::{Leftover, Refunds};
use crate::domain::subscribers::DriftKind;

string_enum! {
    #[schema(as = OrderKind)]
    pub enum Kind {
        Create,
        Renew,
        AddData,
        AddDays,
        ResetUsage,
        /// Pays for a renewal that starts later.
        Queue,
        StartQueued,
        CancelQueued,
        Disable,
        Enable,
        Revoke,
        EditNote,
        Delete,
        /// Gives the next allowance of a plan with a periodic reset.
        Refill,
        /// Sends the entitlement again, after drift or a late write.
        Restore,
        /// Makes drift part of the entitlement: charged, refunded or accepted.
        Absorb,
        Adopt,
        Move,
        /// Sets a program's values, where no other kind says what that does.
        Adjust,
    }
}

impl Kind {
    /// Whether a reseller buys something with it.
    pub fn is_purchase(self) -> bool {
        matches!(
            self,
            Self::Create
                | Self::Renew
                | Self::AddData
                | Self::AddDays
                | Self::ResetUsage
                | Self::Queue
        )
    }
}

/// The rules as they stood when the order was placed. Stored with it.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Details {
    pub meter: Meter,
    pub leftover: Leftover,
    /// Nobody is waiting for it, so it is tried until the server answers.
    pub automatic: bool,
    /// A disable or enable that follows from the reseller's standing.
    pub suspension: bool,
    /// A disable that runs beside a stuck order, and leaves the note to that one.
    pub overtakes: bool,
    pub drift: Option<DriftKind>,
    /// By which rule money is given back, if any is.
    pub refunds: Option<Refunds>,
    /// One of a batch. It waits for a server that is away, and goes behind other calls.
    pub batched: bool,
    /// Data or days that an operator gives free.
    pub gift: bool,
    /// The customer of a new subscriber.
    pub telegram_id: Option<TelegramId>,
    /// With it, the kind and the goods only say what was bought.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub target: Option<BotChange>,
}
