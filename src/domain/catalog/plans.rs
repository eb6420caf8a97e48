//! Fixed offers. An order copies what it buys, so a plan can be changed at any time.

use sqlx::types::Json;
use sqlx::{PgConnection, PgPool};

use super::{Goods, require_on_server};
use crate::app::App;
use crate::base::db::{List, ListQuery, Listing, Sort, listed};
use crate::base::error::{Error, OnConstraint, RefusalKind, Result};
use crate::base::i18n::Message;
use crate::base::ids::{PlanId, ServerId};
use crate::base::units::{Days, DeviceLimit, Invalid, Money, Name, digits, search_key};
use crate::domain::access::Operator;
use crate::domain::events::{self, About, Event, Stamp};

#[derive(Debug, sqlx::FromRow)]
pub struct Plan {
    pub id: PlanId,
    pub server_id: ServerId,
    pub server_name: String,
    pub name: String,
    #[sqlx(flatten)]
    pub goods: Goods,
    pub price: Money,
    pub archived: bool,
    #[sqlx(flatten)]
    pub steering: Steering,
    trial_cap: Option<i32>,
    trial_days: Option<Days>,
    pub(crate) device_limit: Option<DeviceLimit>,
}

listed!(Plan, PlanId);

impl Plan {
    pub fn is_on(&self, server: ServerId) -> bool {
        self.server_id == server || self.steering.also_on.contains(&server)
    }

    pub fn trial(&self) -> Option<Trial> {
        self.trial_cap
            .zip(self.trial_days)
            .map(|(cap, days)| Trial { cap, days })
    }
}

/// Where a plan's new subscribers go.
#[derive(Clone, Debug, Default, sqlx::FromRow)]
pub struct Steering {
    /// New subscribers do not get the inbounds that lead only to nodes in trouble, unless no other
    /// inbound is left.
    pub avoids_sick_nodes: bool,
    /// Each new subscriber goes to the healthiest of these servers and the plan's own.
    pub also_on: Vec<ServerId>,
}

/// Each reseller may sell `cap` of the plan in any `days`, as new subscribers or as renewals.
#[derive(Clone, Copy, Debug)]
pub struct Trial {
    pub cap: i32,
    pub days: Days,
}

impl Trial {
    pub fn parse_cap(typed: &str) -> Result<i32, Invalid> {
        digits::count(typed, 1_000_000)
    }
}

#[derive(Clone, Debug)]
pub struct PlanInput {
    pub trial: Option<Trial>,
    pub name: Name,
    pub goods: Goods,
    pub price: Money,
    pub steering: Steering,
}

pub const LIST: List = List {
    columns: "t.id, t.server_id, s.name AS server_name, t.name, t.data_limit, t.days, t.start,
              t.latest_start_days, t.refill_days, t.protocols, t.price, t.archived, t.trial_cap,
              t.trial_days, t.device_limit, t.avoids_sick_nodes,
              ARRAY (SELECT id FROM servers WHERE id = ANY (t.also_on) ORDER BY name) AS also_on",
    from: "plans t JOIN servers s ON s.id = t.server_id",
    owner: "false",
    search: "(t.search_key || E'\\n' || s.search_key)",
    index: None,
    filters: &[("on_sale", "NOT t.archived"), ("archived", "t.archived")],
    sorts: &[
        Sort::Up("cheapest", "t.price"),
        Sort::Up("name", "t.search_key"),
        Sort::Down("newest", "t.created_at"),
    ],
};

pub async fn get(db: &PgPool, _: &Operator, id: PlanId) -> Result<Plan> {
    LIST.one(db, None, id).await
}

pub async fn all(db: &PgPool, _: &Operator) -> Result<Vec<Plan>> {
    LIST.all(db).await
}

pub async fn list(app: &App, _: &Operator, query: &ListQuery) -> Result<Listing<Plan>> {
    LIST.page(&app.db, None, query, app.now()).await
}

/// Adds all of the plans, or none if any is refused.
pub async fn add(
    app: &App,
    operator: &Operator,
    server: ServerId,
    inputs: &[PlanInput],
) -> Result<Vec<PlanId>> {
    let ids: Vec<PlanId> = inputs.iter().map(|_| PlanId::random()).collect();
    let mut tx = app.db.begin().await?;
    for (&id, input) in ids.iter().zip(inputs) {
        store(&mut tx, app.stamp(operator.id), id, server, input, None).await?;
    }

    tx.commit().await?;

    Ok(ids)
}

/// Leaves the plan's device limit as it is.
pub async fn update(app: &App, operator: &Operator, id: PlanId, input: &PlanInput) -> Result<()> {
    let plan = get(&app.db, operator, id).await?;

    save(app, operator, id, plan.server_id, input, plan.device_limit).await
}

/// Adds the plan, or replaces the one that has this id. A plan's server never changes.
pub(crate) async fn save(
    app: &App,
    operator: &Operator,
    id: PlanId,
    server: ServerId,
    input: &PlanInput,
    device_limit: Option<DeviceLimit>,
) -> Result<()> {
    let stamp = app.stamp(operator.id);

    let mut tx = app.db.begin().await?;
    store(&mut tx, stamp, id, server, input, device_limit).await?;

    Ok(tx.commit().await?)
}

