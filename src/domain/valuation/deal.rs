//! A deal, which is a change with all that its price decided.

use serde::{Deserialize, Serialize};

use super::carry::Carry;
use super::lot::{Origin, Pieces};
use super::lots::Amounts;
use super::refund::Books;
use super::{Gain, Values};
use crate::base::ids::{OrderId, ResellerId};
use crate::base::units::{Bytes, Currency, Days};
use crate::domain::catalog::{Goods, Meter, Start};
use crate::domain::ledger::{Cost, Sum};
use crate::domain::settings::Refunds;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Change {
    /// A new period with the order's goods. A sale is the first.
    Renew,
    Queue,
    StartQueued,
    CancelQueued,
    Add(Bytes, Days),
    /// Wipes the usage, of which this much was paid for. Any more comes off the limit.
    Reset(Bytes),
    Set(Values),
    Refill,
    /// Takes over what Marzban has. These seconds of it have been served already.
    Absorb(i64),
    /// Takes over a loss made in Marzban, and refunds it.
    RefundLoss,
    /// Returns the unused bytes of a subscriber that had run out and is gone from Marzban.
    ReturnQuota,
    Close(Option<Refunds>),
}

/// It is stored with its order, so a field that is added needs a default.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Deal {
    pub change: Change,
    pub origin: Origin,
    /// The billing that it is bought under.
    pub meter: Meter,
    /// The plan that was charged, if one was.
    pub plan: Option<PlanSize>,
    /// The subscriber gets the inbounds of the order's goods.
    pub sets_inbounds: bool,
    /// Present for a renewal.
    pub carry: Option<Carry>,
    /// The data that it gains in allowances to come.
    pub coming: Bytes,
    /// What comes off the result, because the plan that was charged does not cover it.
    pub trim: Amounts,
    /// Which piece of a renewal it could be.
    pub pieces: Pieces,
    /// How many of the newest lots are earlier pieces, and become one lot with it.
    pub joins: usize,
    /// What it takes away comes out of those pieces, as if they had never asked for it.
    pub undoes_pieces: bool,
    /// What those pieces cost beyond the price of the whole.
    pub gives_back: Sum,
    /// It is one row of an edit made in Marzban, and another row is to pay for it.
    pub awaits_price: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct PlanSize {
    pub size: Gain,
    pub refill: Option<(Days, Bytes)>,
    pub may_hold: bool,
}

/// The order that pays for a deal.
#[derive(Clone, Debug)]
pub(crate) struct Payment {
    pub order: Option<OrderId>,
    pub reseller: ResellerId,
    pub quota: i32,
    pub plan_name: Option<String>,
    pub paid: Sum,
}

impl Change {
    /// Whether it sets the usage to zero.
    pub fn resets(self) -> bool {
        matches!(
            self,
            Self::Renew | Self::StartQueued | Self::Reset(_) | Self::Refill
        )
    }
}

impl Deal {
    /// Whether it is a renewal that takes effect now. Every renewal has terms for carrying,
    /// whichever piece of it this is.
    pub(crate) fn starts_a_period(&self) -> bool {
        self.carry.is_some() && self.change != Change::Queue
    }

    /// A purchase that names no plan.
    pub fn new(change: Change, meter: Meter) -> Self {
        Self {
            change,
            origin: Origin::Purchase,
            meter,
            plan: None,
            sets_inbounds: false,
            carry: None,
            coming: Bytes::ZERO,
            trim: Amounts::default(),
            pieces: Pieces::default(),
            joins: 0,
            undoes_pieces: false,
            gives_back: Sum::default(),
            awaits_price: false,
        }
    }

    pub fn gift(change: Change, meter: Meter) -> Self {
        Self {
            origin: Origin::Gift,
            ..Self::new(change, meter)
        }
    }

    /// A purchase of all of `goods`.
    pub fn by_plan(change: Change, goods: &Goods, origin: Origin, meter: Meter) -> Self {
        let plan = PlanSize::of(goods);

        Self {
            origin,
            plan: Some(plan),
            sets_inbounds: true,
            coming: plan.size.coming,
            ..Self::new(change, meter)
        }
    }

    /// Whether it may take what earlier plans have left as their rest.
    pub(super) fn draws_on_rest(&self) -> bool {
        self.pieces != Pieces::default()
    }
}

impl PlanSize {
    pub(super) fn of(goods: &Goods) -> Self {
        Self {
            size: Gain::of(goods),
            refill: goods.parts(),
            may_hold: goods.start == Start::FirstUse,
        }
    }
}

impl Payment {
    /// The payment for a deal that has no order yet.
    pub fn supposed(books: &Books, cost: Cost) -> Self {
        Self {
            order: None,
            reseller: books.reseller,
            quota: books.quota_of(books.reseller),
            plan_name: None,
            paid: cost.sum(),
        }
    }

    /// Books that are enough for a deal that refunds nothing to anyone else.
    pub fn books(&self) -> Books {
        Books {
            reseller: self.reseller,
            currency: Currency::finest(),
            quotas: vec![(self.reseller, self.quota)],
        }
    }
}
