//! Each reseller's traffic on each server: what Komaki has counted, what the server reports for the
//! reseller's admin, and what is still to be billed. `usage` adds to it, and billing empties it.

use sqlx::{PgConnection, PgPool};

use crate::base::error::Result;
use crate::base::ids::{ResellerId, ServerId};
use crate::base::units::Bytes;

/// Traffic that has been counted and not yet billed.
pub(crate) struct Unbilled {
    pub for_wallet: Bytes,
    pub for_quota: Bytes,
}

#[derive(Default)]
pub(crate) struct Shortfall {
    pub lasting: Bytes,
    pub new: Bytes,
}

/// Empties the reseller's meters. The caller bills what they held in the same transaction.
pub(crate) async fn take_unbilled(db: &mut PgConnection, reseller: ResellerId) -> Result<Unbilled> {
    let take = sqlx::query!(
        r#"WITH taken AS (
               SELECT * FROM meters WHERE reseller_id = $1 ORDER BY server_id FOR NO KEY UPDATE
           ), emptied AS (
               UPDATE meters m SET for_wallet = 0, for_quota = 0
               FROM taken
               WHERE m.reseller_id = $1 AND m.server_id = taken.server_id
           )
           SELECT coalesce(sum(for_wallet), 0) AS "wallet!",
                  coalesce(sum(for_quota), 0) AS "quota!"
           FROM taken"#,
        reseller.0
    );
    let taken = take.fetch_one(db).await?;

    Ok(Unbilled {
        for_wallet: taken.wallet.into(),
        for_quota: taken.quota.into(),
    })
}

/// Stores the server's own count. If that has fallen then it was reset, and ours is set to match.
pub(crate) async fn note_reported(
    db: &PgPool,
    reseller: ResellerId,
    server: ServerId,
    reported: Bytes,
) -> Result<()> {
    sqlx::query!(
        "INSERT INTO meters AS m (reseller_id, server_id, reported, compared)
         VALUES ($1, $2, $3, false)
         ON CONFLICT (reseller_id, server_id) DO UPDATE
         SET reported = $3,
             compared = false,
             counted = CASE WHEN $3 < m.reported THEN $3 ELSE m.counted END,
             shortfall = CASE WHEN $3 < m.reported THEN 0 ELSE m.shortfall END",
        reseller.0,
        server.0,
        reported.0
    )
    .execute(db)
    .await?;

    Ok(())
}

/// Compares our count with the server's. Traffic that ours lacked both now and at the last
/// comparison is added to our count. Returns that, and what is lacking only now.
pub(crate) async fn take_lasting_shortfall(
    db: &mut PgConnection,
    reseller: ResellerId,
    server: ServerId,
) -> Result<Shortfall> {
    let found = sqlx::query_as!(
        Shortfall,
        r#"WITH found AS (
               SELECT greatest(reported - counted, 0) AS now,
                      least(greatest(reported - counted, 0), shortfall) AS lasting
               FROM meters
               WHERE reseller_id = $1 AND server_id = $2 AND NOT compared
               FOR NO KEY UPDATE
           )
           UPDATE meters
           SET compared = true, counted = counted + lasting, shortfall = now - lasting
           FROM found
           WHERE reseller_id = $1 AND server_id = $2
           RETURNING lasting AS "lasting!: Bytes", shortfall AS "new: Bytes""#,
        reseller.0,
        server.0
    );
    Ok(found.fetch_optional(db).await?.unwrap_or_default())
}
