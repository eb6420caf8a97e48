//! Drafting many orders of one kind, to be placed together or not at all.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use sqlx::PgConnection;
use uuid::Uuid;

use super::admission::{Actor, Demand, admit};

use super::draft_context::{DraftContext, Drafted, obstacle};
use super::place::OrderDraft;
use super::request::quote;
use super::sell::names_in_use;
use super::{Action, ExpectedPrice, Kind, refund};
use crate::base::error::{Error, Refusal, RefusalKind, Result};
use crate::base::i18n::Message;
use crate::base::ids::{ServerId, SubscriberId};
use crate::base::units::{Note, TelegramId, Time};
use crate::base::vault;
use crate::domain::access::{Member, Seller};
use crate::domain::catalog::{Goods, Offer};
use crate::domain::ledger::{Cost, Funds, Sum};
use crate::domain::resellers;
use crate::domain::subscribers::Record;
use crate::upstream::Username;

/// Someone to sell a subscription to.
#[derive(Clone, Debug)]
pub struct NewSubscriber {
    pub username: Username,
    pub note: Note,
    pub telegram_id: Option<TelegramId>,
}

/// A name that gets no order, and why.
#[derive(Clone, Debug)]
pub struct LeftOut {
    /// The name's line in the list that it came from.
    pub line: Option<usize>,
    pub name: String,
    pub why: Message,
}

#[derive(Default)]
pub struct BatchDraft {
    pub(super) drafts: Vec<OrderDraft>,
    pub left_out: Vec<LeftOut>,
    /// The subscribers that would lose data or days, going by the mirror.
    losing: HashSet<SubscriberId>,
    /// What the orders would give back, going by the mirror.
    refund: Sum,
}

impl BatchDraft {
    pub fn of_sales(
        seller: &Seller,
        offer: &Offer,
        subscribers: Vec<NewSubscriber>,
    ) -> Result<Self> {
        let goods = Arc::new(offer.deliverable()?);

        let draft_for = |subscriber: NewSubscriber| {
            let mut draft = OrderDraft::new(
                Kind::Create,
                Some(seller.id),
                seller.reseller,
                offer.server_id,
                subscriber.username,
            );
            draft.take_offer(offer);
            draft.goods = goods.clone();
            draft.note = subscriber.note.as_str().to_owned();
            draft.details.telegram_id = subscriber.telegram_id;

            draft
        };

        Ok(Self {
            drafts: subscribers.into_iter().map(draft_for).collect(),
            ..Self::default()
        })
    }

    /// Drafts the action for each subscriber, priced as it would be alone. A subscriber that the
    /// action is refused for, or would not change, is left out.
    pub async fn of_changes(
        db: &mut PgConnection,
        member: &Member,
        action: &Action,
        records: &[Record],
        now: Time,
    ) -> Result<Self> {
        action.require_role(member)?;
        let busy = with_pending_orders(db, records).await?;

        let mut batch = Self::default();
        let mut contexts = HashMap::new();

        for record in records {
            let needless_or_busy = match action {
                Action::Disable if record.disabled && !record.suspended => Some("already-disabled"),
                Action::Enable if !record.disabled => Some("already-enabled"),
                _ => busy.contains(&record.id.0).then_some("order-in-flight"),
            };
            if let Some(why) = obstacle(record, action, now).or(needless_or_busy) {
                batch.leave_out(record, why.into());
                continue;
            }

            let group = (record.reseller_id, record.server_id);
            if let Entry::Vacant(unloaded) = contexts.entry(group) {
                let context = DraftContext::for_member(db, member, record, action, now).await;
                unloaded.insert(refusal_apart(context)?);
            }

            let drafted = match &contexts[&group] {
                Ok(context) => refusal_apart(context.draft(record))?,
                Err(refusal) => Err(refusal.clone()),
            };
            match drafted {
                Ok(drafted) => batch.add(drafted, record, now),
                Err(refusal) => batch.leave_out(record, refusal.message),
            }
        }

        Ok(batch)
    }

    fn add(&mut self, drafted: Drafted, record: &Record, now: Time) {
        if drafted.loses_anything(record, now) {
            self.losing.insert(record.id);
        }
        if let Some(outcome) = &drafted.outcome {
            let refund = refund::total(&outcome.refunds, record.reseller_id);
            self.refund = self.refund.plus(refund);
        }

        let mut draft = drafted.draft;
        if let Some(last) = self.drafts.last()
            && last.goods == draft.goods
        {
            draft.goods = last.goods.clone();
        }

        self.drafts.push(draft);
    }

    fn leave_out(&mut self, record: &Record, why: Message) {
        self.left_out.push(LeftOut {
            line: None,
            name: record.username.to_string(),
            why,
        });
    }

