//! What a program asks for, as orders. Each call can be repeated at any point, and is charged once.
//!
//! A call that takes several orders places the one with a price first, and only if all can be paid
//! for.

use chrono::DateTime;

use super::{Bot, NextPlan, users, views};
use crate::app::App;
use crate::base::error::{Error, RefusalKind, Result};
use crate::base::i18n::Message;
use crate::base::ids::SubscriberId;
use crate::base::string_enum;
use crate::base::units::{Bytes, Days, IdempotencyKey, Limit, Note, Time};
use crate::domain::access::Side;
use crate::domain::ledger::{self, Cost};
use crate::domain::orders::{
    self, Action, Adjustment, AskedSale, ExpectedPrice, Order, Request, StallReason, State,
};
use crate::domain::resellers;
use crate::domain::subscribers::{self, Record, Service, Wanted};
use crate::features::bulk::{self, Chosen, Job};
use crate::features::sync;
use crate::upstream::{Term, Username};

/// How many times a call is tried while other calls on the same name keep getting in first.
const MOST_TRIES: usize = 50;

string_enum! {
    pub enum AskedStatus { Active, Disabled, OnHold }
}

/// What a program asks to change. A field that is `None` is left as it is.
#[derive(Clone, Default)]
pub struct Change {
    pub data_limit: Option<Limit<Bytes>>,
    pub expire: Option<Limit<Time>>,
    pub hold_seconds: Option<i64>,
    pub latest_start: Option<Time>,
    pub refill_days: Option<Option<Days>>,
    pub status: Option<AskedStatus>,
    pub note: Option<Note>,
    pub next_plan: Option<Option<NextPlan>>,
}

impl Change {
    /// For a new subscriber, what is left out is unlimited.
    pub fn for_new(&self) -> Wanted {
        let hold = if self.status == Some(AskedStatus::OnHold) {
            self.hold()
        } else {
            None
        };
        let term = hold.unwrap_or(Term::Until(self.expire.unwrap_or(Limit::Unlimited)));

        Wanted {
            data_limit: self.data_limit.or(Some(Limit::Unlimited)),
            term: Some(term),
            refill_days: self.refill_days,
        }
    }

    fn hold(&self) -> Option<Term> {
        self.hold_seconds.map(|seconds| Term::OnHold {
            seconds,
            latest_start: self.latest_start,
        })
    }

    fn for_existing(&self, record: &Record, now: Time) -> Wanted {
        Wanted {
            data_limit: self.data_limit,
            term: self.term_for_existing(record, now),
            refill_days: self.refill_days,
        }
    }

    fn term_for_existing(&self, record: &Record, now: Time) -> Option<Term> {
        if self.status == Some(AskedStatus::OnHold) {
            return self.hold();
        }

        if let Some(Limit::Of(end)) = self.expire {
            return Some(Term::Until(Limit::Of(end)));
        }

        let Term::OnHold { seconds, .. } = record.mirrored().term else {
            return self.expire.map(Term::Until);
        };

        // A subscriber on hold is shown with no expiry, so sending that back asks for nothing.
        // Making it active starts its days, unless that only undoes a disable.
        let starts_days = self.status == Some(AskedStatus::Active) && !record.disabled;
        if !starts_days {
            return self.hold();
        }

        let seconds = self.hold_seconds.unwrap_or(seconds);
        let end = DateTime::from_timestamp(now.timestamp() + seconds, 0)?;

        Some(Term::Until(Limit::Of(end)))
    }

    /// Whether it asks for data, a term or refills beyond what the mirror shows.
    fn changes_service(&self, record: &Record, now: Time) -> bool {
        let wanted = self.for_existing(record, now);
        wanted.beyond(&record.mirrored()) != Wanted::default()
    }

    /// The note that it asks for, if that differs from the present one.
    fn new_note(&self, record: &Record) -> Option<&str> {
        let note = self.note.as_ref().map(Note::as_str);
        note.filter(|&note| note != record.note)
    }

    fn disables(&self) -> bool {
        self.status == Some(AskedStatus::Disabled)
    }
}

