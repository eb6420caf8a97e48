//! Checking and changing passwords.

use std::net::IpAddr;

use sqlx::PgPool;

use super::throttle::{self, Try};
use super::{Member, Operator, Password, members};
use crate::app::App;
use crate::error::{Error, RefusalKind, Result};
use crate::events::{self, About, Event, Stamp};
use crate::ids::ResellerId;

pub async fn log_in(app: &App, name: &str, password: &Password, address: IpAddr) -> Result<Member> {
    let member = verify(app, name, password, address).await?;
    let member = member.ok_or_else(|| RefusalKind::Unauthorized.because("login-wrong"))?;
    let event = Event::LoggedIn { address: address.to_string() };
    events::record(&app.db, app.stamp(member.id), About::reseller(member.reseller_id), event).await?;
    Ok(member)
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
    verified.ok_or_else(|| RefusalKind::Invalid.at("current", "password-wrong"))?;
    set_password(&app.db, app.stamp(member.id), member, new).await
}

/// For someone who is locked out: also lifts the throttle on the name.
pub async fn reset_password(db: &PgPool, stamp: Stamp, name: &str, new: &Password) -> Result<()> {
    set_password(db, stamp, &members::named(db, name).await?, new).await?;
    throttle::forget(db, name).await
}

/// An operator's help for a reseller's member who is locked out.
pub async fn reset_member_password(
    app: &App,
    operator: &Operator,
    reseller: ResellerId,
    name: &str,
    new: &Password,
) -> Result<()> {
    if members::named(&app.db, name).await?.reseller_id != Some(reseller) {
        return Err(Error::NotFound);
    }
    reset_password(&app.db, app.stamp(operator.id), name, new).await
}

async fn verify(app: &App, name: &str, password: &Password, address: IpAddr) -> Result<Option<Member>> {
    let this_try = Try::start(&app.db, name, address, app.now()).await?;
    let (member, hash) = members::by_name(&app.db, name).await?.unzip();
    if !password.matches(hash).await? {
        return Ok(None);
    }
    this_try.succeeded(&app.db).await?;
    Ok(member)
}

async fn set_password(db: &PgPool, stamp: Stamp, member: &Member, new: &Password) -> Result<()> {
    let hash = new.hash().await?;
    let mut tx = db.begin().await?;
    sqlx::query!("UPDATE members SET password_hash = $2 WHERE id = $1", member.id.0, hash).execute(&mut *tx).await?;
    sqlx::query!("DELETE FROM sessions WHERE member_id = $1", member.id.0).execute(&mut *tx).await?;
    events::record(&mut *tx, stamp, About::reseller(member.reseller_id), Event::PasswordChanged { member: member.id })
        .await?;
    Ok(tx.commit().await?)
}