    pub fn names(&self) -> impl ExactSizeIterator<Item = &Username> {
        self.drafts.iter().map(|draft| &draft.username)
    }

    pub fn subscribers(&self) -> impl Iterator<Item = SubscriberId> {
        self.drafts.iter().filter_map(|draft| draft.subscriber)
    }

    /// What each order gives, and by which plan. `None` if there is no order.
    pub fn goods(&self) -> Option<(&Goods, Option<&str>)> {
        self.drafts
            .first()
            .map(|draft| (&*draft.goods, draft.plan_name.as_deref()))
    }

    pub fn cost(&self) -> Cost {
        self.drafts
            .iter()
            .fold(Cost::NOTHING, |total, draft| total.plus(draft.cost))
    }

    /// Whether any order buys service whose traffic is paid for as it is used.
    pub fn is_metered(&self) -> bool {
        self.drafts.iter().any(|draft| {
            draft.kind.is_purchase() && !draft.details.gift && draft.details.meter.wallet
        })
    }

    /// Sums up every name and price. A form sends it back, so that any change is noticed.
    pub fn quote(&self) -> String {
        let add = |sum: Vec<u8>, draft: &OrderDraft| {
            let each = serde_json::json!([
                draft.kind,
                draft.username,
                draft.note,
                draft.server,
                quote(draft)
            ]);
            vault::digest([&sum, each.to_string().as_bytes()].concat())
        };
        hex::encode(self.drafts.iter().fold(Vec::new(), add))
    }

    /// Refuses the batch unless it is what the buyer was shown.
    pub fn require(&self, expected: &ExpectedPrice) -> Result<()> {
        let changed = match expected {
            ExpectedPrice::Quote(shown) | ExpectedPrice::Paid { quote: shown, .. } => {
                *shown != self.quote()
            }
            ExpectedPrice::Price(price) => *price != self.cost().money,
            ExpectedPrice::AnyPrice => false,
        };
        if changed {
            Err(RefusalKind::Conflict.because("batch-changed"))
        } else {
            Ok(())
        }
    }

    /// Refuses the batch unless the reseller that `funds` belong to may place all of it.
    pub(crate) async fn admit(
        &self,
        db: &mut PgConnection,
        actor: Actor,
        funds: &Funds,
        now: Time,
    ) -> Result<()> {
        let Some(first) = self.drafts.first() else {
            return Ok(());
        };

        let terms = resellers::terms(&mut *db, first.reseller).await?;
        admit(db, actor, &terms, funds, Demand::of_all(&self.drafts), now).await
    }

    /// How many of `records` would lose data or days that are left, going by the mirror.
    pub fn losing(&self, records: &[Record], _now: Time) -> usize {
        let loses = |record: &&Record| self.losing.contains(&record.id);
        records.iter().filter(loses).count()
    }

    /// What a batch of deletes would give back, going by the mirror as it was drafted.
    pub(crate) fn estimated_refund(&self) -> Option<Sum> {
        let deletes = self.drafts.first()?.kind == Kind::Delete;
        deletes.then_some(self.refund)
    }
}

/// Tells a refusal that leaves one subscriber out from an error that stops the whole batch, as one
/// that is about the reseller does.
fn refusal_apart<T>(result: Result<T>) -> Result<Result<T, Refusal>> {
    match result {
        Err(Error::Refused(refusal))
            if !matches!(refusal.kind, RefusalKind::Short | RefusalKind::Forbidden) =>
        {
            Ok(Err(refusal))
        }
        other => other.map(Ok),
    }
}

/// The ids of those of these subscribers that have an order pending.
async fn with_pending_orders(db: &mut PgConnection, records: &[Record]) -> Result<HashSet<Uuid>> {
    let ids: Vec<SubscriberId> = records.iter().map(|record| record.id).collect();
    let busy = sqlx::query_scalar!(
        r#"SELECT subscriber_id AS "id!" FROM orders
           WHERE subscriber_id = ANY ($1) AND finished_at IS NULL"#,
        &ids as _,
    );
    Ok(busy.fetch_all(db).await?.into_iter().collect())
}

/// Those of these names that a sale would be refused for, each with the reason.
pub async fn unfree_names(
    db: &mut PgConnection,
    server: ServerId,
    names: &[&str],
    now: Time,
) -> Result<HashMap<String, Message>> {
    let pending = sqlx::query_scalar!(
        r#"SELECT username AS "name!: String" FROM orders
           WHERE server_id = $1 AND username = ANY ($2) AND state = 'pending'"#,
        server.0,
        names as _,
    )
    .fetch_all(&mut *db)
    .await?;
    let in_use = names_in_use(db, server, names, now).await?;

    let pending = pending.into_iter().map(|name| (name, "username-taken"));
    let unfree = pending.chain(in_use).map(|(name, why)| (name, why.into()));
    Ok(unfree.collect())
}
