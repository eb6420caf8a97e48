//! The orders that deal with drift: charge or refund it, revert it, or accept it.

use std::sync::Arc;

use sqlx::PgConnection;

use super::place::{Key, OrderDraft, Placed, Placing};
use super::{Kind, Order, hand_over, refund, sell};
use crate::app::App;
use crate::base::error::{Error, RefusalKind, Result};
use crate::base::ids::{MemberId, ResellerId, ServerId, SubscriberId};
use crate::base::string_enum;
use crate::base::units::{Bytes, Days, Limit, Money, Time};
use crate::domain::access::Scope;
use crate::domain::catalog::{self, Meter};
use crate::domain::ledger::Cost;
use crate::domain::settings::{self, Refunds};
use crate::domain::subscribers::{self, Difference, DriftKind, Record, Service};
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
    value_of(&mut db, found, record.as_ref(), app.now()).await
}

async fn value_of(
    db: &mut PgConnection,
    found: &Found,
    record: Option<&Record>,
    now: Time,
) -> Result<Option<Money>> {
    let difference = &found.difference;
    if let Some(record) = record.filter(|_| difference.is_loss()) {
        let seen = record.mirrored();
        let paid = record.paid;

        let shares = match difference.kind {
            DriftKind::LimitLowered if difference.bytes.is_none() => return Ok(None),
            DriftKind::LimitLowered => {
                refund::on_loss(
                    db,
                    record,
                    &Service {
                        data_limit: seen.data_limit,
                        ..paid
                    },
                    now,
                )
                .await?
            }
            DriftKind::ExpiryMoved => {
                refund::on_loss(
                    db,
                    record,
                    &Service {
                        term: seen.term,
                        ..paid
                    },
                    now,
                )
                .await?
            }
            _ => refund::on_delete(db, record, Some(Refunds::UnusedShare), now).await?,
        };

        return Ok(Some(-refund::total(&shares).money));
    }

    let buyer = resellers::terms(&mut *db, found.reseller_id).await?.buyer();

    let (Some(bytes), Some(seconds)) = (
        difference.bytes.filter(|&bytes| bytes <= Bytes::MOST),
        difference.seconds,
    ) else {
        return Ok(None);
    };

    if record.map_or(buyer.meter, |record| record.meter).wallet {
        return Ok(Some(Money::ZERO));
    }

    let days = Days::covering(seconds);
    let currency = settings::get(&mut *db).await?.currency;

    if days > Days::MOST {
        return Ok(None);
    }

    if let Some(price) =
        catalog::worth(&mut *db, buyer, found.server_id, bytes, days, &currency).await?
    {
        return Ok(Some(price));
    }

    // With no rate, the gain is priced by what the same reseller last paid for this subscriber.
    let Some(record) = record else {
        return Ok(None);
    };

    let by_lot = |lot: refund::Lot| {
        let share = |gained: i64, bought: Limit<i64>| match bought {
            _ if gained == 0 => Some(Money::ZERO),
            Limit::Of(whole @ 1..) if !lot.paid.money.is_zero() => {
                Some(lot.paid.money.share(gained, whole, &currency))
            }
            _ => None,
        };
        Some(share(bytes.0, lot.data)?.max(share(seconds, lot.seconds)?))
    };

    Ok(refund::lots(db, record).await?.into_iter().find_map(by_lot))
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

/// What the reseller pays for drift that is charged. A gain that is accepted instead is a gift, and
/// takes neither money nor quota.
async fn cost(
    db: &mut PgConnection,
    found: &Found,
    record: Option<&Record>,
    meter: Meter,
    expected: Option<Money>,
    now: Time,
) -> Result<Cost> {
    let money = value_of(db, found, record, now)
        .await?
        .ok_or_else(|| RefusalKind::Conflict.because("drift-has-no-price"))?;

    // A refund shrinks by the second, so only a charge has to match.
    if found.difference.is_loss() {
        return Ok(Cost::NOTHING);
    }

    if expected.is_some_and(|expected| expected != money) {
        return Err(changed());
    }

    Ok(Cost {
        money,
        data: Limit::Of(
            found
                .difference
                .bytes
                .filter(|_| !meter.quota)
                .unwrap_or_default(),
        ),
        forced: true,
    })
}

async fn resolve_for_subscriber(
    app: &App,
    by: Option<MemberId>,
    found: &Found,
    id: SubscriberId,
    how: Resolution,
    expected: Option<Money>,
) -> Result<Placed> {
    let mut placing = Placing::begin(app, Scope::All, id).await?;
    let record = placing.record.clone();
    let difference = found.difference;
    let gone = matches!(difference.kind, DriftKind::Deleted | DriftKind::Remade);
    let is_still_there = if gone {
        record.is_gone() && !record.closed
    } else {
        record.differences.contains(&difference) && !record.late_write
    };
    if !is_still_there {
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
        _ if difference.is_loss() => {
            draft.details.refunds = (how == Resolution::Charge).then_some(Refunds::UnusedShare)
        }
        _ => draft.goods = difference.goods().into(),
    }

    if how == Resolution::Charge {
        draft.cost = cost(
            &mut placing.tx,
            found,
            Some(&record),
            record.meter,
            expected,
            app.now(),
        )
        .await?;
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
        let meter = resellers::terms(&mut *db, found.reseller_id)
            .await?
            .buyer()
            .meter;
        (draft.goods, draft.cost) = (
            found.difference.goods().into(),
            cost(&mut db, found, None, meter, expected, app.now()).await?,
        );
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

/// The protocols that the subscriber was first sold with, or else all that the server has.
async fn protocols(db: &mut PgConnection, record: &Record) -> Result<Protocols> {
    let first = sqlx::query_scalar!(
        "SELECT goods FROM orders WHERE subscriber_id = $1 AND kind = 'create'",
        record.id.0
    );
    let wanted = first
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
