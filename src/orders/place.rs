//! Placing an order: the key, the price and the hold, in one transaction.

use sqlx::PgConnection;
use sqlx::types::Json;

use super::attempt::{Attempt, LEASE};
use super::{Kind, Order, completer, marzban_note};
use crate::access::Seller;
use crate::app::App;
use crate::catalog::{self, Item, Offer};
use crate::error::{AtField, Error, OnConstraint, RefusalKind, Result};
use crate::i18n::Message;
use crate::ids::{OrderId, ResellerId};
use crate::marzban::{UserState, Username};
use crate::units::{Currency, IdempotencyKey, Money, Note, digits, search_key};
use crate::vault::digest;
use crate::{ledger, resellers, subscribers};

#[derive(Clone, Debug)]
pub struct Sale {
    pub key: IdempotencyKey,
    pub item: Item,
    /// As typed. The reseller's prefix is put before it.
    pub username: String,
    pub note: Note,
    pub agreed: Agreed,
}

/// What the buyer was shown. If the offer is different now, they are asked again.
#[derive(Clone, Debug)]
pub enum Agreed {
    /// From [`Offer::quote`].
    Quote(String),
    Price(Money),
    /// A program that takes the price as it stands.
    AnyPrice,
}

impl Sale {
    /// Apart from any key that Komaki makes for an order of its own.
    fn stored_key(&self) -> String {
        format!("caller:{}", self.key.as_str())
    }

    /// Stored with the order. If it changed, a repeat of an old request would be refused.
    fn hash(&self) -> Vec<u8> {
        digest(
            serde_json::json!([Kind::Create, self.item, digits::plain(&self.username), self.note.as_str()]).to_string(),
        )
    }

    fn require_agreed(&self, offer: &Offer) -> Result<()> {
        let key = match &self.agreed {
            Agreed::Quote(quote) if quote.is_empty() => "confirm-price",
            Agreed::Quote(quote) if *quote != offer.quote() => "offer-changed",
            Agreed::Price(price) if *price != offer.price => "offer-changed",
            _ => return Ok(()),
        };
        Err(RefusalKind::Conflict
            .because(Message::new(key).with("size", offer.goods.size()).with("price", offer.price)))
    }
}

/// Places the order, or finds the one that this key placed before, and waits a little for it to
/// finish. Delivery goes on whether or not the caller is still there.
pub async fn place(app: &App, seller: &Seller, sale: &Sale, currency: &Currency) -> Result<Order> {
    let mut tx = app.db.begin().await?;
    // Taken first, so that repeats of one request queue here and then find its order.
    let funds = ledger::lock(&mut tx, seller.reseller).await?;
    if let Some(id) = placed_before(&mut tx, seller.reseller, sale).await? {
        tx.rollback().await?;
        return completer::wait(app, seller.scope(), id, None).await;
    }
    let terms = resellers::terms(&mut *tx, seller.reseller).await?;
    let username = Username::parse(&terms.prefix, &sale.username).at("username")?;
    let offer = catalog::offer(&mut *tx, terms.tier_id, sale.item, currency).await?;
    sale.require_agreed(&offer)?;
    if let Some(cap) = terms.max_subscribers {
        require_room(&mut tx, seller.reseller, cap).await?;
    }
    let attempt = first_attempt(app, seller, sale, username, &offer)?;
    ledger::hold(&mut tx, &funds, attempt.id, offer.price, offer.goods.data_limit, app.now()).await?;
    insert(app, &mut tx, sale, &offer, &attempt).await?;
    // Asked after the insert, which waits for any order that is settling on this name.
    if subscribers::live(&mut *tx, offer.server_id, &attempt.username).await?.is_some() {
        return Err(name_taken());
    }
    tx.commit().await?;

    let id = attempt.id;
    completer::wait(app, seller.scope(), id, Some(completer::start(app, attempt))).await
}

async fn placed_before(db: &mut PgConnection, reseller: ResellerId, sale: &Sale) -> Result<Option<OrderId>> {
    let earlier = sqlx::query!(
        "SELECT id, request_hash FROM orders WHERE reseller_id = $1 AND key = $2",
        reseller.0,
        sale.stored_key()
    );
    match earlier.fetch_optional(db).await? {
        Some(earlier) if earlier.request_hash != sale.hash() => Err(RefusalKind::Conflict.because("key-reused")),
        earlier => Ok(earlier.map(|earlier| earlier.id)),
    }
}

/// Orders on their way count too. The lock on the wallet keeps both counts still.
async fn require_room(db: &mut PgConnection, reseller: ResellerId, cap: i32) -> Result<()> {
    let coming = sqlx::query_scalar!(
        r#"SELECT count(*) AS "count!" FROM orders WHERE reseller_id = $1 AND state = 'pending' AND kind = 'create'"#,
        reseller.0,
    );
    if coming.fetch_one(&mut *db).await? + subscribers::counts(db, reseller).await?.live >= i64::from(cap) {
        return Err(RefusalKind::Short.because(Message::new("subscriber-cap").with("cap", cap)));
    }
    Ok(())
}

/// A create needs no read, so it is aimed as it is placed.
fn first_attempt(app: &App, seller: &Seller, sale: &Sale, username: Username, offer: &Offer) -> Result<Attempt> {
    let (id, goods) = (OrderId::random(), offer.deliverable()?);
    let target = UserState {
        data_limit: goods.data_limit,
        term: goods.term_from(app.now()),
        note: marzban_note(id, sale.note.as_str()),
    };
    Ok(Attempt {
        id,
        number: 1,
        reseller_id: seller.reseller,
        placed_by: seller.id,
        server_id: offer.server_id,
        username,
        note: sale.note.as_str().to_owned(),
        plan_name: offer.plan.as_ref().map(|(_, name)| name.clone()),
        amount: offer.price,
        goods: Json(goods),
        target: Json(target),
        cancelled_by: None,
    })
}

async fn insert(app: &App, db: &mut PgConnection, sale: &Sale, offer: &Offer, order: &Attempt) -> Result<()> {
    let now = app.now();
    sqlx::query!(
        "INSERT INTO orders (id, reseller_id, key, request_hash, placed_by, kind, server_id, username, note, search_key,
                             plan_id, plan_name, goods, amount, target, due_at, created_at)
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14::numeric, $15, $16, $17)",
        order.id.0,
        order.reseller_id.0,
        sale.stored_key(),
        sale.hash(),
        order.placed_by.0,
        Kind::Create.as_str(),
        order.server_id.0,
        order.username.as_str(),
        order.note,
        search_key(&[order.username.as_str(), &order.note, &order.id.to_string()]),
        offer.plan.as_ref().map(|(id, _)| id.0),
        order.plan_name,
        &order.goods as _,
        order.amount.decimal(),
        &order.target as _,
        now + LEASE,
        now,
    )
    .execute(db)
    .await
    .on_constraint("order_in_flight", name_taken)?;
    Ok(())
}

fn name_taken() -> Error {
    RefusalKind::Conflict.at("username", "username-taken")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_digest_of_a_request_never_changes() {
        let item = Item::Plan(crate::ids::PlanId(uuid::Uuid::nil()));
        let sale = Sale {
            key: IdempotencyKey::random(),
            item,
            username: "user_۰۱".into(),
            note: Note::default(),
            agreed: Agreed::AnyPrice,
        };
        assert_eq!(sale.hash(), digest(r#"["create",{"plan":"00000000-0000-0000-0000-000000000000"},"user_01",""]"#));
    }
}
