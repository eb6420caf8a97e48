//! What an operator does to a node. Marzban is asked first, and its list is stored afterwards.

use rust_decimal::Decimal;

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
    self, AddedNode, CallPermit, InLinks, NodeConnection, NodeStatus, Switch, Urgency,
};

#[derive(Clone, Debug)]
pub struct NodeDetails {
    pub name: Name,
    pub connection: NodeConnection,
}

impl NodeDetails {
    pub const USUAL_PORT: i32 = 62050;
    pub const USUAL_API_PORT: i32 = 62051;

    /// A host name or an IP address, alone.
    pub fn parse_address(typed: &str) -> Result<String, Invalid> {
        let address = digits::plain(typed);
        let is_name =
            address.len() <= 253 && url::Host::parse(&address).is_ok() && address.is_ascii();
        match is_name || address.parse::<std::net::IpAddr>().is_ok() {
            _ if address.is_empty() => Err(Invalid::Required),
            true => Ok(address),
            false => Err(Invalid::Rule("invalid-node-address")),
        }
    }

    pub fn parse_port(typed: &str) -> Result<i32, Invalid> {
        digits::count(typed, 65_535)
    }

    pub fn parse_coefficient(typed: &str) -> Result<Decimal, Invalid> {
        match digits::number(typed, Decimal::ONE_HUNDRED)?.normalize() {
            number if number.is_zero() => Err(Invalid::Zero),
            number if number.scale() > 3 => Err(Invalid::TooPrecise { decimals: 3 }),
            number => Ok(number),
        }
    }

    /// Marzban answers a rename to a name that is taken with a 500.
    fn check(&self, listed: &[upstream::RemoteNode], own: Option<i64>) -> Result<()> {
        if self.connection.port == self.connection.api_port {
            return Err(RefusalKind::Invalid.at("api_port", "node-ports-equal"));
        }

        match listed.iter().any(|other| {
            Some(other.id) != own && other.name.eq_ignore_ascii_case(self.name.as_str())
        }) {
            true => Err(RefusalKind::Conflict.at("name", "node-name-taken")),
            false => Ok(()),
        }
    }
}

string_enum! {
    #[schema(as = NodeAction)]
    pub enum Action { Disable, Enable, Reconnect, Delete }
}

pub struct Added {
    pub id: NodeId,
    /// The node is there, but this went wrong afterwards.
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
    draft: &NodeDetails,
    in_links: InLinks,
) -> Result<Added> {
    let server = servers::connect(app, server).await?;
    let name = draft.name.as_str();
    let wanted = &draft.connection;
    let mut permit = server.upstream.permit(Urgency::Person).await;

    let before = permit.nodes().await?;
    draft.check(&before, None)?;

    let AddedNode {
        node,
        coefficient_fault,
    } = permit.add_node(name, wanted, in_links).await?;
    let warning = coefficient_fault
        .map(|fault| Message::new("coefficient-not-set").with("why", fault.message()));

    let listed = before.into_iter().chain([node.clone()]).collect::<Vec<_>>();
    let mut tx = app.db.begin().await?;
    store(app, &mut tx, server.id, &listed).await?;
    let id = mirror::store_node(&mut tx, server.id, &node).await?;
    record(app, &mut tx, operator, server.id, name, "added").await?;
    tx.commit().await?;

    Ok(Added { id, warning })
}

/// A disabled node stays so. Any other is connected afresh, unless nothing has changed.
pub async fn edit(app: &App, operator: &Operator, id: NodeId, draft: &NodeDetails) -> Result<()> {
    let node = super::get(&app.db, operator, id).await?;
    let server = servers::connect(app, node.server_id).await?;
    let mut permit = server.upstream.permit(Urgency::Person).await;
    let (mut listed, at) = find(&mut permit, &node).await?;
    draft.check(&listed, node.marzban_id)?;
    let found = &mut listed[at];
    let name = draft.name.as_str();
    if found.name == name && found.connection == draft.connection {
        return Ok(());
    }

    let disabled = found.status == NodeStatus::Disabled;
    permit
        .modify_node(found.id, name, &draft.connection, Switch::on_if(!disabled))
        .await?;
    found.name = name.to_owned();
    found.connection = draft.connection.clone();

    found.status = if disabled {
        NodeStatus::Disabled
    } else {
        NodeStatus::Connecting
    };

    let mut tx = app.db.begin().await?;
    mirror::lock(&mut tx, server.id, app.now()).await?;

    // First, or with both a new name and a new address it would be taken for another node.
    mirror::store_node(&mut tx, server.id, found).await?;
    store(app, &mut tx, server.id, &listed).await?;
    record(app, &mut tx, operator, server.id, name, "edited").await?;

    Ok(tx.commit().await?)
}

