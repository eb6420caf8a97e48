//! What changes about a reseller without the operator: being blocked, and a tier given by a
//! licence.

use sqlx::PgConnection;

use crate::app::App;
use crate::base::error::Result;
use crate::base::ids::{ResellerId, TierId};
use crate::domain::events::{self, About, Event, Stamp};

/// Records who has been suspended or has passed a bound, and who is clear again.
pub(crate) async fn note_who_is_blocked(app: &App) -> Result<()> {
    let mut tx = app.db.begin().await?;

    let changed = sqlx::query!(
        "UPDATE resellers r
         SET blocked_since = CASE WHEN blocked_since IS NULL THEN $1::timestamptz END
         WHERE (blocked_since IS NOT NULL) <> (
             suspended
             OR EXISTS (SELECT FROM accounts WHERE reseller_id = r.id AND balance + credit < 0)
         )
         RETURNING id, blocked_since",
        app.now(),
    );
    for row in changed.fetch_all(&mut *tx).await? {
        let event = Event::ResellerBlocked {
            blocked: row.blocked_since.is_some(),
        };
        events::record(&mut *tx, app.stamp(None), About::reseller(row.id), event).await?;
    }

    Ok(tx.commit().await?)
}

/// Moves the reseller to a licence's tier, or back to its own when `licensed` is `None`. Nothing
/// happens unless the licence has changed, so the operator can choose another tier in between.
pub(crate) async fn set_licensed_tier(
    db: &mut PgConnection,
    stamp: Stamp,
    reseller: ResellerId,
    licensed: Option<TierId>,
) -> Result<()> {
    let change = sqlx::query_scalar!(
        "UPDATE resellers r
         SET licensed_tier = new.id,
             unlicensed_tier =
                 CASE WHEN r.tier_id = r.licensed_tier THEN r.unlicensed_tier ELSE r.tier_id END,
             tier_id = coalesce(
                 new.id,
                 CASE WHEN r.tier_id = r.licensed_tier THEN r.unlicensed_tier ELSE r.tier_id END
             )
         FROM (SELECT (SELECT id FROM tiers WHERE id = $2)) AS new (id)
         WHERE r.id = $1 AND r.licensed_tier IS DISTINCT FROM new.id
         RETURNING (SELECT name FROM tiers WHERE id = r.tier_id)",
        reseller.0,
        licensed as _
    );
    let Some(tier_name) = change.fetch_optional(&mut *db).await? else {
        return Ok(());
    };

    let event = Event::TierLicensed { tier_name };
    events::record(db, stamp, About::reseller(reseller), event).await
}
