//! One-time links by which someone joins a team, choosing their own name and password.

use chrono::TimeDelta;
use sqlx::PgPool;

use super::{Member, NewMember, TeamRole, members, team};
use crate::app::App;
use crate::base::error::{Error, RefusalKind, Result};
use crate::base::ids::{InvitationId, MemberId, ResellerId};
use crate::base::units::{Money, Name, Time};
use crate::base::vault::{digest, random_token};
use crate::domain::events::{self, About, Event};

const VALID_FOR: TimeDelta = TimeDelta::days(7);

pub struct Invitation {
    pub id: InvitationId,
    /// `None` for an invitation to the operators' team.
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

/// Returns the invitation and its link, which is never shown again. `team` must be one that `by`
/// may see.
pub async fn make(
    app: &App,
    by: &Member,
    team: Option<ResellerId>,
    offer: &Offer,
) -> Result<(Invitation, String)> {
    team::require_role(team, offer.role)?;

    let token = random_token();
    let daily_cap = team::cap_for(offer.role, offer.daily_cap);

    let mut tx = app.db.begin().await?;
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
        daily_cap.map(Money::decimal),
        by.id.0,
        app.now() + VALID_FOR,
    );
    let invitation = invitation.fetch_one(&mut *tx).await?;

    let event = Event::Invited {
        name: invitation.name.clone(),
        role: offer.role.to_string(),
        daily_cap: invitation.daily_cap,
    };
    events::record(&mut *tx, app.stamp(by.id), About::reseller(team), event).await?;
    tx.commit().await?;

    let link = format!("{}/join/{token}", app.config.public_url);
    Ok((invitation, link))
}

/// The team's invitations that can still be used.
pub async fn list(app: &App, team: Option<ResellerId>) -> Result<Vec<Invitation>> {
    let open = sqlx::query_as!(
        Invitation,
        "SELECT id, reseller_id, name, role, daily_cap, expires_at
         FROM invitations
         WHERE reseller_id IS NOT DISTINCT FROM $1 AND expires_at > $2
         ORDER BY expires_at",
        team as _,
        app.now(),
    );
    Ok(open.fetch_all(&app.db).await?)
}

/// Returns the team that the invitation was for.
pub async fn withdraw(app: &App, by: &Member, id: InvitationId) -> Result<Option<ResellerId>> {
    let mut tx = app.db.begin().await?;

    let row = sqlx::query!(
        "DELETE FROM invitations WHERE id = $1 AND ($2::uuid IS NULL OR reseller_id = $2)
         RETURNING reseller_id, name",
        id.0,
        by.scope().owner()
    );
    let row = row.fetch_optional(&mut *tx).await?.ok_or(Error::NotFound)?;

    let about = About::reseller(row.reseller_id);
    let event = Event::InvitationWithdrawn { name: row.name };
    events::record(&mut *tx, app.stamp(by.id), about, event).await?;
    tx.commit().await?;

    Ok(row.reseller_id)
}

/// Returns the name of the inviting reseller (`None` for the operators' team) and the role offered.
pub async fn read(db: &PgPool, token: &str, now: Time) -> Result<(Option<String>, TeamRole)> {
    let row = sqlx::query!(
        r#"SELECT r.name AS "name?", i.role
           FROM invitations i
           LEFT JOIN resellers r ON r.id = i.reseller_id
           WHERE token_hash = $1 AND expires_at > $2"#,
        digest(token),
        now,
    );
    let row = row.fetch_optional(db).await?.ok_or_else(spent)?;

    Ok((row.name, row.role))
}

/// Adds the member and spends the link. If the name is taken, the link can be used again.
pub async fn accept(app: &App, token: &str, new: &NewMember) -> Result<Member> {
    let mut tx = app.db.begin().await?;

    let row = sqlx::query!(
        "DELETE FROM invitations WHERE token_hash = $1 AND expires_at > $2
         RETURNING reseller_id, role, daily_cap, made_by",
        digest(token),
        app.now()
    );
    let row = row.fetch_optional(&mut *tx).await?.ok_or_else(spent)?;

    // The event names the inviter as its actor, so it must not carry the invited person's address.
    let stamp = app.stamp(MemberId(row.made_by));
    let adding = members::add_as(
        &mut tx,
        stamp,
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
