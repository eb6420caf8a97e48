//! Notices that follow from events.

use sqlx::PgConnection;

use super::notices::{self, Kind, NewNotice};
use crate::app::App;
use crate::base::db;
use crate::base::error::Result;
use crate::base::i18n::Message;
use crate::base::ids::{OrderId, PaymentId, ResellerId, SubscriberId};
use crate::base::units::Time;
use crate::domain::access::{Scope, Side};
use crate::domain::events::{About, Event};
use crate::domain::ledger::Amount;
use crate::domain::{events, orders, subscribers};
use crate::features::{bulk, payments};

/// Whoever writes `account_levels` holds this lock. Top-ups are noted in the order in which they
/// happened, so no order of accounts could keep two writers from waiting for each other.
pub(super) const LOCK: &str = "tell news";

/// The background job that turns new events into notices.
pub async fn tell_news(app: App) -> Result<()> {
    while events::has_news(&app.db).await? {
        let Some(mut tx) = db::try_advisory_lock(&app.db, LOCK).await? else {
            break;
        };

        for (about, event) in events::take_news(&mut tx).await? {
            tell(&app, &mut tx, about, event).await?;
        }

        tx.commit().await?;
    }

    Ok(())
}

/// Gives the notice that an event calls for. Keep it in step with [`Event::is_news`].
async fn tell(app: &App, db: &mut PgConnection, about: About, event: Event) -> Result<()> {
    let to_reseller = |kind: Kind, title: Message, path: String| NewNotice {
        to: about.reseller,
        kind,
        title,
        detail: None,
        path,
    };

    let notice = match (event, about.subscriber, about.order) {
        (Event::OrderDone { .. }, Some(id), _) => {
            return tell_customer(db, id, Kind::Renewed, app.now()).await;
        }
        (Event::StatusChanged { .. }, Some(id), _) => {
            return tell_customer(db, id, Kind::Started, app.now()).await;
        }
        (Event::TransferMade { transfer }, ..) => match note_top_up(db, transfer).await? {
            Some(title) => to_reseller(Kind::TopUp, title, "/statement".to_owned()),
            None => return Ok(()),
        },
        (
            Event::BatchFinished {
                batch: id, failed, ..
            },
            ..,
        ) => {
            let batch = bulk::get(app, Scope::All, id).await?;
            let title = Message::new("notice-batch").with("batch", batch.title());
            let failures = Message::new("notice-batch-failed").with("count", failed);
            NewNotice {
                detail: (failed > 0).then_some(failures),
                ..to_reseller(Kind::BatchFinished, title, format!("/batches/{id}"))
            }
        }
        (Event::OrderWasDelayed, _, Some(id)) => delayed_order(app, about.reseller, id).await?,
        (Event::PaymentToReview { payment }, ..) => payment_to_review(app, payment).await?,
        (
            Event::PaymentRejected {
                payment: id,
                reason,
            },
            ..,
        ) => {
            let payment = payments::get(&app.db, Scope::All, id).await?;
            let title = Message::new("notice-payment-rejected").with("amount", payment.amount);
            NewNotice {
                detail: Some(Message::new("just").with("value", reason)),
                ..to_reseller(Kind::PaymentRejected, title, payment.path())
            }
        }
        (Event::PaymentDenied { payment }, ..) => payment_denied(payment),
        (Event::PurchaseFailed { payment }, ..) => {
            let title = Message::new("not-bought");
            to_reseller(Kind::OrderFailed, title, format!("/payments/{payment}"))
        }
        (Event::ResellerBlocked { .. }, ..) => {
            let title = Message::new("notice-blocked");
            to_reseller(Kind::Blocked, title, "/".to_owned())
        }
        (event @ Event::AutoRenewFailed { .. }, Some(id), _) => {
            let name = subscribers::record(&mut *db, id).await?.username;
            let title = Message::new("notice-auto-renew-failed").with("name", name.as_str());
            NewNotice {
                detail: event.message(),
                ..to_reseller(Kind::OrderFailed, title, format!("/subscribers/{id}"))
            }
        }
        _ => return Ok(()),
    };

    notices::give(db, app.now(), notice).await
}

