//! What an action would do and cost, shown before it is asked for.

use sqlx::PgConnection;

use super::admission::Actor;
use super::draft_context::{DraftContext, Drafted, require_possible};
use super::place::OrderDraft;
use super::request::quote;
use super::{Action, Kind, devices, refund};
use crate::app::App;
use crate::base::error::{Error, Result};
use crate::base::i18n::Message;
use crate::base::ids::SubscriberId;
use crate::base::units::{Bytes, Days, DeviceLimit, Limit, Time};
use crate::domain::access::Member;
use crate::domain::catalog::Goods;
use crate::domain::ledger::{self, Cost, Sum};
use crate::domain::subscribers::{self, Record, Service};
use crate::domain::valuation::{Change, Refund};

/// Less than this is the rounding of a term, and no loss.
const LEAST_LOST_SECONDS: i64 = 60;

/// What an action would do. It is worked out from the mirror, so the data may be a little out of
/// date. The price is exact.
pub struct Preview {
    pub before: Service,
    pub after: Service,
    pub goods: Goods,
    pub cost: Cost,
    /// The subscriber's traffic is paid for as it is used.
    pub metered: bool,
    /// Data and seconds that are left now and would be dropped.
    pub lost: (Bytes, i64),
    /// An estimate for a delete, whose last usage is read later.
    pub refund: Option<Sum>,
    pub quote: String,
    /// Why the reseller could not pay for it.
    pub problem: Option<Message>,
}

/// A [`Preview`], with the details that only pages and the API show.
pub(crate) struct FullPreview {
    pub preview: Preview,
    /// What each of the reseller's lots would give back, and why.
    pub refunds: Vec<Refund>,
    pub gained_inbounds: Vec<String>,
    pub lost_inbounds: Vec<String>,
    /// The device limit of its present plan and of the next, if they differ.
    pub devices: Option<(Limit<DeviceLimit>, Limit<DeviceLimit>)>,
    /// The plan that pays for an action that named none, and the data and days that it leaves paid
    /// for.
    pub by_plan: Option<(String, Message)>,
}

impl Preview {
    /// All that would be lost, in words.
    pub fn lost(&self) -> Option<Message> {
        let (data, days) = losses(&self.before, &self.after, self.lost)?;
        Some(Message::size(data, days))
    }

    pub(crate) fn loses_unlimited_data(&self) -> bool {
        self.before.data_limit.is_unlimited() && !self.after.data_limit.is_unlimited()
    }

    pub(crate) fn loses_unlimited_time(&self) -> bool {
        self.before.never_expires() && !self.after.never_expires()
    }
}

/// The data and the days that a change loses, if any. What stops being unlimited is lost too.
fn losses(
    before: &Service,
    after: &Service,
    (bytes, seconds): (Bytes, i64),
) -> Option<(Limit<Bytes>, Limit<Days>)> {
    let data = if before.data_limit.is_unlimited() && !after.data_limit.is_unlimited() {
        Limit::Unlimited
    } else {
        Limit::Of(bytes)
    };

    let days = if before.never_expires() && !after.never_expires() {
        Limit::Unlimited
    } else if seconds < LEAST_LOST_SECONDS || after.never_expires() {
        Limit::Of(Days(0))
    } else {
        Limit::Of(Days::about(seconds).max(Days(1)))
    };

    let is_nothing = data == Limit::Of(Bytes::ZERO) && days == Limit::Of(Days(0));
    (!is_nothing).then_some((data, days))
}

impl Drafted {
    /// What Marzban would have afterwards, and the data and seconds that would be dropped.
    fn result(&self, record: &Record, now: Time) -> (Service, (Bytes, i64)) {
        let before = record.mirrored();
        let (Some(deal), Some(outcome)) = (&self.draft.details.deal, &self.outcome) else {
            return (before, (Bytes::ZERO, 0));
        };

        let goods = &self.draft.goods;
        let after = record.holding().after(&before, deal, goods, now);
        let (mut data, mut seconds) = outcome.lost;

        // A renewal may also drop what drift gave, which is on no lot.
        if matches!(deal.change, Change::Renew | Change::StartQueued) {
            let (seen_data, seen_seconds) = before.lost_by(goods, &after, now);
            data = data.max(seen_data);
            seconds = seconds.max(seen_seconds);
        }

        if after.never_expires() {
            seconds = 0;
        }

        (after, (data, seconds))
    }

