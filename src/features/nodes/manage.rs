//! What an operator does to a node. Marzban is asked first, and its list is stored afterwards.

use std::net::IpAddr;

use rust_decimal::Decimal;
use sqlx::PgConnection;

use super::{Node, Placement, mirror, review};
use crate::app::App;
use crate::base::error::{Error, RefusalKind, Result};
use crate::base::i18n::Message;
use crate::base::ids::{NodeId, ServerId};
use crate::base::string_enum;
use crate::base::units::{Invalid, Name, digits};
use crate::domain::access::Operator;
use crate::domain::events::{self, About, Event};
use crate::domain::servers;
use crate::upstream::{
    AddedNode, CallPermit, InLinks, NodeConnection, NodeStatus, RemoteNode, Switch, Urgency,
};

#[derive(Clone, Debug)]
pub struct NodeDetails {
    pub name: Name,
    pub connection: NodeConnection,
}

impl NodeDetails {
    pub const USUAL_PORT: i32 = 62050;
    pub const USUAL_API_PORT: i32 = 62051;

    /// Accepts a host name or an IP address, with no scheme, port or path.
    pub fn parse_address(typed: &str) -> Result<String, Invalid> {
        let address = digits::plain(typed);
        if address.is_empty() {
            return Err(Invalid::Required);
        }

        let is_name =
            address.len() <= 253 && url::Host::parse(&address).is_ok() && address.is_ascii();
        let is_ip = address.parse::<IpAddr>().is_ok();
        if !is_name && !is_ip {
            return Err(Invalid::Rule("invalid-node-address"));
        }

        Ok(address)
    }

    pub fn parse_port(typed: &str) -> Result<i32, Invalid> {
        digits::count(typed, 65_535)
    }

    pub fn parse_coefficient(typed: &str) -> Result<Decimal, Invalid> {
        let number = digits::number(typed, Decimal::ONE_HUNDRED)?.normalize();
        if number.is_zero() {
            return Err(Invalid::Zero);
        }

        if number.scale() > 3 {
            return Err(Invalid::TooPrecise { decimals: 3 });
        }

        Ok(number)
    }

    /// Names are checked here because Marzban answers a rename to a taken name with a 500.
    fn check(&self, listed: &[RemoteNode], own_id: Option<i64>) -> Result<()> {
        if self.connection.port == self.connection.api_port {
            return Err(RefusalKind::Invalid.at("api_port", "node-ports-equal"));
        }

        let is_name_taken = listed.iter().any(|other| {
            Some(other.id) != own_id && other.name.eq_ignore_ascii_case(self.name.as_str())
        });
        if is_name_taken {
            return Err(RefusalKind::Conflict.at("name", "node-name-taken"));
        }

        Ok(())
    }
}

string_enum! {
    #[schema(as = NodeAction)]
    pub enum Action { Disable, Enable, Reconnect, Delete }
}

pub struct Added {
    pub id: NodeId,
    /// What went wrong after the node itself had been added.
    pub warning: Option<Message>,
}

pub async fn certificate(app: &App, _: &Operator, server: ServerId) -> Result<String> {
    let server = servers::connect(app, server).await?;
    Ok(server
        .upstream
        .permit(Urgency::Person)
        .await
        .node_certificate()
        .await?)
}

pub(crate) async fn add(
    app: &App,
    operator: &Operator,
    server: ServerId,
    details: &NodeDetails,
    in_links: InLinks,
) -> Result<Added> {
    let server = servers::connect(app, server).await?;
    let name = details.name.as_str();
    let wanted = &details.connection;
    let mut permit = server.upstream.permit(Urgency::Person).await;

    let mut listed = permit.nodes().await?;
    details.check(&listed, None)?;

    let AddedNode {
        node,
        coefficient_fault,
    } = permit.add_node(name, wanted, in_links).await?;
    let warning = coefficient_fault
        .map(|fault| Message::new("coefficient-not-set").with("why", fault.message()));
    listed.push(node.clone());

    let mut tx = app.db.begin().await?;
    store_list(app, &mut tx, server.id, &listed).await?;
    let id = mirror::store_node(&mut tx, server.id, &node).await?;
    record_change(app, &mut tx, operator, server.id, name, "added").await?;
    tx.commit().await?;

    Ok(Added { id, warning })
}

/// A disabled node stays so. Any other is connected afresh, unless nothing has changed.
pub async fn edit(app: &App, operator: &Operator, id: NodeId, details: &NodeDetails) -> Result<()> {
    let node = super::get(&app.db, operator, id).await?;
    let server = servers::connect(app, node.server_id).await?;
    let mut permit = server.upstream.permit(Urgency::Person).await;

    let (mut listed, index) = find(&mut permit, &node).await?;
    details.check(&listed, node.marzban_id)?;

    let found = &mut listed[index];
    let name = details.name.as_str();
    if found.name == name && found.connection == details.connection {
        return Ok(());
    }

    let disabled = found.status == NodeStatus::Disabled;
    permit
        .modify_node(
            found.id,
            name,
            &details.connection,
            Switch::on_if(!disabled),
        )
        .await?;

    found.name = name.to_owned();
    found.connection = details.connection.clone();
    found.status = if disabled {
        NodeStatus::Disabled
    } else {
        NodeStatus::Connecting
    };

    let mut tx = app.db.begin().await?;
    mirror::lock(&mut tx, server.id, app.now()).await?;

    // The node is stored before the list. Otherwise, if both its name and its address changed, it
    // would be taken for another node.
    mirror::store_node(&mut tx, server.id, found).await?;
    store_list(app, &mut tx, server.id, &listed).await?;
    record_change(app, &mut tx, operator, server.id, name, "edited").await?;

    Ok(tx.commit().await?)
}

