//! What a member asks for in bulk, the orders that it comes to, and the preview of them.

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
    /// A bad row refuses the whole, unless `skip_bad` says otherwise.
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

impl Job {
    pub(super) fn work(&self) -> Work {
        match self {
            Self::Sell {
                plan,
                names: Names::Listed { .. },
            } => Work::Sell {
                plan: *plan,
                pattern: None,
            },
            Self::Sell {
                plan,
                names: Names::Pattern { pattern, .. },
            } => Work::Sell {
                plan: *plan,
                pattern: Some(pattern.clone()),
            },
            Self::Change { action, .. } => Work::Change(action.clone()),
        }
    }

    /// Tells a repeat from another use of its key. If this changed, a repeat of an old request
    /// would be refused.
    pub(super) fn digest(&self) -> Vec<u8> {
        let whom = match self {
            Self::Sell {
                names: Names::Pattern { count, .. },
                ..
            } => json!(count),
            Self::Sell {
                names: Names::Listed { rows, .. },
                ..
            } => rows
                .iter()
                .map(|row| json!([row.name, row.note, row.telegram_id]))
                .collect::<Value>(),
            Self::Change {
                chosen: Chosen::These(ids),
                ..
            } => json!(ids),
            Self::Change {
                chosen:
                    Chosen::Matching {
                        reseller,
                        search,
                        filter,
                    },
                ..
            } => {
                json!([reseller, search, filter])
            }
        };
        crate::base::vault::digest(json!([self.work(), whom]).to_string())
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
    /// For a delete. An estimate, since the last usage is read later.
    pub refund: Option<Sum>,
    /// How many would lose data or days that they have left, by a renewal.
    pub losing: usize,
    pub quote: String,
    /// Why it would be refused as it stands.
    pub problem: Option<Message>,
}

/// One connection's work on a batch. To place it, the connection is a transaction, and the funds
/// and the subscribers are locked.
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
    let chosen = chosen(app, member, job).await?;
    let mut db = app.db.acquire().await?;
    let mut drafting = Drafting::new(&mut db, member, key, app.now(), Locking::ReadOnly).await?;
    let bundle = drafting.job(job, &chosen).await?;
    drafting.preview(bundle, job.takes_all_or_none()).await
}

impl Job {
    pub(super) fn takes_all_or_none(&self) -> bool {
        matches!(
            self,
            Self::Sell {
                names: Names::Listed {
                    skip_bad: false,
                    ..
                },
                ..
            }
        )
    }
}

