//! Changes that a member asks for on a subscriber, and placing the order for one.

use serde::{Deserialize, Serialize};
use sqlx::PgConnection;

use super::admission::Actor;
use super::draft_context::{DraftContext, require_possible};
use super::place::{Key, OrderDraft, Placed, Placing};
use super::{ExpectedPrice, Kind, Order};
use crate::app::App;
use crate::base::error::{Error, RefusalKind, Result};
use crate::base::ids::SubscriberId;
use crate::base::units::{Bytes, Days, DeviceLimit, IdempotencyKey, Time};
use crate::domain::access::{Member, Permission};
use crate::domain::catalog::Item;

/// Its JSON is part of a request's digest and of a batch, so a released variant keeps its shape.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Action {
    Renew(Item),
    Queue(Item),
    AddData(Bytes),
    AddDays(Days),
    /// Free, from an operator.
    GiveData(Bytes),
    GiveDays(Days),
    ResetUsage,
    StartQueued,
    CancelQueued,
    Disable,
    Enable,
    Revoke,
    EditNote(String),
    Delete,
}

impl Action {
    /// The action of this kind, if a member may ask for it and it takes no input.
    pub fn without_input(kind: Kind) -> Option<Self> {
        let all = [
            Self::ResetUsage,
            Self::StartQueued,
            Self::CancelQueued,
            Self::Disable,
            Self::Enable,
            Self::Revoke,
            Self::Delete,
        ];
        all.into_iter().find(|action| action.kind() == kind)
    }

    /// Only a reseller buys, and only an operator gives.
    pub(super) fn require_role(&self, member: &Member) -> Result<()> {
        member.require(Permission::Serve)?;

        let is_gift = matches!(self, Self::GiveData(_) | Self::GiveDays(_));
        if self.kind().is_purchase() && is_gift != member.is_operator() {
            Err(Error::Forbidden)
        } else {
            Ok(())
        }
    }

    pub fn kind(&self) -> Kind {
        match self {
            Self::Renew(_) => Kind::Renew,
            Self::Queue(_) => Kind::Queue,
            Self::AddData(_) | Self::GiveData(_) => Kind::AddData,
            Self::AddDays(_) | Self::GiveDays(_) => Kind::AddDays,
            Self::ResetUsage => Kind::ResetUsage,
            Self::StartQueued => Kind::StartQueued,
            Self::CancelQueued => Kind::CancelQueued,
            Self::Disable => Kind::Disable,
            Self::Enable => Kind::Enable,
            Self::Revoke => Kind::Revoke,
            Self::EditNote(_) => Kind::EditNote,
            Self::Delete => Kind::Delete,
        }
    }
}

pub struct Request {
    pub key: IdempotencyKey,
    pub subscriber: SubscriberId,
    pub action: Action,
    pub agreed: ExpectedPrice,
}

/// Places the order, or finds the one that this key placed before, and waits a little for it.
pub async fn request(app: &App, member: &Member, request: &Request) -> Result<Order> {
    let asked = serde_json::json!([request.subscriber, request.action]);
    let key = Key::of_caller(&request.key, &asked);

    let mut placing = Placing::begin(app, member.scope(), request.subscriber).await?;
    let reseller = placing.record.reseller_id;
    if let Some(id) = key.placed_before(&mut placing.tx, reseller).await? {
        placing.tx.rollback().await?;
        return Placed::existing(id).wait(app).await;
    }

    let db = &mut *placing.tx;
    if let ExpectedPrice::Paid { at, .. } = request.agreed {
        require_nothing_bought_since(db, request.subscriber, at).await?;
    }

    let record = &placing.record;
    require_possible(member, record, &request.action, app.now())?;

    let context = DraftContext::for_member(db, member, record, &request.action, app.now()).await?;
    let mut draft = context.draft(record)?.draft;
    draft.paid_with = request.agreed.paid_with();

    request.agreed.require(&quote(&draft), &draft)?;
    context
        .admit(db, Actor::of(member), &placing.funds, &draft)
        .await?;

    placing.place(app, draft, key).await?.wait(app).await
}

/// A payment can take hours. A reseller who has meanwhile bought some other way must not buy twice.
async fn require_nothing_bought_since(
    db: &mut PgConnection,
    subscriber: SubscriberId,
    since: Time,
) -> Result<()> {
    let bought = sqlx::query!(
        "SELECT id FROM orders
         WHERE subscriber_id = $1 AND created_at > $2 AND amount > 0 AND state <> 'failed'
         LIMIT 1",
        subscriber.0,
        since
    );
    if bought.fetch_optional(db).await?.is_some() {
        return Err(RefusalKind::Conflict.because("bought-meanwhile"));
    }

    Ok(())
}

/// Sums up a draft's price and terms. A form sends it back, so that any change is noticed.
pub(super) fn quote(draft: &OrderDraft) -> String {
    let OrderDraft {
        goods,
        cost,
        details,
        ..
    } = draft;
    let bytes = goods.all_data().finite().map_or(-1, |bytes| bytes.0);
    let days = goods.days.finite().map_or(-1, |days| days.0);
    let refunds = details.refunds.map_or("", |policy| policy.as_str());
    let devices = DeviceLimit::in_quote(details.device_limit);

    format!(
        "{}_{bytes}_{days}_{}_{}_{refunds}{devices}",
        cost.money.decimal().normalize(),
        goods.start,
        details.leftover
    )
}
