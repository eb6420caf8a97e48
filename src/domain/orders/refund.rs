//! What is given back, order by order, from what was really paid and from Komaki's own count.
//!
//! A customer uses the oldest purchase first, so what is left belongs to the newest. Gifts and
//! adopted service take their place in that line and refund nothing.

use std::collections::HashMap;

use chrono::TimeDelta;
use sqlx::PgConnection;

use super::Kind;
use super::attempt::Attempt;
use crate::app::App;
use crate::base::error::Result;
use crate::base::ids::{OrderId, SubscriberId};
use crate::base::units::{Bytes, Currency, Days, Limit, Money, Time};
use crate::domain::ledger::{self, Sum};
use crate::domain::settings::{self, Refunds, Settings};
use crate::domain::subscribers::{Record, Service};

/// For this long, an unused purchase is refunded whole.
const CHANGE_OF_MIND: TimeDelta = TimeDelta::days(1);

/// How much is given back of each order.
pub(super) type Shares = Vec<(OrderId, Sum)>;

/// One purchase that has joined the entitlement.
pub(super) struct Lot {
    order: OrderId,
    pub data: Limit<i64>,
    pub seconds: Limit<i64>,
    pub paid: Sum,
    unrefunded: Sum,
    untouched: bool,
    began_at: Time,
}

pub(super) async fn lots(db: &mut PgConnection, record: &Record) -> Result<Vec<Lot>> {
    Ok(lots_of_each(db, &[record])
        .await?
        .remove(&record.id)
        .unwrap_or_default())
}

/// Each subscriber's lots, newest first. A lot that an earlier reseller paid for counts as free.
async fn lots_of_each(
    db: &mut PgConnection,
    records: &[&Record],
) -> Result<HashMap<SubscriberId, Vec<Lot>>> {
    let records: HashMap<SubscriberId, &Record> =
        records.iter().map(|&record| (record.id, record)).collect();

    let rows = sqlx::query!(
        r#"SELECT id, subscriber_id AS "subscriber!: SubscriberId", reseller_id, kind, goods,
                  began_at AS "began_at!", counted_before
           FROM orders WHERE subscriber_id = ANY ($1) AND began_at IS NOT NULL
           ORDER BY began_at DESC"#,
        &records.keys().copied().collect::<Vec<_>>() as _,
    );
    let rows = rows.fetch_all(&mut *db).await?;
    let charges =
        ledger::charged_each(db, &rows.iter().map(|row| row.id).collect::<Vec<_>>()).await?;
    let mut lots = HashMap::<SubscriberId, Vec<Lot>>::new();

    for row in rows {
        let record = records[&row.subscriber];
        let (paid, unrefunded) = charges
            .get(&row.id)
            .filter(|_| row.reseller_id == record.reseller_id)
            .copied()
            .unwrap_or_default();

        let data = row.goods.all_data().map(|bytes| bytes.0);
        let seconds = row.goods.days.map(Days::seconds);

        // Drift is charged after the fact, so it may have been used even with no traffic since.
        let untouched = row.counted_before == Some(record.counted_traffic.0)
            && !matches!(row.kind, Kind::Absorb | Kind::Adopt);

        let lot = Lot {
            order: row.id,
            data,
            seconds,
            paid,
            unrefunded,
            untouched,
            began_at: row.began_at,
        };

        lots.entry(record.id).or_default().push(lot);
    }

    Ok(lots)
}

/// For each lot, the smaller of its unused shares of data and of time, and its unused bytes.
fn unused(lots: &[Lot], service: &Service, now: Time, currency: &Currency) -> Vec<Sum> {
    let mut data = service.all_data_left().finite().map_or(0, |bytes| bytes.0);
    let mut seconds = service.seconds_left(now).finite().unwrap_or(0);
    let of_lot = |lot: &Lot| {
        let parts = [take(&mut data, lot.data), take(&mut seconds, lot.seconds)];
        let money = parts
            .iter()
            .flatten()
            .map(|&(part, whole)| lot.paid.money.share(part, whole, currency))
            .min();

        let bytes = Bytes(parts[0].map_or(0, |(part, _)| part)).min(lot.paid.bytes);

        Sum {
            money: money
                .filter(|_| !service.has_run_out(now))
                .unwrap_or_default(),
            bytes,
        }
    };

    lots.iter().map(of_lot).collect()
}

/// Takes one lot's part out of what is `left`. Returns that part and the whole that the lot bought,
/// unless it bought none or an unlimited amount.
fn take(left: &mut i64, bought: Limit<i64>) -> Option<(i64, i64)> {
    let part = bought.finite().map_or(*left, |bought| bought.min(*left));
    *left -= part;

    bought
        .finite()
        .filter(|&whole| whole > 0)
        .map(|whole| (part, whole))
}

