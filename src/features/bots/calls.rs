//! What a program asks for, as orders. Each call can be repeated at any point, and is charged once.
//!
//! A call that takes several orders places the one with a price first, and only if all can be paid
//! for.

use super::{Bot, NextPlan, users};
use crate::app::App;
use crate::base::error::{Error, RefusalKind, Result};
use crate::base::i18n::Message;
use crate::base::ids::SubscriberId;
use crate::base::string_enum;
use crate::base::units::{Bytes, IdempotencyKey, Limit, Note, Time};
use crate::domain::access::Side;
use crate::domain::catalog::Item;
use crate::domain::ledger::Cost;
use crate::domain::orders::{
    self, Action, Adjustment, AskedSale, ExpectedPrice, Order, Request, StallReason, State,
};
use crate::domain::resellers;
use crate::domain::subscribers::{self, Record, Service, Wanted};
use crate::features::bulk::{self, Chosen, Job};
use crate::features::sync;
use crate::upstream::{Term, Username};

/// How often a call gives way to another on the same name.
const MOST_TURNS: usize = 50;

string_enum! {
    pub enum AskedStatus { Active, Disabled, OnHold }
}

/// `None` leaves a thing as it is.
#[derive(Default)]
pub struct Change {
    pub data_limit: Option<Limit<Bytes>>,
    pub expire: Option<Limit<Time>>,
    pub hold_seconds: Option<i64>,
    pub latest_start: Option<Time>,
    pub refill_days: Option<Option<crate::base::units::Days>>,
    pub status: Option<AskedStatus>,
    pub note: Option<Note>,
    pub next_plan: Option<Option<NextPlan>>,
}

