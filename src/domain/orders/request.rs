//! What a member asks for a subscriber: its price and result first, and then the order.

use serde::{Deserialize, Serialize};
use sqlx::PgConnection;

use super::admission::{Actor, Demand, admit};
use super::desired_state::outcome;
use super::place::{Key, OrderDraft, Placed, Placing};
use super::{ExpectedPrice, Kind, Order, refund};
use crate::app::App;
use crate::base::error::{Error, RefusalKind, Result};
use crate::base::i18n::Message;
use crate::base::ids::{MemberId, SubscriberId};
use crate::base::units::{Bytes, Days, IdempotencyKey, Limit, Time};
use crate::domain::access::{Member, Permission};
use crate::domain::catalog::{self, Buyer, Goods, Item, Meter};
use crate::domain::ledger::{self, Cost, Funds, Sum};
use crate::domain::resellers::{self, Terms};
use crate::domain::settings::{self, Leftover, Settings};
use crate::domain::subscribers::{self, Record, Service};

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
    /// For a kind that a member may ask for and that takes no input.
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
        let gift = matches!(self, Self::GiveData(_) | Self::GiveDays(_));
        if self.kind().is_purchase() && gift != member.is_operator() {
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

/// By the mirror, so the data may be a little out of date. The price is exact.
pub struct Preview {
    pub before: Service,
    pub after: Service,
    pub goods: Goods,
    pub cost: Cost,
    /// Its traffic is paid for as it is used.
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
        let data = self.lost.0;
        let days = Days::about(self.lost.1);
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
    let funds = ledger::funds(&mut *db, member.scope().allow(record.reseller_id)?).await?;
    let asking = DraftContext::new(&mut db, &record, Some(member.id), now).await?;
    let draft = asking.draft(&mut db, member, action).await?;
    let before = record.mirrored();
    let after = outcome(draft.kind, &draft.details, &draft.goods, &before, now);
    let lost = match draft.kind {
        Kind::Renew | Kind::StartQueued => before.lost_by(&draft.goods, &after, now),
        Kind::ResetUsage => (before.data_left().finite().unwrap_or_default(), 0),
        _ => Default::default(),
    };

    let refund = match draft.kind {
        Kind::Delete => Some(refund::total(
            &refund::on_delete(&mut db, &record, draft.details.refunds, now).await?,
        )),
        Kind::CancelQueued => Some(refund::total(&refund::of_queued(&mut db, &record).await?)),
        _ => None,
    };

    let actor = Actor::of(member).without_daily_cap();
    let problem = match asking.admit(&mut db, actor, &funds, &draft).await {
        Err(Error::Refused(refusal)) => Some(refusal.message),
        other => other.map(|()| None)?,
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
    let key = Key::of_caller(
        &request.key,
        &serde_json::json!([request.subscriber, request.action]),
    );

    let mut placing = Placing::begin(app, member.scope(), request.subscriber).await?;
    if let Some(id) = key
        .placed_before(&mut placing.tx, placing.record.reseller_id)
        .await?
    {
        placing.tx.rollback().await?;
        return Placed::earlier(id).wait(app).await;
    }

    if let ExpectedPrice::Paid { at, .. } = request.agreed {
        require_nothing_bought_since(&mut placing.tx, request.subscriber, at).await?;
    }

    let asking =
        DraftContext::new(&mut placing.tx, &placing.record, Some(member.id), app.now()).await?;
    let draft = asking
        .draft(&mut placing.tx, member, &request.action)
        .await?;
    let draft = OrderDraft {
        paid_with: request.agreed.paid_with(),
        ..draft
    };
    request.agreed.require(&quote(&draft), &draft)?;
    asking
        .admit(&mut placing.tx, Actor::of(member), &placing.funds, &draft)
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
        "SELECT id FROM orders WHERE subscriber_id = $1 AND created_at > $2 AND amount > 0
           AND state <> 'failed' LIMIT 1",
        subscriber.0,
        since
    );
    bought.fetch_optional(db).await?.map_or(Ok(()), |_| {
        Err(RefusalKind::Conflict.because("bought-meanwhile"))
    })
}

pub(super) fn quote(
    OrderDraft {
        goods,
        cost,
        details,
        ..
    }: &OrderDraft,
) -> String {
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

/// The key of the refusal, if the subscriber itself rules the action out.
pub(super) fn obstacle(record: &Record, action: &Action, now: Time) -> Option<&'static str> {
    let any_data = record.paid.data_limit.is_unlimited();
    let any_time = record.paid.seconds_left(now).is_unlimited();

    Some(match action {
        _ if record.is_gone() => "subscriber-deleted",
        Action::Queue(_) if record.queued.is_some() => "already-queued",
        Action::CancelQueued if record.queued.is_none() => "nothing-queued",
        // More days of unlimited data are sold only by a plan that says so.
        Action::AddData(_) | Action::AddDays(_) | Action::ResetUsage if any_data => {
            "unlimited-needs-plan"
        }
        Action::AddDays(_) | Action::GiveDays(_) if any_time => "never-expires",
        Action::GiveData(_) if any_data => "already-unlimited",
        Action::GiveData(_) if record.meter != Meter::default() => "gift-would-be-metered",
        _ => return None,
    })
}

/// What drafting an order for one subscriber goes by.
pub(super) struct DraftContext<'a> {
    record: &'a Record,
    by: Option<MemberId>,
    terms: Terms,
    settings: Settings,
    now: Time,
}