pub async fn act(app: &App, operator: &Operator, id: NodeId, action: Action) -> Result<()> {
    let node = super::get(&app.db, operator, id).await?;
    let server = servers::connect(app, node.server_id).await?;
    let mut permit = server.upstream.permit(Urgency::Person).await;

    let (mut listed, at) = find(&mut permit, &node).await?;
    let found = &mut listed[at];
    let disabled = found.status == NodeStatus::Disabled;
    match action {
        Action::Reconnect if disabled => return Err(RefusalKind::Conflict.because("node-disabled")),
        Action::Reconnect => permit.reconnect_node(found.id).await?,
        Action::Enable if !disabled => {}
        Action::Enable | Action::Disable => {
            permit
                .modify_node(
                    found.id,
                    &found.name,
                    &found.connection,
                    Switch::on_if(action == Action::Enable),
                )
                .await?;

            found.status = if action == Action::Disable {
                NodeStatus::Disabled
            } else {
                NodeStatus::Connecting
            };
        }
        Action::Delete => {
            permit.delete_node(found.id).await?;
            listed.remove(at);
        }
    }

    let mut tx = app.db.begin().await?;
    store(app, &mut tx, server.id, &listed).await?;

    record(
        app,
        &mut tx,
        operator,
        server.id,
        &node.name,
        action.as_str(),
    )
    .await?;

    Ok(tx.commit().await?)
}

/// Marzban has no part in this.
pub async fn place(
    app: &App,
    operator: &Operator,
    id: NodeId,
    placement: &Placement,
) -> Result<()> {
    let node = super::get(&app.db, operator, id).await?;
    let tags = super::site(&app.db, operator, node.server_id).await?.tags();
    if let Some(tag) = placement.inbounds.iter().find(|tag| !tags.contains(tag)) {
        return Err(RefusalKind::Invalid.at(
            "inbounds",
            Message::new("inbound-missing").with("name", tag),
        ));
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

    record(
        app,
        &mut tx,
        operator,
        node.server_id,
        node.title(),
        "placed",
    )
    .await?;

    Ok(tx.commit().await?)
}

/// Marzban's list, and where in it the node is. Its id alone could by now be another's.
async fn find(
    permit: &mut CallPermit<'_>,
    node: &Node,
) -> Result<(Vec<upstream::RemoteNode>, usize), Error> {
    if node.is_master() {
        return Err(RefusalKind::Conflict.because("master-not-a-node"));
    }

    let listed = permit.nodes().await?;
    let at = listed
        .iter()
        .position(|other| node.is(other))
        .ok_or_else(|| RefusalKind::Conflict.because("node-gone"))?;
    Ok((listed, at))
}

/// Stores the list as the change has left it. A poll that began before now is then discarded, and
/// the next comes soon, to see the node connect.
async fn store(
    app: &App,
    db: &mut sqlx::PgConnection,
    server: ServerId,
    listed: &[upstream::RemoteNode],
) -> Result<()> {
    let now = app.now();
    mirror::lock(db, server, now).await?;

    sqlx::query!(
        "UPDATE node_polls
         SET read_at = $2, listed = true,
             due_at = least(due_at, $2::timestamptz + interval '10 seconds') WHERE server_id = $1",
        server.0,
        now,
    )
    .execute(&mut *db)
    .await?;

    mirror::store_nodes(db, server, listed).await?;

    review::run(db, server, now).await
}

async fn record(
    app: &App,
    db: &mut sqlx::PgConnection,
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
