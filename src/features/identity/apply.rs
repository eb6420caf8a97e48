//! Bringing members and tiers in line with all that the provider has said. Doing so again changes
//! nothing.

use sqlx::PgConnection;
use sqlx::types::Json;

use super::event::News;
use super::replay::{self, PersonEvent, Standing};
use super::setup::{self, Setup};
use crate::app::App;
use crate::base::error::Result;
use crate::base::ids::{MemberId, ResellerId};
use crate::domain::access::{LoginName, MemberStatus, provided, team};
use crate::domain::resellers;

/// Applies every stored event again. To be called once a reseller's tenant has changed.
pub(crate) async fn follow_mapping(app: &App) -> Result<()> {
    let mut tx = app.db.begin().await?;
    everything(app, &mut tx).await?;

    Ok(tx.commit().await?)
}

pub(super) async fn everything(app: &App, db: &mut PgConnection) -> Result<()> {
    team::lock(db).await?;
    let setup = setup::get(app, &mut *db).await?;

    let subs = sqlx::query_scalar!(
        r#"SELECT sub AS "sub!"
           FROM identity_events
           JOIN resellers ON identity_tenant = tenant
           WHERE sub IS NOT NULL
           UNION
           SELECT sub FROM identities"#
    );
    for sub in subs.fetch_all(&mut *db).await? {
        person(app, db, &setup, &sub).await?;
    }

    let resellers = sqlx::query_scalar!(
        "SELECT id FROM resellers WHERE identity_tenant IS NOT NULL OR licensed_tier IS NOT NULL"
    );
    for reseller in resellers.fetch_all(&mut *db).await? {
        tier(app, db, &setup, reseller).await?;
    }

    Ok(())
}

/// Brings every member that stands for this person up to date, and adds those that are missing. The
/// lock on teams must be held.
pub(super) async fn person(
    app: &App,
    db: &mut PgConnection,
    setup: &Setup,
    sub: &str,
) -> Result<()> {
    let events = sqlx::query!(
        r#"SELECT tenant, news AS "news!: Json<News>"
           FROM identity_events
           WHERE sub = $1 AND issuer = $2 AND news IS NOT NULL
           ORDER BY at, event_id"#,
        sub,
        setup.issuer,
    );
    let events = events.fetch_all(&mut *db).await?;

    // These are the teams that the person is in, and those that they may have to join.
    let tenants: Vec<String> = events.iter().map(|event| event.tenant.clone()).collect();
    let places = sqlx::query!(
        r#"SELECT r.id AS "reseller!: ResellerId", i.tenant AS "tenant!",
                  i.member_id AS "member: MemberId",
                  (i.issuer = $2 AND i.tenant = r.identity_tenant) IS TRUE AS "is_mapped!"
           FROM identities i
           JOIN resellers r ON r.id = i.reseller_id
           WHERE i.sub = $1
           UNION ALL
           SELECT r.id, r.identity_tenant, NULL, true
           FROM resellers r
           WHERE identity_tenant = ANY ($3)
             AND NOT EXISTS (
                 SELECT FROM identities
                 WHERE sub = $1 AND issuer = $2 AND tenant = r.identity_tenant
                   AND reseller_id = r.id
             )"#,
        sub,
        setup.issuer,
        &tenants,
    );
    for place in places.fetch_all(&mut *db).await? {
        let standing = if place.is_mapped {
            Standing::of(events.iter().map(|event| PersonEvent {
                news: &event.news.0,
                is_of_this_tenant: event.tenant == place.tenant,
            }))
        } else {
            // The issuer or the tenant has changed, so nothing says that they still belong.
            Standing::default()
        };

        let id = match place.member {
            Some(id) => id,
            None if standing.status() == MemberStatus::Removed => continue,
            None => {
                let account = provided::Account {
                    issuer: setup.issuer.as_deref(),
                    tenant: &place.tenant,
                    sub,
                };
                provided::enrol(db, &account, place.reseller, app.now()).await?
            }
        };
        store(app, db, setup, id, &standing).await?;
    }

    Ok(())
}

async fn store(
    app: &App,
    db: &mut PgConnection,
    setup: &Setup,
    id: MemberId,
    standing: &Standing,
) -> Result<()> {
    let profile = provided::Profile {
        full_name: standing.full_name(),
        status: standing.status(),
        has_access: standing.has_access(),
    };
    let restrictions = provided::store(db, id, &profile).await?;

    // A member whom the team's owner has barred stays suspended, whatever the provider says.
    let mut status = standing.status();
    if restrictions.barred {
        status = status.max(MemberStatus::Suspended);
    }

    if status != MemberStatus::Removed {
        let email = standing
            .email
            .as_ref()
            .and_then(|email| LoginName::parse(email).ok());

        provided::rename(db, id, email.as_ref()).await?;
    }

    if standing.status() == MemberStatus::Active && !standing.has_access() {
        team::shut_out(db, id).await?;
    }

    let role = standing.role(setup);
    let daily_cap = restrictions.daily_cap;
    team::store(db, app.stamp(None), id, (role, status), daily_cap).await
}

/// Stores the tier that a reseller's licences give. The reseller's own tier follows only when that
/// changes, so the operator can still choose another in between.
pub(super) async fn tier(
    app: &App,
    db: &mut PgConnection,
    setup: &Setup,
    reseller: ResellerId,
) -> Result<()> {
    let events = sqlx::query_scalar!(
        r#"SELECT news AS "news!: Json<News>"
           FROM identity_events
           JOIN resellers r ON identity_tenant = tenant
           WHERE r.id = $1 AND issuer = $2
             AND news IS NOT NULL AND sub IS NOT NULL AND type <> 'sign_in'
           ORDER BY at, event_id"#,
        reseller.0,
        setup.issuer,
    );
    let events = events.fetch_all(&mut *db).await?;

    let licensed = replay::tier(events.iter().map(|news| &news.0), setup);
    resellers::set_licensed_tier(db, app.stamp(None), reseller, licensed).await
}