impl<'a> DraftContext<'a> {
    pub async fn new(
        db: &mut PgConnection,
        record: &'a Record,
        by: Option<MemberId>,
        now: Time,
    ) -> Result<Self> {
        Ok(Self {
            record,
            by,
            now,
            terms: resellers::terms(&mut *db, record.reseller_id).await?,
            settings: settings::get(db).await?,
        })
    }

    /// An operator may do what costs nothing, and is not held to the reseller's restrictions.
    pub async fn draft(
        &self,
        db: &mut PgConnection,
        member: &Member,
        action: &Action,
    ) -> Result<OrderDraft> {
        let record = self.record;
        let mut draft = OrderDraft::on(self.record, action.kind(), self.by);
        action.require_role(member)?;

        if let Some(key) = obstacle(record, action, self.now) {
            return Err(RefusalKind::Conflict.because(key));
        }

        let only = |data: Bytes, days: Days| Goods::of(Limit::Of(data), Limit::Of(days)).into();

        match action {
            Action::Renew(item) | Action::Queue(item) => {
                return self.renewal(db, draft.kind, *item).await;
            }
            Action::StartQueued => return self.start_queued(),
            Action::GiveData(data) => {
                draft.goods = only(*data, Days(0));
                draft.details.gift = true;
            }
            Action::GiveDays(days) => {
                draft.goods = only(Bytes::ZERO, *days);
                draft.details.gift = true;
            }
            Action::AddData(data) => self.add(db, &mut draft, *data, Days(0)).await?,
            Action::AddDays(days) => self.add(db, &mut draft, Bytes::ZERO, *days).await?,
            // A whole new allowance, since the usage that the mirror shows may be old.
            Action::ResetUsage => {
                self.add(
                    db,
                    &mut draft,
                    record
                        .paid
                        .data_limit
                        .finite()
                        .unwrap_or_default()
                        .min(Bytes::MOST),
                    Days(0),
                )
                .await?
            }
            Action::Delete if !self.terms.payment.can_delete && !member.is_operator() => {
                return Err(RefusalKind::Forbidden.because("deleting-off"));
            }
            Action::Delete => draft.details.refunds = Some(self.settings.rules.refunds),
            Action::EditNote(note) => draft.note = note.clone(),
            Action::CancelQueued | Action::Disable | Action::Enable | Action::Revoke => {}
        }

        Ok(draft)
    }

    pub async fn admit(
        &self,
        db: &mut PgConnection,
        actor: Actor,
        funds: &Funds,
        draft: &OrderDraft,
    ) -> Result<()> {
        admit(db, actor, &self.terms, funds, Demand::of(draft), self.now).await
    }

    pub async fn renewal(
        &self,
        db: &mut PgConnection,
        kind: Kind,
        item: Item,
    ) -> Result<OrderDraft> {
        let offer =
            catalog::offer(&mut *db, self.terms.buyer(), item, &self.settings.currency).await?;
        if !offer.is_on(self.record.server_id) {
            return Err(RefusalKind::Invalid.at("plan_id", "plan-other-server"));
        }

        let mut draft = OrderDraft::on(self.record, kind, self.by);
        draft.buy(db, &offer, self.now).await?;
        draft.details.leftover = self.leftover(offer.meter);

        Ok(draft)
    }

    pub fn start_queued(&self) -> Result<OrderDraft> {
        let queued = self
            .record
            .queued
            .clone()
            .ok_or_else(|| RefusalKind::Conflict.because("nothing-queued"))?;
        let mut draft = OrderDraft {
            goods: queued.goods.into(),
            plan_name: queued.plan_name,
            ..OrderDraft::on(self.record, Kind::StartQueued, self.by)
        };
        draft.details.meter = queued.meter;
        draft.details.leftover = self.leftover(queued.meter);

        Ok(draft)
    }

    /// Data that was free because it was metered must not carry into a period that is not.
    fn leftover(&self, meter: Meter) -> Leftover {
        if meter == self.record.meter {
            self.settings.rules.leftover
        } else {
            Leftover::Replace
        }
    }

    /// Paid for in the way that the present period was.
    async fn add(
        &self,
        db: &mut PgConnection,
        draft: &mut OrderDraft,
        data: Bytes,
        days: Days,
    ) -> Result<()> {
        let buyer = Buyer {
            meter: self.record.meter,
            ..self.terms.buyer()
        };
        draft.cost = catalog::addition(
            db,
            buyer,
            self.record.server_id,
            data,
            days,
            &self.settings.currency,
        )
        .await?;

        draft.goods = Goods::of(Limit::Of(data), Limit::Of(days)).into();

        Ok(())
    }
}
