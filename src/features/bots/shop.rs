//! What a program can buy on its server.

use super::Bot;
use crate::app::App;
use crate::base::error::Result;
use crate::domain::catalog::{self, Offer};
use crate::domain::{resellers, servers, settings};
use crate::upstream::Inbounds;

/// The plans on offer, oldest first.
pub async fn plans(app: &App, bot: &Bot) -> Result<Vec<Offer>> {
    let buyer = resellers::terms(&app.db, bot.seller.reseller)
        .await?
        .buyer();
    let currency = settings::get(&app.db).await?.currency;
    let mut plans = catalog::offers_on(&app.db, buyer, bot.server, &currency).await?;
    plans.sort_by_key(|plan| plan.number);

    Ok(plans)
}

/// The server's inbounds that a plan or the rate includes.
pub async fn inbounds(app: &App, bot: &Bot) -> Result<Inbounds> {
    let all = servers::inbounds(&app.db, bot.server).await?;
    let plans = plans(app, bot).await?;

    let buyer = resellers::terms(&app.db, bot.seller.reseller)
        .await?
        .buyer();
    let rates = catalog::custom_offers(&app.db, buyer).await?;
    let sold_by_rate = rates
        .iter()
        .filter(|rate| rate.server_id == bot.server)
        .map(|rate| &rate.protocols);

    let sold: Vec<&str> = plans
        .iter()
        .map(|plan| &plan.goods.protocols)
        .chain(sold_by_rate)
        .flat_map(|protocols| protocols.tags(&all))
        .collect();

    let mut offered = all.clone();
    offered.retain(|_, inbounds| {
        inbounds.retain(|inbound| sold.contains(&inbound.tag.as_str()));
        !inbounds.is_empty()
    });

    Ok(offered)
}
