//! A subscriber's row as orders and reads work on it: its entitlement beside its mirror.

use chrono::NaiveDateTime;
use serde::{Deserialize, Serialize};
use sqlx::types::Json;
use sqlx::{PgConnection, PgExecutor};

use super::unpaid::{Debt, Idle};
use super::{Difference, Service, Status, lots};
use crate::base::error::{Error, Result};
use crate::base::ids::{MemberId, OrderId, PlanId, ResellerId, ServerId, SubscriberId};
use crate::base::units::{Bytes, DeviceLimit, Limit, Money, Time, search_key};
use crate::domain::access::Scope;
use crate::domain::catalog::{Goods, Meter};
use crate::domain::events::About;
use crate::domain::valuation::Lots;
use crate::upstream::{RemoteUser, Term, Username};

/// The columns are described in `migrations/0004_orders.sql` and `0016_lots.sql`.
#[derive(Clone, Debug, sqlx::FromRow)]
pub struct Record {
    pub id: SubscriberId,
    pub reseller_id: ResellerId,
    pub server_id: ServerId,
    pub username: Username,
    pub marzban_created_at: NaiveDateTime,
    pub note: String,
    pub plan_name: Option<String>,
    #[sqlx(json)]
    pub paid: Service,
    pub disabled: bool,
    pub suspended: bool,
    pub closed: bool,
    #[sqlx(json)]
    pub meter: Meter,
    #[sqlx(json(nullable))]
    pub queued: Option<Queued>,
    #[sqlx(json(nullable))]
    pub auto_renew: Option<AutoRenew>,
    pub counted_traffic: Bytes,
    pub unpaid_traffic: Bytes,
    pub unpaid_seconds: i64,
    #[sqlx(json)]
    pub differences: Vec<Difference>,
    pub last_order_id: Option<OrderId>,
    pub unsure_until: Option<Time>,
    pub late_write: bool,
    pub status: Status,
    pub lifetime_traffic: Bytes,
    pub touched_at: Time,
    pub(super) data_limit: Limit<Bytes>,
    pub(super) used_traffic: Bytes,
    pub(super) expire: Limit<Time>,
    pub(super) hold_seconds: Option<i64>,
    pub(super) latest_start: Option<Time>,
    pub(super) link: Vec<u8>,
    pub(super) warned_of_data: bool,
    pub(super) warned_of_time: bool,
    pub read_at: Time,
    pub(super) revision: i32,
    #[sqlx(json)]
    pub(crate) lots: Lots,
    pub(crate) inbounds: Vec<String>,
    #[sqlx(json)]
    pub(super) idle: Idle,
    #[sqlx(json)]
    pub(super) earlier_debts: Vec<Debt>,
    #[sqlx(json(nullable))]
    pub(crate) renews_with: Option<Goods>,
    pub(crate) unread_since: Option<Time>,
    pub(crate) plan_device_limit: Option<DeviceLimit>,
}

/// A renewal that is paid for and waits for the present period to run out.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Queued {
    /// The order that paid. `None` for a `next_plan` that came with an adopted user.
    pub order: Option<OrderId>,
    pub goods: Goods,
    pub plan_name: Option<String>,
    pub meter: Meter,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct AutoRenew {
    pub plan: PlanId,
    pub plan_name: String,
    /// It does not renew at a higher price than this.
    pub price: Money,
    pub by: MemberId,
    /// The last try was refused, and the timeline says so already.
    pub failing: bool,
}

macro_rules! select {
    ($condition:literal) => {
        concat!(
            "SELECT id, reseller_id, server_id, username, marzban_created_at, note, plan_name, paid,
                    disabled, suspended, closed, meter, queued, auto_renew, counted_traffic,
                    unpaid_traffic, unpaid_seconds, differences, last_order_id, unsure_until,
                    late_write, status, lifetime_traffic, touched_at, data_limit, used_traffic,
                    expire, hold_seconds, latest_start, link, warned_of_data, warned_of_time,
                    read_at, revision, lots, inbounds, idle, earlier_debts, renews_with,
                    unread_since, plan_device_limit
             FROM subscribers
             WHERE ",
            $condition
        )
    };
}

