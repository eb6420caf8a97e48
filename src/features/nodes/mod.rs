//! The health of each server's master and nodes, and what follows from it. `docs/nodes.md` has the
//! rules.
//!
//! `sample` asks Marzban once a minute, and `mirror` keeps the list of nodes. `counter` turns
//! totals into traffic, which `history` keeps. From that `health` gives each node a state and a
//! score, `incidents` follows the states, and the server's fitness tells sales which inbounds to
//! leave out.
//!
//! Whatever writes a server's nodes first locks its row of `node_polls`.

pub mod advice;
pub mod compensation;
mod counter;
mod country;
mod health;
pub mod history;
pub mod incidents;
pub mod locations;
pub mod log;
pub mod manage;
mod mirror;
mod review;
mod sample;
mod site;

pub use country::Country;
pub use health::{Capacity, Health, Reason, State};
pub use sample::{sample, sample_due};
pub use site::{Site, site, sites};

use sqlx::types::Json;
use sqlx::{PgConnection, PgPool};

use crate::app::App;
use crate::base::db::{List, ListQuery, Listing, Sort, listed};
use crate::base::error::Result;
use crate::base::ids::{NodeId, ServerId};
use crate::base::units::Speed;
use crate::domain::access::Operator;
use crate::upstream::{NodeConnection, NodeStatus};

/// A node, or a server's master.
#[derive(Debug, sqlx::FromRow)]
pub struct Node {
    pub id: NodeId,
    pub server_id: ServerId,
    pub server_name: String,
    /// `None` for the master, which has no `connection` either.
    pub marzban_id: Option<i64>,
    pub name: String,
    #[sqlx(json(nullable))]
    pub connection: Option<NodeConnection>,
    pub status: NodeStatus,
    pub message: Option<String>,
    pub xray_version: Option<String>,
    #[sqlx(flatten)]
    pub placement: Placement,
    #[sqlx(json)]
    pub health: Health,
    counter: Json<counter::Counter>,
}

listed!(Node, NodeId);

/// What the operator says of a node, and Marzban does not know.
#[derive(Clone, Debug, Default, sqlx::FromRow)]
pub struct Placement {
    pub country: Option<Country>,
    /// The name that resellers see, if it is not to be the country's.
    pub location: Option<String>,
    /// The speed that it can carry in each direction.
    pub capacity: Option<Speed>,
    /// The tags of the inbounds that lead to it.
    pub inbounds: Vec<String>,
}

impl Node {
    pub fn is_master(&self) -> bool {
        self.marzban_id.is_none()
    }

    /// The master goes by its server's name.
    pub fn title(&self) -> &str {
        if self.is_master() {
            &self.server_name
        } else {
            &self.name
        }
    }

    /// False for a master that only runs the panel, and leaves the traffic to its nodes.
    fn serves_among(&self, all: &[Self]) -> bool {
        if !self.is_master() {
            return true;
        }

        let has_enabled_nodes = all.iter().any(|other| {
            other.server_id == self.server_id
                && !other.is_master()
                && other.status != NodeStatus::Disabled
        });
        !has_enabled_nodes || self.health.has_carried || !self.placement.inbounds.is_empty()
    }
}

macro_rules! columns {
    () => {
        "t.id, t.server_id, s.name AS server_name, t.marzban_id, t.name, t.connection, t.status,
         t.message, t.xray_version, t.country, t.location, t.capacity, t.inbounds, t.health,
         t.counter"
    };
}

pub const LIST: List = List {
    columns: columns!(),
    from: "nodes t JOIN servers s ON s.id = t.server_id",
    owner: "false",
    search: "(t.search_key || E'\\n' || s.search_key)",
    index: None,
    filters: &[("trouble", "t.health ->> 'troubled_since' IS NOT NULL")],
    sorts: &[Sort::Up(
        "name",
        "ARRAY[s.search_key, (t.marzban_id IS NOT NULL)::text, t.search_key]",
    )],
};

pub async fn get(db: &PgPool, _: &Operator, id: NodeId) -> Result<Node> {
    LIST.one(db, None, id).await
}

pub async fn list(app: &App, _: &Operator, query: &ListQuery) -> Result<Listing<Node>> {
    LIST.page(&app.db, None, query, app.now()).await
}

/// A server's nodes, with the master first.
async fn of_server(db: &mut PgConnection, server: ServerId) -> Result<Vec<Node>> {
    let sql = concat!(
        "SELECT ",
        columns!(),
        " FROM nodes t JOIN servers s ON s.id = t.server_id
          WHERE s.id = $1
          ORDER BY t.marzban_id NULLS FIRST"
    );
    Ok(sqlx::query_as(sql).bind(server).fetch_all(db).await?)
}
