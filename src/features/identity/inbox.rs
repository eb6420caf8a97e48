//! Taking the provider's events in, and listing them.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use chrono::TimeDelta;
use sqlx::PgConnection;
use sqlx::types::Json;

use super::event::{Envelope, News};
use super::replay::{self, Invite};
use super::setup::{self, Setup};
use super::{apply, keys};
use crate::app::App;
use crate::base::db::{List, ListQuery, Listing, Sort, listed};
use crate::base::error::{Error, RefusalKind, Result, broken_json};
use crate::base::ids::ResellerId;
use crate::base::string_enum;
use crate::base::units::Time;
use crate::domain::access::{Operator, team};

/// How far a signature's time may be from our clock, in either direction. It can be short, because
/// the provider signs each delivery afresh.
const TOLERANCE_SECONDS: u64 = 300;
const UNUSED_KEPT: TimeDelta = TimeDelta::days(90);
const MOST_INVITATIONS: usize = 50;

/// The headers that vouch for a body.
pub struct Signed<'a> {
    pub signature: &'a str,
    pub key_id: &'a str,
    pub timestamp: &'a str,
}

/// Verifies an event and stores it. An event that is of no use is accepted too, or the provider
/// would send it again.
pub async fn receive(app: &App, signed: &Signed<'_>, body: &[u8]) -> Result<()> {
    let setup = setup::get(app, &app.db).await?;
    let (issuer, application) = setup
        .issuer
        .as_ref()
        .zip(setup.application_id.as_ref())
        .ok_or(Error::NotFound)?;

    verify(app, issuer, signed, body).await?;
    let envelope: Envelope = serde_json::from_slice(body).map_err(broken_json)?;

    // One key signs for all of the provider's applications.
    if envelope.application_id.as_ref() != Some(application) {
        return Err(RefusalKind::Forbidden.because("other-application"));
    }

    let mut tx = app.db.begin().await?;
    let event = NewEvent {
        id: &envelope.id,
        kind: &envelope.kind,
        at: envelope.timestamp,
        tenant: envelope.tenant_id.as_deref().unwrap_or_default(),
    };
    event.store(app, &mut tx, &setup, envelope.news()).await?;

    Ok(tx.commit().await?)
}

/// Refuses a body that the issuer has not signed in the last few minutes.
async fn verify(app: &App, issuer: &str, signed: &Signed<'_>, body: &[u8]) -> Result<()> {
    let unsigned = || RefusalKind::Unauthorized.because("signature-wrong");
    let signature = STANDARD.decode(signed.signature).map_err(|_| unsigned())?;
    if signature.is_empty() {
        return Err(unsigned());
    }

    let now = app.now().timestamp();
    let is_recent = signed
        .timestamp
        .parse::<i64>()
        .is_ok_and(|sent| sent.abs_diff(now) <= TOLERANCE_SECONDS);
    if !is_recent {
        return Err(RefusalKind::Unauthorized.because("signature-old"));
    }

    let message = [signed.timestamp.as_bytes(), b".", body].concat();
    if !keys::is_signed(app, issuer, signed.key_id, &message, &signature).await? {
        return Err(unsigned());
    }

    Ok(())
}

/// An event that is about to be stored: one from the provider, or a sign-in.
pub(super) struct NewEvent<'a> {
    pub id: &'a str,
    pub kind: &'a str,
    pub at: Time,
    pub tenant: &'a str,
}

