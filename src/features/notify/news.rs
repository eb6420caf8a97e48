//! Notices that follow from events.

use sqlx::PgConnection;

use super::notices::{self, Kind, NewNotice};
use crate::app::App;
use crate::base::error::Result;
use crate::base::i18n::Message;
use crate::base::ids::SubscriberId;
use crate::base::units::Time;
use crate::domain::access::{Scope, Side};
use crate::domain::events::{About, Event};
use crate::domain::ledger::Amount;
use crate::domain::{events, orders, subscribers};
use crate::features::{bulk, payments};

/// The background job.
pub async fn tell_news(app: App) -> Result<()> {
    while events::has_news(&app.db).await? {
        let Some(mut tx) = crate::base::db::try_advisory_lock(&app.db, "tell news").await? else {
            break;
        };

        for (about, event) in events::take_news(&mut tx).await? {
            tell(&app, &mut tx, about, event).await?;
        }

        tx.commit().await?;
    }

    Ok(())
}

/// Keep in step with [`Event::is_news`].
async fn tell(app: &App, db: &mut PgConnection, about: About, event: Event) -> Result<()> {
    let draft = |kind: Kind, title: Message, path: String| NewNotice {
        to: about.reseller,
        kind,
        title,
        detail: None,
        path,
    };
    let draft = match (event, about.subscriber, about.order) {
        (Event::OrderDone { .. }, Some(id), _) => {
            return tell_customer(db, id, Kind::Renewed, app.now()).await;
        }
        (Event::StatusChanged { .. }, Some(id), _) => {
            return tell_customer(db, id, Kind::Started, app.now()).await;
        }
        (Event::TransferMade { transfer }, ..) => match top_up(db, transfer).await? {
            Some(title) => draft(Kind::TopUp, title, "/statement".to_owned()),
            None => return Ok(()),
        },
        (Event::BatchFinished { batch, failed, .. }, ..) => {
            let title = Message::new("notice-batch")
                .with("batch", bulk::get(app, Scope::All, batch).await?.title());
            let detail =
                (failed > 0).then(|| Message::new("notice-batch-failed").with("count", failed));
            NewNotice {
                detail,
                ..draft(Kind::BatchFinished, title, format!("/batches/{batch}"))
            }
        }
        (Event::OrderWasDelayed, _, Some(id)) => {
            let order = orders::get(&app.db, Scope::All, id).await?;
            let (kind, path) = match (order.state, order.subscriber_id) {
                (orders::State::Done, Some(subscriber)) => {
                    (Kind::OrderDone, format!("/subscribers/{subscriber}"))
                }
                _ => (Kind::OrderFailed, format!("/orders/{id}")),
            };

            let title = Message::word("notice", kind)
                .with("name", order.username.as_str())
                .with("kind", Message::word("kind", order.kind));
            let side = if order.by_operator {
                Side::Operator
            } else {
                Side::Reseller
            };
            let detail = order.trouble.map(|trouble| trouble.message_for(side));
            NewNotice {
                to: about.reseller.filter(|_| !order.by_operator),
                detail,
                ..draft(kind, title, path)
            }
        }
        (Event::PaymentToReview { payment }, ..) => {
            let payment = payments::get(&app.db, Scope::All, payment).await?;
            let title = Message::new("notice-payment-to-review")
                .with("reseller", &payment.reseller_name)
                .with("amount", payment.amount);

            let detail = payment.doubt.as_ref().map_or(
                Message::new("tracking-is").with("value", &payment.reference),
                |doubt| doubt.message(),
            );
            NewNotice {
                to: None,
                detail: Some(detail),
                ..draft(Kind::PaymentToReview, title, payment.path())
            }
        }
        (Event::PaymentRejected { payment, reason }, ..) => {
            let payment = payments::get(&app.db, Scope::All, payment).await?;
            let title = Message::new("notice-payment-rejected").with("amount", payment.amount);
            NewNotice {
                detail: Some(Message::new("just").with("value", reason)),
                ..draft(Kind::PaymentRejected, title, payment.path())
            }
        }
        (Event::PaymentDenied { payment }, ..) => NewNotice {
            to: None,
            ..draft(
                Kind::Concern,
                Message::new("doubt-denied"),
                format!("/payments/{payment}"),
            )
        },
        (Event::PurchaseFailed { payment }, ..) => draft(
            Kind::OrderFailed,
            Message::new("not-bought"),
            format!("/payments/{payment}"),
        ),
        (Event::ResellerBlocked { .. }, ..) => draft(
            Kind::Blocked,
            Message::new("notice-blocked"),
            "/".to_owned(),
        ),
        (event @ Event::AutoRenewFailed { .. }, Some(id), _) => {
            let name = subscribers::record(&mut *db, id).await?.username;
            let title = Message::new("notice-auto-renew-failed").with("name", name.as_str());
            NewNotice {
                detail: event.message(),
                ..draft(Kind::OrderFailed, title, format!("/subscribers/{id}"))
            }
        }
        _ => return Ok(()),
    };

    notices::give(db, app.now(), draft).await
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
             SELECT $1, reseller_id, $2, search_key, id FROM subscribers WHERE id = $3 RETURNING id
         )
         INSERT INTO messages (chat_id, notice_id, queued_at)
         SELECT f.chat_id, given.id, $1 FROM given, followers f, bot
         WHERE f.subscriber_id = $3 AND bot.id IS NOT NULL",
        now,
        kind.as_str(),
        id.0,
    )
    .execute(db)
    .await?;

    Ok(())
}

/// What to say of a transfer, if it is a top-up. That also arms the notice of running low.
async fn top_up(db: &mut PgConnection, transfer: i64) -> Result<Option<Message>> {
    let entry = sqlx::query!(
        r#"WITH entry AS (
               SELECT e.account_id, e.asset, e.change, e.balance_after, a.credit
                 FROM transfers t JOIN entries e ON e.transfer_id = t.id
                 JOIN accounts a ON a.id = e.account_id
                WHERE t.id = $1 AND t.kind = 'top_up' AND a.reseller_id IS NOT NULL
           ), armed AS (
               INSERT INTO account_levels SELECT account_id, balance_after + coalesce(credit, 0)
               FROM entry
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
