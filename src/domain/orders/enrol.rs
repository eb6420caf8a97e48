//! Storing a new subscriber for a delivered order: one that was sold, or one that was adopted with
//! what it had.

use anyhow::Context;
use sqlx::PgConnection;
use uuid::fmt::Hyphenated;

use super::Kind;
use super::attempt::Attempt;
use super::deliver::Delivered;
use super::finish::MAY_LAND_FOR;
use crate::app::App;
use crate::base::error::Result;
use crate::base::ids::SubscriberId;
use crate::base::units::{Bytes, Time, printable};
use crate::domain::catalog::Goods;
use crate::domain::ledger::Sum;
use crate::domain::subscribers::{
    self, DriftKind, Queued, Record, Service, Sold, Warnings, author,
};
use crate::domain::valuation::{Change, Deal, Holding, Origin, Payment};

pub(super) async fn enrol(
    app: &App,
    db: &mut PgConnection,
    order: &Attempt,
    delivered: &Delivered,
) -> Result<SubscriberId> {
    let (user, desired) = delivered
        .user
        .as_ref()
        .zip(order.desired_state.as_ref())
        .context("an order was delivered with no aim")?;
    let is_adoption = order.kind == Kind::Adopt;

    let paid = if is_adoption {
        Service {
            refill: desired.target.refill,
            ..Service::of_user(user, app.now())
        }
    } else {
        Service {
            used: Bytes::ZERO,
            ..desired.target
        }
    };
    let note = if is_adoption {
        note_without_order_id(&user.note)
    } else {
        order.note.clone()
    };

    let sold = Sold {
        reseller: order.reseller_id,
        server: order.server_id,
        plan_name: order.plan_name.as_deref(),
        note: &note,
        telegram_id: order.details.telegram_id,
        paid,
        meter: order.details.meter,
        unsure_until: (delivered.unsure && !is_adoption).then(|| app.now() + MAY_LAND_FOR),
    };
    let deal = order.deal().context("a new subscriber has no deal")?;
    let holding = Holding::first(&deal, paid, &order.payment(), app.now());
    let id = subscribers::insert_with_lots(app, db, sold, &holding.lots, user).await?;
    if order.details.device_limit.is_some() {
        subscribers::set_plan_device_limit(db, id, order.details.device_limit).await?;
    }

    if is_adoption {
        let mut record = subscribers::lock(db, id).await?;
        if let Some(goods) = &desired.queued {
            queue_next_plan(&mut record, order, goods, app.now());
        }

        // Unless a stranger is charged for, the traffic that it has had is unpaid use.
        if order.details.drift == Some(DriftKind::UnknownUser) {
            record.unpaid_traffic = paid.used;
            let differences = record.differences_from(user, app.now());
            record.report(db, differences, app.now()).await?;
        }

        record.forget_stranger(db).await?;
        record.save(db, app.now()).await?;
    } else if delivered.unsure {
        // The user may have been in use while the order was unknown. All of that traffic is the
        // reseller's, so it is counted from zero.
        let mut record = subscribers::lock(db, id).await?;
        record.lifetime_traffic = Bytes::ZERO;
        record.read_at = order.created_at;
        record.take_in(app, db, user, Warnings::default()).await?;
        record.save(db, app.now()).await?;
    }

    Ok(id)
}

/// Makes an adopted user's next plan its queued renewal, for which nobody has paid.
fn queue_next_plan(record: &mut Record, order: &Attempt, goods: &Goods, now: Time) {
    let deal = Deal::by_plan(Change::Queue, goods, Origin::Adoption, record.meter);
    let payment = Payment {
        order: None,
        paid: Sum::default(),
        ..order.payment()
    };

    let holding = record.holding();
    let outcome = holding.settle(&deal, holding.service, &payment, &payment.books(), now);
    record.set_holding(outcome.holding);
    record.queued = Some(Queued {
        order: None,
        goods: goods.clone(),
        plan_name: None,
        meter: record.meter,
    });
}

/// The printable text of a user's note, without the id that an order may have put before it.
fn note_without_order_id(note: &str) -> String {
    let text = match author(note) {
        Some(_) => note[Hyphenated::LENGTH..].trim_start(),
        None => note,
    };

    text.lines()
        .map(|line| printable(line, 500))
        .collect::<Vec<_>>()
        .join("\n")
}
