//! Placing an order of any kind: the key, the hold and the row, in one transaction.

use std::sync::Arc;

use sqlx::types::Json;
use sqlx::{PgConnection, Postgres, Transaction};

use super::admission::require_trial_room;
use super::attempt::{Attempt, LEASE};
use super::deliver::Delivered;
use super::desired_state::DesiredState;
use super::kinds::Details;
use super::{Kind, Order, finish, worker};
use crate::app::App;
use crate::base::error::{Error, OnConstraint, RefusalKind, Result};
use crate::base::i18n::Message;
use crate::base::ids::{MemberId, OrderId, PlanId, ResellerId, ServerId, SubscriberId};
use crate::base::units::{IdempotencyKey, Money, Time, search_key};
use crate::domain::access::Scope;
use crate::domain::catalog::plans::Trial;
use crate::domain::catalog::{Goods, Offer};
use crate::domain::ledger::{self, Cost, Funds};
use crate::domain::subscribers::{self, Record};
use crate::upstream::Username;

/// What the buyer was shown. If the offer is different now, they are asked again.
#[derive(Clone, Debug)]
pub enum ExpectedPrice {
    /// From an offer or a preview.
    Quote(String),
    /// The same, at that time, and paid for since by the payment that `reference` names.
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

    pub(super) fn require(&self, quote: &str, draft: &OrderDraft) -> Result<()> {
        let key = match self {
            Self::Quote(shown) if shown.is_empty() => "confirm-price",
            Self::Quote(shown) | Self::Paid { quote: shown, .. } if shown != quote => {
                "offer-changed"
            }
            Self::Price(price) if *price != draft.cost.money => "offer-changed",
            _ => return Ok(()),
        };
        Err(RefusalKind::Conflict.because(
            Message::new(key)
                .with("size", draft.goods.size())
                .with("price", draft.cost.money),
        ))
    }
}

/// A caller's name for a request, and a digest of what was asked.
pub(super) struct Key {
    /// Apart from any key that Komaki makes for an order of its own.
    name: String,
    /// If the way it is made changed, a repeat of an old request would be refused.
    pub digest: Vec<u8>,
}

impl Key {
    pub fn of_caller(key: &IdempotencyKey, asked: &serde_json::Value) -> Self {
        Self {
            name: format!("caller:{}", key.as_str()),
            digest: crate::base::vault::digest(asked.to_string()),
        }
    }

    /// For an order that the subscriber's own state keeps from being placed twice.
    pub fn own() -> Self {
        Self {
            name: format!("own:{}", OrderId::random()),
            digest: Vec::new(),
        }
    }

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
        let (details, subscriber, note, plan_id, plan_name) = Default::default();
        Self {
            kind,
            details,
            by,
            reseller,
            server,
            username,
            subscriber,
            note,
            plan_id,
            plan_name,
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

    /// Makes it a purchase of the offer. A trial that the reseller has used up is refused already
    /// here, so that it is never shown with a price.
    pub async fn buy(&mut self, db: &mut PgConnection, offer: &Offer, now: Time) -> Result<()> {
        self.take_offer(offer);
        require_trial_room(db, self, 1, now).await
    }

    pub fn take_offer(&mut self, offer: &Offer) {
        (self.plan_id, self.plan_name) = offer.plan.clone().unzip();
        self.goods = offer.goods.clone().into();
        self.cost = offer.cost();
        self.trial = offer.trial;
        self.details.meter = offer.meter;
    }

    /// Holds its cost and stores it. `funds` must have been locked in this transaction.
    pub async fn store(
        self,
        app: &App,
        db: &mut PgConnection,
        funds: &Funds,
        key: Key,
    ) -> Result<Attempt> {
        let id = OrderId::random();
        let now = app.now();

        // A create needs no read, so it is aimed as it is placed.
        let aim = (self.kind == Kind::Create)
            .then(|| DesiredState::at_new(&self.details, &self.goods, now));
        ledger::hold(db, funds, id, self.cost, now).await?;

        sqlx::query!(
            "INSERT INTO orders (id, reseller_id, key, request_hash, placed_by, kind, details, overtakes, server_id, username,
                                 subscriber_id, note, search_key, plan_id, plan_name, goods, amount,
                                 quota, aim, due_at, created_at,
                                 paid_with)
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16, $17::numeric, $18, $19, $20, $21, $22)",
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
            aim.as_ref().map(Json) as _,
            now + LEASE,
            now,
            self.paid_with,
        )
        .execute(db)
        .await
        .on_constraint("order_in_flight", || if self.kind == Kind::Create { name_taken() } else { in_flight() })?;

