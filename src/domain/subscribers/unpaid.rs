//! Use that nobody paid for. It is written down when the drift that allowed it ends, so that it
//! stays in the report. No I/O.

use chrono::SubsecRound;
use serde::{Deserialize, Serialize};

use super::{Difference, DriftKind, Record, Service, Status};
use crate::base::ids::ResellerId;
use crate::base::units::{Bytes, Limit, Time};
use crate::domain::catalog::Meter;
use crate::upstream::{RemoteUser, Term, UserStatus};

/// This fraction of a subscriber's traffic may be overshoot that nobody pays for.
const FORGIVEN_FRACTION: i64 = 20;

/// The seconds after a subscriber's paid end in which it had no service.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Idle {
    /// It had expired, and was given more days only later.
    pub expired: i64,
    /// It had days, but was disabled or out of data.
    stopped: i64,
}

/// Unpaid use from before the subscriber was moved.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Debt {
    reseller: ResellerId,
    meter: Meter,
    bytes: Bytes,
    seconds: i64,
}

fn seconds_between(from: Time, to: Time) -> i64 {
    (to - from).num_seconds().max(0)
}

fn earlier(end: Limit<Time>, now: Time) -> Time {
    end.finite().map_or(now, |end| end.min(now))
}

impl Record {
    /// The report has one such row for a subscriber, so it shows the oldest debt first.
    fn oldest_debt(&self) -> Debt {
        self.earlier_debts
            .first()
            .copied()
            .unwrap_or(self.own_debt())
    }

    fn own_debt(&self) -> Debt {
        Debt {
            reseller: self.reseller_id,
            meter: self.meter,
            bytes: self.unpaid_traffic,
            seconds: self.unpaid_seconds,
        }
    }

    pub(super) fn unpaid(&self) -> Option<Difference> {
        let debt = self.oldest_debt();
        let unpaid = Difference {
            kind: DriftKind::UnpaidUse,
            bytes: Some(debt.bytes),
            seconds: Some(debt.seconds),
        };

        (debt.bytes > Bytes::ZERO || debt.seconds > 0).then_some(unpaid)
    }

    /// The reseller that a row of this kind belongs to, and the billing that it is priced by.
    pub(crate) fn payer_of(&self, kind: DriftKind) -> (ResellerId, Meter) {
        let debt = match kind {
            DriftKind::UnpaidUse => self.oldest_debt(),
            _ => self.own_debt(),
        };

        (debt.reseller, debt.meter)
    }

    /// Forgets the unpaid use that the report shows, because it was charged or accepted.
    pub(crate) fn settle_unpaid(&mut self) {
        if self.earlier_debts.is_empty() {
            self.unpaid_traffic = Bytes::ZERO;
            self.unpaid_seconds = 0;
        } else {
            self.earlier_debts.remove(0);
        }
    }

    /// Rows of an edit may have been charged at nothing, because another row carried their price.
    /// Once no such row is left, what they gave is unpaid use.
    pub(super) fn report_unpriced(&mut self, differences: &mut Vec<Difference>) {
        if differences.iter().any(Difference::is_measured_gain) {
            return;
        }

        let (data, seconds) = self.lots.take_unpriced();
        if data > Bytes::ZERO || seconds > 0 {
            self.unpaid_traffic = self.unpaid_traffic.plus(data);
            self.unpaid_seconds += seconds;

            differences.retain(|row| row.kind != DriftKind::UnpaidUse);
            differences.extend(self.unpaid());
        }
    }

    /// Counts as unpaid up to `most` of the traffic that no lot covers. Returns how much that was.
    pub(crate) fn write_off(&mut self, most: Bytes) -> Bytes {
        let unpaid = self.lots.write_off(most);
        self.unpaid_traffic = self.unpaid_traffic.plus(unpaid);

        unpaid
    }

    /// Records as unpaid the data that drift let the customer use, so that it stays in the report
    /// after the period that shows it has ended.
    pub fn end_period(&mut self, paid: &Service, seen: &Service) {
        self.write_off(used_through_drift(paid, seen));

        if !self.meter.wallet {
            self.limit_overshoot(paid);
        }
    }

    /// Every period may overshoot, so a tiny limit that is reset again and again would give traffic
    /// for nothing. Over all periods only so much is forgiven, and more is unpaid use.
    fn limit_overshoot(&mut self, paid: &Service) {
        let limit = paid.data_limit.finite().unwrap_or_default();
        let forgivable = limit.max(Bytes::GB).0 + self.counted_traffic.0 / FORGIVEN_FRACTION;
        let room = (forgivable - self.lots.forgiven).max(0);

        self.write_off(Bytes((self.lots.uncovered - room).max(0)));
        self.lots.forgiven += self.lots.uncovered;
    }

