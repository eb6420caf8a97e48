//! What is for sale and at what price: plans, rates for custom sizes, and tiers.

mod buyer;
mod fit;
mod goods;
mod offers;
pub mod plans;
mod price;
pub mod rates;
pub mod tiers;

pub use buyer::{Billing, Buyer, Meter, QuotaCounts};
pub use fit::{Fit, Gain, Need, Renewal};
pub use goods::{Goods, Start};
pub use offers::{
    CustomOffer, Item, Offer, addition, custom_offers, offer, offers_on, plan_offers, worth,
};
pub use price::Rate;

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
