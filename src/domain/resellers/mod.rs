//! Resellers: who they are, on what terms they buy, and an operator's changes to their accounts.

mod funding;
mod profile;
mod standing;
mod terms;

pub use funding::{adjust, default_reason, lift_quota, reverse};
pub use profile::{Profile, create, set_suspended, update};
pub(crate) use standing::{note_who_is_blocked, set_licensed_tier};
pub use terms::{Payment, Terms, terms};

use sqlx::PgPool;

use crate::app::App;
use crate::base::db::{List, ListQuery, Listing, Sort, listed};
use crate::base::error::Result;
use crate::base::ids::{ResellerId, TierId};
use crate::base::units::{Bytes, Limit, Money, Time};
use crate::domain::access::{Operator, Scope};
use crate::upstream::Prefix;

#[derive(Debug, sqlx::FromRow)]
pub struct Reseller {
    pub id: ResellerId,
    pub name: String,
    pub tier_id: Option<TierId>,
    pub tier_name: Option<String>,
    pub prefix: Prefix,
    pub max_subscribers: Option<i32>,
    #[sqlx(flatten)]
    pub payment: Payment,
    pub suspended: bool,
    pub identity_tenant: Option<String>,
    pub created_at: Time,
    pub balance: Money,
    pub held: Money,
    pub credit_limit: Money,
    pub quota_left: Limit<Bytes>,
}

listed!(Reseller, ResellerId);

pub const LIST: List = List {
    columns: "t.id, t.name, t.tier_id, tier.name AS tier_name, t.prefix, t.max_subscribers,
              t.created_at, t.billing, t.quota_counts, t.metered_per_gb, t.can_delete,
              t.suspended, t.identity_tenant, w.balance, w.held, w.credit AS credit_limit,
              (q.balance - q.held + q.credit)::bigint AS quota_left",
    from: "resellers t
           JOIN accounts w ON w.reseller_id = t.id AND w.asset = 'money'
           JOIN accounts q ON q.reseller_id = t.id AND q.asset = 'bytes'
           LEFT JOIN tiers tier ON tier.id = t.tier_id",
    owner: "t.id = {owner}",
    search: "t.search_key",
    index: None,
    filters: &[
        ("blocked", "t.blocked_since IS NOT NULL"),
        ("in_debt", "w.balance < 0"),
        (
            "cannot_buy",
            "w.balance - w.held + w.credit <= 0 OR q.balance - q.held + q.credit <= 0",
        ),
    ],
    sorts: &[
        Sort::Up("name", "t.search_key"),
        Sort::Down("newest", "t.created_at"),
        Sort::Down("highest_balance", "w.balance"),
        Sort::Up("lowest_balance", "w.balance"),
    ],
};

pub async fn get(db: &PgPool, scope: Scope, id: ResellerId) -> Result<Reseller> {
    LIST.one(db, scope.owner(), id).await
}

pub async fn all(db: &PgPool, _: &Operator) -> Result<Vec<Reseller>> {
    LIST.all(db).await
}

pub async fn list(app: &App, scope: Scope, query: &ListQuery) -> Result<Listing<Reseller>> {
    LIST.page(&app.db, scope.owner(), query, app.now()).await
}