/// An archived plan is offered to nobody.
pub async fn set_archived(
    app: &App,
    operator: &Operator,
    id: PlanId,
    archived: bool,
) -> Result<()> {
    let name = get(&app.db, operator, id).await?.name;
    let mut tx = app.db.begin().await?;

    sqlx::query!(
        "UPDATE plans SET archived = $2 WHERE id = $1",
        id.0,
        archived
    )
    .execute(&mut *tx)
    .await
    .on_constraint("plan_name_taken", || name_taken(&name))?;

    let event = Event::PlanArchived { plan: id, archived };
    events::record(&mut *tx, app.stamp(operator.id), About::PANEL, event).await?;

    Ok(tx.commit().await?)
}

/// Makes these plans leave nodes in trouble out.
pub async fn avoid_sick_nodes(app: &App, operator: &Operator, plans: &[PlanId]) -> Result<()> {
    let mut tx = app.db.begin().await?;

    sqlx::query!(
        "UPDATE plans SET avoids_sick_nodes = true WHERE id = ANY ($1)",
        plans as _
    )
    .execute(&mut *tx)
    .await?;

    let event = Event::PlansSteered {
        plans: plans.to_vec(),
    };
    events::record(&mut *tx, app.stamp(operator.id), About::PANEL, event).await?;

    Ok(tx.commit().await?)
}

async fn store(
    db: &mut PgConnection,
    stamp: Stamp,
    id: PlanId,
    server: ServerId,
    input: &PlanInput,
    device_limit: Option<DeviceLimit>,
) -> Result<()> {
    let PlanInput {
        name,
        goods,
        price,
        trial,
        steering,
    } = input;

    goods.validate()?;
    require_on_server(&mut *db, server, &goods.protocols).await?;

    let mut also_on = steering.also_on.clone();
    also_on.retain(|&other| other != server);
    for &other in &also_on {
        require_on_server(&mut *db, other, &goods.protocols)
            .await
            .map_err(at_also_on)?;
    }

    sqlx::query!(
        "INSERT INTO plans (id, server_id, name, search_key, data_limit, days, price, start,
                            latest_start_days, protocols, created_at, refill_days, trial_cap,
                            trial_days, avoids_sick_nodes, also_on, device_limit)
         VALUES ($1, $2, $3, $4, $5, $6, $7::numeric, $8, $9, $10, $11, $12, $13, $14, $15, $16,
                 $17)
         ON CONFLICT (id) DO UPDATE
         SET name = $3, search_key = $4, data_limit = $5, days = $6, price = $7::numeric,
             start = $8, latest_start_days = $9, protocols = $10, refill_days = $12,
             trial_cap = $13, trial_days = $14, avoids_sick_nodes = $15, also_on = $16,
             device_limit = $17",
        id.0,
        server.0,
        name.as_str(),
        search_key(&[name.as_str()]),
        goods.data_limit.finite() as _,
        goods.days.finite() as _,
        price.decimal(),
        goods.start.as_str(),
        goods.latest_start_days as _,
        Json(&goods.protocols) as _,
        stamp.at,
        goods.refill_days as _,
        trial.map(|trial| trial.cap),
        trial.map(|trial| trial.days.0),
        steering.avoids_sick_nodes,
        &also_on as _,
        device_limit as _,
    )
    .execute(&mut *db)
    .await
    .on_constraint("plan_name_taken", || name_taken(name.as_str()))?;

    let also_on_names = sqlx::query_scalar!(
        "SELECT name FROM servers WHERE id = ANY ($1) ORDER BY name",
        &also_on as _
    )
    .fetch_all(&mut *db)
    .await?;
    let event = saved_event(id, input, device_limit, &also_on_names);
    events::record(db, stamp, About::PANEL, event).await
}

fn saved_event(
    id: PlanId,
    input: &PlanInput,
    device_limit: Option<DeviceLimit>,
    also_on_names: &[String],
) -> Event {
    let goods = &input.goods;
    let inbounds: Vec<String> = goods
        .protocols
        .inbounds
        .iter()
        .map(|(protocol, tags)| format!("{protocol} {}", tags.join(" / ")))
        .collect();

    let terms = serde_json::json!({
        "start": goods.start,
        "refill_days": goods.refill_days,
        "trial_cap": input.trial.map(|trial| trial.cap),
        "inbounds": inbounds,
        "trial_days": input.trial.map(|trial| trial.days),
        "flow": goods.protocols.flow,
        "also_on": also_on_names,
        "device_limit": device_limit,
        "steered": input.steering.avoids_sick_nodes,
    });

    Event::PlanSaved {
        plan: id,
        name: input.name.as_str().to_owned(),
        data_limit: goods.data_limit,
        days: goods.days,
        price: input.price,
        terms,
    }
}

/// Moves a refusal about one of the plan's other servers to the field that lists them.
fn at_also_on(error: Error) -> Error {
    match error {
        Error::NotFound => RefusalKind::Invalid.at("also_on", Invalid::NotAChoice),
        Error::Refused(refusal) => {
            let message = Message::new("also-on-lacks").with("why", refusal.message);
            RefusalKind::Invalid.at("also_on", message)
        }
        other => other,
    }
}

fn name_taken(name: &str) -> Error {
    RefusalKind::Conflict.at("name", Message::new("plan-name-taken").with("name", name))
}
