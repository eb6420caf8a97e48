//! The orders that deal with drift: charge or refund it, revert it, or accept it.

use std::sync::Arc;

use sqlx::PgConnection;

use super::on_sale::OnSale;
use super::place::{Key, OrderDraft, Placed, Placing};
use super::{Kind, Order, hand_over, refund, sell};
use crate::app::App;
use crate::base::error::{Error, RefusalKind, Result};
use crate::base::ids::{MemberId, ResellerId, ServerId, SubscriberId};
use crate::base::string_enum;
use crate::base::units::{Bytes, Days, Limit, Money, Time};
use crate::domain::access::Scope;
use crate::domain::settings::{self, Refunds};
use crate::domain::subscribers::{self, Difference, DriftKind, Record, Service};
use crate::domain::valuation::{Change, Deal, Edit, Gain, Holding, Priced, Request, Valuation};
use crate::domain::{resellers, servers};
use crate::upstream::{Protocols, Username};

string_enum! {
    pub enum Resolution {
        /// Charges for what was gained, or refunds what was lost.
        Charge,
        Revert,
        Accept,
    }
}

/// One row of the drift report.
#[derive(Clone, Debug, sqlx::FromRow)]
pub struct Found {
    pub server_id: ServerId,
    pub username: Username,
    pub reseller_id: ResellerId,
    pub subscriber_id: Option<SubscriberId>,
    #[sqlx(flatten)]
    pub difference: Difference,
}

/// What the drift comes to in money: a charge, or a refund if negative. `None` if it has no price.
pub async fn value(app: &App, found: &Found) -> Result<Option<Money>> {
    let mut db = app.db.acquire().await?;
    let record = match found.subscriber_id {
        Some(id) => Some(subscribers::record(&mut *db, id).await?),
        None => None,
    };

    let charge = Resolution::Charge;
    let valuation = valuation(&mut db, found, record.as_ref(), charge, app.now()).await?;

    Ok(valuation.map(|valuation| {
        let refund = refund::total(&valuation.outcome.refunds, found.reseller_id);
        valuation.priced.cost.money - refund.money
    }))
}

/// What charging or accepting the row does. `None` if it has no price.
async fn valuation(
    db: &mut PgConnection,
    found: &Found,
    record: Option<&Record>,
    how: Resolution,
    now: Time,
) -> Result<Option<Valuation>> {
    let mut buyer = resellers::terms(&mut *db, found.reseller_id).await?.buyer();
    let mut holding = Holding::nothing(buyer.meter, now);
    let mut at = now;

    // Drift is billed as the period that it happened in.
    if let Some(record) = record {
        (_, buyer.meter) = record.payer_of(found.difference.kind);
        holding = record.holding();
        holding.meter = buyer.meter;
        at = record.served_until(now);
    }

    let Some(request) = request(&found.difference, record, how, at) else {
        return Ok(None);
    };

    let settings = settings::get(&mut *db).await?;
    let on_sale = OnSale::load(db, found.reseller_id, buyer, found.server_id, &settings).await?;

    Ok(on_sale.for_drift().value(&holding, &request, at).ok())
}

fn request(
    difference: &Difference,
    record: Option<&Record>,
    how: Resolution,
    now: Time,
) -> Option<Request> {
    let is_charged = how == Resolution::Charge;
    let Some(record) = record else {
        return gain_of(difference).map(Request::ChargeFor);
    };
    let after = record.absorbing(difference.kind, record.paid);

    if matches!(difference.kind, DriftKind::Deleted | DriftKind::Remade) {
        Some(Request::Delete(is_charged.then_some(Refunds::UnusedShare)))
    } else if !is_charged {
        Some(Request::Accept(after))
    } else if difference.is_loss() {
        difference.bytes.map(|_| Request::RefundLoss(after))
    } else if difference.is_measured_gain() {
        Some(Request::Charge(edit(record, difference, now)))
    } else {
        gain_of(difference).map(Request::ChargeFor)
    }
}

/// `None` if the difference has no measure, or is beyond what can be sold.
fn gain_of(difference: &Difference) -> Option<Gain> {
    let bytes = difference.bytes.filter(|&bytes| bytes <= Bytes::MOST)?;
    let days = Days::covering(difference.seconds?);
    let is_in_refills = difference.kind == DriftKind::ResetStrategy;

    (days <= Days::MOST).then_some(Gain {
        data: Limit::Of(if is_in_refills { Bytes::ZERO } else { bytes }),
        coming: if is_in_refills { bytes } else { Bytes::ZERO },
        days: Limit::Of(days),
    })
}

/// The edit that `row` is part of, with the subscriber's other rows that gain data or time.
fn edit(record: &Record, row: &Difference, now: Time) -> Edit {
    let rows: Vec<Difference> = record
        .differences
        .iter()
        .copied()
        .filter(Difference::is_measured_gain)
        .collect();

    let absorbing = |rows: &[Difference]| {
        let absorb = |service, row: &Difference| record.absorbing(row.kind, service);
        let after = rows.iter().fold(record.paid, absorb);

        let left = |service: &Service| service.seconds_left(now).finite().unwrap_or(0);
        let gained: i64 = rows.iter().filter_map(|row| row.seconds).sum();
        let served = gained - (left(&after) - left(&record.paid));

        (after, served.max(0))
    };

    Edit {
        row: absorbing(&[*row]),
        whole: absorbing(&rows),
        is_first_row: rows.first().is_none_or(|first| first.kind == row.kind),
        resets: rows.iter().any(|row| row.kind == DriftKind::UsageReset),
    }
}

