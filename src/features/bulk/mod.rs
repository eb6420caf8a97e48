//! Batches: many sales, or one change to many subscribers.
//!
//! A batch's items are ordinary orders. All are placed in one transaction, each with its own hold,
//! so the whole batch is paid for or refused. `orders` then starts them a few at a time. This
//! module chooses the names or subscribers, and keeps the row that people follow, cancel and retry.

mod draft;
mod naming;
mod place;
mod read;
mod retry;

pub use draft::{Chosen, Job, Names, Preview, preview};
pub use naming::{Endings, Pattern};
pub use place::{cancel, finish_due, place};
pub use read::{Batch, ITEMS, LIST, Pace, State, delivered, get, items, list, pace};
pub use retry::{preview_retry, retry};

use serde::{Deserialize, Serialize};

use crate::base::ids::PlanId;
use crate::base::string_enum;
use crate::domain::access::Side;
use crate::domain::orders::Action;
use crate::formats::name_list;

/// The most orders in one batch.
pub const MOST: usize = name_list::MOST_ROWS;

string_enum! {
    /// What a batch does.
    #[schema(as = BatchKind)]
    pub enum Kind { Create, Renew, AddDays, AddData, GiveDays, GiveData, Disable, Enable, Delete }
}

impl Kind {
    /// The changes that a member may make to many subscribers.
    pub(crate) fn changes_for(side: Side) -> &'static [Self] {
        match side {
            Side::Operator => &[
                Self::GiveDays,
                Self::GiveData,
                Self::Disable,
                Self::Enable,
                Self::Delete,
            ],
            Side::Reseller => &[
                Self::Renew,
                Self::AddDays,
                Self::AddData,
                Self::Disable,
                Self::Enable,
                Self::Delete,
            ],
        }
    }
}

/// What a retry needs to know. It is stored, so a released variant keeps its shape.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Work {
    Sell {
        plan: PlanId,
        pattern: Option<Pattern>,
    },
    Change(Action),
}

impl Work {
    /// `None` for an action that cannot be done in bulk.
    fn kind(&self) -> Option<Kind> {
        Some(match self {
            Self::Sell { .. } => Kind::Create,
            Self::Change(Action::Renew(_)) => Kind::Renew,
            Self::Change(Action::AddDays(_)) => Kind::AddDays,
            Self::Change(Action::AddData(_)) => Kind::AddData,
            Self::Change(Action::GiveDays(_)) => Kind::GiveDays,
            Self::Change(Action::GiveData(_)) => Kind::GiveData,
            Self::Change(Action::Disable) => Kind::Disable,
            Self::Change(Action::Enable) => Kind::Enable,
            Self::Change(Action::Delete) => Kind::Delete,
            Self::Change(_) => return None,
        })
    }
}
