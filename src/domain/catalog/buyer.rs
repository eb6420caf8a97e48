//! How a reseller pays, which decides what it is offered and what an order costs it.

use serde::{Deserialize, Serialize};

use crate::base::ids::TierId;
use crate::base::string_enum;

string_enum! {
    #[derive(Default)]
    pub enum Billing {
        /// In advance, by plan or by size.
        #[default]
        Prepaid,
        Plans,
        Sizes,
        /// Orders cost no money, and used traffic does.
        Metered,
    }
}

string_enum! {
    #[derive(Default)]
    pub enum QuotaCounts {
        #[default]
        Allocated,
        Consumed,
    }
}

/// What a subscriber's traffic is billed to. It is fixed when a period is bought, so that changing
/// a reseller's billing neither charges twice for a period nor gives one away.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Meter {
    pub wallet: bool,
    pub quota: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Buyer {
    pub tier: Option<TierId>,
    pub billing: Billing,
    pub meter: Meter,
}
