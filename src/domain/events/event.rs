//! All that can happen. Events are stored as JSON, so a variant or field that was released must
//! stay readable.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::base::i18n::{Language, Message};
use crate::base::ids::{
    BatchId, IncidentId, MemberId, PaymentId, PlanId, ServerId, TierId, VoucherId,
};
use crate::base::units::{Bytes, Currency, Days, Limit, Money, Percent, Time};
use crate::upstream::UserStatus;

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
    /// An operator gave data or days free of charge.
    Given {
        data_limit: Limit<Bytes>,
        days: Limit<Days>,
    },
    /// Retrying a batch records this too.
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
    /// The order ended after whoever placed it had stopped waiting.
    OrderWasDelayed,

    StatusChanged {
        from: UserStatus,
        to: UserStatus,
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
        terms: Value,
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
        tier_name: Option<String>,
        prefix: String,
        credit_limit: Money,
        max_subscribers: Option<i32>,
        billing: Value,
    },
    ServerSaved {
        server: ServerId,
        name: String,
        url: String,
        terms: Value,
    },
    ServerRemoved {
        server: ServerId,
        name: String,
    },
    PlanSaved {
        plan: PlanId,
        name: String,
        data_limit: Limit<Bytes>,
        days: Limit<Days>,
        price: Money,
        terms: Value,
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
        terms: Value,
    },
    TierRemoved {
        tier: TierId,
        name: String,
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

    MemberSaved {
        member: MemberId,
        role: String,
        status: String,
        daily_cap: Option<Money>,
    },
    Invited {
        name: String,
        role: String,
        daily_cap: Option<Money>,
    },
    InvitationWithdrawn {
        name: String,
    },
    ResetLinkMade {
        member: MemberId,
    },
    SecondFactorSet {
        member: MemberId,
        enabled: bool,
    },
    RecoveryCodesRenewed,
    LoggedIn,
    LoginFailed {
        member: MemberId,
    },
    LoginEnded,
    IdentitySet {
        terms: Value,
    },
    TenantSet {
        tenant: Option<String>,
    },
    TierLicensed {
        tier_name: Option<String>,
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
        name: String,
    },
    TokenRevoked {
        member: MemberId,
        name: String,
    },
}

impl Event {
    /// Whether someone is to be told of it.
    pub fn is_news(&self) -> bool {
        match self {
            Self::OrderDone { order, .. } => order == "renew" || order == "start_queued",
            Self::StatusChanged {
                from: UserStatus::OnHold,
                to: UserStatus::Active,
            }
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
            Self::Sold {
                data_limit,
                days,
                amount,
            } => message("event-sold")
                .with("size", Message::size(*data_limit, *days))
                .with("amount", amount),
            Self::OrderDone {
                order,
                data_limit,
                days,
                amount,
            } => Message::word("event-done", order)
                .with("size", Message::size(*data_limit, *days))
                .with("amount", amount),
            Self::Given { data_limit, days } => {
                message("event-given").with("size", Message::size(*data_limit, *days))
            }
            Self::Refunded { amount, .. } if amount.is_zero() => return None,
            Self::Refunded { amount, .. } => message("event-refunded").with("amount", amount),
            Self::AutoRenewSet { plan: Some(plan) } => {
                message("event-auto-renew-on").with("plan", plan)
            }
            Self::AutoRenewSet { plan: None } => message("event-auto-renew-off"),
            Self::AutoRenewFailed { cause } if cause.starts_with("short") => {
                message("event-auto-renew-short")
            }
            Self::AutoRenewFailed { .. } => message("event-auto-renew-failed"),
            Self::OrderFailed => message("event-order-failed"),
            Self::OrderRetried => message("event-order-retried"),
            Self::OrderCancelled => message("event-order-cancelled"),
            Self::OrderReleased => message("event-order-released"),
            Self::FoundAgain => message("event-found-again"),
            Self::OrderLandedLate => message("event-order-landed-late"),
            Self::StatusChanged {
                from: UserStatus::OnHold,
                to: UserStatus::Active,
            } => message("event-hold-started"),
            Self::StatusChanged { to, .. } => Message::word("event-became", to),
            Self::DataLimitChanged { from, to } => message("event-data-limit")
                .with("from", from)
                .with("to", to),
            Self::ExpiryChanged { from, to } => {
                message("event-expiry").with("from", from).with("to", to)
            }
            Self::UsageReset { used } => message("event-usage-reset").with("used", used),
            Self::LinkRevoked => message("event-link-revoked"),
            Self::DataRunningLow { percent_used } => {
                message("event-data-low").with("percent", percent_used)
            }
            Self::TimeRunningLow { expire } => message("event-time-low").with("expire", expire),
            Self::DeletedInMarzban => message("event-deleted"),
            _ => return None,
        })
    }
}
