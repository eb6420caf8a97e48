//! Each reseller's own non-sudo Marzban admin, whose password only Komaki knows.
//!
//! Users are created as that admin because Marzban cannot delete a user without an owner, and
//! because the admin's `users_usage` is a count of traffic that is independent of ours.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::Mutex;

use super::Connection;
use crate::app::App;
use crate::base::error::Result;
use crate::base::ids::{ResellerId, ServerId};
use crate::base::vault::random_token;
use crate::domain::access::Operator;
use crate::upstream::marzban::{Admin, Login, Turn, UpstreamError, UpstreamFault, Urgency};

/// Marzban refuses a token issued in the same clock second as a change of password.
const AFTER_PASSWORD_CHANGE: Duration = Duration::from_millis(1100);

/// Empty until the admin is known to be in Marzban.
type Owner = Mutex<Option<Arc<Login>>>;

#[derive(Default)]
pub(super) struct Owners(Mutex<HashMap<ResellerId, Arc<Owner>>>);

/// The reseller's admin, logged in. It is made on first use, and made again if someone has deleted
/// it or changed its password. A failure here never means that a user was written.
pub async fn owner_login(
    app: &App,
    server: &Connection,
    turn: &mut Turn<'_>,
    reseller: ResellerId,
) -> Result<Result<Arc<Login>, UpstreamError>> {
    let place = server
        .owners
        .0
        .lock()
        .await
        .entry(reseller)
        .or_default()
        .clone();

    // Held throughout, so that a reseller's first sales make one admin between them.
    let mut known = place.lock().await;
    let (login, made) = match &*known {
        Some(login) => (login.clone(), true),
        None => stored(app, server, reseller).await?,
    };

    let logged_in = if made {
        turn.log_in(&login).await
    } else {
        Err(UpstreamFault::Password.into())
    };
    let ready = match logged_in {
        Err(UpstreamError {
            fault: UpstreamFault::Password,
            ..
        }) => make(server, turn, &login).await,
        other => other,
    };
    if let Err(failure) = ready {
        return Ok(Err(failure.before_sending()));
    }

    if !made {
        sqlx::query!(
            "UPDATE marzban_admins SET made = true WHERE server_id = $1 AND reseller_id = $2",
            server.id.0,
            reseller.0
        )
        .execute(&app.db)
        .await?;
    }

    Ok(Ok(known.insert(login).clone()))
}

/// The name has a random part and is committed first, so an admin of that name can only be ours.
async fn stored(
    app: &App,
    server: &Connection,
    reseller: ResellerId,
) -> Result<(Arc<Login>, bool)> {
    let row = sqlx::query!(
        "INSERT INTO marzban_admins (server_id, reseller_id, username, password)
         VALUES ($1, $2, $3, $4)
         ON CONFLICT (server_id, reseller_id) DO UPDATE SET made = marzban_admins.made
         RETURNING username, password, made",
        server.id.0,
        reseller.0,
        format!("komaki_{}", &random_token()[..12]),
        app.vault.seal(reseller.0, &random_token())?,
    );
    let row = row.fetch_one(&app.db).await?;
    let password: String = app.vault.open(reseller.0, &row.password)?;
    Ok((
        Arc::new(Login::new(row.username, password.into())),
        row.made,
    ))
}

async fn make(
    server: &Connection,
    turn: &mut Turn<'_>,
    admin: &Login,
) -> Result<(), UpstreamError> {
    match turn.create_admin(&server.sudo, admin).await {
        Err(failure) if !failure.fault.is_conflict() => return Err(failure),
        _ => {}
    }

    match turn.log_in(admin).await {
        Err(UpstreamError {
            fault: UpstreamFault::Password,
            ..
        }) => turn.set_admin_password(&server.sudo, admin).await?,
        other => return other,
    }

    tokio::time::sleep(AFTER_PASSWORD_CHANGE).await;

    turn.log_in(admin).await
}

/// The reseller for whom Komaki made the Marzban admin of this name.
pub async fn reseller_of_admin(
    db: &sqlx::PgPool,
    server: ServerId,
    admin: Option<&str>,
) -> Result<Option<ResellerId>> {
    let reseller = sqlx::query_scalar!(
        "SELECT reseller_id FROM marzban_admins WHERE server_id = $1 AND username = $2",
        server.0,
        admin
    );
    Ok(reseller.fetch_optional(db).await?.map(ResellerId))
}

/// One of the admins that Komaki has made.
pub struct Owned {
    pub server: ServerId,
    pub reseller: ResellerId,
    pub username: String,
}

pub async fn owned(
    db: impl sqlx::PgExecutor<'_>,
    server: Option<ServerId>,
    reseller: Option<ResellerId>,
) -> Result<Vec<Owned>> {
    let owned = sqlx::query_as!(
        Owned,
        r#"SELECT server_id AS "server: ServerId", reseller_id AS "reseller: ResellerId", username
           FROM marzban_admins
           WHERE made AND server_id = coalesce($1, server_id)
             AND reseller_id = coalesce($2, reseller_id)"#,
        server as _,
        reseller as _,
    );
    Ok(owned.fetch_all(db).await?)
}

/// The server's admins, but for those that Komaki has made.
pub async fn admins(app: &App, _: &Operator, id: ServerId) -> Result<Vec<Admin>> {
    let server = super::connect(app, id).await?;
    let ours = owned(&app.db, Some(id), None).await?;

    let all = server
        .client
        .turn(Urgency::Person)
        .await
        .admins(&server.sudo)
        .await?;
    Ok(all
        .into_iter()
        .filter(|admin| ours.iter().all(|own| own.username != admin.username))
        .collect())
}
