//! Checking and changing passwords.

use std::net::IpAddr;

use sqlx::{PgConnection, PgPool};

use super::throttle::{self, Try};
use super::{Member, Operator, Password, members, second_factor, sessions};
use crate::app::App;
use crate::base::error::{Error, RefusalKind, Result};
use crate::base::ids::ResellerId;
use crate::domain::events::{self, About, Event, Stamp};

/// The first step of a login. A member with a second factor must then give a code as well.
pub async fn check_password(
    app: &App,
    name: &str,
    password: &Password,
    address: IpAddr,
) -> Result<Member> {
    verify(app, name, password, address)
        .await?
        .ok_or_else(|| RefusalKind::Unauthorized.because("login-wrong"))
}

pub async fn note_login(app: &App, member: &Member) -> Result<()> {
    let about = About::reseller(member.reseller_id);
    events::record(&app.db, app.stamp(member.id), about, Event::LoggedIn).await
}

pub(super) async fn note_failure(app: &App, member: &Member) -> Result<()> {
    let about = About::reseller(member.reseller_id);
    let event = Event::LoginFailed { member: member.id };
    events::record(&app.db, app.stamp(None), about, event).await
}

/// Ends all of the member's logins, the present one too.
pub async fn change_password(
    app: &App,
    member: &Member,
    current: &Password,
    new: &Password,
    address: IpAddr,
) -> Result<()> {
    let verified = verify(app, &member.username, current, address).await?;
    if verified.is_none() {
        return Err(RefusalKind::Invalid.at("current", "password-wrong"));
    }

    let hash = new.hash().await?;
    let mut tx = app.db.begin().await?;
    set_password(&mut tx, app.stamp(member.id), member, &hash).await?;

    Ok(tx.commit().await?)
}

/// Sets a new password without asking for the old one, for someone who is locked out.
pub async fn reset_password(db: &PgPool, stamp: Stamp, name: &str, new: &Password) -> Result<()> {
    let member = members::named(db, name).await?;
    let hash = new.hash().await?;
    let mut tx = db.begin().await?;
    let_back_in(&mut tx, stamp, &member, &hash).await?;

    Ok(tx.commit().await?)
}

/// Sets the password, removes the second factor, and lifts the throttle on the member's name.
pub(super) async fn let_back_in(
    db: &mut PgConnection,
    stamp: Stamp,
    member: &Member,
    hash: &str,
) -> Result<()> {
    set_password(db, stamp, member, hash).await?;
    second_factor::clear(db, stamp, member).await?;
    throttle::forget(db, &member.username).await
}

/// Lets an operator set a new password for a reseller's member who is locked out.
pub async fn reset_member_password(
    app: &App,
    operator: &Operator,
    reseller: ResellerId,
    name: &str,
    new: &Password,
) -> Result<()> {
    let member = members::named(&app.db, name).await?;
    if member.reseller_id != Some(reseller) {
        return Err(Error::NotFound);
    }

    reset_password(&app.db, app.stamp(operator.id), name, new).await
}

/// Returns the member if the password is theirs. Wrong passwords count towards the throttle.
pub(super) async fn verify(
    app: &App,
    name: &str,
    password: &Password,
    address: IpAddr,
) -> Result<Option<Member>> {
    let attempt = Try::start(&app.db, name, address, app.now()).await?;
    let (member, hash) = members::by_name(&app.db, name).await?.unzip();

    if !password.matches(hash.flatten()).await? {
        if let Some(member) = &member {
            note_failure(app, member).await?;
        }

        return Ok(None);
    }

    attempt.succeeded(&app.db).await?;

    Ok(member)
}

async fn set_password(
    db: &mut PgConnection,
    stamp: Stamp,
    member: &Member,
    hash: &str,
) -> Result<()> {
    let set = sqlx::query!(
        "UPDATE members SET password_hash = $2 WHERE id = $1 AND password_hash <> ''",
        member.id.0,
        hash
    );
    if set.execute(&mut *db).await?.rows_affected() == 0 {
        return Err(RefusalKind::Conflict.because("managed-by-provider"));
    }

    sessions::end_all(db, member.id).await?;
    sqlx::query!("DELETE FROM reset_links WHERE member_id = $1", member.id.0)
        .execute(&mut *db)
        .await?;

    let event = Event::PasswordChanged { member: member.id };
    events::record(db, stamp, About::reseller(member.reseller_id), event).await
}
