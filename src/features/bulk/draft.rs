//! What a member asks for in bulk, the orders that it comes to, and the preview of them.

use std::collections::HashSet;

use serde_json::{Value, json};
use sqlx::PgConnection;

use super::naming::Namer;
use super::{MOST, Pattern, Work};
use crate::app::App;
use crate::base::db::ListQuery;
use crate::base::error::{Error, RefusalKind, Result};
use crate::base::i18n::Message;
use crate::base::ids::{PlanId, ResellerId, SubscriberId};
use crate::base::units::{IdempotencyKey, Note, Time};
use crate::base::vault;
use crate::domain::access::{Member, Role, Seller};
use crate::domain::catalog::{self, Goods, Item, Offer};
use crate::domain::ledger::{self, Cost, Funds, Sum};
use crate::domain::orders::{Action, Actor, BatchDraft, LeftOut, NewSubscriber};
use crate::domain::subscribers::{self, Locking, Record, Subscriber};
use crate::domain::{resellers, settings};
use crate::formats::name_list::Row;
use crate::upstream::{Prefix, Username};

pub enum Job {
    Sell { plan: PlanId, names: Names },
    Change { action: Action, chosen: Chosen },
}

pub enum Names {
    Pattern {
        pattern: Pattern,
        count: usize,
    },
    /// One bad row refuses the whole list, unless `skip_bad` is set.
    Listed {
        rows: Vec<Row>,
        skip_bad: bool,
    },
}

pub enum Chosen {
    These(Vec<SubscriberId>),
    /// Every page of the subscriber list.
    Matching {
        reseller: Option<ResellerId>,
        search: String,
        filter: Option<String>,
    },
}

/// What a bad row in a list of names does to the batch.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum BadRows {
    RefuseBatch,
    Skip,
}

impl Job {
    pub(super) fn work(&self) -> Work {
        match self {
            Self::Sell { plan, names } => {
                let pattern = match names {
                    Names::Pattern { pattern, .. } => Some(pattern.clone()),
                    Names::Listed { .. } => None,
                };
                Work::Sell {
                    plan: *plan,
                    pattern,
                }
            }
            Self::Change { action, .. } => Work::Change(action.clone()),
        }
    }

    /// Tells a repeated request from another use of its key. The digest is stored, so if its form
    /// changed, a repeat of an old request would be refused.
    pub(super) fn digest(&self) -> Vec<u8> {
        let whom = match self {
            Self::Sell { names, .. } => names.for_digest(),
            Self::Change { chosen, .. } => chosen.for_digest(),
        };
        vault::digest(json!([self.work(), whom]).to_string())
    }

    pub(super) fn bad_rows(&self) -> BadRows {
        if let Self::Sell { names, .. } = self
            && matches!(
                names,
                Names::Listed {
                    skip_bad: false,
                    ..
                }
            )
        {
            BadRows::RefuseBatch
        } else {
            BadRows::Skip
        }
    }
}

impl Names {
    fn count(&self) -> usize {
        match self {
            Self::Pattern { count, .. } => *count,
            Self::Listed { rows, .. } => rows.len(),
        }
    }

    fn for_digest(&self) -> Value {
        match self {
            Self::Pattern { count, .. } => json!(count),
            Self::Listed { rows, .. } => rows
                .iter()
                .map(|row| json!([row.name, row.note, row.telegram_id]))
                .collect(),
        }
    }
}

impl Chosen {
    fn for_digest(&self) -> Value {
        match self {
            Self::These(ids) => json!(ids),
            Self::Matching {
                reseller,
                search,
                filter,
            } => json!([reseller, search, filter]),
        }
    }

    /// A search gives at most one more than a batch can hold, which shows that it matches too many.
    async fn ids(&self, app: &App, member: &Member) -> Result<Vec<SubscriberId>> {
        match self {
            Self::These(ids) => Ok(ids.clone()),
            Self::Matching {
                reseller,
                search,
                filter,
            } => {
                let query = ListQuery {
                    search: search.clone(),
                    filter: filter.clone(),
                    ..ListQuery::default()
                };
                let owner = member.scope().narrow(*reseller)?.owner();

                subscribers::LIVE
                    .ids::<Subscriber>(&app.db, owner, &query, app.now(), MOST + 1)
                    .await
            }
        }
    }
}

pub struct Preview {
    pub names: Vec<Username>,
    pub left_out: Vec<LeftOut>,
    /// What each order gives.
    pub goods: Goods,
    pub cost: Cost,
    /// Traffic is paid for as it is used.
    pub metered: bool,
    /// What a delete would refund. It is an estimate, since the last usage is read later.
    pub refund: Option<Sum>,
    /// How many subscribers would lose leftover data or days by being renewed.
    pub losing: usize,
    pub quote: String,
    /// Why it would be refused as it stands.
    pub problem: Option<Message>,
}

/// Works out a batch's orders on one connection. When the batch is being placed, that connection is
/// a transaction, and the funds and the subscribers are locked.
pub(super) struct Drafting<'a> {
    pub db: &'a mut PgConnection,
    pub member: &'a Member,
    pub key: &'a IdempotencyKey,
    pub now: Time,
    locking: Locking,
    /// `None` for an operator, whose batches cost nothing.
    funds: Option<Funds>,
    records: Vec<Record>,
}

pub async fn preview(
    app: &App,
    member: &Member,
    job: &Job,
    key: &IdempotencyKey,
) -> Result<Preview> {
    let ids = chosen_ids(app, member, job).await?;

    let mut db = app.db.acquire().await?;
    let mut drafting = Drafting::new(&mut db, member, key, app.now(), Locking::ReadOnly).await?;
    let batch = drafting.draft(job, &ids).await?;

    drafting.preview(batch, job.bad_rows()).await
}

