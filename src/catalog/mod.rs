//! What is for sale and at what price: plans, rates for custom sizes, and tiers.

mod goods;
mod offers;
pub mod plans;
mod price;
pub mod rates;
pub mod tiers;

pub use goods::{Goods, Start};
pub use offers::{CustomOffer, Item, Offer, custom_offers, offer, plan_offers};
pub use price::Rate;

use sqlx::PgExecutor;

use crate::error::{AtField, Error, Result};
use crate::ids::ServerId;
use crate::marzban::Protocols;

/// Refuses protocols and inbounds that the server did not have when it was last asked.
async fn require_on_server(db: impl PgExecutor<'_>, server: ServerId, protocols: &Protocols) -> Result<()> {
    let inbounds = sqlx::query_scalar!("SELECT inbounds FROM servers WHERE id = $1", server.0);
    let inbounds = inbounds.fetch_optional(db).await?.ok_or(Error::NotFound)?;
    protocols.on(&inbounds).map(drop).at("inbounds")
}
