//! When reminders and digests go out.

use chrono::Timelike;
use chrono_tz::Tz;
use serde::Serialize;
use sqlx::PgExecutor;

use crate::app::App;
use crate::base::error::{RefusalKind, Result};
use crate::base::units::{Invalid, Time, digits};
use crate::domain::access::Operator;
use crate::domain::events::{self, About, Event};

const MOST_THRESHOLDS: usize = 5;

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Rules {
    /// A customer is reminded when the days that they have left fall under each of these numbers.
    pub days: Vec<i32>,
    /// A customer is reminded when the data that they have left falls under each of these
    /// percentages.
    pub percents: Vec<i32>,
    /// Customers get no messages from this hour until `quiet_until`, in the installation's time
    /// zone.
    pub quiet_from: Option<i32>,
    pub quiet_until: Option<i32>,
    /// The hour of the resellers' daily digest, or `None` if they get none.
    pub digest_hour: Option<i32>,
}

impl Rules {
    pub fn parse_days(typed: &str) -> Result<Vec<i32>, Invalid> {
        thresholds(typed, 90)
    }

    pub fn parse_percents(typed: &str) -> Result<Vec<i32>, Invalid> {
        thresholds(typed, 99)
    }

    pub fn parse_hour(typed: &str) -> Result<i32, Invalid> {
        match digits::count(typed, 23) {
            Err(Invalid::Zero) => Ok(0),
            parsed => parsed,
        }
    }

    pub fn check(&self) -> Result<()> {
        match (self.quiet_from, self.quiet_until) {
            (None, None) => Ok(()),
            (Some(from), Some(until)) if from != until => Ok(()),
            _ => Err(RefusalKind::Invalid.at("quiet_until", "invalid-quiet-hours")),
        }
    }

    pub(super) fn is_quiet(&self, now: Time, zone: Tz) -> bool {
        let Some((from, until)) = self.quiet_from.zip(self.quiet_until) else {
            return false;
        };

        // Hours are counted from the start of the quiet time, since it may span midnight.
        let since_start = |hour: i32| (hour - from).rem_euclid(24);
        let hour = now.with_timezone(&zone).hour() as i32;
        since_start(hour) < since_start(until)
    }
}

/// Reads whole numbers with commas or spaces between them, and returns them largest first. There
/// may be none.
fn thresholds(typed: &str, most: i32) -> Result<Vec<i32>, Invalid> {
    let plain = digits::plain(typed);
    let parts = plain
        .split(|c: char| c.is_whitespace() || ",،٬;؛%٪".contains(c))
        .filter(|part| !part.is_empty());
    let mut numbers = parts
        .map(|part| digits::count(part, most))
        .collect::<Result<Vec<_>, _>>()?;
    numbers.sort_by(|one, other| other.cmp(one));
    numbers.dedup();

    if numbers.len() > MOST_THRESHOLDS {
        return Err(Invalid::Rule("invalid-thresholds"));
    }

    Ok(numbers)
}

pub async fn get(db: impl PgExecutor<'_>) -> Result<Rules> {
    let rules = sqlx::query_as!(
        Rules,
        "SELECT days, percents, quiet_from, quiet_until, digest_hour FROM reminder_rules"
    );
    Ok(rules.fetch_one(db).await?)
}

pub async fn set(app: &App, operator: &Operator, rules: &Rules) -> Result<()> {
    rules.check()?;

    let mut tx = app.db.begin().await?;
    sqlx::query!(
        "UPDATE reminder_rules
         SET days = $1, percents = $2, quiet_from = $3, quiet_until = $4, digest_hour = $5",
        &rules.days,
        &rules.percents,
        rules.quiet_from,
        rules.quiet_until,
        rules.digest_hour,
    )
    .execute(&mut *tx)
    .await?;

    let event = Event::RemindersSet {
        rules: serde_json::json!(rules),
    };
    events::record(&mut *tx, app.stamp(operator.id), About::PANEL, event).await?;

    Ok(tx.commit().await?)
}
