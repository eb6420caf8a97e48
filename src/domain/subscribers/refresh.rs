//! Storing a read that no order made, and telling drift from a late write of Komaki's own.

use sqlx::PgConnection;
use uuid::fmt::Hyphenated;

use super::{Difference, DriftKind, Record, SecretsChange, Status, Warnings, lock};
use crate::app::App;
use crate::base::error::Result;
use crate::base::ids::OrderId;
use crate::base::units::{Bytes, Time};
use crate::domain::events::{self, Event};
use crate::upstream::RemoteUser;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    ByName(Warnings),
    /// A page of the list, which is never enough to call something drift.
    Page,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refreshed {
    Stored,
    /// Something else wrote the subscriber during the read.
    Overlapped,
    NeedsReadByName,
}

/// The order that last wrote a user with this note.
pub fn author(upstream_note: &str) -> Option<OrderId> {
    upstream_note.get(..Hyphenated::LENGTH)?.parse().ok()
}

/// Stores a read that began after `before` was taken, with an event for each change.
pub async fn refresh(
    app: &App,
    before: &Record,
    read: Option<&RemoteUser>,
    source: Source,
) -> Result<Refreshed> {
    // A user of the same name made at another time is someone else.
    let same_user = read.filter(|user| user.was_made_at(before.marzban_created_at));

    let mut secrets_change = None;
    if let Some(user) = same_user
        && user.secrets_digest != before.secrets_digest(app)?
    {
        if source == Source::Page {
            return Ok(Refreshed::NeedsReadByName);
        }
        secrets_change = before.ask_about_secrets(app, user).await?;
    }

    let mut tx = app.db.begin().await?;
    let now = app.now();
    let mut record = lock(&mut tx, before.id).await?;
    if record.revision != before.revision {
        return Ok(Refreshed::Overlapped);
    }

    let mut happened;
    let differences;
    if let Some(user) = same_user {
        let hinted = match source {
            Source::ByName(hinted) => hinted,
            Source::Page => Warnings::default(),
        };
        let hinted = hinted.or_by_read(user, now);

        if let Some(change) = secrets_change {
            record.take_secrets(app, &mut tx, user, change).await?;
        }

        happened = record.observe(app, &mut tx, user, hinted, None).await?;
        if secrets_change == Some(SecretsChange::Revoked) {
            happened.push(Event::LinkRevoked);
        }

        differences = if record.late_write {
            before.differences.clone()
        } else {
            record.differences_from(user, now)
        };
    } else {
        record.use_traffic(Bytes::ZERO, before.served_until(now));
        record.end_period(&before.paid, &before.mirrored());
        record.end_term(&before.paid, &before.mirrored(), now);
        record.status = Status::Deleted;
        record.unread_since = Some(now);
        record.late_write = false;

        let kind = if read.is_some() {
            DriftKind::Remade
        } else {
            DriftKind::Deleted
        };
        happened = vec![Event::DeletedInMarzban];
        differences = record.differences_when_gone(kind, record.served_until(now));
    }

    let needs_confirming = differences != before.differences
        || record.late_write != before.late_write
        || record.is_gone();
    if source == Source::Page && needs_confirming {
        return Ok(Refreshed::NeedsReadByName);
    }

    record.report(&mut tx, differences, now).await?;
    record.save(&mut tx, now).await?;

    for event in happened {
        events::record(&mut *tx, app.stamp(None), record.about(), event).await?;
    }

    tx.commit().await?;

    Ok(Refreshed::Stored)
}

impl Record {
    /// Takes in a user that may have been changed by anyone but the order `working`, and says what
    /// happened to it. A late write gives no events: it is only noted, so that it can be undone.
    pub async fn observe(
        &mut self,
        app: &App,
        db: &mut PgConnection,
        user: &RemoteUser,
        hinted: Warnings,
        working: Option<OrderId>,
    ) -> Result<Vec<Event>> {
        self.note_days(user, app.now());
        let happened = self.take_in(app, db, user, hinted).await?;
        self.late_write |= self.shows_late_write(db, user, working, app.now()).await?;

        if self.late_write {
            return Ok(Vec::new());
        }

        self.disabled = self.status == Status::Disabled;
        self.suspended &= self.disabled;

        Ok(happened)
    }

    /// Whether the user shows a write of Komaki's own that arrived late. A PUT names its order in
    /// the note. A reset names nothing, so for a while after a call whose outcome is unknown, any
    /// new difference is taken for a late write.
    async fn shows_late_write(
        &self,
        db: &mut PgConnection,
        user: &RemoteUser,
        working: Option<OrderId>,
        now: Time,
    ) -> Result<bool> {
        if let Some(order) = author(&user.note)
            && Some(order) != self.last_order_id
            && Some(order) != working
        {
            // An order that this database does not have was placed after the backup that the
            // database was restored from. Its write is drift.
            let known = sqlx::query!("SELECT id FROM orders WHERE id = $1", order.0);
            if known.fetch_optional(db).await?.is_some() {
                return Ok(true);
            }
        }

        let is_unsure = self.unsure_until.is_some_and(|until| until > now);
        if !is_unsure {
            return Ok(false);
        }

        let was_enabled_again = self.disabled && self.status != Status::Disabled;
        let is_new =
            |found: &Difference| !self.differences.contains(found) && found.could_be_a_late_write();
        Ok(was_enabled_again || self.differences_from(user, now).iter().any(is_new))
    }
}
