//! Loading the market that valuation prices by: what one reseller can buy on one server.

use sqlx::PgConnection;

use super::admission::require_trial_room;
use super::refund;
use crate::base::error::{Error, RefusalKind, Result};
use crate::base::i18n::Message;
use crate::base::ids::{ResellerId, ServerId};
use crate::base::units::Time;
use crate::domain::catalog::{self, Buyer, CustomOffer, Goods, Offer};
use crate::domain::servers;
use crate::domain::settings::Settings;
use crate::domain::valuation::{self, Holding, Market, Priced, Request, Unpriced, Valuation};
use crate::upstream::{Inbounds, Protocols};

pub(super) struct OnSale {
    pub market: Market,
    /// The offers behind the market's plans, in the same order.
    offers: Vec<Offer>,
    /// The server's rate, even if the reseller is not sold sizes.
    rate: Option<CustomOffer>,
    inbounds: Inbounds,
}

impl OnSale {
    pub async fn load(
        db: &mut PgConnection,
        reseller: ResellerId,
        buyer: Buyer,
        server: ServerId,
        settings: &Settings,
    ) -> Result<Self> {
        let offers = catalog::offers_on(&mut *db, buyer, server, &settings.currency).await?;
        let rate = catalog::rate_on(&mut *db, buyer, server).await?;
        let offered_rate = rate.as_ref().filter(|rate| rate.offered);

        let market = Market {
            books: refund::books(db, reseller, &[], settings).await?,
            plans: offers.iter().map(Offer::as_plan).collect(),
            rate: offered_rate.map(|rate| rate.tier_rate),
            meter: buyer.meter,
            leftover: settings.rules.leftover,
        };

        Ok(Self {
            market,
            offers,
            rate,
            inbounds: servers::inbounds(db, server).await?,
        })
    }

    /// Drift is priced at the rate even for a reseller that could not have bought at it.
    pub fn for_drift(mut self) -> Self {
        self.market.rate = self.rate.as_ref().map(|rate| rate.tier_rate);
        self
    }

    /// Leaves out the plans that `keep` refuses.
    pub fn retain(&mut self, keep: impl Fn(&Offer) -> bool) {
        self.offers.retain(keep);
        self.market.plans = self.offers.iter().map(Offer::as_plan).collect();
    }

    pub fn value(
        &self,
        holding: &Holding,
        request: &Request,
        now: Time,
    ) -> Result<Valuation, Unpriced> {
        valuation::value(holding, request, &self.market, now)
    }

    /// The tags of the server's inbounds that these goods give.
    pub fn tags_of(&self, goods: &Goods) -> Vec<String> {
        let tags = goods.protocols.tags(&self.inbounds);
        tags.map(str::to_owned).collect()
    }

    /// Those of the `asked` protocols that a custom size includes.
    pub fn protocols_at_rate(&self, asked: &Protocols) -> Option<Protocols> {
        let included = &self.rate.as_ref()?.protocols;
        included.shared_with(asked, &self.inbounds)
    }

    /// The plan that valuation has found for a request that named none.
    pub fn offer_for(&self, priced: &Priced) -> Option<&Offer> {
        priced.plan.map(|place| &self.offers[place])
    }

    /// Values a bot's request. A trial that the reseller has used up gives way to a paid plan, but
    /// never to the rate, since the bot may have meant the trial.
    pub async fn value_for_bot(
        &mut self,
        db: &mut PgConnection,
        holding: &Holding,
        request: &Request,
        now: Time,
    ) -> Result<Priced> {
        let mut trial_refusal = None;

        loop {
            let priced = self.value(holding, request, now).map(|found| found.priced);
            let offer = priced.as_ref().ok().and_then(|found| self.offer_for(found));
            let Some(offer) = offer else {
                return match trial_refusal {
                    Some(refusal) => Err(refusal),
                    None => priced.map_err(refusal_for_bot),
                };
            };

            let reseller = self.market.books.reseller;
            let plan = offer.plan.as_ref().map(|(id, _)| *id);
            match require_trial_room(db, reseller, plan, offer.trial, 1, now).await {
                Err(refusal @ Error::Refused(_)) => trial_refusal = Some(refusal),
                checked => return checked.and(priced.map_err(refusal_for_bot)),
            }

            self.retain(|other| other.plan.as_ref().map(|(id, _)| *id) != plan);
        }
    }
}

pub(super) fn refusal_for_member(unpriced: Unpriced) -> Error {
    match unpriced {
        Unpriced::Invalid(invalid) => RefusalKind::Invalid.because(invalid),
        Unpriced::NotSold(_) => RefusalKind::Conflict.because("additions-not-offered"),
        Unpriced::StretchesCheapData => RefusalKind::Conflict.because("days-stretch-data"),
    }
}

pub(super) fn refusal_for_bot(unpriced: Unpriced) -> Error {
    let gain = match unpriced {
        Unpriced::Invalid(invalid) => return RefusalKind::Invalid.at("data_limit", invalid),
        Unpriced::StretchesCheapData => return RefusalKind::Malformed.because("days-stretch-data"),
        Unpriced::NotSold(gain) => gain,
    };

    let key = if gain.data.is_unlimited() || gain.days.is_unlimited() {
        "unlimited-not-sold"
    } else {
        "size-not-sold"
    };

    RefusalKind::Malformed.because(Message::new(key).with("size", gain.message()))
}
