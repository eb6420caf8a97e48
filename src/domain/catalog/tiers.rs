//! Tiers: a discount, own prices, and which plans are offered. No tier means list prices for all.

use std::collections::BTreeMap;

use serde_json::{Value, json};
use sqlx::{PgConnection, PgPool};

use super::Rate;
use super::rates::require_priced;
use crate::app::App;
use crate::base::db::{List, ListQuery, Listing, Sort, listed};
use crate::base::error::{Error, OnConstraint, RefusalKind, Result};
use crate::base::ids::{PlanId, ServerId, TierId};
use crate::base::units::{Invalid, Money, Name, Percent, search_key};
use crate::domain::access::Operator;
use crate::domain::events::{self, About, Event};

#[derive(Debug, sqlx::FromRow)]
pub struct Tier {
    pub id: TierId,
    pub name: String,
    pub discount: Percent,
    pub offers_new_plans: bool,
    pub offers_custom_sizes: bool,
    pub resellers: i64,
    pub own_prices: i64,
}

listed!(Tier, TierId);

/// Where a tier departs from its discount.
#[derive(Clone, Debug, Default)]
pub struct Exceptions {
    pub plans: BTreeMap<PlanId, PlanTerms>,
    pub rates: BTreeMap<ServerId, Rate>,
}

#[derive(Clone, Copy, Debug)]
pub struct PlanTerms {
    pub offered: bool,
    pub price: Option<Money>,
}

#[derive(Clone, Debug)]
pub struct TierInput {
    pub name: Name,
    pub discount: Percent,
    /// Whether plans that `exceptions` does not name are offered.
    pub offers_new_plans: bool,
    pub offers_custom_sizes: bool,
    pub exceptions: Exceptions,
}

pub const LIST: List = List {
    columns: "t.id, t.name, t.discount, t.offers_new_plans, t.offers_custom_sizes,
              (SELECT count(*) FROM resellers WHERE tier_id = t.id) AS resellers,
              (SELECT count(price) FROM tier_plans WHERE tier_id = t.id)
                  + (SELECT count(*) FROM tier_rates WHERE tier_id = t.id) AS own_prices",
    from: "tiers t",
    owner: "false",
    search: "t.search_key",
    index: None,
    filters: &[
        (
            "in_use",
            "EXISTS (SELECT FROM resellers WHERE tier_id = t.id)",
        ),
        (
            "unused",
            "NOT EXISTS (SELECT FROM resellers WHERE tier_id = t.id)",
        ),
    ],
    sorts: &[
        Sort::Up("name", "t.search_key"),
        Sort::Down("discount", "t.discount"),
    ],
};

pub async fn all(db: &PgPool, _: &Operator) -> Result<Vec<Tier>> {
    LIST.all(db).await
}

pub async fn list(app: &App, _: &Operator, query: &ListQuery) -> Result<Listing<Tier>> {
    LIST.page(&app.db, None, query, app.now()).await
}

pub async fn get(db: &PgPool, _: &Operator, id: TierId) -> Result<(Tier, Exceptions)> {
    let tier = LIST.one(db, None, id).await?;

    let plans = sqlx::query!(
        "SELECT plan_id, offered, price FROM tier_plans WHERE tier_id = $1",
        id.0
    )
    .fetch_all(db)
    .await?;

    let rates = sqlx::query!(
        "SELECT server_id, per_gb, per_day FROM tier_rates WHERE tier_id = $1",
        id.0
    )
    .fetch_all(db)
    .await?;

    let mut exceptions = Exceptions::default();
    for row in plans {
        let terms = PlanTerms {
            offered: row.offered,
            price: row.price,
        };
        exceptions.plans.insert(row.plan_id, terms);
    }
    for row in rates {
        let rate = Rate {
            per_gb: row.per_gb,
            per_day: row.per_day,
        };
        exceptions.rates.insert(row.server_id, rate);
    }

    Ok((tier, exceptions))
}

