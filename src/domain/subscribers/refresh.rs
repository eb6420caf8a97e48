//! Storing a read that no order made, and telling drift from a late write of Komaki's own.

use super::{DriftKind, Record, Status, Warnings, lock};
use crate::app::App;
use crate::base::error::Result;
use crate::base::ids::OrderId;
use crate::base::units::Time;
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
    upstream_note
        .get(..uuid::fmt::Hyphenated::LENGTH)?
        .parse()
        .ok()
}

/// Stores a read that began after `before` was taken, with an event for each change.
pub async fn refresh(
    app: &App,
    before: &Record,
    read: Option<&RemoteUser>,
    source: Source,
) -> Result<Refreshed> {
    let mut tx = app.db.begin().await?;
    let now = app.now();
    let mut record = lock(&mut tx, before.id).await?;
    if record.revision != before.revision {
        return Ok(Refreshed::Overlapped);
    }

    // A user of the same name made at another time is someone else.
    let (happened, differences) =
        match read.filter(|user| user.was_made_at(record.marzban_created_at)) {
            Some(user) => {
                let hinted = if let Source::ByName(hinted) = source {
                    hinted
                } else {
                    Warnings::default()
                }
                .or_by_read(user, now);
                let happened = record.observe(app, &mut tx, user, hinted, None).await?;
                (
                    happened,
                    if record.late_write {
                        before.differences.clone()
                    } else {
                        record.differences_from(user, now)
                    },
                )
            }
            None => {
                record.end_period(&before.paid, &before.mirrored());
                record.end_term(&before.paid, &before.mirrored(), now);
                record.status = Status::Deleted;
                record.late_write = false;

                let kind = if read.is_some() {
                    DriftKind::Remade
                } else {
                    DriftKind::Deleted
                };
                (
                    vec![Event::DeletedInMarzban],
                    record.differences_when_gone(kind, now),
                )
            }
        };

    if source == Source::Page
        && (differences != before.differences
            || record.late_write != before.late_write
            || record.is_gone())
    {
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
    /// happened to it. A late write is no news: it is only noted, to be undone.
    pub async fn observe(
        &mut self,
        app: &App,
        db: &mut sqlx::PgConnection,
        user: &RemoteUser,
        hinted: Warnings,
        working: Option<OrderId>,
    ) -> Result<Vec<Event>> {
        let happened = self.take_in(app, db, user, hinted).await?;
        self.late_write |= self.shows_late_write(db, user, working, app.now()).await?;

        if self.late_write {
            return Ok(Vec::new());
        }

        self.disabled = self.status == Status::Disabled;
        self.suspended &= self.disabled;

        Ok(happened)
    }

    /// A PUT names its order in the note. A late reset names nothing, so for a while after an
    /// unknown outcome any new difference is taken for one.
    async fn shows_late_write(
        &self,
        db: &mut sqlx::PgConnection,
        user: &RemoteUser,
        working: Option<OrderId>,
        now: Time,
    ) -> Result<bool> {
        let by_another_order = match author(&user.note)
            .filter(|&order| ![self.last_order_id, working].contains(&Some(order)))
        {
            // An order that this database never had was placed after the backup that it came from.
            // That is drift.
            Some(order) => sqlx::query!("SELECT id FROM orders WHERE id = $1", order.0)
                .fetch_optional(db)
                .await?
                .is_some(),
            None => false,
        };

        let is_new = |found: &super::Difference| {
            !self.differences.contains(found) && found.could_be_a_late_write()
        };
        let changed = || {
            (self.disabled && self.status != Status::Disabled)
                || self.differences_from(user, now).iter().any(is_new)
        };
        Ok(by_another_order || (self.unsure_until.is_some_and(|until| until > now) && changed()))
    }
}