pub async fn record(db: impl PgExecutor<'_>, id: SubscriberId) -> Result<Record> {
    sqlx::query_as(select!("id = $1"))
        .bind(id)
        .fetch_optional(db)
        .await?
        .ok_or(Error::NotFound)
}

/// The reseller's accounts, if they are needed, must be locked first.
pub async fn lock(db: &mut PgConnection, id: SubscriberId) -> Result<Record> {
    sqlx::query_as(select!("id = $1 FOR NO KEY UPDATE"))
        .bind(id)
        .fetch_optional(db)
        .await?
        .ok_or(Error::NotFound)
}

/// Whether what is read stays locked until the transaction ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Locking {
    Lock,
    ReadOnly,
}

/// Those of `ids` that are in the scope. Locks are taken in id order, after the reseller's
/// accounts.
pub(crate) async fn records(
    db: &mut PgConnection,
    scope: Scope,
    ids: &[SubscriberId],
    locking: Locking,
) -> Result<Vec<Record>> {
    let sql = match locking {
        Locking::Lock => select!(
            "id = ANY ($1) AND reseller_id = coalesce($2, reseller_id)
             ORDER BY id
             FOR NO KEY UPDATE"
        ),
        Locking::ReadOnly => select!("id = ANY ($1) AND reseller_id = coalesce($2, reseller_id)"),
    };
    Ok(sqlx::query_as(sql)
        .bind(ids)
        .bind(scope.owner())
        .fetch_all(db)
        .await?)
}

/// Locks the reseller's subscribers on a server that may have taken unread traffic with them.
pub(super) async fn lock_unread(
    db: &mut PgConnection,
    reseller: ResellerId,
    server: ServerId,
) -> Result<Vec<Record>> {
    let sql = select!(
        "reseller_id = $1 AND server_id = $2 AND unread_since IS NOT NULL
         ORDER BY id
         FOR NO KEY UPDATE"
    );
    let records = sqlx::query_as(sql).bind(reseller).bind(server);

    Ok(records.fetch_all(db).await?)
}

/// Makes any read of these subscribers that is under way count as overlapped, as [`Record::save`]
/// does.
pub async fn touch(db: &mut PgConnection, ids: &[SubscriberId], now: Time) -> Result<()> {
    sqlx::query!(
        "UPDATE subscribers SET revision = revision + 1, touched_at = $2 WHERE id = ANY ($1)",
        ids as _,
        now
    )
    .execute(db)
    .await?;

    Ok(())
}

/// The subscriber that has this name now.
pub async fn live(
    db: impl PgExecutor<'_>,
    server: ServerId,
    name: &Username,
) -> Result<Option<Record>> {
    let sql = select!("server_id = $1 AND username = $2 AND status <> 'deleted'");
    Ok(sqlx::query_as(sql)
        .bind(server)
        .bind(name)
        .fetch_optional(db)
        .await?)
}

/// The subscriber that this user is, if it was taken for deleted: Marzban may have been restored
/// from a backup, or its address may for a while have led to another server.
pub async fn lost(
    db: impl PgExecutor<'_>,
    server: ServerId,
    user: &RemoteUser,
) -> Result<Option<Record>> {
    let sql = select!("server_id = $1 AND username = $2 AND status = 'deleted' AND NOT closed");
    let records: Vec<Record> = sqlx::query_as(sql)
        .bind(server)
        .bind(&user.username)
        .fetch_all(db)
        .await?;
    Ok(records
        .into_iter()
        .find(|record| user.was_made_at(record.marzban_created_at)))
}

impl Record {
    pub fn about(&self) -> About {
        About {
            subscriber: Some(self.id),
            ..About::reseller(self.reseller_id)
        }
    }

    pub fn is_gone(&self) -> bool {
        self.status == Status::Deleted
    }

