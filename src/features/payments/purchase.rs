//! Pay and buy: an order that waits for its payment.

use serde::{Deserialize, Serialize};
use sqlx::types::Json;

use super::{Payment, State};
use crate::app::App;
use crate::base::error::{AtField, Error, RefusalKind, Result};
use crate::base::i18n::{Message, Words};
use crate::base::ids::{PaymentId, SubscriberId};
use crate::base::units::{IdempotencyKey, Money, Note, Time};
use crate::domain::access::{self, Permission, Role, Scope, Seller, Side};
use crate::domain::catalog::{self, Item};
use crate::domain::events::{self, About, Event};
use crate::domain::orders::{self, Action, ExpectedPrice, Kind, Order, Request, Sale};
use crate::domain::{ledger, resellers, settings, subscribers};
use crate::upstream::Username;

/// What is to be bought once the payment is paid. It is stored, so a released variant keeps its
/// shape.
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
    /// Prices a wish. It refuses one that paying would not make possible, as far as that can be
    /// known now.
    pub async fn of(app: &App, seller: &Seller, wish: Wish) -> Result<Self> {
        let terms = resellers::terms(&app.db, seller.reseller).await?;
        if terms.suspended {
            return Err(RefusalKind::Short.because("reseller-suspended"));
        }

        let (username, quote, cost) = match &wish {
            Wish::Sale { item, username, .. } => {
                let name = Username::parse(&terms.prefix, username).at("username")?;

                let currency = settings::get(&app.db).await?.currency;
                let mut db = app.db.acquire().await?;
                let offer = catalog::final_offer(&mut db, terms.buyer(), *item, &currency).await?;

                orders::require_unused(&mut db, &offer.servers, &name, app.now()).await?;

                (name, offer.quote(), offer.cost())
            }
            Wish::Change { subscriber, action } => {
                let member = access::member(&app.db, seller.id)
                    .await?
                    .ok_or(Error::Forbidden)?;
                let preview = orders::preview(app, &member, *subscriber, action).await?;
                let subscriber = subscribers::get(&app.db, seller.scope(), *subscriber).await?;

                (subscriber.username, preview.quote, preview.cost)
            }
        };

        // The payment will bring the money, so only the quota has to be there already.
        let funds = ledger::funds(&app.db, seller.reseller).await?;
        funds.cover(Money::ZERO, cost.data)?;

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

/// The background job that places the purchases whose payments are paid.
pub async fn place_due(app: App) -> Result<()> {
    let due = sqlx::query_scalar!(
        "SELECT id FROM payments
         WHERE state = 'paid' AND purchase IS NOT NULL AND order_id IS NULL AND not_bought IS NULL"
    );
    for id in due.fetch_all(&app.db).await? {
        place_soon(&app, id);
    }

    Ok(())
}

/// Places the payment's purchase in the background. It does nothing unless the payment is paid and
/// has a purchase waiting.
pub(super) fn place_soon(app: &App, id: PaymentId) {
    app.spawn_alone("buy what is paid for", id.0, place(app.clone(), id));
}

async fn place(app: App, id: PaymentId) -> Result<()> {
    let payment = super::get(&app.db, Scope::All, id).await?;
    let Some(purchase) = &payment.purchase else {
        return Ok(());
    };
    if payment.state != State::Paid || !payment.is_buying() {
        return Ok(());
    }

    let why = match place_order(&app, &payment, purchase).await {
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
        Ok(order) => match order.trouble {
            Some(reason) => reason.message_for(Side::Reseller),
            None => Message::new("event-order-failed"),
        },
        Err(Error::Refused(refusal)) => refusal.message,
        Err(Error::NotFound | Error::Forbidden) => Message::new("purchase-lapsed"),
        Err(error) => return Err(error),
    };

    mark_not_bought(&app, &payment, &why).await
}

/// Stores why the purchase failed. Only the first failure is recorded as an event.
async fn mark_not_bought(app: &App, payment: &Payment, why: &Message) -> Result<()> {
    let id = payment.id;
    let mut tx = app.db.begin().await?;
    let locale = settings::get(&mut *tx).await?.locale(None);
    let words = Words::of(&locale, why);

    let marked = sqlx::query!(
        "UPDATE payments SET not_bought = $2
         WHERE id = $1 AND order_id IS NULL AND not_bought IS NULL",
        id.0,
        Json(words) as _
    );
    if marked.execute(&mut *tx).await?.rows_affected() == 1 {
        let about = About::reseller(payment.reseller_id);
        let event = Event::PurchaseFailed { payment: id };
        events::record(&mut *tx, app.stamp(None), about, event).await?;
    }

    Ok(tx.commit().await?)
}

/// The key is the payment's own, so trying again finds the same order.
async fn place_order(app: &App, payment: &Payment, purchase: &Purchase) -> Result<Order> {
    let member = access::member(&app.db, payment.made_by)
        .await?
        .ok_or(Error::Forbidden)?;
    if payment.reversed || !member.may(Permission::Sell) {
        return Err(Error::Forbidden);
    }

    let key = IdempotencyKey::parse(&format!("payment:{}", payment.id)).at("key")?;
    let reference = format!("{} {}", payment.method, payment.reference);
    let expected_price = ExpectedPrice::Paid {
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
                agreed: expected_price,
            };
            let seller = Seller::admit(member)?;
            let currency = settings::get(&app.db).await?.currency;
            orders::place(app, &seller, &sale, &currency).await
        }
        Wish::Change { subscriber, action } => {
            let request = Request {
                key,
                subscriber,
                action,
                agreed: expected_price,
            };
            orders::request(app, &member, &request).await
        }
    }
}
