//! A program's `next_plan`, which is a queued renewal.

use serde::{Deserialize, Serialize};

use super::{Bot, shop};
use crate::app::App;
use crate::base::error::{Error, RefusalKind, Result};
use crate::base::i18n::Message;
use crate::base::units::{Bytes, Days, Limit, Time};
use crate::domain::catalog::{self, Goods, Item, Start};
use crate::domain::ledger::Cost;
use crate::domain::subscribers::Record;
use crate::domain::{orders, resellers, settings};
use crate::upstream::Term;

/// In Marzban 0.8.4 `expire` is a Unix time, and in later versions a length in seconds. A value
/// below this is a length, since no real time is so small.
const LONGEST_LENGTH: i64 = 1_000_000_000;
/// By how many seconds a program's clock may differ from ours.
const CLOCK_SKEW: i64 = 600;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct NextPlan {
    pub data_limit: Limit<Bytes>,
    pub expire: Limit<i64>,
}

/// The renewal to queue for a `NextPlan`.
#[derive(Clone, Copy)]
pub(super) struct PricedRenewal {
    pub item: Item,
    /// What it costs beyond the queued renewal that it replaces.
    pub cost: Cost,
}

impl NextPlan {
    /// How a queued renewal is shown to a program.
    pub fn of(goods: &Goods, term: Term, now: Time) -> Self {
        Self {
            data_limit: goods.data_limit,
            expire: goods.days.map(|days| end_of(term, now) + days.seconds()),
        }
    }

    /// The days that it asks for. A time is counted from the end of the present period, or from now
    /// if it does not reach beyond that end.
    fn days(&self, term: Term, now: Time) -> Limit<Days> {
        self.expire.map(|expire| {
            let end = end_of(term, now);
            let from = if expire < LONGEST_LENGTH {
                0
            } else if expire > end + CLOCK_SKEW {
                end
            } else {
                now.timestamp()
            };

            Days::covering(expire - from - CLOCK_SKEW).max(Days(1))
        })
    }

    /// Whether the subscriber has bought this renewal already.
    pub(super) async fn is_bought(&self, app: &App, record: &Record, term: Term) -> Result<bool> {
        let now = app.now();
        if let Some(queued) = &record.queued {
            return Ok(self.asks_for(&queued.goods, record, term, now));
        }

        // If the subscriber has run out, a queued renewal starts at once. It may therefore have
        // left the queue before the program repeats its request.
        let started = sqlx::query_scalar!(
            "SELECT goods FROM orders queued
             WHERE subscriber_id = $1 AND kind = 'queue' AND finished_at > $2
               AND EXISTS (
                   SELECT FROM orders
                   WHERE subscriber_id = $1 AND kind = 'start_queued' AND state = 'done'
                     AND created_at >= queued.created_at AND details @> '{\"automatic\": true}'
               )",
            record.id.0,
            now - orders::RECENT,
        );
        let started = started.fetch_all(&app.db).await?;

        Ok(started
            .iter()
            .any(|goods| self.asks_for(goods, record, term, now)))
    }

    /// Whether these goods are what it asks for. A time that a program sends back may have been
    /// read before the term was extended, so one that is no later than ours asks for nothing new.
    fn asks_for(&self, goods: &Goods, record: &Record, term: Term, now: Time) -> bool {
        let our_end = Self::of(goods, term, now).expire.finite();
        let both_ends = self.expire.finite().zip(our_end);
        let is_sent_back = record.queued.is_some()
            && both_ends.is_some_and(|(theirs, ours)| (LONGEST_LENGTH..=ours).contains(&theirs));

        let has_same_days = self.days(term, now) == goods.days
            || self.days(record.mirrored().term, now) == goods.days;

        goods.data_limit == self.data_limit && (is_sent_back || has_same_days)
    }

    /// Chooses and prices what to queue after a period that has this term.
    pub(super) async fn price(
        &self,
        app: &App,
        bot: &Bot,
        term: Term,
        record: Option<&Record>,
    ) -> Result<PricedRenewal> {
        let data = self.data_limit;
        let days = self.days(term, app.now());
        let item = choose_item(app, bot, data, days).await?;

        let buyer = resellers::terms(&app.db, bot.seller.reseller)
            .await?
            .buyer();
        let currency = settings::get(&app.db).await?.currency;
        let mut db = app.db.acquire().await?;
        let cost = match catalog::final_offer(&mut db, buyer, item, &currency).await {
            Err(Error::Refused(_)) => return Err(not_sold("size-not-sold", data, days)),
            offer => offer?.cost(),
        };

        let replaced = record.and_then(|record| record.lots.queued.as_ref());
        let cost = cost.less(replaced.map(|lot| lot.paid).unwrap_or_default());

        Ok(PricedRenewal { item, cost })
    }
}

/// The cheapest ordinary plan of exactly this size, or else a custom size at the server's rate.
async fn choose_item(app: &App, bot: &Bot, data: Limit<Bytes>, days: Limit<Days>) -> Result<Item> {
    let cheapest = shop::plans(app, bot)
        .await?
        .into_iter()
        .filter(|offer| offer.trial.is_none() && offer.goods.allowances() == 1)
        .filter(|offer| offer.goods.data_limit == data && offer.goods.days == days)
        .min_by_key(|offer| (offer.price, offer.goods.start));
    if let Some((plan, _)) = cheapest.and_then(|offer| offer.plan) {
        return Ok(Item::Plan(plan));
    }

    let (Limit::Of(data), Limit::Of(days)) = (data, days) else {
        return Err(not_sold("unlimited-not-sold", data, days));
    };
    if data > Bytes::MOST || days > Days::MOST {
        return Err(RefusalKind::Invalid.at("next_plan", "invalid-too-much"));
    }

    Ok(Item::Custom {
        server: bot.server,
        data,
        days,
        start: Start::Now,
    })
}

fn not_sold(key: &'static str, data: Limit<Bytes>, days: Limit<Days>) -> Error {
    let message = Message::new(key).with("size", Message::size(data, days));
    RefusalKind::Malformed.because(message)
}

/// When the term ends, in Unix seconds. For a term that has ended or never does, that is now.
fn end_of(term: Term, now: Time) -> i64 {
    match term {
        Term::OnHold { seconds, .. } => now.timestamp() + seconds,
        Term::Until(end) => end.finite().map_or(now, |end| end.max(now)).timestamp(),
    }
}
