//! What the server does to users with nobody asking: enforce limits, start next plans and holds,
//! remind, refill periodic quotas and delete the long expired.

use super::admins::Caller;
use super::clock::{Time, unix};
use super::outbox::Action;
use super::user::{Status, User};
use super::{Crash, Server};

impl Server {
    /// The three are separate jobs in Marzban, so a crash in one does not stop the others.
    pub fn review(&mut self) {
        let now = self.clock.now();
        if self
            .enforce(now)
            .and_then(|()| self.start_holds(now))
            .is_err()
        {
            tracing::debug!("the simulated review job crashed on a user");
        }

        self.reset_periodically(now);

        if self.delete_long_expired(now).is_err() {
            tracing::debug!("the simulated clean-up job crashed on a user");
        }
    }

    /// A crash on one user leaves all later ones unchecked, on every pass.
    fn enforce(&mut self, now: Time) -> Result<(), Crash> {
        let reminds = self.outbox.is_on();

        let due = self.users.names_where(|user| {
            user.status == Status::Active
                && (user.is_over_limit()
                    || user.is_past_expiry(now)
                    || reminds && needs_reminding(user, now))
        });
        for username in due {
            let user = self.users.get_mut(&username).ok_or(Crash)?;
            let actions = match end_service(user, now)? {
                Some(action) => vec![action],
                None => remind(user, now)?,
            };
            for action in actions {
                self.announce(&username, action)?;
            }
        }

        Ok(())
    }

    fn start_holds(&mut self, now: Time) -> Result<(), Crash> {
        let due = self.users.names_where(|user| {
            let since = user.edited_at.unwrap_or(user.created_at);
            let has_connected = user.online_at.is_some_and(|online| online >= since);
            let timed_out = user.hold_timeout.is_some_and(|timeout| timeout <= now);
            user.status == Status::OnHold && (has_connected || timed_out)
        });
        for username in due {
            let user = self.users.get_mut(&username).ok_or(Crash)?;
            user.set_status(Status::Active, now);

            user.expire = user
                .hold_duration
                .take()
                .map(|held| unix(now).saturating_add(held));

            user.hold_timeout = None;
            self.announce(&username, Action::Enabled(None))?;
        }

        Ok(())
    }

    /// A limited user turns active here, but Xray is not told and no event is sent.
    fn reset_periodically(&mut self, now: Time) {
        for user in self.users.iter_mut() {
            if let Some(period) = user.reset_strategy.days()
                && matches!(user.status, Status::Active | Status::Limited)
                && (now - user.reset_at.unwrap_or(user.created_at)).num_days() >= period
            {
                user.reset(now);
            }
        }
    }

    fn delete_long_expired(&mut self, now: Time) -> Result<(), Crash> {
        let due = self.users.names_where(|user| {
            let is_up = |days| (0..=(now - user.status_since).num_days()).contains(&days);
            user.status == Status::Expired && user.auto_delete_in_days.is_some_and(is_up)
        });
        for username in due {
            self.users.remove(&username);
            self.announce(&username, Action::Deleted(&Caller::unstored_sudo("system")))?;
        }

        Ok(())
    }
}

/// For a user who is over a bound: the next plan if it fires, else limited, else expired.
fn end_service(user: &mut User, now: Time) -> Result<Option<Action<'static>>, Crash> {
    let limited = user.is_over_limit();
    let expired = user.is_past_expiry(now);
    let action = if !limited && !expired {
        return Ok(None);
    } else if user
        .next_plan
        .is_some_and(|plan| plan.fire_on_either || limited && expired)
    {
        user.start_next_plan(now)?;
        Action::ResetByNextPlan
    } else if limited {
        user.set_status(Status::Limited, now);
        Action::Limited
    } else {
        user.set_status(Status::Expired, now);
        Action::Expired
    };

    user.tell_xray();

    Ok(Some(action))
}

fn needs_reminding(user: &User, now: Time) -> bool {
    !user.has_readable_expiry()
        || !user.reminded_of_usage && user.high_usage_percent().is_some()
        || !user.reminded_of_days && user.few_days_left(now).is_some()
}

/// Counting the days to an expiry in milliseconds crashes.
fn remind(user: &mut User, now: Time) -> Result<Vec<Action<'static>>, Crash> {
    if !user.has_readable_expiry() {
        return Err(Crash);
    }

    let usage = user
        .high_usage_percent()
        .filter(|_| !user.reminded_of_usage);
    let days = user.few_days_left(now).filter(|_| !user.reminded_of_days);
    user.reminded_of_usage |= usage.is_some();
    user.reminded_of_days |= days.is_some();
    let reminders = [usage.map(Action::UsagePercent), days.map(Action::DaysLeft)];
    Ok(reminders.into_iter().flatten().collect())
}
