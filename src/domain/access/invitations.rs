//! One-time links by which someone joins a team, choosing their own name and password.

use chrono::TimeDelta;
use sqlx::PgPool;

use super::{Member, NewMember, TeamRole, members, team};
use crate::app::App;
use crate::base::error::{Error, RefusalKind, Result};
use crate::base::ids::{InvitationId, ResellerId};
use crate::base::units::{Money, Name, Time};
use crate::base::vault::{digest, random_token};
use crate::domain::events::{self, About, Event};

const LASTS: TimeDelta = TimeDelta::days(7);

pub struct Invitation {
    pub id: InvitationId,
    /// `None`: the operators.
    pub reseller_id: Option<ResellerId>,
    /// Whom it is for, as a reminder.
    pub name: String,
    pub role: TeamRole,
    pub daily_cap: Option<Money>,
    pub expires_at: Time,
}

pub struct Offer {
    pub name: Option<Name>,
    pub role: TeamRole,
    pub daily_cap: Option<Money>,
}

/// With its link, which is never shown again. `team` must be one that `by` may see.
pub async fn make(
    app: &App,
    by: &Member,
    team: Option<ResellerId>,
    offer: &Offer,
) -> Result<(Invitation, String)> {
    team::require_role(team, offer.role)?;
    let mut tx = app.db.begin().await?;
    let token = random_token();
    team::lock_as(&mut tx, by.id).await?;

    let invitation = sqlx::query_as!(
        Invitation,
        "INSERT INTO invitations VALUES ($1, $2, $3, $4, $5, $6::numeric, $7, $8)
         RETURNING id, reseller_id, name, role, daily_cap, expires_at",
        InvitationId::random().0,
        digest(&token),
        team as _,
        offer.name.as_ref().map_or("", Name::as_str),
        offer.role.as_str(),
        offer
            .daily_cap
            .filter(|_| offer.role == TeamRole::Seller)
            .map(Money::decimal),
        by.id.0,
        app.now() + LASTS,
    );
    let invitation = invitation.fetch_one(&mut *tx).await?;
    let event = Event::Invited {
        name: invitation.name.clone(),
        role: offer.role.to_string(),
        daily_cap: invitation.daily_cap,
    };
    events::record(&mut *tx, app.stamp(by.id), About::reseller(team), event).await?;
    tx.commit().await?;

    Ok((
        invitation,
        format!("{}/join/{token}", app.config.public_url),
    ))
}

/// Those that can still be used.
pub async fn list(app: &App, team: Option<ResellerId>) -> Result<Vec<Invitation>> {
    let open = sqlx::query_as!(
        Invitation,
        "SELECT id, reseller_id, name, role, daily_cap, expires_at FROM invitations
         WHERE reseller_id IS NOT DISTINCT FROM $1 AND expires_at > $2 ORDER BY expires_at",
        team as _,
        app.now(),
    );
    Ok(open.fetch_all(&app.db).await?)
}

/// Gives the team that it was for.
pub async fn withdraw(app: &App, by: &Member, id: InvitationId) -> Result<Option<ResellerId>> {
    let mut tx = app.db.begin().await?;

    let row = sqlx::query!(
        "DELETE FROM invitations WHERE id = $1 AND ($2::uuid IS NULL OR reseller_id = $2)
         RETURNING reseller_id, name",
        id.0,
        by.scope().owner()
    );
    let row = row.fetch_optional(&mut *tx).await?.ok_or(Error::NotFound)?;

    events::record(
        &mut *tx,
        app.stamp(by.id),
        About::reseller(row.reseller_id),
        Event::InvitationWithdrawn { name: row.name },
    )
    .await?;

    tx.commit().await?;

    Ok(row.reseller_id)
}

/// The reseller's name, unless it is for an operator, and the role.
pub async fn read(db: &PgPool, token: &str, now: Time) -> Result<(Option<String>, TeamRole)> {
    let row = sqlx::query!(
        r#"SELECT r.name AS "name?", i.role FROM invitations i
           LEFT JOIN resellers r ON r.id = i.reseller_id
           WHERE token_hash = $1 AND expires_at > $2"#,
        digest(token),
        now,
    );
    row.fetch_optional(db)
        .await?
        .map(|row| (row.name, row.role))
        .ok_or_else(spent)
}

/// A name that is taken leaves the link unspent.
pub async fn accept(app: &App, token: &str, new: &NewMember) -> Result<Member> {
    let mut tx = app.db.begin().await?;

    let row = sqlx::query!(
        "DELETE FROM invitations WHERE token_hash = $1 AND expires_at > $2
         RETURNING reseller_id, role, daily_cap, made_by",
        digest(token),
        app.now()
    );
    let row = row.fetch_optional(&mut *tx).await?.ok_or_else(spent)?;

    // It is the inviter's doing, and this is not their address.
    let adding = members::add_as(
        &mut tx,
        app.stamp(crate::base::ids::MemberId(row.made_by)),
        new,
        row.reseller_id,
        row.role,
        row.daily_cap,
    );
    let member = events::coming_from(None, adding).await?;
    tx.commit().await?;

    Ok(member)
}

pub(super) fn spent() -> Error {
    RefusalKind::Conflict.because("link-spent")
}
