//! Selling a new subscriber.

use sqlx::{PgConnection, Postgres, Transaction};

use super::admission::{Actor, Demand, admit};
use super::place::{Key, OrderDraft, Placed};
use super::{ExpectedPrice, Kind, Order, unfree_names};
use crate::app::App;
use crate::base::error::{AtField, RefusalKind, Result};
use crate::base::ids::ServerId;
use crate::base::units::{Currency, IdempotencyKey, Note, Time, digits};
use crate::domain::access::Seller;
use crate::domain::catalog::{self, Item};
use crate::domain::ledger::{self, Funds};
use crate::domain::resellers;
use crate::upstream::Username;

#[derive(Clone, Debug)]
pub struct Sale {
    pub key: IdempotencyKey,
    pub item: Item,
    /// The name as it was typed. The reseller's prefix is put before it.
    pub username: String,
    pub note: Note,
    pub agreed: ExpectedPrice,
}

impl Sale {
    fn key(&self) -> Key {
        let asked = serde_json::json!([
            Kind::Create,
            self.item,
            digits::plain(&self.username),
            self.note.as_str()
        ]);
        Key::of_caller(&self.key, &asked)
    }
}

/// Places the order, or finds the one that this key placed before, and waits a little for it.
pub async fn place(app: &App, seller: &Seller, sale: &Sale, currency: &Currency) -> Result<Order> {
    let mut tx = app.db.begin().await?;
    let key = sale.key();
    let funds = ledger::lock(&mut tx, seller.reseller).await?;

    if let Some(id) = key.placed_before(&mut tx, seller.reseller).await? {
        tx.rollback().await?;
        return Placed::existing(id).wait(app).await;
    }

    let terms = resellers::terms(&mut *tx, seller.reseller).await?;
    let username = Username::parse(&terms.prefix, &sale.username).at("username")?;
    let offer = catalog::final_offer(&mut tx, terms.buyer(), sale.item, currency).await?;

    // The name must be free on the plan's other servers too. Otherwise a second try at the same
    // name could be sold again, on whichever server is healthiest by then.
    let other_servers: Vec<ServerId> = offer
        .servers
        .iter()
        .copied()
        .filter(|&server| server != offer.server_id)
        .collect();
    require_unused(&mut tx, &other_servers, &username, app.now()).await?;

    let mut draft = OrderDraft::new(
        Kind::Create,
        Some(seller.id),
        seller.reseller,
        offer.server_id,
        username,
    );
    draft.buy(&mut tx, &offer, app.now()).await?;
    draft.goods = offer.deliverable()?.into();
    draft.note = sale.note.as_str().to_owned();
    sale.agreed.require(&offer.quote(), &draft)?;
    draft.paid_with = sale.agreed.paid_with();

    let actor = Actor::Seller(seller.spender());
    let demand = Demand::of(&draft);
    admit(&mut tx, actor, &terms, &funds, demand, app.now()).await?;

    commit(app, tx, &funds, draft, key).await
}

/// Stores and commits the order for a new subscriber, and waits a little for it.
pub(super) async fn commit(
    app: &App,
    mut tx: Transaction<'static, Postgres>,
    funds: &Funds,
    draft: OrderDraft,
    key: Key,
) -> Result<Order> {
    let attempt = draft.store(app, &mut tx, funds, key).await?;
    require_free_name(&mut tx, attempt.server_id, &attempt.username, app.now()).await?;
    Placed::commit(app, tx, attempt).await?.wait(app).await
}

/// Refuses a name that a subscriber or an order under way has on any of these servers.
pub async fn require_unused(
    db: &mut PgConnection,
    servers: &[ServerId],
    name: &Username,
    now: Time,
) -> Result<()> {
    for &server in servers {
        let unfree = unfree_names(db, server, &[name.as_str()], now).await?;
        if let Some(why) = unfree.into_values().next() {
            return Err(RefusalKind::Conflict.at("username", why));
        }
    }

    Ok(())
}

/// Refuses a name that a subscriber has. Call it after storing the order, because storing waits for
/// any order that is settling on this name.
pub(super) async fn require_free_name(
    db: &mut PgConnection,
    server: ServerId,
    name: &Username,
    now: Time,
) -> Result<()> {
    match names_in_use(db, server, &[name.as_str()], now).await?.pop() {
        None => Ok(()),
        Some((_, why)) => Err(RefusalKind::Conflict.at("username", why)),
    }
}

/// Those of these names that a subscriber has, or that are resting after a delete. Each comes with
/// the message key of its refusal.
pub(super) async fn names_in_use(
    db: &mut PgConnection,
    server: ServerId,
    names: &[&str],
    now: Time,
) -> Result<Vec<(String, &'static str)>> {
    // The subquery hides how many names there are, or PostgreSQL would plan anew for every sale.
    let used = sqlx::query!(
        r#"SELECT username, status = 'deleted' AS "resting!" FROM subscribers
           WHERE server_id = $1 AND username = ANY ((SELECT $2::text[])::text[])
             AND (status <> 'deleted' OR (closed AND unsure_until > $3))"#,
        server.0,
        names as _,
        now,
    )
    .fetch_all(db)
    .await?;

    let with_reasons = used.into_iter().map(|row| {
        let why = if row.resting {
            "username-resting"
        } else {
            "username-taken"
        };
        (row.username.to_string(), why)
    });
    Ok(with_reasons.collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_digest_of_a_request_never_changes() {
        let item = Item::Plan(crate::base::ids::PlanId(uuid::Uuid::nil()));
        let sale = Sale {
            key: IdempotencyKey::random(),
            item,
            username: "user_۰۱".into(),
            note: Note::default(),
            agreed: ExpectedPrice::AnyPrice,
        };
        assert_eq!(
            sale.key().digest,
            crate::base::vault::digest(
                r#"["create",{"plan":"00000000-0000-0000-0000-000000000000"},"user_01",""]"#
            )
        );
    }
}
