//! Pay and buy: an order that waits for its payment.

use serde::{Deserialize, Serialize};
use sqlx::types::Json;

use super::{Payment, State};
use crate::app::App;
use crate::base::error::{AtField, Error, RefusalKind, Result};
use crate::base::i18n::{Message, Words};
use crate::base::ids::{PaymentId, SubscriberId};
use crate::base::units::{IdempotencyKey, Money, Note, Time};
use crate::domain::access::{self, Role, Scope, Seller, Side};
use crate::domain::catalog::{self, Item};
use crate::domain::events::{self, About, Event};
use crate::domain::orders::{self, Action, ExpectedPrice, Kind, Order, Request, Sale};
use crate::domain::{ledger, resellers, settings, subscribers};
use crate::upstream::Username;

/// It is stored, so a released variant keeps its shape.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Wish {
    Sale {
        item: Item,
        username: String,
        note: String,
    },
    Change {
        subscriber: SubscriberId,
        action: Action,
    },
}

/// A wish with the terms that its buyer was shown. It is bought on those terms or not at all.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Purchase {
    wish: Wish,
    quote: String,
    shown_at: Time,
    pub username: String,
    pub price: Money,
}

impl Purchase {
    /// Refuses what money alone would not make possible, as far as that can be known now.
    pub async fn of(app: &App, seller: &Seller, wish: Wish) -> Result<Self> {
        let terms = resellers::terms(&app.db, seller.reseller).await?;
        if terms.suspended {
            return Err(RefusalKind::Short.because("reseller-suspended"));
        }

        let (username, quote, cost) = match &wish {
            Wish::Sale { item, username, .. } => {
                let name = Username::parse(&terms.prefix, username).at("username")?;

                let offer = catalog::offer(
                    &app.db,
                    terms.buyer(),
                    *item,
                    &settings::get(&app.db).await?.currency,
                )
                .await?;
                orders::require_unused(
                    &mut *app.db.acquire().await?,
                    &offer.servers,
                    &name,
                    app.now(),
                )
                .await?;

                (name, offer.quote(), offer.cost())
            }
            Wish::Change { subscriber, action } => {
                let member = access::member(&app.db, seller.id)
                    .await?
                    .ok_or(Error::Forbidden)?;
                let preview = orders::preview(app, &member, *subscriber, action).await?;

                (
                    subscribers::get(&app.db, seller.scope(), *subscriber)
                        .await?
                        .username,
                    preview.quote,
                    preview.cost,
                )
            }
        };

        ledger::funds(&app.db, seller.reseller)
            .await?
            .cover(Money::ZERO, cost.data)?;

        Ok(Self {
            wish,
            quote,
            shown_at: app.now(),
            username: username.to_string(),
            price: cost.money,
        })
    }

    pub fn title(&self) -> Message {
        let kind = match &self.wish {
            Wish::Sale { .. } => Kind::Create,
            Wish::Change { action, .. } => action.kind(),
        };
        Message::new("purchase-is")
            .with("kind", Message::word("kind", kind))
            .with("name", &self.username)
            .with("price", self.price)
    }
}

/// The background job.
pub async fn place_due(app: App) -> Result<()> {
    let due = sqlx::query_scalar!(
        "SELECT id FROM payments WHERE state = 'paid' AND purchase IS NOT NULL
           AND order_id IS NULL AND not_bought IS NULL"
    );
    due.fetch_all(&app.db)
        .await?
        .into_iter()
        .for_each(|id| place_soon(&app, id));

    Ok(())
}

/// Does nothing unless the payment is paid and has a purchase waiting.
pub(super) fn place_soon(app: &App, id: PaymentId) {
    app.spawn_alone("buy what is paid for", id.0, place(app.clone(), id));
}

async fn place(app: App, id: PaymentId) -> Result<()> {
    let payment = super::get(&app.db, Scope::All, id).await?;
    let Some(purchase) = payment
        .purchase
        .as_ref()
        .filter(|_| payment.state == State::Paid && payment.is_buying())
    else {
        return Ok(());
    };

    let why = match order(&app, &payment, purchase).await {
        Ok(order) if order.state != orders::State::Failed => {
            sqlx::query!(
                "UPDATE payments SET order_id = $2, not_bought = NULL WHERE id = $1",
                id.0,
                order.id.0
            )
            .execute(&app.db)
            .await?;

            return Ok(());
        }
        Ok(order) => order
            .trouble
            .map_or(Message::new("event-order-failed"), |trouble| {
                trouble.message_for(Side::Reseller)
            }),
        Err(Error::Refused(refusal)) => refusal.message,
        Err(Error::NotFound | Error::Forbidden) => Message::new("purchase-lapsed"),
        Err(error) => return Err(error),
    };

    let mut tx = app.db.begin().await?;
    let words = Words::of(&settings::get(&mut *tx).await?.locale(None), &why);

    let marked = sqlx::query!(
        "UPDATE payments SET not_bought = $2 WHERE id = $1 AND order_id IS NULL
           AND not_bought IS NULL",
        id.0,
        Json(words) as _
    );
    if marked.execute(&mut *tx).await?.rows_affected() == 1 {
        events::record(
            &mut *tx,
            app.stamp(None),
            About::reseller(payment.reseller_id),
            Event::PurchaseFailed { payment: id },
        )
        .await?;
    }

    Ok(tx.commit().await?)
}

/// The key is the payment's own, so trying again finds the same order.
async fn order(app: &App, payment: &Payment, purchase: &Purchase) -> Result<Order> {
    let member = access::member(&app.db, payment.made_by)
        .await?
        .filter(|member| !payment.reversed && member.may(access::Permission::Sell))
        .ok_or(Error::Forbidden)?;

    let key = IdempotencyKey::parse(&format!("payment:{}", payment.id)).at("key")?;
    let reference = format!("{} {}", payment.method, payment.reference);
    let agreed = ExpectedPrice::Paid {
        quote: purchase.quote.clone(),
        reference,
        at: purchase.shown_at,
    };

    match purchase.wish.clone() {
        Wish::Sale {
            item,
            username,
            note,
        } => {
            let sale = Sale {
                key,
                item,
                username,
                note: Note::parse(&note).at("note")?,
                agreed,
            };

            orders::place(
                app,
                &Seller::admit(member)?,
                &sale,
                &settings::get(&app.db).await?.currency,
            )
            .await
        }
        Wish::Change { subscriber, action } => {
            orders::request(
                app,
                &member,
                &Request {
                    key,
                    subscriber,
                    action,
                    agreed,
                },
            )
            .await
        }
    }
}