    /// Records as unpaid the time that drift let the customer use, before the term that shows it is
    /// replaced.
    pub fn end_term(&mut self, paid: &Service, seen: &Service, now: Time) {
        if let (Term::Until(Limit::Of(paid)), Term::Until(seen)) = (paid.term, seen.term) {
            self.note_served(seconds_between(paid, earlier(seen, now)));
        }

        self.forget_idle_time();
    }

    pub(crate) fn forget_idle_time(&mut self) {
        self.idle = Idle::default();
    }

    fn note_served(&mut self, seconds: i64) {
        self.unpaid_seconds += (seconds - self.idle.expired - self.idle.stopped).max(0);
    }

    /// Makes what drift has let the customer use so far unpaid use, and no longer part of that
    /// drift. What the drift still has to give is left as it is.
    pub(crate) fn separate_unpaid_data(&mut self) {
        let seen = self.mirrored();
        let unpaid = self.write_off(used_through_drift(&self.paid, &seen));
        let wiped = self.paid.used.saturating_sub(seen.used).min(unpaid);

        self.paid.used = self.paid.used.saturating_sub(wiped);
        self.paid = self.paid.with_data(unpaid.saturating_sub(wiped));
    }

    /// Hands the subscriber to another reseller. What was used unpaid stays the old one's.
    pub(crate) fn move_to(&mut self, reseller: ResellerId, now: Time) {
        let paid = self.paid;
        let seen = self.mirrored();

        self.report_unpriced(&mut Vec::new());
        self.separate_unpaid_data();
        self.end_term(&paid, &seen, now);
        if let (Term::Until(Limit::Of(paid)), Term::Until(seen)) = (paid.term, seen.term) {
            let served_until = earlier(seen, now).trunc_subsecs(0);
            self.paid.term = Term::Until(Limit::Of(paid.max(served_until)));
        }

        let debt = self.own_debt();
        if debt.bytes > Bytes::ZERO || debt.seconds > 0 {
            self.earlier_debts.push(debt);
        }

        self.unpaid_traffic = Bytes::ZERO;
        self.unpaid_seconds = 0;
        self.reseller_id = reseller;
    }

    /// Records as unpaid the data that was used under `old_limit`, when the limit has come down
    /// again to below what was used.
    pub(super) fn note_lowering(&mut self, old_limit: Limit<Bytes>) {
        if let (Limit::Of(paid), Limit::Of(limit)) = (self.paid.data_limit, self.data_limit) {
            let allowed = old_limit.finite().unwrap_or(self.used_traffic);
            let used = allowed.min(self.used_traffic);

            self.write_off(used.saturating_sub(paid.max(limit)));
        }
    }

    /// Records whether there was service after the paid end, between the last read and this one.
    /// Call it before `user` becomes the mirror.
    pub(super) fn note_days(&mut self, user: &RemoteUser, now: Time) {
        let Term::Until(Limit::Of(paid_end)) = self.paid.term else {
            return;
        };
        let old_end = earlier(self.expire, now);
        let new_end = earlier(user.expire, now);

        let was_stopped = matches!(self.status, Status::Limited | Status::Disabled);
        let is_stopped = matches!(user.status, UserStatus::Limited | UserStatus::Disabled);
        if was_stopped && is_stopped {
            let since = self.read_at.max(paid_end);
            self.idle.stopped += seconds_between(since, old_end.min(new_end));
        }

        // Marzban does not say when a user was edited. Unless the customer has been online since,
        // the new days count from this read.
        if old_end < now && new_end == now {
            let online_since = user.online_at.filter(|&at| at > old_end);
            let resumed_at = online_since.map_or(now, |at| at.min(now));
            self.idle.expired += seconds_between(old_end.max(paid_end), resumed_at);
        }

        if new_end < old_end && user.expire != self.expire && self.status != Status::OnHold {
            // The time in which it was expired came first, so some may lie before the new end.
            let still_idle = self.idle.expired.min(seconds_between(paid_end, new_end));
            self.idle.expired -= still_idle;
            self.note_served(seconds_between(new_end.max(paid_end), old_end));

            self.forget_idle_time();
            self.idle.expired = still_idle;
        } else if user.expire.finite().is_some_and(|end| end <= paid_end) {
            self.forget_idle_time();
        }
    }
}

/// The usage beyond what was paid for. Marzban lets a user overshoot a little, which is nobody's
/// doing and does not count.
fn used_through_drift(paid: &Service, seen: &Service) -> Bytes {
    paid.overuse().saturating_sub(seen.overuse())
}
