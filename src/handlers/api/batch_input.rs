//! The body of a batch, and which of its fields each kind takes.

use serde::Deserialize;
use utoipa::ToSchema;

use super::input::{Number, require_unsent, required};
use crate::base::error::{RefusalKind, Result};
use crate::base::ids::{PlanId, ResellerId, SubscriberId};
use crate::base::units::{Bytes, Days, digits};
use crate::domain::catalog::Item;
use crate::domain::orders::Action;
use crate::features::bulk::{self, Chosen, Endings, Job, Kind, Names, Pattern};
use crate::formats::name_list::Row;

/// `create` takes `plan_id`, with `prefix` and `count` or else with `names`.
///
/// Every other kind takes `subscriber_ids` or `matching`. `renew` also takes `plan_id`, `add_days`
/// and `give_days` take `days`, and `add_data` and `give_data` take `data_gb`. Only an operator
/// gives.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct BatchInput {
    /// The default is `create`.
    kind: Option<Kind>,
    plan_id: Option<PlanId>,
    /// `user_` gives `user_01`, `user_02` and so on. The reseller's own prefix is put before it.
    prefix: Option<String>,
    count: Option<Number>,
    endings: Option<Endings>,
    names: Option<Vec<NameInput>>,
    /// Sells the good names, where one bad name would refuse them all.
    skip_bad_rows: Option<bool>,
    subscriber_ids: Option<Vec<SubscriberId>>,
    matching: Option<Matching>,
    days: Option<Number>,
    data_gb: Option<Number>,
    /// Refuses the batch with a 409 if its total would be anything else.
    pub expected_amount: Option<Number>,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct NameInput {
    username: String,
    note: Option<String>,
    telegram_id: Option<Number>,
}

/// As in the list of subscribers. `{}` is all of them.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Matching {
    search: Option<String>,
    filter: Option<String>,
    reseller_id: Option<ResellerId>,
}

impl BatchInput {
    /// Each field is taken out as it is used, so that any that is left over can be refused.
    pub fn into_job(mut self) -> Result<Job> {
        let mut days = || required(self.days.take(), "days")?.parse("days", Days::parse);
        let mut data =
            || required(self.data_gb.take(), "data_gb")?.parse("data_gb", Bytes::parse_gb);

        let action = match self.kind.unwrap_or(Kind::Create) {
            Kind::Create => None,
            Kind::Renew => {
                let plan = required(self.plan_id.take(), "plan_id")?;
                Some(Action::Renew(Item::Plan(plan)))
            }
            Kind::AddDays => Some(Action::AddDays(days()?)),
            Kind::GiveDays => Some(Action::GiveDays(days()?)),
            Kind::AddData => Some(Action::AddData(data()?)),
            Kind::GiveData => Some(Action::GiveData(data()?)),
            Kind::Disable => Some(Action::Disable),
            Kind::Enable => Some(Action::Enable),
            Kind::Delete => Some(Action::Delete),
        };

        let job = match action {
            Some(action) => Job::Change {
                action,
                chosen: self.take_chosen()?,
            },
            None => Job::Sell {
                plan: required(self.plan_id.take(), "plan_id")?,
                names: self.take_names()?,
            },
        };

        self.require_nothing_left()?;
        Ok(job)
    }

    fn require_nothing_left(&self) -> Result<()> {
        require_unsent(&[
            ("plan_id", self.plan_id.is_some()),
            ("prefix", self.prefix.is_some()),
            ("count", self.count.is_some()),
            ("endings", self.endings.is_some()),
            ("names", self.names.is_some()),
            ("skip_bad_rows", self.skip_bad_rows.is_some()),
            ("subscriber_ids", self.subscriber_ids.is_some()),
            ("matching", self.matching.is_some()),
            ("days", self.days.is_some()),
            ("data_gb", self.data_gb.is_some()),
        ])
    }

    fn take_names(&mut self) -> Result<Names> {
        let Some(names) = self.names.take() else {
            let prefix = required(self.prefix.take(), "prefix")?;
            let endings = self.endings.take().unwrap_or_default();
            let count = required(self.count.take(), "count")?
                .parse("count", |typed| digits::count(typed, bulk::MOST as i32))?;

            return Ok(Names::Pattern {
                pattern: Pattern { prefix, endings },
                count: count as usize,
            });
        };

        let row = |(name, line): (NameInput, usize)| Row {
            line,
            name: name.username,
            note: name.note.unwrap_or_default(),
            telegram_id: name.telegram_id.map(Number::into_text).unwrap_or_default(),
            fault: None,
        };

        Ok(Names::Listed {
            rows: names.into_iter().zip(1..).map(row).collect(),
            skip_bad: self.skip_bad_rows.take() == Some(true),
        })
    }

    fn take_chosen(&mut self) -> Result<Chosen> {
        match (self.subscriber_ids.take(), self.matching.take()) {
            (Some(ids), None) => Ok(Chosen::These(ids)),
            (None, Some(matching)) => Ok(Chosen::Matching {
                reseller: matching.reseller_id,
                search: matching.search.unwrap_or_default(),
                filter: matching.filter,
            }),
            _ => Err(RefusalKind::Invalid.at("subscriber_ids", "ids-or-matching")),
        }
    }
}
