//! What an order can be for.

use serde::{Deserialize, Serialize};

use super::bot_change::BotChange;
use crate::base::string_enum;
use crate::base::units::{DeviceLimit, TelegramId};
use crate::domain::catalog::Meter;
use crate::domain::settings::{Leftover, Refunds};
use crate::domain::subscribers::DriftKind;
use crate::domain::valuation::Deal;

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
    /// Whether a reseller buys something with an order of this kind.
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

/// How an order is to be carried out, by the rules as they stood when it was placed. It is stored
/// with the order.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Details {
    pub meter: Meter,
    pub leftover: Leftover,
    /// Nobody is waiting for the order, so it is tried until the server answers.
    pub automatic: bool,
    /// A disable or enable that follows from the reseller's standing.
    pub suspension: bool,
    /// A disable that runs beside a stuck order, and leaves the note to that one.
    pub overtakes: bool,
    /// The drift that the order resolves.
    pub drift: Option<DriftKind>,
    /// The rule by which money is given back, if any is.
    pub refunds: Option<Refunds>,
    /// The order is part of a batch. It waits for a server that is away, and yields to other calls.
    pub batched: bool,
    /// Data or days that an operator gives free.
    pub gift: bool,
    /// The customer of a new subscriber.
    pub telegram_id: Option<TelegramId>,
    /// The device limit of the plan that pays for the order.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub device_limit: Option<DeviceLimit>,
    /// What a bot asked for, by which a repeat is known.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub target: Option<BotChange>,
    /// What the price bought. If present, it decides what is delivered.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub deal: Option<Deal>,
}
