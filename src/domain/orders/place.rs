//! Placing an order of any kind: the key, the hold and the row, in one transaction.

use std::sync::Arc;

use sqlx::types::Json;
use sqlx::{PgConnection, Postgres, Transaction};
use tokio::task::JoinHandle;

use super::admission::require_trial_room;
use super::attempt::{Attempt, LEASE};
use super::deliver::Delivered;
use super::desired_state::DesiredState;
use super::kinds::Details;
use super::{Kind, Order, finish, refund, worker};
use crate::app::App;
use crate::base::error::{Error, OnConstraint, RefusalKind, Result};
use crate::base::i18n::Message;
use crate::base::ids::{MemberId, OrderId, PlanId, ResellerId, ServerId, SubscriberId};
use crate::base::units::{IdempotencyKey, Money, Time, search_key};
use crate::base::vault;
use crate::domain::access::Scope;
use crate::domain::catalog::plans::Trial;
use crate::domain::catalog::{Goods, Offer};
use crate::domain::ledger::{self, Cost, Funds};
use crate::domain::subscribers::{self, Record};
use crate::domain::valuation::{Change, Deal, Origin, Priced};
use crate::upstream::Username;

/// What the buyer was shown. If the offer is different now, they are asked again.
#[derive(Clone, Debug)]
pub enum ExpectedPrice {
    /// The quote of an offer or a preview.
    Quote(String),
    /// A quote that was shown `at` that time, and has since been paid for by the payment that
    /// `reference` names.
    Paid {
        quote: String,
        reference: String,
        at: Time,
    },
    Price(Money),
    /// A program that takes the price as it stands.
    AnyPrice,
}

impl ExpectedPrice {
    pub(super) fn paid_with(&self) -> Option<String> {
        if let Self::Paid { reference, .. } = self {
            Some(reference.clone())
        } else {
            None
        }
    }

    /// Refuses the draft unless it is what the buyer was shown.
    pub(super) fn require(&self, quote: &str, draft: &OrderDraft) -> Result<()> {
        let key = match self {
            Self::Quote(shown) if shown.is_empty() => "confirm-price",
            Self::Quote(shown) | Self::Paid { quote: shown, .. } if shown != quote => {
                "offer-changed"
            }
            Self::Price(price) if *price != draft.cost.money => "offer-changed",
            _ => return Ok(()),
        };

        let message = Message::new(key)
            .with("size", draft.goods.size())
            .with("price", draft.cost.money);
        Err(RefusalKind::Conflict.because(message))
    }
}

/// An order's idempotency key, and a digest of what was asked.
pub(super) struct Key {
    /// Its prefix keeps a caller's keys apart from those that Komaki makes for its own orders.
    name: String,
    /// The way this is made must never change, or a repeat of an old request would be refused.
    pub digest: Vec<u8>,
}

impl Key {
    pub fn of_caller(key: &IdempotencyKey, asked: &serde_json::Value) -> Self {
        Self {
            name: format!("caller:{}", key.as_str()),
            digest: vault::digest(asked.to_string()),
        }
    }

    /// A random key, for an order that the subscriber's own state keeps from being placed twice.
    pub fn own() -> Self {
        Self {
            name: format!("own:{}", OrderId::random()),
            digest: Vec::new(),
        }
    }

    /// The order that this key has already placed. A key used for another request is refused.
    ///
    /// The accounts must be locked, so that repeats of one request queue and then find its order.
    pub async fn placed_before(
        &self,
        db: &mut PgConnection,
        reseller: ResellerId,
    ) -> Result<Option<OrderId>> {
        let earlier = sqlx::query!(
            "SELECT id, request_hash FROM orders WHERE reseller_id = $1 AND key = $2",
            reseller.0,
            self.name
        );
        match earlier.fetch_optional(db).await? {
            Some(earlier) if earlier.request_hash != self.digest => {
                Err(RefusalKind::Conflict.because("key-reused"))
            }
            earlier => Ok(earlier.map(|earlier| earlier.id)),
        }
    }
}

/// An order that is ready to be placed.
#[derive(Clone)]
pub(super) struct OrderDraft {
    pub kind: Kind,
    pub details: Details,
    pub by: Option<MemberId>,
    pub reseller: ResellerId,
    pub server: ServerId,
    pub username: Username,
    pub subscriber: Option<SubscriberId>,
    pub note: String,
    pub plan_id: Option<PlanId>,
    pub plan_name: Option<String>,
    /// Shared, since a batch has thousands of drafts.
    pub goods: Arc<Goods>,
    pub cost: Cost,
    pub trial: Option<Trial>,
    pub paid_with: Option<String>,
}

