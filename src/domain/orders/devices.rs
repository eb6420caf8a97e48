//! The device limit that an order gives its subscriber.

use sqlx::PgConnection;

use super::kinds::Details;
use crate::base::error::Result;
use crate::base::units::{DeviceLimit, Limit};
use crate::domain::subscribers::Record;
use crate::domain::valuation::{Change, Deal};

/// A renewal brings the limit that its plan had when it was paid for. `None` if the order leaves
/// the limit as it is, as all do that no plan pays for.
pub(super) async fn limit_brought(
    db: &mut PgConnection,
    deal: &Deal,
    details: &Details,
    plan_name: Option<&str>,
    record: &Record,
) -> Result<Option<Limit<DeviceLimit>>> {
    if !deal.starts_a_period() {
        return Ok(None);
    }

    let mut limit = details.device_limit;
    if deal.change == Change::StartQueued
        && let Some(paid_by) = record.queued.as_ref().and_then(|queued| queued.order)
    {
        let paid_for = sqlx::query_scalar!(
            "SELECT (details ->> 'device_limit')::integer FROM orders WHERE id = $1",
            paid_by.0
        );
        limit = paid_for
            .fetch_optional(db)
            .await?
            .flatten()
            .map(DeviceLimit);
    }

    Ok((plan_name.is_some() || limit.is_some()).then_some(limit.into()))
}