impl NewEvent<'_> {
    /// Stores the event and applies it. A repeated event is dropped, but a sign-in replaces the one
    /// before it. `verified_with` is the setup under which the event was found genuine.
    pub async fn store(
        &self,
        app: &App,
        db: &mut PgConnection,
        verified_with: &Setup,
        news: Option<News>,
    ) -> Result<()> {
        team::lock(db).await?;

        // The operator may have changed the issuer while the provider was being asked.
        let setup = &setup::get(app, &mut *db).await?;
        if setup.issuer != verified_with.issuer {
            return Err(Error::NotFound);
        }

        let sub = news
            .as_ref()
            .and_then(News::person)
            .map(|person| person.sub.as_str());
        let stored = sqlx::query_scalar!(
            r#"INSERT INTO identity_events
                   (issuer, event_id, type, at, tenant, sub, news, received_at)
               VALUES ($1, $2, $3, $4, $5, $6, $7, $8)
               ON CONFLICT (issuer, event_id) DO UPDATE SET at = $4, news = $7, received_at = $8
               WHERE $9
               RETURNING (
                   SELECT id FROM resellers WHERE identity_tenant = $5
               ) AS "reseller: ResellerId""#,
            setup.issuer,
            self.id,
            self.kind,
            self.at,
            self.tenant,
            sub,
            news.as_ref().map(Json) as _,
            app.now(),
            matches!(news, Some(News::SignedIn { .. })),
        );
        let Some(reseller) = stored.fetch_optional(&mut *db).await? else {
            return Ok(());
        };
        let Some(sub) = sub else {
            return Ok(());
        };

        apply::person(app, db, setup, sub).await?;
        if let Some(reseller) = reseller {
            apply::tier(app, db, setup, reseller).await?;
        }

        Ok(())
    }
}

/// The latest invitations that were made at the provider for a reseller's tenant.
pub async fn invitations(app: &App, reseller: ResellerId) -> Result<Vec<Invite>> {
    let setup = setup::get(app, &app.db).await?;
    let events = sqlx::query_scalar!(
        r#"SELECT news AS "news!: Json<News>"
           FROM identity_events
           JOIN resellers r ON identity_tenant = tenant
           WHERE r.id = $1 AND issuer = $2 AND sub IS NULL AND news IS NOT NULL
           ORDER BY at, event_id"#,
        reseller.0,
        setup.issuer,
    );
    let events = events.fetch_all(&app.db).await?;

    let mut invites = replay::invites(events.iter().map(|news| &news.0), app.now());
    invites.truncate(MOST_INVITATIONS);

    Ok(invites)
}

string_enum! {
    #[schema(as = IdentityOutcome)]
    pub enum Outcome { Applied, Unknown, Unmapped }
}

#[derive(Debug, sqlx::FromRow)]
pub struct Received {
    pub id: i64,
    pub event_id: String,
    pub kind: String,
    pub at: Time,
    pub tenant: String,
    pub email: Option<String>,
    pub reseller_name: Option<String>,
    pub outcome: Outcome,
}

listed!(Received, i64);

pub const LIST: List = List {
    columns: "t.id, t.event_id, t.type AS kind, t.at, t.tenant,
              t.news #>> '{data,email}' AS email, r.name AS reseller_name,
              CASE WHEN t.news IS NULL THEN 'unknown'
                   WHEN r.id IS NULL THEN 'unmapped'
                   ELSE 'applied' END AS outcome",
    from: "identity_events t LEFT JOIN resellers r ON r.identity_tenant = t.tenant",
    owner: "false",
    search: "lower(concat_ws(
                 ' ', t.type, t.tenant, t.sub, t.event_id, t.news #>> '{data,email}'
             ))",
    index: None,
    filters: &[
        ("not_understood", "t.news IS NULL"),
        ("unmapped", "t.news IS NOT NULL AND r.id IS NULL"),
    ],
    sorts: &[Sort::Down("newest", "t.id")],
};

pub async fn list(app: &App, _: &Operator, query: &ListQuery) -> Result<Listing<Received>> {
    LIST.page(&app.db, None, query, app.now()).await
}

/// Deletes old events, except those that members are still worked out from.
pub async fn prune(app: App) -> Result<()> {
    sqlx::query!(
        "DELETE FROM identity_events e
         WHERE received_at < $1
           AND (news IS NULL OR (
               NOT EXISTS (SELECT FROM resellers WHERE identity_tenant = e.tenant)
               AND NOT EXISTS (SELECT FROM identities WHERE sub = e.sub)
           ))",
        app.now() - UNUSED_KEPT
    )
    .execute(&app.db)
    .await?;

    Ok(())
}