pub async fn create(
    app: &App,
    bot: &Bot,
    sale: &AskedSale,
    next_plan: Option<NextPlan>,
) -> Result<SubscriberId> {
    let began = app.now();

    let renewal = match next_plan {
        Some(next_plan) => {
            let term = Service::nothing(began).with(&sale.wanted).term;
            Some(next_plan.price(app, bot, term, None).await?)
        }
        None => None,
    };
    let renewal_cost = renewal.map_or(Cost::NOTHING, |renewal| renewal.cost);

    let is_idle = orders::wait_for_name(app, bot.server, &sale.username).await?;
    let order = match orders::sell_as_asked(app, &bot.seller, sale, renewal_cost).await {
        Err(Error::Refused(refusal)) if refusal.kind == RefusalKind::Conflict => {
            // The name may be taken by this very sale, if the program missed the first answer.
            if let Some(order) = orders::unanswered_sale(app, &bot.seller, sale, began).await? {
                order
            } else if refusal.message.key == "username-resting" {
                return Err(RefusalKind::Unavailable.because(refusal.message));
            } else if !is_idle && users::is_being_deleted(app, bot, &sale.username).await? {
                return Err(under_way());
            } else {
                return Err(Error::Refused(refusal));
            }
        }
        placed => placed?,
    };
    let id = require_done(order)?.subscriber_id.ok_or(Error::NotFound)?;

    if let Some(renewal) = renewal {
        // The subscriber is made and paid for, so the call succeeds even if its renewal cannot be
        // bought after all.
        match request(app, bot, id, Action::Queue(renewal.item)).await {
            Ok(()) | Err(Error::Refused(_)) => {}
            Err(error) => return Err(error),
        }
    }

    Ok(id)
}

pub async fn modify(app: &App, bot: &Bot, name: &str, change: &Change) -> Result<SubscriberId> {
    let found = users::find(app, bot, name).await?;
    let change = &views::without_echoes(app, bot, &found, change).await?;

    for _ in 0..MOST_TRIES {
        match modify_once(app, bot, &found, change).await {
            Ok(()) => return Ok(found.id),
            Err(error) if is_lost_race(&error) => {}
            Err(error) => return Err(error),
        }
    }

    Err(under_way())
}

/// Whether another call changed the subscriber between this call's read and its order.
fn is_lost_race(error: &Error) -> bool {
    let Error::Refused(refusal) = error else {
        return false;
    };

    matches!(
        &*refusal.message.key,
        "order-in-flight" | "already-queued" | "nothing-queued"
    )
}

async fn modify_once(app: &App, bot: &Bot, found: &Record, change: &Change) -> Result<()> {
    let id = found.id;
    if !orders::wait_for_name(app, bot.server, &found.username).await? {
        return modify_past_stuck_order(app, bot, id, change).await;
    }

    let mut record = subscribers::record(&app.db, id).await?;
    if change.changes_service(&record, app.now()) {
        record = read_again(app, bot, &record).await?;
    }

    let wanted = change.for_existing(&record, app.now());
    let enables = change.status.is_some() && !change.disables() && record.disabled;
    if enables {
        let terms = resellers::terms(&app.db, bot.seller.reseller).await?;
        let funds = ledger::funds(&app.db, bot.seller.reseller).await?;
        terms.allow_service(&funds)?;
    }

    let term = record.mirrored().with(&wanted).term;
    let renewal = if let Some(next_plan) = change.next_plan.flatten()
        && !next_plan.is_bought(app, &record, term).await?
    {
        Some(next_plan.price(app, bot, term, Some(&record)).await?)
    } else {
        None
    };

    let renewal_cost = renewal.map_or(Cost::NOTHING, |renewal| renewal.cost);
    adjust(app, bot, id, Adjustment::Modify(wanted), renewal_cost).await?;

    let removes_next_plan = matches!(change.next_plan, Some(None));
    if record.queued.is_some() && (renewal.is_some() || removes_next_plan) {
        request(app, bot, id, Action::CancelQueued).await?;
    }

    if let Some(renewal) = renewal {
        request(app, bot, id, Action::Queue(renewal.item)).await?;
    }

    if let Some(note) = change.new_note(&record) {
        request(app, bot, id, Action::EditNote(note.to_owned())).await?;
    }

    if enables {
        request(app, bot, id, Action::Enable).await?;
    }

    if change.disables() && (!record.disabled || record.suspended) {
        request(app, bot, id, Action::Disable).await?;
    }

    Ok(())
}

/// Only a disable may go past an order that is stuck. The call succeeds if that was all it asked
/// for.
async fn modify_past_stuck_order(
    app: &App,
    bot: &Bot,
    id: SubscriberId,
    change: &Change,
) -> Result<()> {
    let record = subscribers::record(&app.db, id).await?;
    if !change.disables() {
        return Err(under_way());
    }

    if !record.disabled && request(app, bot, id, Action::Disable).await.is_err() {
        return Err(under_way());
    }

    let touches_next_plan = change
        .next_plan
        .is_some_and(|next_plan| next_plan.is_some() || record.queued.is_some());
    let asks_for_more = change.changes_service(&record, app.now())
        || change.new_note(&record).is_some()
        || touches_next_plan;
    if asks_for_more {
        return Err(under_way());
    }

    Ok(())
}