        let Self {
            kind,
            details,
            by,
            reseller,
            server,
            username,
            subscriber,
            note,
            plan_name,
            goods,
            cost,
            paid_with,
            ..
        } = self;

        Ok(Attempt {
            id,
            number: 1,
            kind,
            details,
            reseller_id: reseller,
            placed_by: by,
            server_id: server,
            username,
            subscriber_id: subscriber,
            note,
            plan_name,
            paid_with,
            amount: cost.money,
            goods: Arc::unwrap_or_clone(goods),
            aim,
            cancelled_by: None,
            created_at: now,
        })
    }
}

/// A transaction that holds a subscriber and the accounts of the reseller that an order is for.
pub(super) struct Placing {
    pub tx: Transaction<'static, Postgres>,
    pub funds: Funds,
    pub record: Record,
}

impl Placing {
    pub async fn begin(app: &App, scope: Scope, id: SubscriberId) -> Result<Self> {
        let reseller = scope.allow(subscribers::record(&app.db, id).await?.reseller_id)?;
        let placing = Self::begin_for(app, reseller, id).await?;

        // It may have been moved between the two reads.
        if placing.record.reseller_id == reseller {
            Ok(placing)
        } else {
            Err(Error::NotFound)
        }
    }

    pub async fn begin_for(app: &App, reseller: ResellerId, id: SubscriberId) -> Result<Self> {
        let mut tx = app.db.begin().await?;
        let funds = ledger::lock(&mut tx, reseller).await?;
        Ok(Self {
            record: subscribers::lock(&mut tx, id).await?,
            funds,
            tx,
        })
    }

    /// Only a disable may go past an order that is stuck.
    pub async fn place(mut self, app: &App, mut draft: OrderDraft, key: Key) -> Result<Placed> {
        let pending = sqlx::query_scalar!(
            r#"SELECT trouble IS NOT NULL AND NOT overtakes
                 AND attempt > running::integer AS "stuck!" FROM orders
               WHERE server_id = $1 AND username = $2 AND state = 'pending'"#,
            draft.server.0,
            draft.username.as_str(),
        );
        match pending.fetch_all(&mut *self.tx).await?[..] {
            [] => {}
            [true] if draft.kind == Kind::Disable && !draft.details.suspension => {
                draft.details.overtakes = true
            }
            _ if draft.details.automatic => return Err(in_flight()),
            _ => {
                self.tx.rollback().await?;

                // A person should not have to wait for a whole batch, so its order goes next.
                sqlx::query!(
                    "UPDATE orders SET due_at = $2
                     WHERE subscriber_id = $1 AND finished_at IS NULL AND attempt = 0",
                    self.record.id.0,
                    app.now(),
                )
                .execute(&app.db)
                .await?;

                return Err(in_flight());
            }
        }

        self.record.save(&mut self.tx, app.now()).await?;
        let attempt = draft.store(app, &mut self.tx, &self.funds, key).await?;
        Placed::commit(app, self.tx, attempt).await
    }
}

/// Delivery goes on whether or not anyone waits for it.
pub(super) struct Placed {
    pub id: OrderId,
    running: Option<tokio::task::JoinHandle<()>>,
}

impl Placed {
    pub fn earlier(id: OrderId) -> Self {
        Self { id, running: None }
    }

    pub async fn commit(
        app: &App,
        tx: Transaction<'static, Postgres>,
        attempt: Attempt,
    ) -> Result<Self> {
        let id = attempt.id;

        if attempt.is_local() {
            return finish::settle(
                app,
                tx,
                &attempt,
                &Delivered {
                    user: None,
                    unsure: false,
                },
            )
            .await
            .map(|()| Self::earlier(id));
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