/// Tells the side that placed a delayed order how it has ended.
async fn delayed_order(app: &App, reseller: Option<ResellerId>, id: OrderId) -> Result<NewNotice> {
    let order = orders::get(&app.db, Scope::All, id).await?;
    let (kind, path) = if order.state == orders::State::Done
        && let Some(subscriber) = order.subscriber_id
    {
        (Kind::OrderDone, format!("/subscribers/{subscriber}"))
    } else {
        (Kind::OrderFailed, format!("/orders/{id}"))
    };

    let title = Message::word("notice", kind)
        .with("name", order.username.as_str())
        .with("kind", Message::word("kind", order.kind));
    let side = if order.by_operator {
        Side::Operator
    } else {
        Side::Reseller
    };

    Ok(NewNotice {
        to: if order.by_operator { None } else { reseller },
        kind,
        title,
        detail: order.trouble.map(|reason| reason.message_for(side)),
        path,
    })
}

async fn payment_to_review(app: &App, id: PaymentId) -> Result<NewNotice> {
    let payment = payments::get(&app.db, Scope::All, id).await?;
    let title = Message::new("notice-payment-to-review")
        .with("reseller", &payment.reseller_name)
        .with("amount", payment.amount);
    let detail = match &payment.doubt {
        // It has been approved and denied since it went to review. The denial has its own notice.
        Some(payments::Doubt::Denied) => payments::Doubt::Unanswered.message(),
        Some(doubt) => doubt.message(),
        None => Message::new("tracking-is").with("value", &payment.reference),
    };

    Ok(NewNotice {
        to: None,
        kind: Kind::PaymentToReview,
        title,
        detail: Some(detail),
        path: payment.path(),
    })
}

fn payment_denied(id: PaymentId) -> NewNotice {
    NewNotice {
        to: None,
        kind: Kind::Concern,
        title: Message::new("doubt-denied"),
        detail: None,
        path: format!("/payments/{id}"),
    }
}

async fn tell_customer(
    db: &mut PgConnection,
    id: SubscriberId,
    kind: Kind,
    now: Time,
) -> Result<()> {
    sqlx::query!(
        "WITH given AS (
             INSERT INTO notices (at, owner, kind, search_key, subscriber_id)
             SELECT $1, reseller_id, $2, search_key, id FROM subscribers WHERE id = $3
             RETURNING id
         )
         INSERT INTO messages (chat_id, notice_id, queued_at)
         SELECT f.chat_id, given.id, $1
         FROM given, followers f, bot
         WHERE f.subscriber_id = $3 AND bot.id IS NOT NULL",
        now,
        kind.as_str(),
        id.0,
    )
    .execute(db)
    .await?;

    Ok(())
}

/// If the transfer is a top-up, returns the title of its notice. It also records the level that the
/// account was filled to, so that the notice of low funds can be given again.
async fn note_top_up(db: &mut PgConnection, transfer: i64) -> Result<Option<Message>> {
    let entry = sqlx::query!(
        r#"WITH entry AS (
               SELECT e.account_id, e.asset, e.change, e.balance_after, a.credit
               FROM transfers t
               JOIN entries e ON e.transfer_id = t.id
               JOIN accounts a ON a.id = e.account_id
               WHERE t.id = $1 AND t.kind = 'top_up' AND a.reseller_id IS NOT NULL
           ), armed AS (
               INSERT INTO account_levels
               SELECT account_id, balance_after + coalesce(credit, 0) FROM entry
               ON CONFLICT (account_id) DO UPDATE SET filled_to = excluded.filled_to, told = false
           )
           SELECT asset, change, balance_after AS "balance!" FROM entry"#,
        transfer,
    );
    Ok(entry.fetch_optional(db).await?.map(|entry| {
        Message::word("notice-top-up", entry.asset)
            .with("amount", Amount::of(entry.asset, entry.change))
            .with("balance", Amount::of(entry.asset, entry.balance))
    }))
}
