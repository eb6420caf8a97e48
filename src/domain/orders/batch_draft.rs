//! Drafting many orders of one kind, to be placed together or not at all.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, HashSet};

use sqlx::PgConnection;

use super::admission::{Actor, Demand, admit};
use super::desired_state::outcome;
use super::place::OrderDraft;
use super::request::{DraftContext, obstacle, quote};
use super::sell::names_in_use;
use super::{Action, ExpectedPrice, Kind, refund};
use crate::base::error::{Error, RefusalKind, Result};
use crate::base::i18n::Message;
use crate::base::ids::{ServerId, SubscriberId};
use crate::base::units::{Bytes, Days, Note, TelegramId, Time};
use crate::domain::access::{Member, Seller};
use crate::domain::catalog::{Goods, Offer};
use crate::domain::ledger::{Cost, Funds, Sum};
use crate::domain::subscribers::Record;
use crate::domain::{resellers, settings};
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
    /// In the list that it came from.
    pub line: Option<usize>,
    pub name: String,
    pub why: Message,
}

#[derive(Default)]
pub struct BatchDraft {
    pub(super) drafts: Vec<OrderDraft>,
    pub left_out: Vec<LeftOut>,
}

impl BatchDraft {
    pub fn of_sales(seller: &Seller, offer: &Offer, newcomers: Vec<NewSubscriber>) -> Result<Self> {
        let goods = std::sync::Arc::new(offer.deliverable()?);

        let draft = |NewSubscriber {
                         username,
                         note,
                         telegram_id,
                     }: NewSubscriber| {
            let mut draft = OrderDraft::new(
                Kind::Create,
                Some(seller.id),
                seller.reseller,
                offer.server_id,
                username,
            );
            draft.take_offer(offer);
            draft.goods = goods.clone();
            draft.note = note.as_str().to_owned();
            draft.details.telegram_id = telegram_id;

            draft
        };

        Ok(Self {
            drafts: newcomers.into_iter().map(draft).collect(),
            left_out: Vec::new(),
        })
    }

    /// Each is priced as it would be alone. One that the action is refused for, or would not
    /// change, is left out.
    pub async fn of_changes(
        db: &mut PgConnection,
        member: &Member,
        action: &Action,
        records: &[Record],
        now: Time,
    ) -> Result<Self> {
        action.require_role(member)?;
        let ids: Vec<SubscriberId> = records.iter().map(|record| record.id).collect();

        let busy = sqlx::query_scalar!(
            r#"SELECT subscriber_id AS "id!" FROM orders
               WHERE subscriber_id = ANY ($1) AND finished_at IS NULL"#,
            &ids as _,
        );
        let busy: HashSet<_> = busy.fetch_all(&mut *db).await?.into_iter().collect();
        let mut bundle = Self::default();
        let mut priced = HashMap::new();

        for record in records {
            let idle = match action {
                Action::Disable if record.disabled && !record.suspended => Some("already-disabled"),
                Action::Enable if !record.disabled => Some("already-enabled"),
                _ => busy.contains(&record.id.0).then_some("order-in-flight"),
            };
            if let Some(why) = obstacle(record, action, now).or(idle) {
                bundle.leave_out(record, why.into());
                continue;
            }

            // Past the obstacles, an order depends on no more of its subscriber than this.
            let like = (record.reseller_id, record.server_id, record.meter);
            if let Entry::Vacant(unpriced) = priced.entry(like) {
                let draft = match DraftContext::new(db, record, Some(member.id), now)
                    .await?
                    .draft(db, member, action)
                    .await
                {
                    Err(Error::Refused(refusal)) => Err(refusal),
                    draft => Ok(draft?),
                };
                unpriced.insert(draft);
            }

            match priced[&like].clone() {
                Ok(draft) => {
                    let subscriber = Some(record.id);
                    let username = record.username.clone();
                    let note = record.note.clone();

                    bundle.drafts.push(OrderDraft {
                        subscriber,
                        username,
                        note,
                        ..draft
                    });
                }
                // These two are about the reseller, and no one subscriber.
                Err(refusal)
                    if matches!(refusal.kind, RefusalKind::Short | RefusalKind::Forbidden) =>
                {
                    return Err(Error::Refused(refusal));
                }
                Err(refusal) => bundle.leave_out(record, refusal.message),
            }
        }

        Ok(bundle)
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

    /// Whether the traffic of any is paid for as it is used.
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
            crate::base::vault::digest([&sum, each.to_string().as_bytes()].concat())
        };
        hex::encode(self.drafts.iter().fold(Vec::new(), add))
    }

    pub fn require(&self, agreed: &ExpectedPrice) -> Result<()> {
        let changed = match agreed {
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

    /// Refuses what the reseller that `funds` belong to could not do as a whole.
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

    /// How many renewals would drop data or days that are left, by the mirror.
    pub fn losing(&self, records: &[Record], now: Time) -> usize {
        let mirrored: HashMap<_, _> = records
            .iter()
            .map(|record| (Some(record.id), record.mirrored()))
            .collect();
        let loses = |draft: &&OrderDraft| {
            let Some(before) = mirrored.get(&draft.subscriber) else {
                return false;
            };

            let after = outcome(draft.kind, &draft.details, &draft.goods, before, now);
            let (data, seconds) = before.lost_by(&draft.goods, &after, now);

            data > Bytes::ZERO || Days::about(seconds) > Days(0)
        };

        self.drafts
            .iter()
            .filter(|draft| draft.kind == Kind::Renew)
            .filter(loses)
            .count()
    }

    /// What deleting would give back, by the mirror. `records` are those it was drafted from.
    pub async fn refund(
        &self,
        db: &mut PgConnection,
        records: &[Record],
        now: Time,
    ) -> Result<Option<Sum>> {
        if self
            .drafts
            .first()
            .is_none_or(|draft| draft.kind != Kind::Delete)
        {
            return Ok(None);
        }

        let drafted = self.subscribers().collect::<HashSet<_>>();
        let settings = settings::get(&mut *db).await?;

        let records: Vec<&Record> = records
            .iter()
            .filter(|record| drafted.contains(&record.id))
            .collect();
        refund::on_deleting_all(db, &records, &settings, now)
            .await
            .map(Some)
    }
}

/// Those of these names that a sale would be refused for, each with the reason.
pub async fn unfree_names(
    db: &mut PgConnection,
    server: ServerId,
    names: &[&str],
    now: Time,
) -> Result<HashMap<String, Message>> {
    let coming = sqlx::query_scalar!(
        r#"SELECT username AS "name!: String" FROM orders
           WHERE server_id = $1 AND username = ANY ($2) AND state = 'pending'"#,
        server.0,
        names as _,
    );
    let coming = coming
        .fetch_all(&mut *db)
        .await?
        .into_iter()
        .map(|name| (name, "username-taken"));
    let all = coming.chain(names_in_use(db, server, names, now).await?);
    Ok(all.map(|(name, why)| (name, why.into())).collect())
}