pub async fn act(app: &App, operator: &Operator, id: NodeId, action: Action) -> Result<()> {
    let node = super::get(&app.db, operator, id).await?;
    let server = servers::connect(app, node.server_id).await?;
    let mut permit = server.upstream.permit(Urgency::Person).await;

    let (mut listed, index) = find(&mut permit, &node).await?;
    let found = &mut listed[index];
    let disabled = found.status == NodeStatus::Disabled;
    match action {
        Action::Reconnect if disabled => return Err(RefusalKind::Conflict.because("node-disabled")),
        Action::Reconnect => permit.reconnect_node(found.id).await?,
        Action::Enable if !disabled => {}
        Action::Enable | Action::Disable => {
            let switch = Switch::on_if(action == Action::Enable);
            permit
                .modify_node(found.id, &found.name, &found.connection, switch)
                .await?;

            found.status = if action == Action::Disable {
                NodeStatus::Disabled
            } else {
                NodeStatus::Connecting
            };
        }
        Action::Delete => {
            permit.delete_node(found.id).await?;
            listed.remove(index);
        }
    }

    let mut tx = app.db.begin().await?;
    store_list(app, &mut tx, server.id, &listed).await?;

    let change = action.as_str();
    record_change(app, &mut tx, operator, server.id, &node.name, change).await?;

    Ok(tx.commit().await?)
}

/// Stores what the operator says of a node. Marzban is not asked or told.
pub async fn place(
    app: &App,
    operator: &Operator,
    id: NodeId,
    placement: &Placement,
) -> Result<()> {
    let node = super::get(&app.db, operator, id).await?;
    let tags = super::site(&app.db, operator, node.server_id).await?.tags();
    if let Some(tag) = placement.inbounds.iter().find(|tag| !tags.contains(tag)) {
        let message = Message::new("inbound-missing").with("name", tag);
        return Err(RefusalKind::Invalid.at("inbounds", message));
    }

    let inbounds: Vec<String> = tags
        .into_iter()
        .filter(|tag| placement.inbounds.contains(tag))
        .collect();

    let mut tx = app.db.begin().await?;
    mirror::lock(&mut tx, node.server_id, app.now()).await?;

    sqlx::query!(
        "UPDATE nodes SET country = $2, location = $3, capacity = $4, inbounds = $5 WHERE id = $1",
        id.0,
        placement.country.as_ref() as _,
        placement.location,
        placement.capacity as _,
        &inbounds,
    )
    .execute(&mut *tx)
    .await?;

    review::run(&mut tx, node.server_id, app.now()).await?;

    let name = node.title();
    record_change(app, &mut tx, operator, node.server_id, name, "placed").await?;

    Ok(tx.commit().await?)
}

/// Returns Marzban's list of nodes and this node's index in it. The id alone is not enough to find
/// it, because Marzban may have given that id to another node by now.
async fn find(permit: &mut CallPermit<'_>, node: &Node) -> Result<(Vec<RemoteNode>, usize), Error> {
    if node.is_master() {
        return Err(RefusalKind::Conflict.because("master-not-a-node"));
    }

    let listed = permit.nodes().await?;
    let index = listed
        .iter()
        .position(|other| node.is_same_as(other))
        .ok_or_else(|| RefusalKind::Conflict.because("node-gone"))?;
    Ok((listed, index))
}

/// Stores the list as the change has left it. A poll that began before now is then discarded, and
/// the next comes soon, to see the node connect.
async fn store_list(
    app: &App,
    db: &mut PgConnection,
    server: ServerId,
    listed: &[RemoteNode],
) -> Result<()> {
    let now = app.now();
    mirror::lock(db, server, now).await?;

    sqlx::query!(
        "UPDATE node_polls
         SET read_at = $2, listed = true,
             due_at = least(due_at, $2::timestamptz + interval '10 seconds')
         WHERE server_id = $1",
        server.0,
        now,
    )
    .execute(&mut *db)
    .await?;

    mirror::store_nodes(db, server, listed).await?;

    review::run(db, server, now).await
}

async fn record_change(
    app: &App,
    db: &mut PgConnection,
    operator: &Operator,
    server: ServerId,
    name: &str,
    change: &str,
) -> Result<()> {
    let event = Event::NodeChanged {
        server,
        name: name.to_owned(),
        change: change.to_owned(),
    };
    events::record(db, app.stamp(operator.id), About::PANEL, event).await
}
