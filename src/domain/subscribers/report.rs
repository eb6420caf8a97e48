//! Keeping the drift report's rows in step with what reads find.

use sqlx::PgConnection;

use super::{Difference, DriftKind, Record, Service};
use crate::app::App;
use crate::base::error::Result;
use crate::base::ids::{ResellerId, ServerId};
use crate::base::units::{Days, Time};
use crate::upstream::{RemoteUser, Username};

impl Record {
    /// Removes the row that reported this subscriber's user as unknown, if there is one.
    pub async fn forget_stranger(&self, db: &mut PgConnection) -> Result<()> {
        sqlx::query!(
            "DELETE FROM drift WHERE server_id = $1 AND username = $2 AND subscriber_id IS NULL",
            self.server_id.0,
            self.username.as_str()
        )
        .execute(db)
        .await?;

        Ok(())
    }

    /// Brings the rows of a subscriber that is gone from Marzban up to date.
    pub(crate) async fn report_again_as_gone(
        &mut self,
        db: &mut PgConnection,
        now: Time,
    ) -> Result<()> {
        let loss = self.differences.iter().find(|known| known.is_loss());
        let kind = loss.map_or(DriftKind::Deleted, |loss| loss.kind);

        let differences = self.differences_when_gone(kind, self.served_until(now));
        self.report(db, differences, now).await
    }

    /// Replaces this subscriber's rows in the report. A row that changes starts its wait afresh.
    pub async fn report(
        &mut self,
        db: &mut PgConnection,
        mut differences: Vec<Difference>,
        now: Time,
    ) -> Result<()> {
        self.report_unpriced(&mut differences);
        if differences.is_empty() && self.differences.is_empty() {
            return Ok(());
        }

        let kinds: Vec<&str> = differences
            .iter()
            .map(|difference| difference.kind.as_str())
            .collect();
        sqlx::query!(
            "DELETE FROM drift WHERE subscriber_id = $1 AND kind <> ALL ($2)",
            self.id.0,
            &kinds as _
        )
        .execute(&mut *db)
        .await?;

        for difference in &differences {
            sqlx::query!(
                "INSERT INTO drift AS d (server_id, username, reseller_id, subscriber_id, kind,
                                         bytes, seconds, found_at)
                 VALUES ($1, $2, $3, $4, $5, $6, $7, $8)
                 ON CONFLICT (subscriber_id, kind) DO UPDATE
                 SET reseller_id = $3, bytes = $6, seconds = $7, found_at = $8, tried_at = NULL
                 WHERE (d.reseller_id, d.bytes, d.seconds) IS DISTINCT FROM ($3, $6, $7)",
                self.server_id.0,
                self.username.as_str(),
                self.payer_of(difference.kind).0 as _,
                self.id.0,
                difference.kind.as_str(),
                difference.bytes as _,
                difference.seconds,
                now,
            )
            .execute(&mut *db)
            .await?;
        }

        self.differences = differences;

        Ok(())
    }
}

/// Takes note of what Marzban has under a name, for the rows that are about no live subscriber.
/// `owner` is the reseller under whose Marzban admin the user is.
pub async fn note_stranger(
    app: &App,
    server: ServerId,
    name: &Username,
    user: Option<&RemoteUser>,
    owner: Option<ResellerId>,
) -> Result<()> {
    let service = user.map(|user| Service::of_user(user, app.now()));
    let bytes = service.and_then(|service| service.data_limit.finite());
    let seconds = service
        .and_then(|service| service.seconds_left(app.now()).finite())
        .map(|seconds| Days::covering(seconds).seconds());

    // This is one statement, so that a sale under way is seen either as its order or as its
    // subscriber.
    sqlx::query!(
        "WITH free AS (
             SELECT NOT EXISTS (
                 SELECT FROM subscribers
                 WHERE server_id = $1 AND username = $2 AND status <> 'deleted'
             ) AND NOT EXISTS (
                 SELECT FROM orders WHERE server_id = $1 AND username = $2 AND state = 'pending'
             ) AS name
         ), lost AS (
             UPDATE drift SET kind = CASE WHEN $3 AND free.name THEN 'remade' ELSE 'deleted' END
             FROM free
             WHERE server_id = $1 AND username = $2 AND kind IN ('deleted', 'remade')
         ), unknown AS (
             SELECT FROM free WHERE free.name AND $4::uuid IS NOT NULL
         ), dropped AS (
             DELETE FROM drift
             WHERE server_id = $1 AND username = $2 AND subscriber_id IS NULL
               AND NOT EXISTS (SELECT FROM unknown)
         )
         INSERT INTO drift (server_id, username, reseller_id, kind, bytes, seconds, found_at)
         SELECT $1, $2, $4, 'unknown_user', $5, $6, $7 FROM unknown
         ON CONFLICT (server_id, username) WHERE subscriber_id IS NULL
         DO UPDATE SET reseller_id = $4, bytes = $5, seconds = $6",
        server.0,
        name.as_str(),
        user.is_some(),
        owner as _,
        bytes as _,
        seconds,
        app.now(),
    )
    .execute(&app.db)
    .await?;

    Ok(())
}