impl OrderDraft {
    /// A free order for a name that is no subscriber's yet.
    pub fn new(
        kind: Kind,
        by: Option<MemberId>,
        reseller: ResellerId,
        server: ServerId,
        username: Username,
    ) -> Self {
        Self {
            kind,
            details: Details::default(),
            by,
            reseller,
            server,
            username,
            subscriber: None,
            note: String::new(),
            plan_id: None,
            plan_name: None,
            goods: Goods::nothing().into(),
            cost: Cost::NOTHING,
            trial: None,
            paid_with: None,
        }
    }

    /// A free order for a subscriber.
    pub fn on(record: &Record, kind: Kind, by: Option<MemberId>) -> Self {
        let draft = Self::new(
            kind,
            by,
            record.reseller_id,
            record.server_id,
            record.username.clone(),
        );

        Self {
            subscriber: Some(record.id),
            note: record.note.clone(),
            details: Details {
                meter: record.meter,
                ..Details::default()
            },
            ..draft
        }
    }

    /// Makes the draft a purchase of the offer. A trial that the reseller has used up is refused
    /// this early so that it is never shown with a price.
    pub async fn buy(&mut self, db: &mut PgConnection, offer: &Offer, now: Time) -> Result<()> {
        self.take_offer(offer);
        require_trial_room(db, self.reseller, self.plan_id, self.trial, 1, now).await
    }

    pub fn take_offer(&mut self, offer: &Offer) {
        (self.plan_id, self.plan_name) = offer.plan.clone().unzip();
        self.goods = offer.goods.clone().into();
        self.cost = offer.cost();
        self.trial = offer.trial;
        self.details.device_limit = offer.device_limit;
        self.details.meter = offer.meter;

        let origin = if offer.trial.is_some() {
            Origin::Trial
        } else {
            Origin::Purchase
        };
        let deal = Deal::by_plan(Change::Renew, &offer.goods, origin, offer.meter);
        self.details.deal = Some(deal);
    }

    /// Makes the draft what valuation has priced. `offer` is the plan that pays for it, if one
    /// does.
    pub fn take_priced(&mut self, priced: Priced, offer: Option<&Offer>) {
        if let Some(offer) = offer {
            self.take_offer(offer);
        }

        self.goods = priced.goods.into();
        self.cost = priced.cost;
        self.details.meter = priced.deal.meter;
        self.details.deal = Some(priced.deal);
    }

    /// Holds the cost and stores the order. `funds` must have been locked in this transaction.
    pub async fn store(
        self,
        app: &App,
        db: &mut PgConnection,
        funds: &Funds,
        key: Key,
    ) -> Result<Attempt> {
        let id = OrderId::random();
        let now = app.now();

        // A create needs no read, so its desired state is known as it is placed.
        let desired = (self.kind == Kind::Create)
            .then(|| DesiredState::for_create(&self.details, &self.goods, now));

        ledger::hold(db, funds, id, self.cost, now).await?;
        let quota_number = self.insert(db, id, &key, desired.as_ref(), now).await?;

        Ok(Attempt {
            id,
            number: 1,
            kind: self.kind,
            details: self.details,
            reseller_id: self.reseller,
            placed_by: self.by,
            server_id: self.server,
            username: self.username,
            subscriber_id: self.subscriber,
            note: self.note,
            plan_name: self.plan_name,
            paid_with: self.paid_with,
            amount: self.cost.money,
            quota: self.cost.bytes(),
            quota_number,
            goods: Arc::unwrap_or_clone(self.goods),
            desired_state: desired,
            cancelled_by: None,
            created_at: now,
        })
    }

    /// Writes the order's row, with the lease given to its first attempt. Returns the number of
    /// the quota that it is held against.
    async fn insert(
        &self,
        db: &mut PgConnection,
        id: OrderId,
        key: &Key,
        desired: Option<&DesiredState>,
        now: Time,
    ) -> Result<i32> {
        let name_is_busy = || match self.kind {
            Kind::Create => name_taken(),
            _ => in_flight(),
        };

        sqlx::query_scalar!(
            "INSERT INTO orders (
                 id, reseller_id, key, request_hash, placed_by, kind, details, overtakes,
                 server_id, username, subscriber_id, note, search_key, plan_id, plan_name, goods,
                 amount, quota, aim, due_at, created_at, paid_with, quota_number
             )
             VALUES (
                 $1, $2, $3, $4, $5, $6, $7, $8,
                 $9, $10, $11, $12, $13, $14, $15, $16,
                 $17::numeric, $18, $19, $20, $21, $22,
                 (SELECT quota_number FROM accounts WHERE reseller_id = $2 AND asset = 'bytes')
             )
             RETURNING quota_number",
            id.0,
            self.reseller.0,
            key.name,
            key.digest,
            self.by as _,
            self.kind.as_str(),
            Json(&self.details) as _,
            self.details.overtakes,
            self.server.0,
            self.username.as_str(),
            self.subscriber as _,
            self.note,
            search_key(&[self.username.as_str(), &self.note, &id.to_string()]),
            self.plan_id as _,
            self.plan_name,
            Json(&*self.goods) as _,
            self.cost.money.decimal(),
            self.cost.bytes().0,
            desired.map(Json) as _,
            now + LEASE,
            now,
            self.paid_with,
        )
        .fetch_one(db)
        .await
        .on_constraint("order_in_flight", name_is_busy)
    }
}

