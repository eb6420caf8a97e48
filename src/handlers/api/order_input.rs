//! The body of an order, and which of its fields each kind takes.

use serde::Deserialize;
use utoipa::ToSchema;

use super::caller::Caller;
use super::input::{Number, require_unsent, required};
use crate::base::error::{AtField, RefusalKind, Result};
use crate::base::ids::{PlanId, ServerId, SubscriberId};
use crate::base::units::{Bytes, Days, IdempotencyKey, Invalid, Note};
use crate::domain::access::Member;
use crate::domain::catalog::{Item, Start};
use crate::domain::orders::{Action, ExpectedPrice, Kind, Sale};
use crate::domain::subscribers;

/// `create` takes `username`; every other kind takes `subscriber_id`.
///
/// `create`, `renew` and `queue` take `plan_id`, or `data_gb` and `days` for a custom size (and
/// `create` then `server_id`). `add_data` takes `data_gb`, `add_days` `days`, and `edit_note`
/// `note`. `reset_usage`, `start_queued`, `cancel_queued`, `disable`, `enable`, `revoke` and
/// `delete` take no more.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct OrderInput {
    pub kind: Kind,
    /// The reseller's prefix is put before it, unless it begins with that already.
    username: Option<String>,
    subscriber_id: Option<SubscriberId>,
    plan_id: Option<PlanId>,
    server_id: Option<ServerId>,
    data_gb: Option<Number>,
    days: Option<Number>,
    start: Option<Start>,
    note: Option<String>,
    /// Refuses the order with a 409 if it would cost anything else.
    pub expected_amount: Option<Number>,
}

// Each field is taken out as it is used, so that any that is left over can be refused.
impl OrderInput {
    pub fn into_sale(mut self, key: IdempotencyKey, expected: ExpectedPrice) -> Result<Sale> {
        let username = required(self.username.take(), "username")?;
        let server = self.server_id.take();
        let item = self.take_item(server)?;
        let note = Note::parse(&self.note.take().unwrap_or_default()).at("note")?;
        self.require_nothing_left()?;

        Ok(Sale {
            key,
            item,
            username,
            note,
            agreed: expected,
        })
    }

    pub async fn into_action(mut self, caller: &Caller<Member>) -> Result<(SubscriberId, Action)> {
        let id = required(self.subscriber_id.take(), "subscriber_id")?;
        let subscriber = subscribers::get(&caller.app.db, caller.who.scope(), id).await?;

        // A custom size is priced on the subscriber's server. A plan takes no server.
        let server = match self.plan_id {
            Some(_) => None,
            None => Some(subscriber.server_id),
        };

        let action = match self.kind {
            Kind::Renew => Action::Renew(self.take_item(server)?),
            Kind::Queue => Action::Queue(self.take_item(server)?),
            Kind::AddData => {
                let data = required(self.data_gb.take(), "data_gb")?;
                Action::AddData(data.parse("data_gb", Bytes::parse_gb)?)
            }
            Kind::AddDays => {
                let days = required(self.days.take(), "days")?;
                Action::AddDays(days.parse("days", Days::parse)?)
            }
            Kind::EditNote => {
                let text = required(self.note.take(), "note")?;
                let note = Note::parse(&text).at("note")?;
                Action::EditNote(note.as_str().to_owned())
            }
            other => Action::without_input(other)
                .ok_or(Invalid::NotAChoice)
                .at("kind")?,
        };

        self.require_nothing_left()?;
        Ok((id, action))
    }

    /// Takes either a plan or a whole custom size, and refuses a mixture of the two.
    fn take_item(&mut self, server: Option<ServerId>) -> Result<Item> {
        let plan = self.plan_id.take();
        let data = self.data_gb.take();
        let days = self.days.take();
        let start = self.start.take();

        let has_custom_field =
            server.is_some() || data.is_some() || days.is_some() || start.is_some();
        if !has_custom_field && let Some(plan) = plan {
            return Ok(Item::Plan(plan));
        }

        if plan.is_none()
            && let Some(server) = server
            && let Some(data) = data
            && let Some(days) = days
        {
            return Ok(Item::Custom {
                server,
                data: data.parse("data_gb", Bytes::parse_gb)?,
                days: days.parse("days", Days::parse)?,
                start: start.unwrap_or_default(),
            });
        }

        Err(RefusalKind::Invalid.at("plan_id", "plan-or-size"))
    }

    fn require_nothing_left(&self) -> Result<()> {
        require_unsent(&[
            ("username", self.username.is_some()),
            ("subscriber_id", self.subscriber_id.is_some()),
            ("plan_id", self.plan_id.is_some()),
            ("server_id", self.server_id.is_some()),
            ("data_gb", self.data_gb.is_some()),
            ("days", self.days.is_some()),
            ("start", self.start.is_some()),
            ("note", self.note.is_some()),
        ])
    }
}
