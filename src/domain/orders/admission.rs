//! Whether a reseller may place an order. Every route to a purchase asks [`admit`].
//!
//! The reseller's accounts must be locked, so that no count or sum here can change. A preview
//! asks without the lock, and its answer may be out of date by the time of the purchase.

use sqlx::PgConnection;

use super::Kind;
use super::place::OrderDraft;
use crate::base::error::{RefusalKind, Result};
use crate::base::i18n::Message;
use crate::base::ids::{PlanId, ResellerId};
use crate::base::units::{Bytes, Limit, Time};
use crate::domain::access::{Member, Side, Spender};
use crate::domain::catalog::Meter;
use crate::domain::catalog::plans::Trial;
use crate::domain::ledger::{Cost, Funds};
use crate::domain::resellers::Terms;

/// Who is placing the orders.
#[derive(Clone, Copy)]
pub(crate) enum Actor {
    /// An operator spends nothing of the reseller's, and is not held to its standing.
    Operator,
    /// One of the reseller's members or bots, who may also have a daily cap.
    Seller(Spender),
    /// The reseller as a whole, with no member's cap: for an automatic renewal, or a preview.
    Reseller,
}

impl Actor {
    pub fn of(member: &Member) -> Self {
        match member.side() {
            Side::Operator => Self::Operator,
            Side::Reseller => Self::Seller(member.spender()),
        }
    }

    pub fn without_daily_cap(self) -> Self {
        match self {
            Self::Seller(_) => Self::Reseller,
            other => other,
        }
    }
}

/// What some orders ask of their reseller.
pub(super) struct Demand<'a> {
    /// They are all of one kind, and for one reseller.
    drafts: &'a [OrderDraft],
    needs: Needs,
}

enum Needs {
    Nothing,
    /// The reseller must be neither suspended nor past a bound.
    GoodStanding,
    /// The reseller must also be able to pay `cost` now, and for traffic on `meters` as it is used.
    Payment {
        cost: Cost,
        meters: Vec<Meter>,
    },
}

impl<'a> Demand<'a> {
    pub fn of(draft: &'a OrderDraft) -> Self {
        Self::of_all(std::slice::from_ref(draft))
    }

    pub fn of_all(drafts: &'a [OrderDraft]) -> Self {
        let needs = match drafts.first().map(|draft| draft.kind) {
            Some(Kind::Enable) => Needs::GoodStanding,
            Some(kind) if kind.is_purchase() => {
                let cost = drafts
                    .iter()
                    .fold(Cost::NOTHING, |total, draft| total.plus(draft.cost));
                let mut meters: Vec<Meter> =
                    drafts.iter().map(|draft| draft.details.meter).collect();
                meters.dedup();
                Needs::Payment { cost, meters }
            }
            _ => Needs::Nothing,
        };

        Self { drafts, needs }
    }

    /// For a bot's request, which may have to pay for more or less than its own order costs.
    pub fn paying(drafts: &'a [OrderDraft], cost: Cost, meter: Meter) -> Self {
        let meters = vec![meter];
        Self {
            drafts,
            needs: Needs::Payment { cost, meters },
        }
    }
}

/// Refuses orders that are past the cap on trials or on subscribers, that the reseller's standing
/// or bounds rule out, or that are past the actor's daily cap. The checks are made in that order.
pub(super) async fn admit(
    db: &mut PgConnection,
    actor: Actor,
    terms: &Terms,
    funds: &Funds,
    demand: Demand<'_>,
    now: Time,
) -> Result<()> {
    if matches!(actor, Actor::Operator) {
        return Ok(());
    }

    if let Some(first) = demand.drafts.first() {
        let count = demand.drafts.len();
        require_trial_room(db, first.reseller, first.plan_id, first.trial, count, now).await?;

        if first.kind == Kind::Create
            && let Some(cap) = terms.max_subscribers
        {
            require_subscriber_room(db, first.reseller, cap, count).await?;
        }
    }

    match demand.needs {
        Needs::Nothing => Ok(()),
        Needs::GoodStanding => terms.allow_service(funds),
        Needs::Payment { cost, meters } => {
            for meter in meters {
                terms.allow_purchase(funds, cost, meter)?;
            }

            if let Actor::Seller(spender) = actor {
                spender.require_room(db, cost.money, now).await?;

                let per_gb = terms.payment.metered_per_gb;
                let data = metered_data(demand.drafts);
                spender.require_room_for_data(db, data, per_gb, now).await?;
            }

            Ok(())
        }
    }
}

/// The data that the drafts sell whose traffic is paid for only as it is used.
fn metered_data(drafts: &[OrderDraft]) -> Limit<Bytes> {
    let mut all = Bytes::ZERO;

    for draft in drafts.iter().filter(|draft| draft.details.meter.wallet) {
        match draft.goods.all_data() {
            Limit::Of(data) => all = all.plus(data),
            Limit::Unlimited => return Limit::Unlimited,
        }
    }

    Limit::Of(all)
}

/// Refuses `count` sales of a plan, if it is a trial and they are past the reseller's cap.
pub(super) async fn require_trial_room(
    db: &mut PgConnection,
    reseller: ResellerId,
    plan: Option<PlanId>,
    trial: Option<Trial>,
    count: usize,
    now: Time,
) -> Result<()> {
    let Some(trial) = trial else {
        return Ok(());
    };

    let sold = sqlx::query_scalar!(
        r#"SELECT count(*) AS "count!" FROM orders
           WHERE reseller_id = $1 AND created_at > $2 AND plan_id = $3 AND state <> 'failed'"#,
        reseller.0,
        now - trial.days.length(),
        plan as _,
    );
    if sold.fetch_one(db).await? + count as i64 > i64::from(trial.cap) {
        let message = Message::new("trial-cap")
            .with("cap", trial.cap)
            .with("days", trial.days);
        return Err(RefusalKind::Short.because(message));
    }

    Ok(())
}

/// Refuses `count` more subscribers past the reseller's cap. Pending sales count towards it too.
async fn require_subscriber_room(
    db: &mut PgConnection,
    reseller: ResellerId,
    cap: i32,
    count: usize,
) -> Result<()> {
    let taken = sqlx::query_scalar!(
        r#"SELECT (
               SELECT count(*) FROM orders
               WHERE reseller_id = $1 AND state = 'pending' AND kind = 'create'
           ) + (
               SELECT count(*) FROM subscribers
               WHERE reseller_id = $1 AND status <> 'deleted'
           ) AS "count!""#,
        reseller.0,
    );
    if taken.fetch_one(db).await? + count as i64 > i64::from(cap) {
        return Err(RefusalKind::Short.because(Message::new("subscriber-cap").with("cap", cap)));
    }

    Ok(())
}