/// What a delete gives back. With no policy nothing is given for the service, but a queued renewal
/// always comes back whole.
pub(super) async fn on_delete(
    db: &mut PgConnection,
    record: &Record,
    policy: Option<Refunds>,
    now: Time,
) -> Result<Shares> {
    let mut shares = of_queued(db, record).await?;
    let Some(policy) = policy else {
        return Ok(shares);
    };

    let lots = lots(db, record).await?;
    let currency = settings::get(&mut *db).await?.currency;
    shares.extend(of_lots(record, &lots, policy, &currency, now));

    Ok(shares)
}

/// The total of [`on_delete`] for many subscribers, in a few queries.
pub(super) async fn on_deleting_all(
    db: &mut PgConnection,
    records: &[&Record],
    settings: &Settings,
    now: Time,
) -> Result<Sum> {
    let queued: Vec<OrderId> = records
        .iter()
        .filter_map(|record| record.queued.as_ref()?.order)
        .collect();
    let queued = ledger::charged_each(db, &queued)
        .await?
        .into_iter()
        .map(|(order, (_, unrefunded))| (order, unrefunded));

    let lots = lots_of_each(db, records).await?;

    let served = records.iter().filter_map(|record| {
        Some(of_lots(
            record,
            lots.get(&record.id)?,
            settings.rules.refunds,
            &settings.currency,
            now,
        ))
    });

    Ok(total(&served.flatten().chain(queued).collect()))
}

fn of_lots(
    record: &Record,
    lots: &[Lot],
    policy: Refunds,
    currency: &Currency,
    now: Time,
) -> Shares {
    let mut shares = Vec::new();

    let mut held = record
        .paid
        .seconds_left(now)
        .finite()
        .filter(|_| record.paid.is_held())
        .unwrap_or(0);
    for (lot, share) in lots.iter().zip(unused(lots, &record.paid, now, currency)) {
        // A period that ran out before the present hold began is no part of it.
        let on_hold = take(&mut held, lot.seconds).is_some_and(|(part, whole)| part == whole);
        let whole = lot.untouched && (on_hold || now - lot.began_at < CHANGE_OF_MIND);
        let mut share = if whole { lot.paid } else { share };
        if policy == Refunds::None || (policy == Refunds::IfUnused && !lot.untouched) {
            share.money = Money::ZERO;
        }

        shares.push((lot.order, share.at_most(lot.unrefunded)));
    }

    shares
}

/// How much less each lot is worth if only `after` is left.
pub(super) async fn on_loss(
    db: &mut PgConnection,
    record: &Record,
    after: &Service,
    now: Time,
) -> Result<Shares> {
    let lots = lots(db, record).await?;
    let currency = settings::get(&mut *db).await?.currency;
    let worth = unused(&lots, &record.paid, now, &currency)
        .into_iter()
        .zip(unused(&lots, after, now, &currency));
    Ok(lots
        .iter()
        .zip(worth)
        .map(|(lot, (before, after))| (lot.order, before.minus(after).at_most(lot.unrefunded)))
        .collect())
}

pub(super) async fn of_queued(db: &mut PgConnection, record: &Record) -> Result<Shares> {
    let Some(order) = record.queued.as_ref().and_then(|queued| queued.order) else {
        return Ok(Vec::new());
    };

    Ok(vec![(order, ledger::charged(db, order).await?.1)])
}

/// Gives back all of the first half of a renewal, whose goods now count as `order`'s.
pub(super) async fn replace(
    app: &App,
    db: &mut PgConnection,
    order: &Attempt,
    first: OrderId,
) -> Result<Sum> {
    sqlx::query!("UPDATE orders SET began_at = NULL WHERE id = $1", first.0)
        .execute(&mut *db)
        .await?;
    let charged = ledger::charged(db, first).await?.1;
    give(app, db, order, vec![(first, charged)]).await
}

pub(super) fn total(shares: &Shares) -> Sum {
    shares
        .iter()
        .fold(Sum::default(), |total, (_, share)| total.plus(*share))
}

pub(super) async fn give(
    app: &App,
    db: &mut PgConnection,
    order: &Attempt,
    shares: Shares,
) -> Result<Sum> {
    let mut given = Sum::default();

    for (of, share) in shares
        .into_iter()
        .filter(|(_, share)| *share != Sum::default())
    {
        given = given.plus(
            ledger::refund(
                db,
                of,
                order.id,
                share,
                app.stamp(order.placed_by),
                order.username.as_str(),
            )
            .await?,
        );
    }

    Ok(given)
}
