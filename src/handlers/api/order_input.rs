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

impl OrderInput {
    pub fn sale(mut self, key: IdempotencyKey, agreed: ExpectedPrice) -> Result<Sale> {
        let username = required(self.username.take(), "username")?;
        let server = self.server_id.take();
        let item = self.item(server)?;
        let note = Note::parse(&self.note.take().unwrap_or_default()).at("note")?;

        self.require_nothing_left().map(|()| Sale {
            key,
            item,
            username,
            note,
            agreed,
        })
    }

    pub async fn action(mut self, caller: &Caller<Member>) -> Result<(SubscriberId, Action)> {
        let id = required(self.subscriber_id.take(), "subscriber_id")?;
        let server = Some(
            subscribers::get(&caller.app.db, caller.who.scope(), id)
                .await?
                .server_id,
        )
        .filter(|_| self.plan_id.is_none());
        let action = match self.kind {
            Kind::Renew => Action::Renew(self.item(server)?),
            Kind::Queue => Action::Queue(self.item(server)?),
            Kind::AddData => Action::AddData(
                required(self.data_gb.take(), "data_gb")?.parse("data_gb", Bytes::parse_gb)?,
            ),
            Kind::AddDays => {
                Action::AddDays(required(self.days.take(), "days")?.parse("days", Days::parse)?)
            }
            Kind::EditNote => Action::EditNote(
                Note::parse(&required(self.note.take(), "note")?)
                    .at("note")?
                    .as_str()
                    .to_owned(),
            ),
            other => Action::without_input(other)
                .ok_or(Invalid::NotAChoice)
                .at("kind")?,
        };

        self.require_nothing_left().map(|()| (id, action))
    }

    fn item(&mut self, server: Option<ServerId>) -> Result<Item> {
        match (
            self.plan_id.take(),
            server,
            self.data_gb.take(),
            self.days.take(),
            self.start.take(),
        ) {
            (Some(plan), None, None, None, None) => Ok(Item::Plan(plan)),
            (None, Some(server), Some(data), Some(days), start) => {
                let data = data.parse("data_gb", Bytes::parse_gb)?;
                let days = days.parse("days", Days::parse)?;

                Ok(Item::Custom {
                    server,
                    data,
                    days,
                    start: start.unwrap_or_default(),
                })
            }
            _ => Err(RefusalKind::Invalid.at("plan_id", "plan-or-size")),
        }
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