/// The subscribers that a change is asked for, or none for a sale. Refuses a job that is too large.
pub(super) async fn chosen_ids(app: &App, member: &Member, job: &Job) -> Result<Vec<SubscriberId>> {
    match job {
        Job::Sell { names, .. } => {
            require_fits(names.count())?;
            Ok(Vec::new())
        }
        Job::Change { chosen, .. } => {
            let ids = chosen.ids(app, member).await?;
            require_fits(ids.len())?;
            Ok(ids)
        }
    }
}

fn require_fits(count: usize) -> Result<()> {
    if count > MOST {
        let message = Message::new("batch-too-large").with("most", MOST);
        return Err(RefusalKind::Invalid.because(message));
    }

    Ok(())
}

impl<'a> Drafting<'a> {
    pub async fn new(
        db: &'a mut PgConnection,
        member: &'a Member,
        key: &'a IdempotencyKey,
        now: Time,
        locking: Locking,
    ) -> Result<Self> {
        let funds = match member.reseller_id {
            Some(reseller) if locking == Locking::Lock => Some(ledger::lock(db, reseller).await?),
            Some(reseller) => Some(ledger::funds(&mut *db, reseller).await?),
            None => None,
        };

        Ok(Self {
            db,
            member,
            key,
            now,
            locking,
            funds,
            records: Vec::new(),
        })
    }

    /// `ids` is what [`chosen_ids`] gave for this job.
    pub async fn draft(&mut self, job: &Job, ids: &[SubscriberId]) -> Result<BatchDraft> {
        match job {
            Job::Sell { plan, names } => self.sales(*plan, names).await,
            Job::Change { action, chosen } => {
                let batch = self.changes(action, ids).await?;

                // Every subscriber that was asked for by id must be one that the member can see.
                if matches!(chosen, Chosen::These(_)) {
                    let distinct: HashSet<_> = ids.iter().collect();
                    if self.records.len() != distinct.len() {
                        return Err(Error::NotFound);
                    }
                }

                Ok(batch)
            }
        }
    }

    async fn sales(&mut self, plan: PlanId, names: &Names) -> Result<BatchDraft> {
        let (seller, offer, prefix) = self.offer(plan).await?;

        let mut namer = Namer {
            db: self.db,
            servers: &offer.servers,
            prefix: &prefix,
            now: self.now,
        };
        let (new_subscribers, left_out) = match names {
            Names::Listed { rows, .. } => namer.listed(rows).await?,
            Names::Pattern { pattern, count } => {
                let usernames = namer.by_pattern(pattern, *count, self.key).await?;
                let with_name_only = |username| NewSubscriber {
                    username,
                    note: Note::default(),
                    telegram_id: None,
                };
                let new_subscribers = usernames.into_iter().map(with_name_only).collect();

                (new_subscribers, Vec::new())
            }
        };

        let mut batch = BatchDraft::of_sales(&seller, &offer, new_subscribers)?;
        batch.left_out = left_out;

        Ok(batch)
    }

    pub async fn offer(&mut self, plan: PlanId) -> Result<(Seller, Offer, Prefix)> {
        let seller = Seller::admit(self.member.clone())?;
        let terms = resellers::terms(&mut *self.db, seller.reseller).await?;
        let settings = settings::get(&mut *self.db).await?;

        let item = Item::Plan(plan);
        let offer = catalog::final_offer(self.db, terms.buyer(), item, &settings.currency).await?;

        Ok((seller, offer, terms.prefix))
    }

    pub async fn changes(&mut self, action: &Action, ids: &[SubscriberId]) -> Result<BatchDraft> {
        self.records =
            subscribers::records(self.db, self.member.scope(), ids, self.locking).await?;
        self.records
            .sort_by_cached_key(|record| (record.username.to_string(), record.id));
        BatchDraft::of_changes(self.db, self.member, action, &self.records, self.now).await
    }

    /// Refuses a batch that has a bad row that may not be skipped, is empty, or cannot be paid for
    /// as a whole.
    pub async fn allow(&mut self, batch: &BatchDraft, bad_rows: BadRows) -> Result<()> {
        let first_left_out = batch.left_out.first();

        if bad_rows == BadRows::RefuseBatch
            && let Some(first) = first_left_out
            && let Some(line) = &first.line
        {
            let message = Message::new("batch-bad-rows")
                .with("count", batch.left_out.len())
                .with("line", line)
                .with("why", &first.why);
            return Err(RefusalKind::Invalid.because(message));
        }

        if batch.goods().is_none() {
            let Some(first) = first_left_out else {
                return Err(RefusalKind::Invalid.because("batch-empty"));
            };
            let message = Message::new("batch-all-left-out").with("why", &first.why);
            return Err(RefusalKind::Conflict.because(message));
        }

        if let Some(funds) = &self.funds {
            let actor = Actor::of(self.member);
            batch.admit(self.db, actor, funds, self.now).await?;
        }

        Ok(())
    }

    pub async fn preview(mut self, batch: BatchDraft, bad_rows: BadRows) -> Result<Preview> {
        let problem = match self.allow(&batch, bad_rows).await {
            Ok(()) => None,
            Err(Error::Refused(refusal)) => Some(refusal.message),
            Err(error) => return Err(error),
        };

        Ok(Preview {
            names: batch.names().cloned().collect(),
            goods: batch
                .goods()
                .map_or_else(Goods::nothing, |(goods, _)| goods.clone()),
            cost: batch.cost(),
            metered: batch.is_metered(),
            refund: batch.estimated_refund(),
            losing: batch.losing(&self.records, self.now),
            quote: batch.quote(),
            left_out: batch.left_out,
            problem,
        })
    }
}
