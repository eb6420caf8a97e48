//! A program's `next_plan`, which is a queued renewal.

use super::{Bot, shop};
use crate::app::App;
use crate::base::error::{Error, RefusalKind, Result};
use crate::base::i18n::Message;
use crate::base::units::{Bytes, Days, Limit, Time};
use crate::domain::catalog::{self, Goods, Item, Start};
use crate::domain::ledger::{self, Cost, Sum};
use crate::domain::subscribers::Record;
use crate::domain::{resellers, settings};
use crate::upstream::Term;

/// Marzban 0.8.4 means a time by `expire`, and later versions a length. No time is as small as
/// this.
const LONGEST_LENGTH: i64 = 1_000_000_000;
const CLOCKS_DIFFER: i64 = 600;

#[derive(Clone, Copy, Debug)]
pub struct NextPlan {
    pub data_limit: Limit<Bytes>,
    pub expire: Limit<i64>,
}

impl NextPlan {
    /// How a queued renewal reads.
    pub fn of(goods: &Goods, term: Term, now: Time) -> Self {
        Self {
            data_limit: goods.data_limit,
            expire: goods.days.map(|days| end_of(term, now) + days.seconds()),
        }
    }

    /// From the end of the present period, or from now if it would not reach beyond that.
    fn days(&self, term: Term, now: Time) -> Limit<Days> {
        self.expire.map(|expire| {
            let from = match end_of(term, now) {
                _ if expire < LONGEST_LENGTH => 0,
                end if expire > end + CLOCKS_DIFFER => end,
                _ => now.timestamp(),
            };
            Days::covering(expire - from - CLOCKS_DIFFER).max(Days(1))
        })
    }

    /// Whether `record` has it already. A time that a program sends back may have been read before
    /// the term was extended, so one that is no later than ours asks for nothing.
    pub(super) async fn is_bought(&self, app: &App, record: &Record, term: Term) -> Result<bool> {
        let now = app.now();
        let is_it = |goods: &Goods| {
            let ours = Self::of(goods, term, now).expire.finite();

            let is_old = record.queued.is_some()
                && self
                    .expire
                    .finite()
                    .zip(ours)
                    .is_some_and(|(theirs, ours)| (LONGEST_LENGTH..=ours).contains(&theirs));

            let is_as_long = [term, record.mirrored().term]
                .iter()
                .any(|&term| self.days(term, now) == goods.days);
            goods.data_limit == self.data_limit && (is_old || is_as_long)
        };

        if let Some(queued) = &record.queued {
            return Ok(is_it(&queued.goods));
        }

        // For a subscriber that has run out it starts at once, perhaps before the request is
        // repeated.
        let started = sqlx::query_scalar!(
            "SELECT goods FROM orders queued WHERE subscriber_id = $1 AND kind = 'queue' AND finished_at > $2 AND EXISTS (
                 SELECT FROM orders WHERE subscriber_id = $1 AND kind = 'start_queued' AND state = 'done'
                    AND created_at >= queued.created_at AND details @> '{\"automatic\": true}')",
            record.id.0,
            now - crate::domain::orders::RECENT,
        );
        Ok(started
            .fetch_all(&app.db)
            .await?
            .iter()
            .any(|goods| is_it(goods)))
    }

    /// What to queue after a period that has this term, and what that costs beyond the renewal it
    /// replaces.
    pub(super) async fn price(
        &self,
        app: &App,
        bot: &Bot,
        term: Term,
        record: Option<&Record>,
    ) -> Result<(Item, Cost)> {
        let data = self.data_limit;
        let days = self.days(term, app.now());
        let unsold = |key: &'static str| {
            RefusalKind::Malformed
                .because(Message::new(key).with("size", Message::size(data, days)))
        };

        let plans = shop::plans(app, bot)
            .await?
            .into_iter()
            .filter(|plan| plan.trial.is_none() && plan.goods.allowances() == 1);
        let plan = plans
            .filter(|plan| (plan.goods.data_limit, plan.goods.days) == (data, days))
            .min_by_key(|plan| (plan.price, plan.goods.start));
        let item = match (plan.and_then(|plan| plan.plan), data, days) {
            (Some((id, _)), ..) => Item::Plan(id),
            (_, Limit::Of(data), Limit::Of(days)) if data <= Bytes::MOST && days <= Days::MOST => {
                Item::Custom {
                    server: bot.server,
                    data,
                    days,
                    start: Start::Now,
                }
            }
            (_, Limit::Of(_), Limit::Of(_)) => {
                return Err(RefusalKind::Invalid.at("next_plan", "invalid-too-much"));
            }
            _ => return Err(unsold("unlimited-not-sold")),
        };

        let buyer = resellers::terms(&app.db, bot.seller.reseller)
            .await?
            .buyer();
        let currency = settings::get(&app.db).await?.currency;
        let cost = match catalog::offer(&app.db, buyer, item, &currency).await {
            Err(Error::Refused(_)) => return Err(unsold("size-not-sold")),
            offer => offer?.cost(),
        };
        let Some(replaced) = record.and_then(|record| record.queued.as_ref()?.order) else {
            return Ok((item, cost));
        };

        let net = Sum {
            money: cost.money,
            bytes: cost.bytes(),
        }
        .minus(
            ledger::charged(&mut *app.db.acquire().await?, replaced)
                .await?
                .1,
        );

        Ok((
            item,
            Cost {
                money: net.money,
                data: cost.data.map(|_| net.bytes),
                forced: false,
            },
        ))
    }
}

/// In Unix seconds. Now, for a term that has ended or never does.
fn end_of(term: Term, now: Time) -> i64 {
    match term {
        Term::OnHold { seconds, .. } => now.timestamp() + seconds,
        Term::Until(end) => end.finite().map_or(now, |end| end.max(now)).timestamp(),
    }
}
