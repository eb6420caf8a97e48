//! A subscriber's device limit: the lower of its plan's and one that a member has set.

use sqlx::PgConnection;

use super::Subscriber;
use crate::app::App;
use crate::base::error::{Error, RefusalKind, Result};
use crate::base::i18n::Message;
use crate::base::ids::SubscriberId;
use crate::base::units::DeviceLimit;
use crate::domain::access::Member;
use crate::domain::events::{self, About, LinkEvent};

impl Subscriber {
    /// The most devices that a reseller may give it. `None` is any number.
    pub(crate) fn most_devices(&self) -> Option<DeviceLimit> {
        self.granted_device_limit.or(self.plan_device_limit)
    }

    /// More devices than a plan has are part of a dearer plan, so only an operator may give them.
    pub(crate) fn check_device_limit(
        &self,
        member: &Member,
        limit: Option<DeviceLimit>,
    ) -> Result<()> {
        if let Some(most) = self.most_devices()
            && limit > Some(most)
            && !member.is_operator()
        {
            let message = Message::new("device-limit-over-plan").with("value", most.0);
            return Err(RefusalKind::Invalid.at("device_limit", message));
        }

        Ok(())
    }
}

pub(crate) async fn set_plan_device_limit(
    db: &mut PgConnection,
    id: SubscriberId,
    limit: Option<DeviceLimit>,
) -> Result<()> {
    sqlx::query!(
        "UPDATE subscribers SET plan_device_limit = $2, granted_device_limit = NULL
         WHERE id = $1
           AND (plan_device_limit IS DISTINCT FROM $2 OR granted_device_limit IS NOT NULL)",
        id.0,
        limit as _
    )
    .execute(db)
    .await?;

    Ok(())
}

/// Sets the subscriber's own limit, or with `None` leaves only its plan's. A limit that an operator
/// sets above the plan's holds until the next renewal.
pub(crate) async fn set_device_limit(
    app: &App,
    member: &Member,
    id: SubscriberId,
    limit: Option<DeviceLimit>,
) -> Result<()> {
    let subscriber = super::get(&app.db, member.scope(), id).await?;
    subscriber.check_device_limit(member, limit)?;

    let is_above_plan = subscriber
        .plan_device_limit
        .is_some_and(|of_plan| limit > Some(of_plan));
    let granted = limit.filter(|_| is_above_plan && member.is_operator());
    let own = limit.filter(|_| granted.is_none());

    let mut tx = app.db.begin().await?;
    let holding = sqlx::query_scalar!(
        "UPDATE subscribers t
         SET own_device_limit = $2,
             granted_device_limit = CASE WHEN $3 THEN $4 ELSE granted_device_limit END
         WHERE id = $1
         RETURNING device_limit(t)",
        id.0,
        own as _,
        member.is_operator(),
        granted as _,
    );
    let holding = holding
        .fetch_optional(&mut *tx)
        .await?
        .ok_or(Error::NotFound)?;

    let about = About {
        subscriber: Some(id),
        ..About::reseller(subscriber.reseller_id)
    };
    let event = LinkEvent::DeviceLimitSet {
        device_limit: holding.map(DeviceLimit),
    };
    events::record_for_links(&mut *tx, app.stamp(member.id), about, event).await?;

    Ok(tx.commit().await?)
}