/// A transaction that has locked a subscriber, and the accounts of the reseller that an order is
/// for.
pub(super) struct Placing {
    pub tx: Transaction<'static, Postgres>,
    pub funds: Funds,
    pub record: Record,
}

impl Placing {
    pub async fn begin(app: &App, scope: Scope, id: SubscriberId) -> Result<Self> {
        let record = subscribers::record(&app.db, id).await?;
        let reseller = scope.allow(record.reseller_id)?;

        let mut tx = app.db.begin().await?;
        refund::lock_earlier_payers(&mut tx, &record).await?;
        let placing = Self::begin_in(tx, reseller, id).await?;

        // The subscriber may have been moved to another reseller between the two reads.
        if placing.record.reseller_id == reseller {
            Ok(placing)
        } else {
            Err(Error::NotFound)
        }
    }

    pub async fn begin_for(app: &App, reseller: ResellerId, id: SubscriberId) -> Result<Self> {
        Self::begin_in(app.db.begin().await?, reseller, id).await
    }

    async fn begin_in(
        mut tx: Transaction<'static, Postgres>,
        reseller: ResellerId,
        id: SubscriberId,
    ) -> Result<Self> {
        let funds = ledger::lock(&mut tx, reseller).await?;
        let record = subscribers::lock(&mut tx, id).await?;

        Ok(Self { tx, funds, record })
    }

    /// Places the order, unless another is pending for the same name. Only a disable may go past a
    /// pending order, and only if that order is stuck.
    pub async fn place(mut self, app: &App, mut draft: OrderDraft, key: Key) -> Result<Placed> {
        let pending = sqlx::query_scalar!(
            r#"SELECT trouble IS NOT NULL AND NOT overtakes AND attempt > running::integer
                      AS "stuck!"
               FROM orders
               WHERE server_id = $1 AND username = $2 AND state = 'pending'"#,
            draft.server.0,
            draft.username.as_str(),
        )
        .fetch_all(&mut *self.tx)
        .await?;

        let is_behind_one_stuck_order = pending == [true];
        let may_overtake = draft.kind == Kind::Disable && !draft.details.suspension;

        if is_behind_one_stuck_order && may_overtake {
            draft.details.overtakes = true;
        } else if !pending.is_empty() {
            if !draft.details.automatic {
                self.tx.rollback().await?;
                start_waiting_order(app, self.record.id).await?;
            }

            return Err(in_flight());
        }

        self.record.save(&mut self.tx, app.now()).await?;
        let attempt = draft.store(app, &mut self.tx, &self.funds, key).await?;
        Placed::commit(app, self.tx, attempt).await
    }
}

/// Makes the subscriber's order due now if it is waiting in a batch, so that a person does not have
/// to wait for the whole batch.
async fn start_waiting_order(app: &App, subscriber: SubscriberId) -> Result<()> {
    sqlx::query!(
        "UPDATE orders SET due_at = $2
         WHERE subscriber_id = $1 AND finished_at IS NULL AND attempt = 0",
        subscriber.0,
        app.now(),
    )
    .execute(&app.db)
    .await?;

    Ok(())
}

/// An order that has been committed. Its delivery goes on whether or not anyone waits for it.
pub(super) struct Placed {
    pub id: OrderId,
    running: Option<JoinHandle<()>>,
}

impl Placed {
    /// An order for which this call has started no attempt.
    pub fn existing(id: OrderId) -> Self {
        Self { id, running: None }
    }

    /// Commits the order and starts its first attempt. A local order is settled at once instead.
    pub async fn commit(
        app: &App,
        tx: Transaction<'static, Postgres>,
        attempt: Attempt,
    ) -> Result<Self> {
        let id = attempt.id;

        if attempt.is_local() {
            let delivered = Delivered {
                user: None,
                unsure: false,
            };
            finish::settle(app, tx, &attempt, &delivered).await?;
            return Ok(Self::existing(id));
        }

        tx.commit().await?;

        Ok(Self {
            id,
            running: Some(worker::start(app, attempt)),
        })
    }

    /// The order once it has finished, or as it stands when a person should wait no longer.
    pub async fn wait(self, app: &App) -> Result<Order> {
        worker::wait(app, self.id, self.running).await
    }
}

fn name_taken() -> Error {
    RefusalKind::Conflict.at("username", "username-taken")
}

fn in_flight() -> Error {
    RefusalKind::Conflict.because("order-in-flight")
}
