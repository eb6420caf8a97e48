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

/// Either way, between the provider's clock and ours. Each delivery is signed afresh.
const TOLERANCE: u64 = 300;
const UNUSED_KEPT: TimeDelta = TimeDelta::days(90);

/// The headers that vouch for a body.
pub struct Signed<'a> {
    pub signature: &'a str,
    pub key_id: &'a str,
    pub timestamp: &'a str,
}

/// One that is of no use is acknowledged all the same, or it would be sent again.
pub async fn receive(app: &App, signed: &Signed<'_>, body: &[u8]) -> Result<()> {
    let setup = setup::get(app, &app.db).await?;
    let (issuer, application) = setup
        .issuer
        .as_ref()
        .zip(setup.application_id.as_ref())
        .ok_or(Error::NotFound)?;

    let unsigned = || RefusalKind::Unauthorized.because("signature-wrong");

    let signature = STANDARD
        .decode(signed.signature)
        .ok()
        .filter(|signature| !signature.is_empty())
        .ok_or_else(unsigned)?;

    if !signed
        .timestamp
        .parse::<i64>()
        .is_ok_and(|sent| sent.abs_diff(app.now().timestamp()) <= TOLERANCE)
    {
        return Err(RefusalKind::Unauthorized.because("signature-old"));
    }

    if !keys::is_signed(
        app,
        issuer,
        signed.key_id,
        &[signed.timestamp.as_bytes(), b".", body].concat(),
        &signature,
    )
    .await?
    {
        return Err(unsigned());
    }

    let envelope: Envelope = serde_json::from_slice(body).map_err(broken_json)?;

    // One key signs for all of the provider's applications.
    if envelope.application_id.as_ref() != Some(application) {
        return Err(RefusalKind::Forbidden.because("other-application"));
    }

    let mut tx = app.db.begin().await?;

    let heard = Heard {
        id: &envelope.id,
        kind: &envelope.kind,
        at: envelope.timestamp,
        tenant: envelope.tenant_id.as_deref().unwrap_or_default(),
    };
    heard.store(app, &mut tx, &setup, envelope.news()).await?;

    Ok(tx.commit().await?)
}

pub(super) struct Heard<'a> {
    pub id: &'a str,
    pub kind: &'a str,
    pub at: Time,
    pub tenant: &'a str,
}

impl Heard<'_> {
    /// A repeat is dropped. Only a sign-in replaces the one before.
    pub async fn store(
        &self,
        app: &App,
        db: &mut PgConnection,
        setup: &Setup,
        news: Option<News>,
    ) -> Result<()> {
        team::lock(db).await?;

        // The operator may have changed it while the provider was being asked.
        let checked_for = &setup.issuer;
        let setup = &setup::get(app, &mut *db).await?;
        (*checked_for == setup.issuer)
            .then_some(())
            .ok_or(Error::NotFound)?;

        let sub = news
            .as_ref()
            .and_then(News::person)
            .map(|person| person.sub.as_str());
        let stored = sqlx::query_scalar!(
            r#"INSERT INTO identity_events (issuer, event_id, type, at, tenant, sub, news, received_at) VALUES ($1, $2, $3, $4, $5, $6, $7, $8)
               ON CONFLICT (issuer, event_id) DO UPDATE SET at = $4, news = $7, received_at = $8
               WHERE $9
               RETURNING (SELECT id FROM resellers WHERE identity_tenant = $5) AS "reseller: ResellerId""#,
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
        let Some((reseller, sub)) = stored.fetch_optional(&mut *db).await?.zip(sub) else {
            return Ok(());
        };

        apply::person(app, db, setup, sub).await?;

        match reseller {
            Some(reseller) => apply::tier(app, db, setup, reseller).await,
            None => Ok(()),
        }
    }
}

/// The latest of a reseller's tenant.
pub async fn invitations(app: &App, reseller: ResellerId) -> Result<Vec<Invite>> {
    let events = sqlx::query_scalar!(
        r#"SELECT news AS "news!: Json<News>" FROM identity_events
           JOIN resellers r ON identity_tenant = tenant
           WHERE r.id = $1 AND issuer = $2 AND sub IS NULL AND news IS NOT NULL
           ORDER BY at, event_id"#,
        reseller.0,
        setup::get(app, &app.db).await?.issuer,
    );
    Ok(replay::invites(
        events.fetch_all(&app.db).await?.iter().map(|news| &news.0),
        app.now(),
    )
    .into_iter()
    .take(50)
    .collect())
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
    columns:
        "t.id, t.event_id, t.type AS kind, t.at, t.tenant, t.news #>> '{data,email}' AS email, r.name AS reseller_name,
              CASE WHEN t.news IS NULL THEN 'unknown' WHEN r.id IS NULL THEN 'unmapped' ELSE 'applied' END AS outcome",
    from: "identity_events t LEFT JOIN resellers r ON r.identity_tenant = t.tenant",
    owner: "false",
    search: "lower(concat_ws(' ', t.type, t.tenant, t.sub, t.event_id, t.news #>> '{data,email}'))",
    index: None,
    filters: &[("not_understood", "t.news IS NULL"), ("unmapped", "t.news IS NOT NULL AND r.id IS NULL")],
    sorts: &[Sort::Down("newest", "t.id")],
};

pub async fn list(app: &App, _: &Operator, query: &ListQuery) -> Result<Listing<Received>> {
    LIST.page(&app.db, None, query, app.now()).await
}

/// Those that members are worked out from stay.
pub async fn prune(app: App) -> Result<()> {
    sqlx::query!(
        "DELETE FROM identity_events e WHERE received_at < $1 AND (news IS NULL OR (
           NOT EXISTS (SELECT FROM resellers WHERE identity_tenant = e.tenant)
           AND NOT EXISTS (SELECT FROM identities WHERE sub = e.sub)))",
        app.now() - UNUSED_KEPT
    )
    .execute(&app.db)
    .await?;

    Ok(())
}
