//! What an order needs to know of its reseller.

use serde::Serialize;
use sqlx::PgExecutor;

use crate::base::error::{RefusalKind, Result};
use crate::base::ids::{ResellerId, TierId};
use crate::base::units::{Bytes, Money};
use crate::domain::catalog::{Billing, Buyer, Meter, QuotaCounts};
use crate::domain::ledger::{Cost, Funds};
use crate::upstream::Prefix;

/// How a reseller pays, and whether it can get money back.
#[derive(Clone, Copy, Debug, Serialize, sqlx::FromRow)]
pub struct Payment {
    pub billing: Billing,
    pub quota_counts: QuotaCounts,
    /// The price of metered traffic. After a change of billing it still applies to the subscribers
    /// that were sold while the reseller was metered.
    pub metered_per_gb: Money,
    pub can_delete: bool,
}

impl Default for Payment {
    fn default() -> Self {
        Self {
            billing: Billing::Prepaid,
            quota_counts: QuotaCounts::Allocated,
            metered_per_gb: Money::ZERO,
            can_delete: true,
        }
    }
}

impl Payment {
    pub fn meter(&self) -> Meter {
        Meter {
            wallet: self.billing == Billing::Metered,
            quota: self.quota_counts == QuotaCounts::Consumed,
        }
    }
}

#[derive(Debug, sqlx::FromRow)]
pub struct Terms {
    pub tier_id: Option<TierId>,
    pub prefix: Prefix,
    pub max_subscribers: Option<i32>,
    pub suspended: bool,
    #[sqlx(flatten)]
    pub payment: Payment,
}

impl Terms {
    pub fn buyer(&self) -> Buyer {
        Buyer {
            tier: self.tier_id,
            billing: self.payment.billing,
            meter: self.payment.meter(),
        }
    }

    /// Refuses a purchase that the reseller cannot pay for, now or as its traffic is metered.
    pub fn allow_purchase(&self, funds: &Funds, cost: Cost, meter: Meter) -> Result<()> {
        if !self.suspended {
            funds.cover(cost.money, cost.data)?;
        }

        self.allow_service(funds)?;

        let quota_left = funds.quota_left().finite();
        let no_money = meter.wallet && funds.spendable().is_zero();
        let no_quota = meter.quota && quota_left.is_some_and(|left| left <= Bytes::ZERO);
        if no_money || no_quota {
            return Err(RefusalKind::Short.because("short-run-out"));
        }

        Ok(())
    }

    /// Refuses a reseller that is suspended or past a bound.
    pub fn allow_service(&self, funds: &Funds) -> Result<()> {
        if self.suspended {
            return Err(RefusalKind::Short.because("reseller-suspended"));
        }
        if funds.has_run_out() {
            return Err(RefusalKind::Short.because("short-run-out"));
        }

        Ok(())
    }
}

pub async fn terms(db: impl PgExecutor<'_>, id: ResellerId) -> Result<Terms> {
    let sql = "SELECT tier_id, prefix, max_subscribers, suspended, billing, quota_counts,
                      metered_per_gb, can_delete
               FROM resellers
               WHERE id = $1";
    Ok(sqlx::query_as(sql).bind(id).fetch_one(db).await?)
}
