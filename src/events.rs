//! The record of what happened and who did it, written in the transaction that did it.
//!
//! Events are stored as JSON. A variant or field that was released must stay readable.

use serde::{Deserialize, Serialize};
use serde_json::Value;
use sqlx::types::Json;
use sqlx::{PgExecutor, PgPool};

use crate::error::Result;
use crate::i18n::{Language, Message};
use crate::ids::{
    BatchId, IncidentId, MemberId, OrderId, PaymentId, PlanId, ResellerId, ServerId, SubscriberId, TierId, VoucherId,
};
use crate::marzban::Status;
use crate::units::{Bytes, Currency, Days, Limit, Money, Percent, Time};

/// When, and by whom. Nobody means Komaki itself or the command line.
#[derive(Clone, Copy, Debug)]
pub struct Stamp {
    pub at: Time,
    pub by: Option<MemberId>,
}

/// What an event concerns.
#[derive(Clone, Copy, Debug, Default)]
pub struct About {
    pub reseller: Option<ResellerId>,
    pub subscriber: Option<SubscriberId>,
    pub order: Option<OrderId>,
}

impl About {
    pub const PANEL: Self = Self { reseller: None, subscriber: None, order: None };

    pub fn reseller(id: impl Into<Option<ResellerId>>) -> Self {
        Self { reseller: id.into(), ..Self::PANEL }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum Event {
    Sold {
        data_limit: Limit<Bytes>,
        days: Limit<Days>,
        amount: Money,
    },
    /// `order` is the kind of any order but a first sale.
    OrderDone {
        order: String,
        data_limit: Limit<Bytes>,
        days: Limit<Days>,
        amount: Money,
    },
    /// By an operator, free.
    Given {
        data_limit: Limit<Bytes>,
        days: Limit<Days>,
    },
    /// Also for a retry.
    BatchPlaced {
        batch: BatchId,
        orders: i32,
        amount: Money,
    },
    BatchCancelled {
        batch: BatchId,
    },
    BatchFinished {
        batch: BatchId,
        done: i64,
        failed: i64,
    },
    Refunded {
        amount: Money,
        bytes: Bytes,
    },
    AutoRenewSet {
        plan: Option<String>,
    },
    AutoRenewFailed {
        cause: String,
    },
    OrderFailed,
    OrderRetried,
    OrderCancelled,
    OrderReleased,
    OrderLandedLate,
    /// It ended after whoever placed it had stopped waiting.
    OrderWasDelayed,

    StatusChanged {
        from: Status,
        to: Status,
    },
    DataLimitChanged {
        from: Limit<Bytes>,
        to: Limit<Bytes>,
    },
    ExpiryChanged {
        from: Limit<Time>,
        to: Limit<Time>,
    },
    UsageReset {
        used: Bytes,
    },
    LinkRevoked,
    DataRunningLow {
        percent_used: i64,
    },
    TimeRunningLow {
        expire: Time,
    },
    DeletedInMarzban,
    FoundAgain,

    TransferMade {
        transfer: i64,
    },
    PaymentSetupChanged {
        methods: Vec<String>,
        card: Option<String>,
        usd_rate: Option<Money>,
    },
    PaymentToReview {
        payment: PaymentId,
    },
    PaymentRejected {
        payment: PaymentId,
        reason: String,
    },
    PaymentDenied {
        payment: PaymentId,
    },
    /// The money is in the wallet, but what it was paid for could not be bought.
    PurchaseFailed {
        payment: PaymentId,
    },
    VouchersMade {
        count: i32,
        amount: Money,
    },
    VoucherWithdrawn {
        voucher: VoucherId,
    },
    DueDaysSet {
        days: Option<Days>,
    },
    QuotaLifted,
    ResellerSuspended {
        suspended: bool,
    },
    ResellerBlocked {
        blocked: bool,
    },
    AllUsersSwitched {
        server: ServerId,
        enabled: bool,
    },
    OldAdminLockedOut {
        server: ServerId,
        admin: String,
    },
    SyncSet {
        server: ServerId,
        drift_policy: String,
        poll_percent: i32,
    },
    LinksSet {
        server: ServerId,
        links: String,
        mlkem: bool,
    },
    DomainChosen {
        url: String,
        only_links: bool,
    },
    DomainRemoved {
        url: String,
    },
    BrandSaved {
        name: String,
        support: Option<String>,
    },
    ResellerSaved {
        name: String,
        tier: Option<TierId>,
        credit_limit: Money,
        max_subscribers: Option<i32>,
        billing: Value,
    },
    ServerSaved {
        server: ServerId,
        name: String,
        url: String,
    },
    ServerRemoved {
        server: ServerId,
    },
    PlanSaved {
        plan: PlanId,
        name: String,
        data_limit: Limit<Bytes>,
        days: Limit<Days>,
        price: Money,
    },
    PlanArchived {
        plan: PlanId,
        archived: bool,
    },
    PlansSteered {
        plans: Vec<PlanId>,
    },
    /// `change` is what the operator did, such as `added` or `disabled`.
    NodeChanged {
        server: ServerId,
        name: String,
        change: String,
    },
    CompensationGiven {
        incident: IncidentId,
        days: Days,
        subscribers: i64,
    },
    RateSet {
        server: ServerId,
        per_gb: Money,
        per_day: Money,
    },
    RateRemoved {
        server: ServerId,
    },
    TierSaved {
        tier: TierId,
        name: String,
        discount: Percent,
    },
    TierRemoved {
        tier: TierId,
    },
    SettingsChanged {
        language: Language,
        currency: Currency,
        time_zone: String,
        rules: Value,
    },
    BotSet {
        bot: Option<i64>,
        api_url: Option<String>,
    },
    RemindersSet {
        rules: Value,
    },
    WordingSet {
        reminder: String,
        language: Language,
        text: Option<String>,
    },
    ChatLinked {
        chat: Option<i64>,
    },

    MemberAdded {
        member: MemberId,
    },
    LoggedIn {
        address: String,
    },
    PasswordChanged {
        member: MemberId,
    },
    ApiLoginSaved {
        login: String,
        name: String,
        server: ServerId,
        daily_cap: Option<Money>,
        per_minute: Option<i32>,
    },
    ApiLoginRevoked {
        login: String,
    },
    TokenAdded {
        member: MemberId,
    },
}

impl Event {
    /// Whether someone is to be told of it.
    pub fn is_news(&self) -> bool {
        match self {
            Self::OrderDone { order, .. } => order == "renew" || order == "start_queued",
            Self::StatusChanged { from: Status::OnHold, to: Status::Active }
            | Self::ResellerBlocked { blocked: true }
            | Self::TransferMade { .. }
            | Self::PaymentToReview { .. }
            | Self::PaymentRejected { .. }
            | Self::PaymentDenied { .. }
            | Self::PurchaseFailed { .. }
            | Self::BatchFinished { .. }
            | Self::AutoRenewFailed { .. }
            | Self::OrderWasDelayed => true,
            _ => false,
        }
    }

    /// How it reads in the timeline of a subscriber or an order, if it belongs in one.
    pub fn message(&self) -> Option<Message> {
        let message = Message::new;
        Some(match self {
            Self::Sold { data_limit, days, amount } => {
                message("event-sold").with("size", Message::size(*data_limit, *days)).with("amount", amount)
            }
            Self::OrderDone { order, data_limit, days, amount } => Message::word("event-done", order)
                .with("size", Message::size(*data_limit, *days))
                .with("amount", amount),
            Self::Given { data_limit, days } => message("event-given").with("size", Message::size(*data_limit, *days)),
            Self::Refunded { amount, .. } if amount.is_zero() => return None,
            Self::Refunded { amount, .. } => message("event-refunded").with("amount", amount),
            Self::AutoRenewSet { plan: Some(plan) } => message("event-auto-renew-on").with("plan", plan),
            Self::AutoRenewSet { plan: None } => message("event-auto-renew-off"),
            Self::AutoRenewFailed { cause } if cause.starts_with("short") => message("event-auto-renew-short"),
            Self::AutoRenewFailed { .. } => message("event-auto-renew-failed"),
            Self::OrderFailed => message("event-order-failed"),
            Self::OrderRetried => message("event-order-retried"),
            Self::OrderCancelled => message("event-order-cancelled"),
            Self::OrderReleased => message("event-order-released"),
            Self::FoundAgain => message("event-found-again"),
            Self::OrderLandedLate => message("event-order-landed-late"),
            Self::StatusChanged { from: Status::OnHold, to: Status::Active } => message("event-hold-started"),
            Self::StatusChanged { to, .. } => Message::word("event-became", to),
            Self::DataLimitChanged { from, to } => message("event-data-limit").with("from", from).with("to", to),
            Self::ExpiryChanged { from, to } => message("event-expiry").with("from", from).with("to", to),
            Self::UsageReset { used } => message("event-usage-reset").with("used", used),
            Self::LinkRevoked => message("event-link-revoked"),
            Self::DataRunningLow { percent_used } => message("event-data-low").with("percent", percent_used),
            Self::TimeRunningLow { expire } => message("event-time-low").with("expire", expire),
            Self::DeletedInMarzban => message("event-deleted"),
            _ => return None,
        })
    }
}

pub async fn record(db: impl PgExecutor<'_>, stamp: Stamp, about: About, event: Event) -> Result<()> {
    sqlx::query!(
        "WITH event AS (
             INSERT INTO events (at, actor_id, reseller_id, subscriber_id, order_id, what) VALUES ($1, $2, $3, $4, $5, $6) RETURNING id
         )
         INSERT INTO news SELECT id FROM event WHERE $7",
        stamp.at,
        stamp.by as _,
        about.reseller as _,
        about.subscriber as _,
        about.order as _,
        Json(&event) as _,
        event.is_news(),
    )
    .execute(db)
    .await?;
    Ok(())
}

#[derive(Debug)]
pub struct Moment {
    pub at: Time,
    pub actor: Option<String>,
    pub order: Option<OrderId>,
    pub message: Message,
}

/// The latest events of a subscriber or an order that the caller has already been allowed to see.
/// With a reseller named, only those from its own time: a subscriber may have been another's.
pub async fn timeline(db: &PgPool, about: About) -> Result<Vec<Moment>> {
    let rows = sqlx::query!(
        r#"SELECT e.at, e.what, e.order_id, m.username AS "actor?"
           FROM events e LEFT JOIN members m ON m.id = e.actor_id
           WHERE (e.subscriber_id = $1 OR e.order_id = $2) AND e.reseller_id = coalesce($3, e.reseller_id)
            ORDER BY e.id DESC LIMIT 100"#,
        about.subscriber as _,
        about.order as _,
        about.reseller as _
    );
    let moments = rows.fetch_all(db).await?.into_iter().filter_map(|row| {
        Some(Moment { at: row.at, actor: row.actor, order: row.order_id.map(OrderId), message: row.what.message()? })
    });
    Ok(moments.collect())
}
