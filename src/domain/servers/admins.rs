//! Each reseller's own admin on each server, whose password only Komaki knows.
//!
//! Users are created as that admin so that each has an owner, and because the server's count of the
//! admin's traffic is independent of ours.

use sqlx::{PgExecutor, PgPool};

use super::connect;
use crate::app::App;
use crate::base::error::Result;
use crate::base::ids::{ResellerId, ServerId};
use crate::base::vault::random_token;
use crate::domain::access::Operator;
use crate::upstream::{Admin, CallPermit, Owner, StoredOwner, UpstreamError, Urgency};

/// The reseller's admin, logged in. A failure here never means that a user was written.
pub(crate) async fn owner_of(
    app: &App,
    server: ServerId,
    permit: &mut CallPermit<'_>,
    reseller: ResellerId,
) -> Result<Result<Owner, UpstreamError>> {
    let load = stored(app, server, reseller);
    let note_made = note_made(app, server, reseller);
    permit.owner(reseller, load, note_made).await
}

async fn note_made(app: &App, server: ServerId, reseller: ResellerId) -> Result<()> {
    sqlx::query!(
        "UPDATE marzban_admins SET made = true WHERE server_id = $1 AND reseller_id = $2",
        server.0,
        reseller.0
    )
    .execute(&app.db)
    .await?;

    Ok(())
}

/// The admin's stored login, which is chosen on first use. The name has a random part and is
/// committed before the admin is made, so an admin of that name can only be ours.
async fn stored(app: &App, server: ServerId, reseller: ResellerId) -> Result<StoredOwner> {
    let row = sqlx::query!(
        "INSERT INTO marzban_admins (server_id, reseller_id, username, password)
         VALUES ($1, $2, $3, $4)
         ON CONFLICT (server_id, reseller_id) DO UPDATE SET made = marzban_admins.made
         RETURNING username, password, made",
        server.0,
        reseller.0,
        format!("komaki_{}", &random_token()[..12]),
        app.vault.seal(reseller.0, &random_token())?,
    );
    let row = row.fetch_one(&app.db).await?;
    let password: String = app.vault.open(reseller.0, &row.password)?;

    Ok(StoredOwner {
        username: row.username,
        password: password.into(),
        made: row.made,
    })
}

/// The reseller for whom Komaki made the Marzban admin of this name.
pub async fn reseller_of_admin(
    db: &PgPool,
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
    db: impl PgExecutor<'_>,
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

/// The server's admins, except those that Komaki has made.
pub async fn admins(app: &App, _: &Operator, id: ServerId) -> Result<Vec<Admin>> {
    let server = connect(app, id).await?;
    let ours = owned(&app.db, Some(id), None).await?;

    let mut permit = server.upstream.permit(Urgency::Person).await;
    let mut admins = permit.admins().await?;
    admins.retain(|admin| ours.iter().all(|own| own.username != admin.username));

    Ok(admins)
}
