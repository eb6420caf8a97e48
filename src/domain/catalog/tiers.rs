//! Tiers: a discount, own prices, and which plans are offered. No tier means list prices for all.

use std::collections::BTreeMap;

use sqlx::{PgConnection, PgPool};

use super::Rate;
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

    let exceptions = Exceptions {
        plans: plans
            .into_iter()
            .map(|row| {
                (
                    row.plan_id,
                    PlanTerms {
                        offered: row.offered,
                        price: row.price,
                    },
                )
            })
            .collect(),
        rates: rates
            .into_iter()
            .map(|row| {
                (
                    row.server_id,
                    Rate {
                        per_gb: row.per_gb,
                        per_day: row.per_day,
                    },
                )
            })
            .collect(),
    };

    Ok((tier, exceptions))
}

/// Adds a tier, or replaces the one named.
pub async fn save(
    app: &App,
    operator: &Operator,
    existing: Option<TierId>,
    draft: &TierInput,
) -> Result<TierId> {
    let id = match existing {
        Some(id) => get(&app.db, operator, id).await?.0.id,
        None => TierId::random(),
    };

    let mut tx = app.db.begin().await?;

    sqlx::query!(
        "INSERT INTO tiers (id, name, search_key, discount, offers_new_plans, offers_custom_sizes)
         VALUES ($1, $2, $3, $4, $5, $6)
         ON CONFLICT (id)
         DO UPDATE SET name = $2, search_key = $3, discount = $4, offers_new_plans = $5,
             offers_custom_sizes = $6",
        id.0,
        draft.name.as_str(),
        search_key(&[draft.name.as_str()]),
        draft.discount.decimal(),
        draft.offers_new_plans,
        draft.offers_custom_sizes,
    )
    .execute(&mut *tx)
    .await
    .on_constraint("tier_name_taken", || {
        RefusalKind::Conflict.at("name", "name-taken")
    })?;

    replace_exceptions(&mut tx, id, &draft.exceptions).await?;

    let own_prices = sqlx::query_scalar!(
        "SELECT jsonb_object_agg(name, price) FROM (
             SELECT s.name || ' / ' || p.name AS name, CASE
               WHEN offered THEN coalesce(to_jsonb(own.price::text), 'true')
               ELSE 'false' END AS price
               FROM tier_plans own JOIN plans p ON p.id = plan_id
               JOIN servers s ON s.id = p.server_id WHERE tier_id = $1
             UNION ALL
             SELECT s.name || unit, to_jsonb(price::text) FROM tier_rates
             JOIN servers s ON s.id = server_id,
                    LATERAL (VALUES (' / GB', per_gb), (' / 24h', per_day)) AS rate (unit, price)
                    WHERE tier_id = $1
         ) own",
        id.0
    );
    let terms = serde_json::json!({
        "offers_new_plans": draft.offers_new_plans, "offers_custom_sizes": draft.offers_custom_sizes,
        "own_prices": own_prices.fetch_one(&mut *tx).await?.unwrap_or(serde_json::json!({})),
    });

    let event = Event::TierSaved {
        tier: id,
        name: draft.name.as_str().to_owned(),
        discount: draft.discount,
        terms,
    };
    events::record(&mut *tx, app.stamp(operator.id), About::PANEL, event).await?;
    tx.commit().await?;

    Ok(id)
}

pub async fn remove(app: &App, operator: &Operator, id: TierId) -> Result<()> {
    let mut tx = app.db.begin().await?;
    let deleted = sqlx::query!("DELETE FROM tiers WHERE id = $1 RETURNING name", id.0)
        .fetch_optional(&mut *tx)
        .await;
    let deleted = deleted
        .on_constraint("reseller_tier", || {
            RefusalKind::Conflict.because("tier-in-use")
        })?
        .ok_or(Error::NotFound)?;

    events::record(
        &mut *tx,
        app.stamp(operator.id),
        About::PANEL,
        Event::TierRemoved {
            tier: id,
            name: deleted.name,
        },
    )
    .await?;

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
        super::rates::require_priced(*rate, &format!("per_gb.{server}"))?;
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