/// The subscribers that a change is asked for. None for a sale.
pub(super) async fn chosen(app: &App, member: &Member, job: &Job) -> Result<Vec<SubscriberId>> {
    let (ids, asked) = match job {
        Job::Sell {
            names: Names::Pattern { count, .. },
            ..
        } => (Vec::new(), *count),
        Job::Sell {
            names: Names::Listed { rows, .. },
            ..
        } => (Vec::new(), rows.len()),
        Job::Change {
            chosen: Chosen::These(ids),
            ..
        } => (ids.clone(), ids.len()),
        Job::Change {
            chosen:
                Chosen::Matching {
                    reseller,
                    search,
                    filter,
                },
            ..
        } => {
            let query = ListQuery {
                search: search.clone(),
                filter: filter.clone(),
                ..ListQuery::default()
            };

            let owner = member.scope().narrow(*reseller)?.owner();
            let ids = subscribers::LIVE
                .ids::<Subscriber>(&app.db, owner, &query, app.now(), MOST + 1)
                .await?;
            let found = ids.len();
            (ids, found)
        }
    };

    if asked > MOST {
        return Err(
            RefusalKind::Invalid.because(Message::new("batch-too-large").with("most", MOST))
        );
    }

    Ok(ids)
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

    pub async fn job(&mut self, job: &Job, chosen: &[SubscriberId]) -> Result<BatchDraft> {
        let (plan, names) = match job {
            Job::Sell { plan, names } => (plan, names),
            Job::Change {
                action,
                chosen: Chosen::Matching { .. },
            } => return self.changes(action, chosen).await,
            Job::Change {
                action,
                chosen: Chosen::These(_),
            } => {
                let bundle = self.changes(action, chosen).await?;

                let distinct = chosen
                    .iter()
                    .collect::<std::collections::HashSet<_>>()
                    .len();
                return if self.records.len() == distinct {
                    Ok(bundle)
                } else {
                    Err(Error::NotFound)
                };
            }
        };

        let (seller, offer, prefix) = self.offer(*plan).await?;

        let mut namer = Namer {
            db: self.db,
            servers: &offer.servers,
            prefix: &prefix,
            now: self.now,
        };
        let (newcomers, left_out) = match names {
            Names::Listed { rows, .. } => namer.listed(rows).await?,
            Names::Pattern { pattern, count } => {
                let bare = |username: Username| NewSubscriber {
                    username,
                    note: Note::default(),
                    telegram_id: None,
                };

                (
                    namer
                        .by_pattern(pattern, *count, self.key)
                        .await?
                        .into_iter()
                        .map(bare)
                        .collect(),
                    Vec::new(),
                )
            }
        };

        let mut bundle = BatchDraft::of_sales(&seller, &offer, newcomers)?;
        bundle.left_out = left_out;

        Ok(bundle)
    }

    pub async fn offer(&mut self, plan: PlanId) -> Result<(Seller, Offer, Prefix)> {
        let seller = Seller::admit(self.member.clone())?;
        let terms = resellers::terms(&mut *self.db, seller.reseller).await?;
        let settings = settings::get(&mut *self.db).await?;

        let offer = catalog::offer(
            &mut *self.db,
            terms.buyer(),
            Item::Plan(plan),
            &settings.currency,
        )
        .await?;
        Ok((seller, offer, terms.prefix))
    }

    pub async fn changes(&mut self, action: &Action, ids: &[SubscriberId]) -> Result<BatchDraft> {
        self.records =
            subscribers::records(self.db, self.member.scope(), ids, self.locking).await?;
        self.records
            .sort_by_cached_key(|record| (record.username.to_string(), record.id));
        BatchDraft::of_changes(self.db, self.member, action, &self.records, self.now).await
    }

    /// Refuses a bundle that is empty, or that cannot be paid for as a whole.
    pub async fn allow(&mut self, bundle: &BatchDraft, all_or_none: bool) -> Result<()> {
        match (bundle.left_out.first(), bundle.goods()) {
            (
                Some(LeftOut {
                    line: Some(line),
                    why,
                    ..
                }),
                _,
            ) if all_or_none => {
                let message = Message::new("batch-bad-rows").with("count", bundle.left_out.len());
                Err(RefusalKind::Invalid.because(message.with("line", line).with("why", why)))
            }
            (Some(first), None) => Err(RefusalKind::Conflict
                .because(Message::new("batch-all-left-out").with("why", &first.why))),
            (None, None) => Err(RefusalKind::Invalid.because("batch-empty")),
            _ => match &self.funds {
                Some(funds) => {
                    let actor = Actor::of(self.member);
                    bundle.admit(self.db, actor, funds, self.now).await
                }
                None => Ok(()),
            },
        }
    }

    pub async fn preview(mut self, bundle: BatchDraft, all_or_none: bool) -> Result<Preview> {
        let problem = match self.allow(&bundle, all_or_none).await {
            Err(Error::Refused(refusal)) => Some(refusal.message),
            other => other.map(|()| None)?,
        };

        Ok(Preview {
            names: bundle.names().cloned().collect(),
            goods: bundle
                .goods()
                .map_or_else(Goods::nothing, |(goods, _)| goods.clone()),
            cost: bundle.cost(),
            metered: bundle.is_metered(),
            refund: bundle.refund(self.db, &self.records, self.now).await?,
            losing: bundle.losing(&self.records, self.now),
            quote: bundle.quote(),
            left_out: bundle.left_out,
            problem,
        })
    }
}