    pub fn loses_anything(&self, record: &Record, now: Time) -> bool {
        let (after, lost) = self.result(record, now);
        losses(&record.mirrored(), &after, lost).is_some()
    }

    /// The plan's name and its rest, if a plan pays for only a piece of itself.
    fn by_plan(&self) -> Option<(String, Message)> {
        let is_piece = matches!(
            self.draft.kind,
            Kind::AddData | Kind::AddDays | Kind::ResetUsage
        );
        let name = self.draft.plan_name.clone().filter(|_| is_piece)?;
        let lot = self.outcome.as_ref()?.holding.lots.open.last()?;

        Some((name, lot.rest()?))
    }
}

pub async fn preview(
    app: &App,
    member: &Member,
    id: SubscriberId,
    action: &Action,
) -> Result<Preview> {
    Ok(full_preview(app, member, id, action).await?.preview)
}

pub(crate) async fn full_preview(
    app: &App,
    member: &Member,
    id: SubscriberId,
    action: &Action,
) -> Result<FullPreview> {
    let mut db = app.db.acquire().await?;
    let now = app.now();
    let record = subscribers::record(&mut *db, id).await?;
    let reseller = member.scope().allow(record.reseller_id)?;
    let funds = ledger::funds(&mut *db, reseller).await?;
    require_possible(member, &record, action, now)?;

    let context = DraftContext::for_member(&mut db, member, &record, action, now).await?;
    let drafted = context.draft(&record)?;
    let (after, lost) = drafted.result(&record, now);
    let by_plan = drafted.by_plan();
    let Drafted {
        draft,
        outcome,
        inbounds,
    } = drafted;

    let mut refunds = outcome.map(|outcome| outcome.refunds).unwrap_or_default();
    let may_refund = matches!(draft.kind, Kind::Delete | Kind::CancelQueued) || !refunds.is_empty();
    let refund = may_refund.then(|| refund::total(&refunds, reseller));
    for other in refunds.iter_mut().filter(|it| it.reseller != reseller) {
        other.sum = Sum::default();
    }

    let actor = Actor::of(member).without_daily_cap();
    let problem = match context.admit(&mut db, actor, &funds, &draft).await {
        Ok(()) => None,
        Err(Error::Refused(refusal)) => Some(refusal.message),
        Err(error) => return Err(error),
    };

    let present = &record.inbounds;
    let future = match &inbounds {
        Some(tags) if !tags.is_empty() && !present.is_empty() => tags,
        _ => present,
    };

    Ok(FullPreview {
        devices: device_change(&mut db, &draft, &record).await?,
        refunds,
        by_plan,
        gained_inbounds: missing_from(present, future),
        lost_inbounds: missing_from(future, present),
        preview: Preview {
            before: record.mirrored(),
            after,
            lost,
            refund,
            problem,
            quote: quote(&draft),
            cost: draft.cost,
            metered: draft.details.meter.wallet,
            goods: Goods::clone(&draft.goods),
        },
    })
}

/// Those of `tags` that `others` lacks.
fn missing_from(others: &[String], tags: &[String]) -> Vec<String> {
    let missing = tags.iter().filter(|tag| !others.contains(tag));
    missing.cloned().collect()
}

async fn device_change(
    db: &mut PgConnection,
    draft: &OrderDraft,
    record: &Record,
) -> Result<Option<(Limit<DeviceLimit>, Limit<DeviceLimit>)>> {
    let Some(deal) = &draft.details.deal else {
        return Ok(None);
    };

    let present = Limit::from(record.plan_device_limit);
    let plan_name = draft.plan_name.as_deref();
    let next = devices::limit_brought(db, deal, &draft.details, plan_name, record).await?;

    Ok(next
        .filter(|&next| next != present)
        .map(|next| (present, next)))
}
