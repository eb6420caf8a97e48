//! One-time links that let a member who is locked out choose a new password, and drop their second
//! factor.

use chrono::TimeDelta;

use super::invitations::spent;
use super::{
    Member, MemberStatus, Operator, Password, Scope, login, members, second_factor, sessions, team,
};
use crate::app::App;
use crate::base::error::{RefusalKind, Result};
use crate::base::ids::MemberId;
use crate::base::vault::{digest, random_token};
use crate::domain::events::{self, About, Event};

const VALID_FOR: TimeDelta = TimeDelta::days(1);

/// Returns a new link, which replaces any earlier one. Until it is used, nothing changes for the
/// member.
pub async fn make(app: &App, operator: &Operator, id: MemberId) -> Result<String> {
    let member = team::get(&app.db, Scope::All, id).await?;
    if member.status != MemberStatus::Active {
        return Err(RefusalKind::Conflict.because("restore-first"));
    }

    let token = random_token();
    let mut tx = app.db.begin().await?;
    team::lock_as(&mut tx, operator.id).await?;

    sqlx::query!(
        "INSERT INTO reset_links VALUES ($1, $2, $3, $4)
         ON CONFLICT (member_id) DO UPDATE SET token_hash = $2, made_by = $3, expires_at = $4",
        id.0,
        digest(&token),
        operator.id.0,
        app.now() + VALID_FOR,
    )
    .execute(&mut *tx)
    .await?;

    let about = About::reseller(member.reseller_id);
    let event = Event::ResetLinkMade { member: id };
    events::record(&mut *tx, app.stamp(operator.id), about, event).await?;
    tx.commit().await?;

    Ok(format!("{}/reset/{token}", app.config.public_url))
}

pub async fn read(app: &App, token: &str) -> Result<team::Teammate> {
    let id = sqlx::query_scalar!(
        "SELECT member_id FROM reset_links WHERE token_hash = $1 AND expires_at > $2",
        digest(token),
        app.now()
    );
    let id = MemberId(id.fetch_optional(&app.db).await?.ok_or_else(spent)?);

    team::get(&app.db, Scope::All, id).await
}

/// `new` is `None` for a member who comes from an identity provider. They have no password, so they
/// only lose the second factor and their logins.
pub async fn spend(app: &App, token: &str, new: Option<&Password>) -> Result<Member> {
    let hash = match new {
        Some(new) => Some(new.hash().await?),
        None => None,
    };

    let mut tx = app.db.begin().await?;

    let id = sqlx::query_scalar!(
        "DELETE FROM reset_links WHERE token_hash = $1 AND expires_at > $2 RETURNING member_id",
        digest(token),
        app.now()
    );
    let id = MemberId(id.fetch_optional(&mut *tx).await?.ok_or_else(spent)?);
    let member = members::member(&mut *tx, id).await?.ok_or_else(spent)?;

    let stamp = app.stamp(id);
    match hash {
        Some(hash) => login::let_back_in(&mut tx, stamp, &member, &hash).await?,
        None => {
            sessions::end_all(&mut tx, id).await?;
            second_factor::clear(&mut tx, stamp, &member).await?;
        }
    }

    tx.commit().await?;

    Ok(member)
}
