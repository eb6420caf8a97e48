//! Adding a reseller and changing its terms.

use sqlx::PgConnection;

use crate::access::{self, NewMember, Operator};
use crate::app::App;
use crate::error::{OnConstraint, RefusalKind, Result};
use crate::events::{self, About, Event};
use crate::ids::{ResellerId, TierId};
use crate::ledger::{self, Adjustment, Amount, Direction};
use crate::marzban::Prefix;
use crate::units::{Bytes, IdempotencyKey, Invalid, Limit, Money, Name, Note, digits, search_key};

#[derive(Clone, Debug)]
pub struct Profile {
    pub name: Name,
    pub tier: Option<TierId>,
    pub credit_limit: Money,
    pub max_subscribers: Option<i32>,
    pub prefix: Prefix,
}

impl Profile {
    pub fn parse_cap(typed: &str) -> Result<i32, Invalid> {
        digits::count(typed, 10_000_000)
    }
}

pub async fn create(
    app: &App,
    operator: &Operator,
    profile: &Profile,
    owner: &NewMember,
    quota: Limit<Bytes>,
) -> Result<ResellerId> {
    let id = ResellerId::random();
    let reason = super::funding::default_reason(app, "reason-first-quota").await?;
    let mut tx = app.db.begin().await?;
    sqlx::query!(
        "INSERT INTO resellers (id, name, search_key, prefix, created_at) VALUES ($1, $1::uuid::text, '', '', $2)",
        id.0,
        app.now()
    )
    .execute(&mut *tx)
    .await?;
    ledger::open_accounts(&mut tx, id).await?;
    store(app, &mut tx, operator, id, profile).await?;
    access::add_member(&mut tx, app.stamp(operator.id), owner, Some(id)).await?;
    if let Limit::Of(bytes) = quota {
        let (key, amount) = (IdempotencyKey::random(), Amount::Bytes(bytes));
        let grant = Adjustment { key, direction: Direction::Add, amount, reason, reference: Note::default() };
        ledger::adjust(&mut tx, operator.id, app.now(), id, &grant).await?;
    }
    tx.commit().await?;
    Ok(id)
}

pub async fn update(app: &App, operator: &Operator, id: ResellerId, profile: &Profile) -> Result<()> {
    let mut tx = app.db.begin().await?;
    store(app, &mut tx, operator, id, profile).await?;
    Ok(tx.commit().await?)
}

async fn store(app: &App, db: &mut PgConnection, operator: &Operator, id: ResellerId, profile: &Profile) -> Result<()> {
    let Profile { name, tier, credit_limit, max_subscribers, prefix } = profile.clone();
    ledger::set_credit_limit(db, id, credit_limit).await?;
    sqlx::query!(
        "UPDATE resellers SET name = $2, search_key = $3, tier_id = $4, prefix = $5, max_subscribers = $6 WHERE id = $1",
        id.0,
        name.as_str(),
        search_key(&[name.as_str(), prefix.as_str()]),
        tier as _,
        prefix.as_str(),
        max_subscribers,
    )
    .execute(&mut *db)
    .await
    .on_constraint("reseller_name_taken", || RefusalKind::Conflict.at("name", "name-taken"))
    .on_constraint("reseller_tier", || RefusalKind::Invalid.at("tier_id", Invalid::NotAChoice))?;
    let event = Event::ResellerSaved { name: name.as_str().to_owned(), tier, credit_limit, max_subscribers };
    events::record(db, app.stamp(operator.id), About::reseller(id), event).await
}