/// Adds a tier, or replaces the one named.
pub async fn save(
    app: &App,
    operator: &Operator,
    existing: Option<TierId>,
    input: &TierInput,
) -> Result<TierId> {
    let id = match existing {
        Some(id) => {
            let (tier, _) = get(&app.db, operator, id).await?;
            tier.id
        }
        None => TierId::random(),
    };

    let mut tx = app.db.begin().await?;

    sqlx::query!(
        "INSERT INTO tiers (id, name, search_key, discount, offers_new_plans, offers_custom_sizes)
         VALUES ($1, $2, $3, $4, $5, $6)
         ON CONFLICT (id) DO UPDATE
         SET name = $2, search_key = $3, discount = $4, offers_new_plans = $5,
             offers_custom_sizes = $6",
        id.0,
        input.name.as_str(),
        search_key(&[input.name.as_str()]),
        input.discount.decimal(),
        input.offers_new_plans,
        input.offers_custom_sizes,
    )
    .execute(&mut *tx)
    .await
    .on_constraint("tier_name_taken", || {
        RefusalKind::Conflict.at("name", "name-taken")
    })?;

    replace_exceptions(&mut tx, id, &input.exceptions).await?;

    let own_prices = own_prices(&mut tx, id).await?;
    let terms = json!({
        "offers_new_plans": input.offers_new_plans,
        "offers_custom_sizes": input.offers_custom_sizes,
        "own_prices": own_prices,
    });
    let event = Event::TierSaved {
        tier: id,
        name: input.name.as_str().to_owned(),
        discount: input.discount,
        terms,
    };
    events::record(&mut *tx, app.stamp(operator.id), About::PANEL, event).await?;
    tx.commit().await?;

    Ok(id)
}

/// The tier's exceptions as the audit log shows them: an object from a name to its price. A plan
/// with no price of its own has `true` if it is offered, and any plan that is not has `false`.
async fn own_prices(db: &mut PgConnection, id: TierId) -> Result<Value> {
    let prices = sqlx::query_scalar!(
        "SELECT jsonb_object_agg(name, price)
         FROM (
             SELECT s.name || ' / ' || p.name AS name,
                    CASE WHEN offered THEN coalesce(to_jsonb(own.price::text), 'true')
                         ELSE 'false' END AS price
             FROM tier_plans own
             JOIN plans p ON p.id = plan_id
             JOIN servers s ON s.id = p.server_id
             WHERE tier_id = $1
             UNION ALL
             SELECT s.name || unit, to_jsonb(price::text)
             FROM tier_rates
             JOIN servers s ON s.id = server_id,
                  LATERAL (VALUES (' / GB', per_gb), (' / 24h', per_day)) AS rate (unit, price)
             WHERE tier_id = $1
         ) own",
        id.0
    );
    Ok(prices.fetch_one(db).await?.unwrap_or(json!({})))
}

pub async fn remove(app: &App, operator: &Operator, id: TierId) -> Result<()> {
    let mut tx = app.db.begin().await?;
    let deleted = sqlx::query!("DELETE FROM tiers WHERE id = $1 RETURNING name", id.0)
        .fetch_optional(&mut *tx)
        .await
        .on_constraint("reseller_tier", || {
            RefusalKind::Conflict.because("tier-in-use")
        })?
        .ok_or(Error::NotFound)?;

    let event = Event::TierRemoved {
        tier: id,
        name: deleted.name,
    };
    events::record(&mut *tx, app.stamp(operator.id), About::PANEL, event).await?;

    Ok(tx.commit().await?)
}

async fn replace_exceptions(
    db: &mut PgConnection,
    id: TierId,
    exceptions: &Exceptions,
) -> Result<()> {
    sqlx::query!("DELETE FROM tier_plans WHERE tier_id = $1", id.0)
        .execute(&mut *db)
        .await?;
    sqlx::query!("DELETE FROM tier_rates WHERE tier_id = $1", id.0)
        .execute(&mut *db)
        .await?;

    for (plan, terms) in &exceptions.plans {
        sqlx::query!(
            "INSERT INTO tier_plans (tier_id, plan_id, offered, price)
             VALUES ($1, $2, $3, $4::numeric)",
            id.0,
            plan.0,
            terms.offered,
            terms.price as _,
        )
        .execute(&mut *db)
        .await
        .on_constraint("tier_plan", || {
            RefusalKind::Invalid.at("plans", Invalid::NotAChoice)
        })?;
    }

    for (server, rate) in &exceptions.rates {
        require_priced(*rate, &format!("per_gb.{server}"))?;
        sqlx::query!(
            "INSERT INTO tier_rates (tier_id, server_id, per_gb, per_day)
             VALUES ($1, $2, $3::numeric, $4::numeric)",
            id.0,
            server.0,
            rate.per_gb.decimal(),
            rate.per_day.decimal(),
        )
        .execute(&mut *db)
        .await
        .on_constraint("tier_server", || {
            RefusalKind::Invalid.at("rates", Invalid::NotAChoice)
        })?;
    }

    Ok(())
}
