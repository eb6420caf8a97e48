//! Which events are in the audit log, and which of them tell the whole new state of something.

use super::{About, Event};
use crate::base::string_enum;

string_enum! {
    #[schema(as = AuditTopic)]
    pub enum Topic { Money, Prices, Access, Logins, Settings, Service }
}

impl Event {
    /// The event's topic in the audit log. `None` for an event that nobody brought about, which is
    /// left out of the log.
    pub fn topic(&self) -> Option<Topic> {
        use Event::*;

        Some(match self {
            OrderDone { amount, .. } if amount.is_zero() => Topic::Service,
            Sold { .. }
            | OrderDone { .. }
            | Given { .. }
            | Refunded { .. }
            | BatchPlaced { .. }
            | TransferMade { .. }
            | QuotaLifted
            | PaymentToReview { .. }
            | PaymentRejected { .. }
            | PaymentDenied { .. }
            | VouchersMade { .. }
            | VoucherWithdrawn { .. }
            | CompensationGiven { .. }
            | OrderCancelled
            | OrderReleased => Topic::Money,
            ResellerSaved { .. }
            | DueDaysSet { .. }
            | PlanSaved { .. }
            | PlanArchived { .. }
            | RateSet { .. }
            | RateRemoved { .. }
            | TierSaved { .. }
            | TierRemoved { .. }
            | TierLicensed { .. } => Topic::Prices,
            MemberSaved { .. }
            | Invited { .. }
            | InvitationWithdrawn { .. }
            | ResetLinkMade { .. }
            | SecondFactorSet { .. }
            | RecoveryCodesRenewed
            | PasswordChanged { .. }
            | TokenAdded { .. }
            | TokenRevoked { .. }
            | ApiLoginSaved { .. }
            | ApiLoginRevoked { .. }
            | ChatLinked { .. }
            | TenantSet { .. }
            | ResellerSuspended { .. }
            | OldAdminLockedOut { .. } => Topic::Access,
            LoggedIn | LoginFailed { .. } | LoginEnded => Topic::Logins,
            SettingsChanged { .. }
            | PaymentSetupChanged { .. }
            | IdentitySet { .. }
            | BotSet { .. }
            | RemindersSet { .. }
            | WordingSet { .. }
            | ServerSaved { .. }
            | ServerRemoved { .. }
            | SyncSet { .. }
            | LinksSet { .. }
            | NodeChanged { .. }
            | PlansSteered { .. }
            | DomainChosen { .. }
            | DomainRemoved { .. }
            | BrandSaved { .. } => Topic::Settings,
            AutoRenewSet { .. }
            | BatchCancelled { .. }
            | OrderRetried
            | AllUsersSwitched { .. }
            | ResellerBlocked { .. } => Topic::Service,
            BatchFinished { .. }
            | AutoRenewFailed { .. }
            | OrderFailed
            | OrderLandedLate
            | OrderWasDelayed
            | PurchaseFailed { .. }
            | StatusChanged { .. }
            | DataLimitChanged { .. }
            | ExpiryChanged { .. }
            | UsageReset { .. }
            | LinkRevoked
            | DataRunningLow { .. }
            | TimeRunningLow { .. }
            | DeletedInMarzban
            | FoundAgain => return None,
        })
    }

    /// Names the thing whose whole new state this event holds. The audit log shows what changed by
    /// comparing the event with the previous one of the same subject.
    pub(super) fn subject(&self, about: About) -> Option<String> {
        use Event::*;

        let reseller = || about.reseller.map(|id| id.to_string()).unwrap_or_default();

        let (what, which) = match self {
            PlanSaved { plan, .. } => ("plan", plan.to_string()),
            PlanArchived { plan, .. } => ("archived", plan.to_string()),
            TierSaved { tier, .. } => ("tier", tier.to_string()),
            RateSet { server, .. } | RateRemoved { server } => ("rate", server.to_string()),
            ServerSaved { server, .. } => ("server", server.to_string()),
            SyncSet { server, .. } => ("sync", server.to_string()),
            LinksSet { server, .. } => ("links", server.to_string()),
            MemberSaved { member, .. } => ("member", member.to_string()),
            ApiLoginSaved { login, .. } => ("login", login.clone()),
            WordingSet {
                reminder, language, ..
            } => ("wording", format!("{reminder} {language}")),
            ResellerSaved { .. } => ("reseller", reseller()),
            ResellerSuspended { .. } => ("suspended", reseller()),
            DueDaysSet { .. } => ("due", reseller()),
            BrandSaved { .. } => ("brand", reseller()),
            TenantSet { .. } => ("tenant", reseller()),
            TierLicensed { .. } => ("licence", reseller()),
            SettingsChanged { .. } => ("settings", String::new()),
            PaymentSetupChanged { .. } => ("payments", String::new()),
            IdentitySet { .. } => ("identity", String::new()),
            BotSet { .. } => ("bot", String::new()),
            RemindersSet { .. } => ("reminders", String::new()),
            _ => return None,
        };

        Some(format!("{what} {which}"))
    }
}