    /// What Marzban last reported. Marzban keeps a hold's length for ever, so only the entitlement
    /// can tell whether a disabled user with no expiry is on hold.
    pub fn mirrored(&self) -> Service {
        let is_dormant =
            self.status != Status::Active && self.expire.is_unlimited() && self.paid.is_held();
        let term = match self.hold_seconds {
            Some(seconds) if is_dormant || self.status == Status::OnHold => Term::OnHold {
                seconds,
                latest_start: self.latest_start,
            },
            _ => Term::Until(self.expire),
        };

        Service {
            data_limit: self.data_limit,
            used: self.used_traffic,
            term,
            refill: self.paid.refill,
        }
    }

    /// This period's usage: by Komaki's count, or by Marzban's if that is more.
    pub(crate) fn usage(&self) -> Bytes {
        self.paid.used.max(self.used_traffic)
    }

    /// Whether Marzban has stopped it, and only a new period would start it again. One that was
    /// cut short behind the panel's back waits for the operator instead.
    pub fn awaits_renewal(&self) -> bool {
        let stopped = self.status == Status::Expired
            || (self.status == Status::Limited && self.paid.refill_at().is_none());
        stopped && !self.differences.iter().any(Difference::is_loss)
    }

    /// Whether it had run out when it was deleted in Marzban, so that the report has no row for it,
    /// and has data left that was taken from a quota.
    pub(crate) fn has_quota_to_return(&self) -> bool {
        let is_reported = self.differences.iter().any(Difference::is_loss);
        self.is_gone() && !self.closed && !is_reported && self.lots.holds_quota()
    }

    /// When the scheduler should next look at the subscriber: at once to undo a late write, to
    /// renew or to return its quota, and otherwise at the next refill.
    fn scheduled_at(&self, now: Time) -> Option<Time> {
        if self.is_gone() {
            return self.has_quota_to_return().then_some(now);
        }

        let renews = self.awaits_renewal() && (self.queued.is_some() || self.auto_renew.is_some());
        if self.late_write || renews {
            Some(now)
        } else {
            self.paid.refill_at()
        }
    }

    /// Writes all but the mirror, and makes any read that is under way count as overlapped.
    pub async fn save(&self, db: &mut PgConnection, now: Time) -> Result<()> {
        let open_lots = lots::store_spent(db, self, now).await?;

        sqlx::query!(
            "UPDATE subscribers
             SET revision = revision + 1, touched_at = $2, reseller_id = $3,
                 marzban_created_at = $4, note = $5, search_key = $6, plan_name = $7, paid = $8,
                 paid_data_limit = $9, disabled = $10, suspended = $11, closed = $12, meter = $13,
                 queued = $14, auto_renew = $15, counted_traffic = $16, unpaid_traffic = $17,
                 differences = $18, last_order_id = $19, unsure_until = $20, late_write = $21,
                 chore_at = $22, status = $23, unpaid_seconds = $24, lots = $25, data_left = $26,
                 idle = $27, earlier_debts = $28, renews_with = $29, unread_since = $30
             WHERE id = $1",
            self.id.0,
            now,
            self.reseller_id.0,
            self.marzban_created_at,
            self.note,
            search_key(&[self.username.as_str(), &self.note]),
            self.plan_name,
            Json(&self.paid) as _,
            self.paid.data_limit.finite() as _,
            self.disabled,
            self.suspended,
            self.closed,
            Json(&self.meter) as _,
            self.queued.as_ref().map(Json) as _,
            self.auto_renew.as_ref().map(Json) as _,
            self.counted_traffic.0,
            self.unpaid_traffic.0,
            Json(&self.differences) as _,
            self.last_order_id as _,
            self.unsure_until.filter(|&until| until > now),
            self.late_write,
            self.scheduled_at(now),
            self.status.as_str(),
            self.unpaid_seconds,
            Json(&open_lots) as _,
            open_lots.data_left().0,
            Json(&self.idle) as _,
            Json(&self.earlier_debts) as _,
            self.renews_with.as_ref().map(Json) as _,
            self.unread_since,
        )
        .execute(db)
        .await?;

        Ok(())
    }
}