/// `expected` is the amount that the operator was shown. With no `by`, the order for a subscriber
/// is automatic, and is neither waited for nor returned.
pub async fn resolve(
    app: &App,
    by: Option<MemberId>,
    found: &Found,
    how: Resolution,
    expected: Option<Money>,
) -> Result<Option<Order>> {
    let placed = match found.subscriber_id {
        Some(id) => resolve_for_subscriber(app, by, found, id, how, expected).await?,
        None => {
            return resolve_for_unknown_user(app, by, found, how, expected)
                .await
                .map(Some);
        }
    };
    Ok(if by.is_some() {
        Some(placed.wait(app).await?)
    } else {
        None
    })
}

/// What the order charges, accepts or refunds. A gain that is accepted is a gift, and takes neither
/// money nor quota.
async fn priced(
    db: &mut PgConnection,
    found: &Found,
    record: Option<&Record>,
    how: Resolution,
    expected: Option<Money>,
    now: Time,
) -> Result<Priced> {
    let difference = found.difference;
    let valuation = valuation(db, found, record, how, now).await?;
    let valuation = valuation.ok_or_else(|| RefusalKind::Conflict.because("drift-has-no-price"))?;
    let mut priced = valuation.priced;

    // A refund shrinks by the second, so only a charge has to match.
    if difference.is_loss() {
        return Ok(priced);
    }

    let is_charged = how == Resolution::Charge;
    if is_charged && expected.is_some_and(|expected| expected != priced.cost.money) {
        return Err(changed());
    }

    priced.goods = difference.goods();
    if difference.kind == DriftKind::NextPlan {
        let Deal { origin, meter, .. } = priced.deal;
        priced.deal = Deal::by_plan(Change::Queue, &priced.goods, origin, meter);
        priced.deal.sets_inbounds = false;
    }

    Ok(priced)
}

async fn resolve_for_subscriber(
    app: &App,
    by: Option<MemberId>,
    found: &Found,
    id: SubscriberId,
    how: Resolution,
    expected: Option<Money>,
) -> Result<Placed> {
    let difference = found.difference;
    let mut placing = if difference.kind == DriftKind::UnpaidUse {
        Placing::begin_for(app, found.reseller_id, id).await?
    } else {
        Placing::begin(app, Scope::All, id).await?
    };

    let record = placing.record.clone();
    let (payer, _) = record.payer_of(difference.kind);
    let gone = matches!(difference.kind, DriftKind::Deleted | DriftKind::Remade);
    let is_still_there = if gone {
        record.is_gone() && !record.closed
    } else {
        record.differences.contains(&difference) && !record.late_write
    };
    if !is_still_there || payer != found.reseller_id {
        return Err(changed());
    }

    let mut draft = OrderDraft::on(
        &record,
        if how == Resolution::Revert {
            Kind::Restore
        } else {
            Kind::Absorb
        },
        by,
    );

    draft.reseller = payer;
    draft.details.drift = Some(difference.kind);
    draft.details.automatic = by.is_none();

    match how {
        Resolution::Revert if gone => {
            sell::require_free_name(
                &mut placing.tx,
                record.server_id,
                &record.username,
                app.now(),
            )
            .await?;

            Arc::make_mut(&mut draft.goods).protocols = protocols(&mut placing.tx, &record).await?;
        }
        Resolution::Revert if difference.kind == DriftKind::UnpaidUse => {
            return Err(RefusalKind::Conflict.because("drift-in-the-past"));
        }
        Resolution::Revert => {}
        _ if difference.kind == DriftKind::NextPlan && record.queued.is_some() => {
            return Err(RefusalKind::Conflict.because("already-queued"));
        }
        _ => {
            let priced = priced(
                &mut placing.tx,
                found,
                Some(&record),
                how,
                expected,
                app.now(),
            );
            draft.take_priced(priced.await?, None);
        }
    }

    placing.place(app, draft, Key::own()).await
}

/// The user is adopted, for a price or for nothing. To revert, it is then deleted.
async fn resolve_for_unknown_user(
    app: &App,
    by: Option<MemberId>,
    found: &Found,
    how: Resolution,
    expected: Option<Money>,
) -> Result<Order> {
    let mut draft = OrderDraft::new(
        Kind::Adopt,
        by,
        found.reseller_id,
        found.server_id,
        found.username.clone(),
    );

    if how == Resolution::Charge {
        let mut db = app.db.acquire().await?;
        let priced = priced(&mut db, found, None, how, expected, app.now()).await?;
        draft.take_priced(priced, None);
    } else {
        draft.details.drift = Some(DriftKind::UnknownUser);
    }

    let adopted = hand_over::place_adoption(app, draft)
        .await?
        .wait(app)
        .await?;
    let Some(id) = adopted.subscriber_id.filter(|_| how == Resolution::Revert) else {
        return Ok(adopted);
    };

    let placing = Placing::begin(app, Scope::All, id).await?;
    let draft = OrderDraft::on(&placing.record, Kind::Delete, by);
    placing.place(app, draft, Key::own()).await?.wait(app).await
}

/// The protocols that the subscriber was last sold with, or else all that the server has.
async fn protocols(db: &mut PgConnection, record: &Record) -> Result<Protocols> {
    let last = sqlx::query_scalar!(
        r#"SELECT goods FROM orders
           WHERE subscriber_id = $1 AND state = 'done' AND kind <> 'queue'
             AND (kind = 'create' OR details @> '{"deal": {"sets_inbounds": true}}')
           ORDER BY finished_at DESC
           LIMIT 1"#,
        record.id.0
    );
    let wanted = last
        .fetch_optional(&mut *db)
        .await?
        .map(|goods| goods.0.protocols)
        .unwrap_or_default();
    wanted
        .on(&servers::inbounds(db, record.server_id).await?)
        .map_err(|message| RefusalKind::Conflict.because(message))
}

fn changed() -> Error {
    RefusalKind::Conflict.because("drift-changed")
}
