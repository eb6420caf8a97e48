//! Polling each server within its budget: those near a limit first, then a page of the sweep.

use chrono::TimeDelta;
use sqlx::types::Json;
use tokio::time::Instant;

use super::sweep;
use crate::app::App;
use crate::base::error::Result;
use crate::base::ids::ServerId;
use crate::base::units::Time;
use crate::domain::orders;
use crate::domain::servers::{self, Connection};
use crate::domain::subscribers::{self, Refreshed, Source, Warnings, rereads};
use crate::upstream::{Pager, RemoteUser, UpstreamError, Urgency, Username};

const LEASE: TimeDelta = TimeDelta::minutes(2);
const REST_AFTER_FAILURE: TimeDelta = TimeDelta::seconds(15);
/// How old the mirror of a subscriber near a limit may get.
const NEAR_EVERY: TimeDelta = TimeDelta::seconds(30);

/// One step of one server's polling.
struct Step<'a> {
    app: &'a App,
    server: &'a Connection,
    /// How long Marzban has worked for it.
    took: std::time::Duration,
}

/// The background job. Each server's step is a task of its own, so a slow one holds up no other.
pub async fn poll_due(app: App) -> Result<()> {
    let now = app.now();

    let due = sqlx::query!(
        r#"INSERT INTO sweeps AS w (server_id, due_at)
           SELECT id, $2 FROM servers s
           WHERE EXISTS (SELECT FROM marzban_admins WHERE server_id = s.id AND made)
              AND NOT EXISTS (SELECT FROM sweeps WHERE server_id = s.id AND due_at > $1)
           ON CONFLICT (server_id) DO UPDATE SET due_at = $2 WHERE w.due_at <= $1
           RETURNING server_id, started_at, finished_at, pager AS "pager: Json<Pager>",
                     (SELECT poll_percent FROM servers WHERE id = server_id) AS "percent!""#,
        now,
        now + LEASE,
    );
    for row in due.fetch_all(&app.db).await? {
        let task_app = app.clone();
        app.spawn("poll a server", async move {
            let app = &task_app;
            let server = servers::connect(&task_app, ServerId(row.server_id)).await?;
            let mut step = Step {
                app,
                server: &server,
                took: Default::default(),
            };

            let rested = row
                .finished_at
                .is_none_or(|at| at + app.config.sweep_rest <= now);
            let rest = match step
                .run(row.started_at.zip(row.pager.map(|pager| pager.0)), rested)
                .await?
            {
                Err(failure) => {
                    tracing::debug!(server = %server.id, fault = ?failure.fault, "a poll failed");
                    REST_AFTER_FAILURE
                }
                Ok(()) if step.took.is_zero() => {
                    TimeDelta::from_std(app.config.tick * 10).unwrap_or_default()
                }
                Ok(()) => {
                    TimeDelta::from_std(step.took).unwrap_or_default() * (100 - row.percent)
                        / row.percent
                }
            };

            sqlx::query!(
                "UPDATE sweeps SET due_at = $2 WHERE server_id = $1",
                row.server_id,
                app.now() + rest
            )
            .execute(&app.db)
            .await?;

            Ok(())
        });
    }

    Ok(())
}

impl Step<'_> {
    async fn run(
        &mut self,
        sweep: Option<(Time, Pager)>,
        rested: bool,
    ) -> Result<Result<(), UpstreamError>> {
        let app = self.app;
        let server = self.server;
        let near = self.near_a_limit().await?;
        if !near.is_empty() {
            let began = app.now();
            let mut permit = server.upstream.permit(Urgency::Background).await;
            let timer = Instant::now();
            let users = permit.users_named(&near).await;
            self.took += timer.elapsed();
            drop(permit);

            match users {
                Ok(users) => self.store(&users, began).await?,
                // The sweep will narrow it down.
                Err(failure) if failure.fault.may_be_one_user() => {}
                Err(failure) => return Ok(Err(failure)),
            }
        }

        let (started, mut pager) = match sweep {
            Some(sweep) => sweep,
            None if !rested => return Ok(Ok(())),
            None => match sweep::begin(app, server).await? {
                Ok(started) => (started, Pager::default()),
                Err(failure) => return Ok(Err(failure)),
            },
        };

        let began = app.now();
        let mut permit = server.upstream.permit(Urgency::Background).await;
        let timer = Instant::now();
        let users = permit.next_users(None, &mut pager).await;
        self.took += timer.elapsed();
        drop(permit);

        match users {
            Ok(users) => self.store(&users, began).await?,
            Err(failure) => return Ok(Err(failure)),
        }

        sweep::advance(app, server.id, started, &pager)
            .await
            .map(Ok)
    }

    /// Those whose status is about to change, or has by our clock, longest unread first.
    async fn near_a_limit(&self) -> Result<Vec<Username>> {
        let now = self.app.now();

        let names = sqlx::query_scalar!(
            "SELECT username FROM subscribers WHERE server_id = $1 AND status = 'active'
               AND read_at < $2 AND read_at > $3
               AND (coalesce(expire, 'infinity') < $4 OR (low_on_data AND used_traffic >= data_limit * 0.9 AND online_at > $3))
             ORDER BY read_at LIMIT $5",
            self.server.id.0,
            now - NEAR_EVERY,
            now - TimeDelta::days(1),
            now,
            self.server.upstream.capabilities().users_per_page as i64,
        );
        Ok(names.fetch_all(&self.app.db).await?)
    }

    /// A page can update a mirror. Anything that looks like drift is left to a read by name.
    async fn store(&self, users: &[RemoteUser], began: Time) -> Result<()> {
        let app = self.app;
        let server = self.server.id;
        let ours = servers::owned(&app.db, Some(server), None).await?;
        let mut strangers = std::collections::BTreeMap::new();

        for user in users {
            let doubtful = match subscribers::live(&app.db, server, &user.username).await? {
                Some(record)
                    if record.touched_at >= began
                        || orders::is_in_flight(&app.db, server, &user.username).await? =>
                {
                    false
                }
                Some(record) => {
                    subscribers::refresh(app, &record, Some(user), Source::Page).await?
                        == Refreshed::NeedsReadByName
                }
                None => {
                    strangers.insert(user.username.as_str(), Warnings::default());
                    ours.iter()
                        .any(|admin| Some(&admin.username) == user.owner.as_ref())
                }
            };
            if doubtful {
                subscribers::ask_for_read(&app.db, server, &user.username, app.now()).await?;
            }
        }

        rereads::ask(&app.db, server, &strangers, &[], app.now()).await
    }
}
