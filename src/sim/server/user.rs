//! One user, and the changes that both the API and the jobs make to it.

use std::ops::Range;

use serde::Serialize;

use super::Crash;
use super::clock::{Time, unix};
use super::inbounds::Protocol;
use super::proxy::Proxy;
use super::usage::Usage;

/// The Unix times that Marzban can turn into a date: year 1 to late in year 9999.
pub const DATES: Range<i64> = -62_135_596_800..253_402_214_400;
pub const DAY: i64 = 86_400;

const REMIND_AT_PERCENT: f64 = 80.0;
const REMIND_AT_DAYS_LEFT: i64 = 3;

#[derive(Clone, Copy, Default, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Status {
    #[default]
    Active,
    Disabled,
    Limited,
    Expired,
    OnHold,
}

#[derive(Clone, Copy, Default, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum ResetStrategy {
    #[default]
    NoReset,
    Day,
    Week,
    Month,
    Year,
}

#[derive(Clone, Copy, Serialize)]
pub struct NextPlan {
    /// A stored plan always has one, because Marzban's column takes no null.
    pub data_limit: Option<i64>,
    pub expire: Option<i64>,
    pub add_remaining_traffic: bool,
    pub fire_on_either: bool,
}

#[derive(Default)]
pub struct User {
    pub username: String,
    pub owner: Option<String>,
    pub proxies: Vec<Proxy>,
    pub status: Status,
    /// A next plan can store 0 here and in `data_limit`. It means the same as `None`.
    pub expire: Option<i64>,
    pub data_limit: Option<i64>,
    pub reset_strategy: ResetStrategy,
    pub note: Option<String>,
    pub hold_duration: Option<i64>,
    pub hold_timeout: Option<Time>,
    pub auto_delete_in_days: Option<i64>,
    pub next_plan: Option<NextPlan>,

    pub used_traffic: i64,
    pub used_before_resets: i64,
    pub usage: Usage,

    pub created_at: Time,
    pub status_since: Time,
    pub edited_at: Option<Time>,
    pub reset_at: Option<Time>,
    pub revoked_at: Option<Time>,
    pub online_at: Option<Time>,
    pub sub_updated_at: Option<Time>,
    pub sub_last_user_agent: Option<String>,

    pub reminded_of_usage: bool,
    pub reminded_of_days: bool,
    /// What Xray was last told, which is not always what `status` says.
    pub in_xray: bool,
}

impl ResetStrategy {
    pub fn days(self) -> Option<i64> {
        match self {
            Self::NoReset => None,
            Self::Day => Some(1),
            Self::Week => Some(7),
            Self::Month => Some(30),
            Self::Year => Some(365),
        }
    }
}

impl User {
    /// Marzban stores some users that it then cannot show.
    pub fn is_readable(&self) -> bool {
        !self.proxies.is_empty()
            && self.data_limit.is_none_or(|limit| limit >= 0)
            && self.has_readable_expiry()
    }

    pub fn has_readable_expiry(&self) -> bool {
        self.expire.is_none_or(|expire| DATES.contains(&expire))
    }

    pub fn is_owned_by(&self, admin: &str) -> bool {
        self.owner.as_deref() == Some(admin)
    }

    pub(crate) fn proxy_mut(&mut self, protocol: Protocol) -> Option<&mut Proxy> {
        self.proxies
            .iter_mut()
            .find(|proxy| proxy.protocol == protocol)
    }

    pub fn limit(&self) -> Option<i64> {
        self.data_limit.filter(|limit| *limit != 0)
    }

    pub fn expiry(&self) -> Option<i64> {
        self.expire.filter(|expire| *expire != 0)
    }

    pub fn is_over_limit(&self) -> bool {
        self.limit().is_some_and(|limit| self.used_traffic >= limit)
    }

    pub fn is_past_expiry(&self, now: Time) -> bool {
        self.expiry().is_some_and(|expire| expire <= unix(now))
    }

    /// The share of the limit used, once it is enough for a reminder.
    pub fn high_usage_percent(&self) -> Option<f64> {
        let percent = self.used_traffic as f64 * 100.0 / self.limit()? as f64;
        (percent >= REMIND_AT_PERCENT).then_some(percent)
    }

    /// Whole days left, once they are few enough for a reminder.
    pub fn few_days_left(&self, now: Time) -> Option<i64> {
        let days = self.expiry()?.saturating_sub(unix(now) + 1) / DAY;
        (days <= REMIND_AT_DAYS_LEFT).then_some(days)
    }

    pub fn set_status(&mut self, status: Status, now: Time) {
        if self.status != status {
            self.status = status;
            self.status_since = now;
        }
    }

    pub fn tell_xray(&mut self) {
        self.in_xray = matches!(self.status, Status::Active | Status::OnHold);
    }

    pub fn can_connect(&self) -> bool {
        let has_inbound = |proxy: &Proxy| proxy.inbounds().next().is_some();
        self.in_xray && self.proxies.iter().any(has_inbound)
    }

    /// Revives disabled and on-hold users too, and deletes the next plan.
    pub fn reset(&mut self, now: Time) {
        self.used_before_resets = self.lifetime_used_traffic();
        self.used_traffic = 0;
        self.usage = Usage::default();
        self.reset_at = Some(now);
        self.next_plan = None;

        if self.status != Status::Expired {
            self.set_status(Status::Active, now);
        }
    }

    pub fn lifetime_used_traffic(&self) -> i64 {
        self.used_before_resets.saturating_add(self.used_traffic)
    }

    /// `add_remaining_traffic` works backwards: it is `false` that carries the remainder over,
    /// and that crashes on a user who has no limit.
    pub fn start_next_plan(&mut self, now: Time) -> Result<(), Crash> {
        let Some(plan) = self.next_plan else {
            return Ok(());
        };

        let remainder = if plan.add_remaining_traffic {
            0
        } else {
            let limit = self.data_limit.ok_or(Crash)?;
            limit.saturating_sub(self.used_traffic)
        };

        self.reset(now);
        self.set_status(Status::Active, now);
        self.data_limit = plan.data_limit.map(|limit| limit.saturating_add(remainder));
        self.expire = plan.expire;

        Ok(())
    }
}