/// Reads the subscriber from Marzban, because prices go by the usage as it is now. If it cannot be
/// read, no order could be delivered either.
async fn read_again(app: &App, bot: &Bot, record: &Record) -> Result<Record> {
    sync::read_for_a_person(app, bot.server, &record.username).await?;
    let fresh = subscribers::record(&app.db, record.id).await?;
    if fresh.is_gone() {
        return Err(Error::NotFound);
    }

    Ok(fresh)
}

pub async fn reset(app: &App, bot: &Bot, name: &str) -> Result<SubscriberId> {
    let found = users::find(app, bot, name).await?;
    when_name_is_free(app, bot, &found.username, || async {
        read_again(app, bot, &found).await?;
        adjust(app, bot, found.id, Adjustment::Reset, Cost::NOTHING).await
    })
    .await?;

    Ok(found.id)
}

/// Carries out an action that costs nothing.
pub async fn act(app: &App, bot: &Bot, name: &str, action: Action) -> Result<SubscriberId> {
    let found = users::find(app, bot, name).await?;
    when_name_is_free(app, bot, &found.username, || {
        request(app, bot, found.id, action.clone())
    })
    .await?;

    Ok(found.id)
}

/// A delete waits for the subscriber's last traffic to be counted, which takes longer than programs
/// wait. So it counts as done once it is placed, and the subscriber is hidden from them meanwhile.
pub async fn delete(app: &App, bot: &Bot, name: &str) -> Result<()> {
    let found = users::find(app, bot, name).await?;
    when_name_is_free(app, bot, &found.username, || async {
        match place(app, bot, found.id, Action::Delete).await {
            Err(Error::Refused(refusal)) if refusal.message.key == "subscriber-deleted" => Ok(()),
            Ok(order) if order.is_pending() => Ok(()),
            order => require_done(order?).map(drop),
        }
    })
    .await
}

/// Deletes the subscribers as one batch, and returns the names of those that the batch includes.
pub async fn delete_all(app: &App, bot: &Bot, ids: Vec<SubscriberId>) -> Result<Vec<String>> {
    let job = Job::Change {
        action: Action::Delete,
        chosen: Chosen::These(ids),
    };
    let key = IdempotencyKey::random();
    let batch = bulk::place(app, &bot.member, &job, &key, &ExpectedPrice::AnyPrice).await?;

    let names = sqlx::query_scalar!(
        r#"SELECT username AS "name: String" FROM orders WHERE batch_id = $1 ORDER BY position"#,
        batch.id.0
    );
    Ok(names.fetch_all(&app.db).await?)
}

/// Makes the call once no order is in flight for the name, and again if another order got in first.
async fn when_name_is_free<F: Future<Output = Result<()>>>(
    app: &App,
    bot: &Bot,
    name: &Username,
    call: impl Fn() -> F,
) -> Result<()> {
    for _ in 0..MOST_TRIES {
        if !orders::wait_for_name(app, bot.server, name).await? {
            break;
        }

        match call().await {
            Err(Error::Refused(refusal)) if refusal.message.key == "order-in-flight" => {}
            result => return result,
        }
    }

    Err(under_way())
}

async fn place(app: &App, bot: &Bot, subscriber: SubscriberId, action: Action) -> Result<Order> {
    let request = Request {
        key: IdempotencyKey::random(),
        subscriber,
        action,
        agreed: ExpectedPrice::AnyPrice,
    };
    orders::request(app, &bot.member, &request).await
}

async fn request(app: &App, bot: &Bot, subscriber: SubscriberId, action: Action) -> Result<()> {
    let order = place(app, bot, subscriber, action).await?;
    require_done(order)?;

    Ok(())
}

/// `next_cost` is what the call will buy next. Nothing is placed unless that can be paid for too.
async fn adjust(
    app: &App,
    bot: &Bot,
    subscriber: SubscriberId,
    adjustment: Adjustment,
    next_cost: Cost,
) -> Result<()> {
    let placed = orders::adjust(app, &bot.seller, subscriber, adjustment, next_cost).await?;
    if let Some(order) = placed {
        require_done(order)?;
    }

    Ok(())
}

/// Turns an order that is pending or has failed into the error that the program is given.
fn require_done(order: Order) -> Result<Order> {
    if order.state == State::Done {
        return Ok(order);
    }

    if order.state == State::Pending {
        return Err(under_way());
    }

    Err(match order.trouble.as_deref() {
        Some(StallReason::Vanished) => Error::NotFound,
        Some(StallReason::NameTaken) => RefusalKind::Conflict.because("username-taken"),
        Some(reason) if reason.is_outage() => {
            RefusalKind::Unavailable.because(reason.message_for(Side::Reseller))
        }
        Some(reason) => RefusalKind::Malformed.because(reason.message_for(Side::Reseller)),
        None => RefusalKind::Malformed.because(Message::new("event-order-failed")),
    })
}

fn under_way() -> Error {
    RefusalKind::Unavailable.because("call-under-way")
}
