//! Polling each server within its budget: first the subscribers that are near a limit, then one
//! page of the sweep.

use std::collections::BTreeMap;
use std::time::Duration;

use chrono::TimeDelta;
use sqlx::types::Json;
use tokio::time::Instant;
use uuid::Uuid;

use super::sweep;
use crate::app::App;
use crate::base::error::Result;
use crate::base::ids::ServerId;
use crate::base::units::Time;
use crate::domain::orders;
use crate::domain::servers::{self, Connection};
use crate::domain::subscribers::{self, Refreshed, Source, Warnings, rereads};
use crate::upstream::{Pager, Sighting, UpstreamError, Urgency, Username};

const LEASE: TimeDelta = TimeDelta::minutes(2);
const REST_AFTER_FAILURE: TimeDelta = TimeDelta::seconds(15);
/// How old the mirror of a subscriber near a limit may get.
const NEAR_EVERY: TimeDelta = TimeDelta::seconds(30);

/// A server that has been claimed for polling, with the state of its sweep.
struct DuePoll {
    server_id: Uuid,
    /// When the sweep under way began. Like `pager`, it is `None` between sweeps.
    started_at: Option<Time>,
    /// When the last sweep ended.
    finished_at: Option<Time>,
    pager: Option<Json<Pager>>,
    /// The share of Marzban's time that polling may take.
    percent: i32,
}

/// What a step does about the sweep.
enum SweepPlan {
    Continue {
        started: Time,
        pager: Pager,
    },
    Begin,
    /// The last sweep ended too recently for another to begin.
    Rest,
}

/// One step of one server's polling.
struct Step<'a> {
    app: &'a App,
    server: &'a Connection,
    /// How long Marzban has spent answering this step's calls for users.
    took: Duration,
}

/// The background job. Each server's step is a task of its own, so a slow one holds up no other.
pub async fn poll_due(app: App) -> Result<()> {
    let now = app.now();

    let due = sqlx::query_as!(
        DuePoll,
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
    for claimed in due.fetch_all(&app.db).await? {
        let task_app = app.clone();
        app.spawn("poll a server", async move {
            poll(&task_app, claimed, now).await
        });
    }

    Ok(())
}

/// Takes one step, and schedules the next late enough to keep within the server's budget.
async fn poll(app: &App, due: DuePoll, now: Time) -> Result<()> {
    let server = servers::connect(app, ServerId(due.server_id)).await?;

    let has_rested = due
        .finished_at
        .is_none_or(|at| at + app.config.sweep_rest <= now);
    let plan = if let Some(started) = due.started_at
        && let Some(Json(pager)) = due.pager
    {
        SweepPlan::Continue { started, pager }
    } else if has_rested {
        SweepPlan::Begin
    } else {
        SweepPlan::Rest
    };

    let mut step = Step {
        app,
        server: &server,
        took: Duration::ZERO,
    };
    let rest = match step.run(plan).await? {
        Err(error) => {
            tracing::debug!(server = %server.id, fault = ?error.fault, "a poll failed");
            REST_AFTER_FAILURE
        }
        Ok(()) if step.took.is_zero() => {
            TimeDelta::from_std(app.config.tick * 10).unwrap_or_default()
        }
        Ok(()) => {
            let took = TimeDelta::from_std(step.took).unwrap_or_default();
            took * (100 - due.percent) / due.percent
        }
    };

    sqlx::query!(
        "UPDATE sweeps SET due_at = $2 WHERE server_id = $1",
        due.server_id,
        app.now() + rest
    )
    .execute(&app.db)
    .await?;

    Ok(())
}

impl Step<'_> {
    /// The inner error is a failed call to Marzban, after which polling backs off.
    async fn run(&mut self, plan: SweepPlan) -> Result<Result<(), UpstreamError>> {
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
                // If one user's bad data is the cause, the sweep will find out whose.
                Err(error) if error.fault.may_be_one_user() => {}
                Err(error) => return Ok(Err(error)),
            }
        }

        let (started, mut pager) = match plan {
            SweepPlan::Continue { started, pager } => (started, pager),
            SweepPlan::Rest => return Ok(Ok(())),
            SweepPlan::Begin => match sweep::begin(app, server).await? {
                Ok(started) => (started, Pager::default()),
                Err(error) => return Ok(Err(error)),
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
            Err(error) => return Ok(Err(error)),
        }

        sweep::advance(app, server.id, started, &pager).await?;

        Ok(Ok(()))
    }

    /// The subscribers whose status is about to change, or has changed by our clock. Those that
    /// have gone longest without a read come first.
    async fn near_a_limit(&self) -> Result<Vec<Username>> {
        let now = self.app.now();

        let names = sqlx::query_scalar!(
            "SELECT username FROM subscribers
             WHERE server_id = $1 AND status = 'active' AND read_at < $2 AND read_at > $3
               AND (
                   coalesce(expire, 'infinity') < $4
                   OR (low_on_data AND used_traffic >= data_limit * 0.9 AND online_at > $3)
               )
             ORDER BY read_at
             LIMIT $5",
            self.server.id.0,
            now - NEAR_EVERY,
            now - TimeDelta::days(1),
            now,
            self.server.upstream.capabilities().users_per_page as i64,
        );
        Ok(names.fetch_all(&self.app.db).await?)
    }

    /// A page can update a mirror. Anything that looks like drift is left to a read by name.
    async fn store(&self, sightings: &[Sighting], began: Time) -> Result<()> {
        let app = self.app;
        let server = self.server.id;
        let our_admins = servers::owned(&app.db, Some(server), None).await?;
        subscribers::note_server_fetches(&app.db, server, sightings, app.now()).await?;

        let mut strangers = BTreeMap::new();
        for Sighting { user, .. } in sightings {
            let needs_read = match subscribers::live(&app.db, server, &user.username).await? {
                Some(record) => {
                    let may_be_stale = record.touched_at >= began
                        || orders::is_in_flight(&app.db, server, &user.username).await?;
                    if may_be_stale {
                        continue;
                    }

                    let refreshed =
                        subscribers::refresh(app, &record, Some(user), Source::Page).await?;
                    refreshed == Refreshed::NeedsReadByName
                }
                None => {
                    strangers.insert(user.username.as_str(), Warnings::default());
                    our_admins
                        .iter()
                        .any(|admin| Some(&admin.username) == user.owner.as_ref())
                }
            };

            if needs_read {
                subscribers::ask_for_read(&app.db, server, &user.username, app.now()).await?;
            }
        }

        rereads::ask(&app.db, server, &strangers, &[], app.now()).await
    }
}
