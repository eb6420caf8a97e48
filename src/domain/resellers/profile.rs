//! Adding a reseller and changing its terms.

use sqlx::PgConnection;

use super::{Payment, default_reason};
use crate::app::App;
use crate::base::error::{Error, OnConstraint, RefusalKind, Result};
use crate::base::ids::{ResellerId, TierId};
use crate::base::units::{
    Bytes, IdempotencyKey, Invalid, Limit, Money, Name, Note, digits, search_key,
};
use crate::domain::access::{self, NewMember, Operator, Permission};
use crate::domain::catalog::Billing;
use crate::domain::events::{self, About, Event};
use crate::domain::ledger::{self, Adjustment, Amount, Direction};
use crate::upstream::Prefix;

#[derive(Clone, Debug)]
pub struct Profile {
    pub name: Name,
    pub tier: Option<TierId>,
    pub credit_limit: Money,
    pub max_subscribers: Option<i32>,
    pub prefix: Prefix,
    pub payment: Payment,
    /// Its organisation at the identity provider.
    pub tenant: Option<String>,
}

impl Profile {
    pub fn parse_cap(typed: &str) -> Result<i32, Invalid> {
        digits::count(typed, 10_000_000)
    }

    pub fn parse_tenant(typed: &str) -> Result<String, Invalid> {
        Name::at_most(typed, 200).map(|tenant| tenant.as_str().to_owned())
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
    let reason = default_reason(app, "reason-first-quota").await?;
    let mut tx = app.db.begin().await?;

    // The row starts with placeholders, which `store` replaces.
    sqlx::query!(
        "INSERT INTO resellers (id, name, search_key, prefix, created_at)
         VALUES ($1, $1::uuid::text, '', '', $2)",
        id.0,
        app.now()
    )
    .execute(&mut *tx)
    .await?;

    ledger::open_accounts(&mut tx, id).await?;
    store(app, &mut tx, operator, id, profile).await?;
    access::add_member(&mut tx, app.stamp(operator.id), owner, Some(id)).await?;

    if let Limit::Of(bytes) = quota {
        let grant = Adjustment {
            key: IdempotencyKey::random(),
            direction: Direction::Add,
            amount: Amount::Bytes(bytes),
            reason,
            reference: Note::default(),
        };
        ledger::adjust(&mut tx, operator.id, app.now(), id, &grant).await?;
    }

    tx.commit().await?;

    Ok(id)
}

pub async fn update(
    app: &App,
    operator: &Operator,
    id: ResellerId,
    profile: &Profile,
) -> Result<()> {
    let mut tx = app.db.begin().await?;
    store(app, &mut tx, operator, id, profile).await?;
    Ok(tx.commit().await?)
}

/// A suspended reseller cannot buy, and after the grace period its subscribers are disabled.
pub async fn set_suspended(
    app: &App,
    operator: &Operator,
    id: ResellerId,
    suspended: bool,
) -> Result<()> {
    let mut tx = app.db.begin().await?;

    let changed = sqlx::query!(
        "UPDATE resellers SET suspended = $2 WHERE id = $1 RETURNING id",
        id.0,
        suspended
    );
    changed
        .fetch_optional(&mut *tx)
        .await?
        .ok_or(Error::NotFound)?;

    let event = Event::ResellerSuspended { suspended };
    events::record(&mut *tx, app.stamp(operator.id), About::reseller(id), event).await?;

    Ok(tx.commit().await?)
}

async fn store(
    app: &App,
    db: &mut PgConnection,
    operator: &Operator,
    id: ResellerId,
    profile: &Profile,
) -> Result<()> {
    let Profile {
        name,
        tier,
        credit_limit,
        max_subscribers,
        prefix,
        payment,
        tenant,
    } = profile.clone();

    if payment.billing == Billing::Metered && payment.metered_per_gb.is_zero() {
        return Err(RefusalKind::Invalid.at("metered_per_gb", "metered-needs-price"));
    }

    ledger::set_credit_limit(db, id, credit_limit).await?;

    let metered_per_gb = sqlx::query_scalar!(
        "UPDATE resellers
         SET name = $2, search_key = $3, tier_id = $4, prefix = $5, max_subscribers = $6,
             billing = $7, quota_counts = $8, can_delete = $10,
             metered_per_gb = coalesce(nullif($9::numeric, 0), metered_per_gb)
         WHERE id = $1
         RETURNING metered_per_gb",
        id.0,
        name.as_str(),
        search_key(&[name.as_str(), prefix.as_str()]),
        tier as _,
        prefix.as_str(),
        max_subscribers,
        payment.billing.as_str(),
        payment.quota_counts.as_str(),
        payment.metered_per_gb.decimal(),
        payment.can_delete
    )
    .fetch_one(&mut *db)
    .await
    .on_constraint("reseller_name_taken", || {
        RefusalKind::Conflict.at("name", "name-taken")
    })
    .on_constraint("reseller_tier", || {
        RefusalKind::Invalid.at("tier_id", Invalid::NotAChoice)
    })?;

    set_tenant(app, db, operator, id, tenant).await?;

    let tier_name = sqlx::query_scalar!("SELECT name FROM tiers WHERE id = $1", tier as _)
        .fetch_optional(&mut *db)
        .await?;
    let stored_payment = Payment {
        metered_per_gb,
        ..payment
    };
    let event = Event::ResellerSaved {
        name: name.as_str().to_owned(),
        tier_name,
        prefix: prefix.as_str().to_owned(),
        credit_limit,
        max_subscribers,
        billing: serde_json::json!(stored_payment),
    };
    events::record(db, app.stamp(operator.id), About::reseller(id), event).await
}

/// A tenant's people can log in to the reseller, so changing the tenant takes the permission to
/// administer, which the other terms do not.
async fn set_tenant(
    app: &App,
    db: &mut PgConnection,
    operator: &Operator,
    id: ResellerId,
    tenant: Option<String>,
) -> Result<()> {
    let changed = sqlx::query!(
        "UPDATE resellers SET identity_tenant = $2
         WHERE id = $1 AND identity_tenant IS DISTINCT FROM $2",
        id.0,
        tenant
    )
    .execute(&mut *db)
    .await
    .on_constraint("tenant_taken", || {
        RefusalKind::Conflict.at("identity_tenant_id", "tenant-taken")
    })?;
    if changed.rows_affected() == 0 {
        return Ok(());
    }

    let member = access::member(&mut *db, operator.id).await?;
    member
        .ok_or(Error::Forbidden)?
        .require(Permission::Administer)?;

    let event = Event::TenantSet { tenant };
    events::record(db, app.stamp(operator.id), About::reseller(id), event).await
}
