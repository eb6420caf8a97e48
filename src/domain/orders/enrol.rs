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
use crate::base::units::{Bytes, printable};
use crate::domain::subscribers::{self, Queued, Service, Sold, Warnings, author};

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
    let id = subscribers::insert(app, db, sold, user).await?;

    if is_adoption {
        let mut record = subscribers::lock(db, id).await?;
        record.queued = desired.queued.clone().map(|goods| Queued {
            order: None,
            goods,
            plan_name: None,
            meter: record.meter,
        });
        record.forget_stranger(db).await?;
        record.save(db, app.now()).await?;
    } else if delivered.unsure {
        // The user may have been in use while the order was unknown. All of that traffic is the
        // reseller's, so it is counted from zero.
        let mut record = subscribers::lock(db, id).await?;
        record.lifetime_traffic = Bytes::ZERO;
        record.take_in(app, db, user, Warnings::default()).await?;
        record.paid.term = paid.term;
        record.follow_hold(order.created_at, app.now());
        record.save(db, app.now()).await?;
    }

    Ok(id)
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
