//! Choosing the subscribers for one sheet of QR cards.

use super::Rows;
use super::selection::Selection;
use crate::app::App;
use crate::base::error::Result;
use crate::base::ids::SubscriberId;
use crate::domain::access::Scope;
use crate::domain::subscribers::{self, Status, Subscriber};

/// Ten printed pages.
const CARDS_PER_SHEET: usize = 120;

pub struct Sheet {
    pub subscribers: Vec<Subscriber>,
    /// Sheets are numbered from 1.
    pub number: usize,
    pub last_number: usize,
    /// The cards on all sheets.
    pub total: usize,
}

impl Sheet {
    pub fn first_card(&self) -> usize {
        (self.number - 1) * CARDS_PER_SHEET + 1
    }

    pub fn last_card(&self) -> usize {
        self.total.min(self.number * CARDS_PER_SHEET)
    }
}

/// The sheet nearest to `number`. A deleted subscriber has no card, and leaves no gap.
pub async fn sheet(app: &App, scope: Scope, rows: Rows, number: usize) -> Result<Sheet> {
    let chosen = Selection::of_subscribers(app, scope, rows).await?.ids;
    let live = sqlx::query_scalar!(
        r#"SELECT t.id AS "id!: SubscriberId"
           FROM unnest($1::uuid[]) WITH ORDINALITY AS chosen (id, nth)
           JOIN subscribers t USING (id)
           WHERE t.status <> 'deleted' AND t.reseller_id = coalesce($2, t.reseller_id)
           ORDER BY chosen.nth"#,
        chosen as _,
        scope.owner(),
    );
    let live = live.fetch_all(&app.db).await?;

    let total = live.len();
    let last_number = total.div_ceil(CARDS_PER_SHEET).max(1);
    let number = number.clamp(1, last_number);

    let ids = live
        .into_iter()
        .skip((number - 1) * CARDS_PER_SHEET)
        .take(CARDS_PER_SHEET)
        .collect();
    let mut subscribers: Vec<Subscriber> =
        subscribers::LIST.these(&app.db, scope.owner(), ids).await?;
    subscribers.retain(|subscriber| subscriber.status != Status::Deleted);

    Ok(Sheet {
        subscribers,
        number,
        last_number,
        total,
    })
}
