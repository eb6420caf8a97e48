//! What is for sale and at what price: plans, rates for custom sizes, and tiers.

mod buyer;

mod goods;
mod offers;
pub mod plans;

pub mod rates;
pub mod tiers;

pub use buyer::{Billing, Buyer, Meter, QuotaCounts};

pub use goods::{Goods, Start};
pub use offers::{CustomOffer, Item, Offer, custom_offers, offer, offers_on, plan_offers};
pub(crate) use offers::{final_offer, rate_on};

pub use crate::domain::valuation::tariff::Rate;

use sqlx::PgExecutor;

use crate::base::error::{AtField, Result};
use crate::base::ids::ServerId;
use crate::domain::servers;
use crate::upstream::Protocols;

/// Refuses protocols and inbounds that the server did not have when it was last asked.
async fn require_on_server(
    db: impl PgExecutor<'_>,
    server: ServerId,
    protocols: &Protocols,
) -> Result<()> {
    let inbounds = servers::inbounds(db, server).await?;
    protocols.on(&inbounds).at("inbounds")?;

    Ok(())
}
