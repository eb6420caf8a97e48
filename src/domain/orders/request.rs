//! Changes that a member asks for on a subscriber: previewing one, and placing its order.

use serde::{Deserialize, Serialize};
use sqlx::PgConnection;

use super::admission::Actor;
use super::desired_state::outcome;
use super::draft_context::DraftContext;
use super::place::{Key, OrderDraft, Placed, Placing};
use super::{ExpectedPrice, Kind, Order, refund};
use crate::app::App;
use crate::base::error::{Error, RefusalKind, Result};
use crate::base::i18n::Message;
use crate::base::ids::SubscriberId;
use crate::base::units::{Bytes, Days, IdempotencyKey, Limit, Time};
use crate::domain::access::{Member, Permission};
use crate::domain::catalog::{Goods, Item};
use crate::domain::ledger::{self, Cost, Sum};
use crate::domain::subscribers::{self, Service};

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

/// What an action would do. It is worked out from the mirror, so the data may be a little out of
/// date. The price is exact.
pub struct Preview {
    pub before: Service,
    pub after: Service,
    pub goods: Goods,
    pub cost: Cost,
    /// The subscriber's traffic is paid for as it is used.
    pub metered: bool,
    /// Data and seconds that are left now and would be dropped.
    pub lost: (Bytes, i64),
    /// An estimate for a delete, whose last usage is read later.
    pub refund: Option<Sum>,
    pub quote: String,
    /// Why the reseller could not pay for it.
    pub problem: Option<Message>,
}

impl Preview {
    pub fn lost(&self) -> Option<Message> {
        let (data, seconds) = self.lost;
        let days = Days::about(seconds);

        (data > Bytes::ZERO || days > Days(0))
            .then(|| Message::size(Limit::Of(data), Limit::Of(days)))
    }
}

pub async fn preview(
    app: &App,
    member: &Member,
    id: SubscriberId,
    action: &Action,
) -> Result<Preview> {
    let mut db = app.db.acquire().await?;
    let now = app.now();
    let record = subscribers::record(&mut *db, id).await?;
    let reseller = member.scope().allow(record.reseller_id)?;
    let funds = ledger::funds(&mut *db, reseller).await?;

    let context = DraftContext::new(&mut db, &record, Some(member.id), now).await?;
    let draft = context.draft(&mut db, member, action).await?;

    let before = record.mirrored();
    let after = outcome(draft.kind, &draft.details, &draft.goods, &before, now);
    let lost = match draft.kind {
        Kind::Renew | Kind::StartQueued => before.lost_by(&draft.goods, &after, now),
        Kind::ResetUsage => (before.data_left().finite().unwrap_or_default(), 0),
        _ => (Bytes::ZERO, 0),
    };

    let shares = match draft.kind {
        Kind::Delete => {
            Some(refund::on_delete(&mut db, &record, draft.details.refunds, now).await?)
        }
        Kind::CancelQueued => Some(refund::of_queued(&mut db, &record).await?),
        _ => None,
    };
    let refund = shares.as_ref().map(refund::total);

    let actor = Actor::of(member).without_daily_cap();
    let problem = match context.admit(&mut db, actor, &funds, &draft).await {
        Ok(()) => None,
        Err(Error::Refused(refusal)) => Some(refusal.message),
        Err(error) => return Err(error),
    };

    Ok(Preview {
        before,
        after,
        lost,
        refund,
        problem,
        quote: quote(&draft),
        cost: draft.cost,
        metered: draft.details.meter.wallet,
        goods: Goods::clone(&draft.goods),
    })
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

    let context = DraftContext::new(db, &placing.record, Some(member.id), app.now()).await?;
    let mut draft = context.draft(db, member, &request.action).await?;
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

    format!(
        "{}_{bytes}_{days}_{}_{}_{refunds}",
        cost.money.decimal().normalize(),
        goods.start,
        details.leftover
    )
}