impl Change {
    /// For a new subscriber, what is left out is unlimited.
    pub fn for_new(&self) -> Wanted {
        let held = self
            .hold()
            .filter(|_| self.status == Some(AskedStatus::OnHold));
        let term = held.unwrap_or(Term::Until(self.expire.unwrap_or(Limit::Unlimited)));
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

    /// A hold reads as no expiry, so sending that back asks for nothing. Making a hold active
    /// starts its days, unless that only undoes a disable.
    fn for_existing(&self, record: &Record, now: Time) -> Wanted {
        let activates = self.status == Some(AskedStatus::Active) && !record.disabled;

        let term = match (self.expire, record.mirrored().term) {
            _ if self.status == Some(AskedStatus::OnHold) => self.hold(),
            (Some(Limit::Of(end)), _) => Some(Term::Until(Limit::Of(end))),
            (_, Term::OnHold { seconds, .. }) if activates => {
                let end = chrono::DateTime::from_timestamp(
                    now.timestamp() + self.hold_seconds.unwrap_or(seconds),
                    0,
                );
                end.map(|end| Term::Until(Limit::Of(end)))
            }
            (_, Term::OnHold { .. }) => self.hold(),
            (expire, Term::Until(_)) => expire.map(Term::Until),
        };

        Wanted {
            data_limit: self.data_limit,
            term,
            refill_days: self.refill_days,
        }
    }
}

pub async fn create(
    app: &App,
    bot: &Bot,
    sale: &AskedSale,
    next_plan: Option<NextPlan>,
) -> Result<SubscriberId> {
    let began = app.now();

    let next = match next_plan {
        Some(next) => Some(
            next.price(
                app,
                bot,
                Service::nothing(began).with(&sale.wanted).term,
                None,
            )
            .await?,
        ),
        None => None,
    };

    let is_at_rest = orders::wait_for_name(app, bot.server, &sale.username).await?;

    let order = match orders::sell_as_asked(
        app,
        &bot.seller,
        sale,
        next.map_or(Cost::NOTHING, |(_, cost)| cost),
    )
    .await
    {
        Err(Error::Refused(refusal)) if refusal.kind == RefusalKind::Conflict => {
            match orders::unanswered_sale(app, &bot.seller, sale, began).await? {
                Some(order) => order,
                None if refusal.message.key == "username-resting" => {
                    return Err(RefusalKind::Unavailable.because(refusal.message));
                }
                None if !is_at_rest
                    && users::is_being_deleted(app, bot, &sale.username).await? =>
                {
                    return Err(under_way());
                }
                None => return Err(Error::Refused(refusal)),
            }
        }
        order => order?,
    };

    let id = done(order)?.subscriber_id.ok_or(Error::NotFound)?;

    if let Some((item, _)) = next {
        // The subscriber is made and paid for, so it is answered even if its renewal cannot be
        // bought after all.
        match request(app, bot, id, Action::Queue(item)).await {
            Ok(()) | Err(Error::Refused(_)) => {}
            Err(error) => return Err(error),
        }
    }

    Ok(id)
}

pub async fn modify(app: &App, bot: &Bot, name: &str, change: &Change) -> Result<SubscriberId> {
    let found = users::find(app, bot, name).await?;
    for _ in 0..MOST_TURNS {
        match modify_once(app, bot, &found, change).await {
            Err(Error::Refused(refusal))
                if matches!(
                    &*refusal.message.key,
                    "order-in-flight" | "already-queued" | "nothing-queued"
                ) => {}
            result => return result.map(|()| found.id),
        }
    }

    Err(under_way())
}

async fn modify_once(app: &App, bot: &Bot, found: &Record, change: &Change) -> Result<()> {
    let id = found.id;
    let disables = change.status == Some(AskedStatus::Disabled);

    if !orders::wait_for_name(app, bot.server, &found.username).await? {
        // Only a disable may go past an order that is stuck.
        let record = subscribers::record(&app.db, id).await?;
        let is_disabled =
            disables && (record.disabled || request(app, bot, id, Action::Disable).await.is_ok());

        let is_all = change
            .for_existing(&record, app.now())
            .beyond(&record.mirrored())
            == Wanted::default()
            && change
                .note
                .as_ref()
                .is_none_or(|note| note.as_str() == record.note)
            && change
                .next_plan
                .is_none_or(|next| next.is_none() && record.queued.is_none());

        return if is_disabled && is_all {
            Ok(())
        } else {
            Err(under_way())
        };
    }

    let mut record = subscribers::record(&app.db, id).await?;
    if change
        .for_existing(&record, app.now())
        .beyond(&record.mirrored())
        != Wanted::default()
    {
        record = read_again(app, bot, &record).await?;
    }

    let wanted = change.for_existing(&record, app.now());
    let enables = change.status.is_some() && !disables && record.disabled;
    if enables {
        resellers::terms(&app.db, bot.seller.reseller)
            .await?
            .allow_service(&crate::domain::ledger::funds(&app.db, bot.seller.reseller).await?)?;
    }

    let term = record.mirrored().with(&wanted).term;
    let next: Option<(Item, Cost)> = match change.next_plan.flatten() {
        Some(next) if !next.is_bought(app, &record, term).await? => {
            Some(next.price(app, bot, term, Some(&record)).await?)
        }
        _ => None,
    };
    let then = next.map_or(Cost::NOTHING, |(_, cost)| cost);
    orders::adjust(app, &bot.seller, id, Adjustment::Modify(wanted), then)
        .await?
        .map(done)
        .transpose()?;

    let cancels =
        record.queued.is_some() && (next.is_some() || matches!(change.next_plan, Some(None)));

    let note = change
        .note
        .as_ref()
        .map(Note::as_str)
        .filter(|&note| note != record.note);

    let actions = [
        cancels.then_some(Action::CancelQueued),
        next.map(|(item, _)| Action::Queue(item)),
        note.map(|note| Action::EditNote(note.to_owned())),
        enables.then_some(Action::Enable),
        (disables && (!record.disabled || record.suspended)).then_some(Action::Disable),
    ];
    for action in actions.into_iter().flatten() {
        request(app, bot, id, action).await?;
    }

    Ok(())
}

/// Prices go by the usage as it is now. If it cannot be read, no order could be delivered either.
async fn read_again(app: &App, bot: &Bot, record: &Record) -> Result<Record> {
    sync::read_for_a_person(app, bot.server, &record.username).await?;
    Some(subscribers::record(&app.db, record.id).await?)
        .filter(|record| !record.is_gone())
        .ok_or(Error::NotFound)
}

pub async fn reset(app: &App, bot: &Bot, name: &str) -> Result<SubscriberId> {
    let found = users::find(app, bot, name).await?;
    in_turn(app, bot, &found.username, || async {
        read_again(app, bot, &found).await?;
        orders::adjust(app, &bot.seller, found.id, Adjustment::Reset, Cost::NOTHING)
            .await?
            .map(done)
            .transpose()
            .map(drop)
    })
    .await?;

    Ok(found.id)
}

/// For an action that is free.
pub async fn act(app: &App, bot: &Bot, name: &str, action: Action) -> Result<SubscriberId> {
    let found = users::find(app, bot, name).await?;
    in_turn(app, bot, &found.username, || {
        request(app, bot, found.id, action.clone())
    })
    .await?;

    Ok(found.id)
}

/// A delete waits for the last traffic, longer than programs wait. So it counts as done once it is
/// placed, and the subscriber is hidden from them meanwhile.
pub async fn delete(app: &App, bot: &Bot, name: &str) -> Result<()> {
    let found = users::find(app, bot, name).await?;
    in_turn(app, bot, &found.username, || async {
        match place(app, bot, found.id, Action::Delete).await {
            Err(Error::Refused(refusal)) if refusal.message.key == "subscriber-deleted" => Ok(()),
            Ok(order) if order.is_pending() => Ok(()),
            order => done(order?).map(drop),
        }
    })
    .await
}

/// As one batch. Gives the names of those that it took.
pub async fn delete_all(app: &App, bot: &Bot, ids: Vec<SubscriberId>) -> Result<Vec<String>> {
    let job = Job::Change {
        action: Action::Delete,
        chosen: Chosen::These(ids),
    };

    let batch = bulk::place(
        app,
        &bot.member,
        &job,
        &IdempotencyKey::random(),
        &ExpectedPrice::AnyPrice,
    )
    .await?;
    let names = sqlx::query_scalar!(
        r#"SELECT username AS "name: String" FROM orders WHERE batch_id = $1 ORDER BY position"#,
        batch.id.0
    );
    Ok(names.fetch_all(&app.db).await?)
}

async fn in_turn<F: Future<Output = Result<()>>>(
    app: &App,
    bot: &Bot,
    name: &Username,
    call: impl Fn() -> F,
) -> Result<()> {
    for _ in 0..MOST_TURNS {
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
    orders::request(
        app,
        &bot.member,
        &Request {
            key: IdempotencyKey::random(),
            subscriber,
            action,
            agreed: ExpectedPrice::AnyPrice,
        },
    )
    .await
}

async fn request(app: &App, bot: &Bot, subscriber: SubscriberId, action: Action) -> Result<()> {
    done(place(app, bot, subscriber, action).await?).map(drop)
}

fn done(order: Order) -> Result<Order> {
    match (order.state, order.trouble.as_deref()) {
        (State::Done, _) => Ok(order),
        (State::Pending, _) => Err(under_way()),
        (_, Some(StallReason::Vanished)) => Err(Error::NotFound),
        (_, Some(StallReason::NameTaken)) => Err(RefusalKind::Conflict.because("username-taken")),
        (_, trouble) => {
            let kind = if trouble.is_some_and(StallReason::is_outage) {
                RefusalKind::Unavailable
            } else {
                RefusalKind::Malformed
            };
            Err(kind.because(
                trouble.map_or(Message::new("event-order-failed"), |trouble| {
                    trouble.message_for(Side::Reseller)
                }),
            ))
        }
    }
}

fn under_way() -> Error {
    RefusalKind::Unavailable.because("call-under-way")
}
