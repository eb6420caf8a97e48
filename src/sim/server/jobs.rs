//! What the server does to users with nobody asking: enforce limits, start next plans and holds,
//! remind, refill periodic quotas and delete the long expired.

use super::admins::Caller;
use super::clock::{Time, unix};
use super::outbox::Action;
use super::user::{Status, User};
use super::{Crash, Server};

impl Server {
    /// Reviews users, resets periodic quotas and deletes the long expired. These are three separate
    /// jobs in Marzban, so a crash in one does not stop the others.
    pub fn review(&mut self) {
        let now = self.clock.now();

        if self.review_users(now).is_err() {
            tracing::debug!("the simulated review job crashed on a user");
        }

        self.reset_periodically(now);

        if self.delete_long_expired(now).is_err() {
            tracing::debug!("the simulated clean-up job crashed on a user");
        }
    }

    fn review_users(&mut self, now: Time) -> Result<(), Crash> {
        self.enforce(now)?;
        self.start_holds(now)
    }

    /// A crash on one user leaves all later ones unchecked, on every pass.
    fn enforce(&mut self, now: Time) -> Result<(), Crash> {
        let sends_reminders = self.outbox.is_on();
        let due = self.users.names_where(|user| {
            if user.status != Status::Active {
                return false;
            }

            let has_run_out = user.is_over_limit() || user.is_past_expiry(now);
            has_run_out || (sends_reminders && needs_reminding(user, now))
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
            let duration = user.hold_duration.take();
            user.set_status(Status::Active, now);
            user.expire = duration.map(|seconds| unix(now).saturating_add(seconds));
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
            let days_in_status = (now - user.status_since).num_days();
            let is_due = user
                .auto_delete_in_days
                .is_some_and(|days| (0..=days_in_status).contains(&days));
            user.status == Status::Expired && is_due
        });

        for username in due {
            self.users.remove(&username);
            self.announce(&username, Action::Deleted(&Caller::unstored_sudo("system")))?;
        }

        Ok(())
    }
}

/// Starts the next plan of a user who has run out of data or time, if that plan fires. Otherwise it
/// makes them limited or expired. Gives `None` for a user who has not run out.
fn end_service(user: &mut User, now: Time) -> Result<Option<Action<'static>>, Crash> {
    let limited = user.is_over_limit();
    let expired = user.is_past_expiry(now);
    if !limited && !expired {
        return Ok(None);
    }

    let next_plan_fires = user
        .next_plan
        .is_some_and(|plan| plan.fire_on_either || (limited && expired));
    let action = if next_plan_fires {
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
    let usage_is_due = !user.reminded_of_usage && user.high_usage_percent().is_some();
    let days_are_due = !user.reminded_of_days && user.few_days_left(now).is_some();

    // A user with an unreadable expiry is included so that `remind` crashes on it, as Marzban does.
    !user.has_readable_expiry() || usage_is_due || days_are_due
}

/// Crashes on an expiry that is no date, such as one that was given in milliseconds.
fn remind(user: &mut User, now: Time) -> Result<Vec<Action<'static>>, Crash> {
    if !user.has_readable_expiry() {
        return Err(Crash);
    }

    let mut reminders = Vec::new();

    if !user.reminded_of_usage
        && let Some(percent) = user.high_usage_percent()
    {
        user.reminded_of_usage = true;
        reminders.push(Action::UsagePercent(percent));
    }

    if !user.reminded_of_days
        && let Some(days) = user.few_days_left(now)
    {
        user.reminded_of_days = true;
        reminders.push(Action::DaysLeft(days));
    }

    Ok(reminders)
}
