//! Nodes and their health.

use axum::Json;
use axum::http::StatusCode;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::caller::Caller;
use super::input::{Body, Number, optional, optional_text, require_unsent, required};
use super::lists::{Items, ListParams};
use super::routes::ApiRoutes;
use crate::base::error::{AtField, Error, RefusalKind, Result};
use crate::base::ids::{NodeId, ServerId};
use crate::base::units::{Invalid, Name, Speed};
use crate::domain::access::{Member, Operator, Permission};
use crate::features::nodes::history::{self, Span};
use crate::features::nodes::manage::{self, Action, NodeDetails};
use crate::features::nodes::{self, Country, Placement, State, locations};
use crate::handlers::http::Id;
use crate::handlers::route_permissions::{needs, read_write};
use crate::upstream::{InLinks, NodeConnection, NodeStatus};

pub fn routes() -> ApiRoutes {
    let administer_to_write = read_write(Permission::Inspect, Permission::Administer);
    let administer = needs(Permission::Administer);

    ApiRoutes::new()
        .routes(administer_to_write, routes!(list_nodes, add_node))
        .routes(
            administer_to_write,
            routes!(get_node, edit_node, delete_node),
        )
        .routes(administer, routes!(place_node))
        .routes(administer, routes!(act_on_node))
        .routes(administer_to_write, routes!(get_history))
        .routes(needs(Permission::Look), routes!(list_locations))
}

/// Speeds are bits a second over the last five minutes. Null is not known.
#[derive(Serialize, ToSchema)]
struct Node {
    id: NodeId,
    server_id: ServerId,
    /// "Master" for a server's own core, whose address, ports and coefficient are null.
    name: String,
    is_master: bool,
    /// As Marzban last said.
    status: NodeStatus,
    message: Option<String>,
    /// Komaki's judgement.
    state: State,
    /// From 0 to 100. Null while it is disabled, connecting or unknown.
    score: Option<i64>,
    reasons: Vec<NodeReason>,
    address: Option<String>,
    port: Option<i32>,
    api_port: Option<i32>,
    usage_coefficient: Option<String>,
    xray_version: Option<String>,
    country: Option<String>,
    location: Option<String>,
    inbounds: Vec<String>,
    uplink: Option<i64>,
    downlink: Option<i64>,
    capacity: Option<i64>,
    capacity_estimated: bool,
}

#[derive(Serialize, ToSchema)]
struct NodeReason {
    text: String,
    /// What it takes from the score.
    points: i64,
}

fn show(caller: &Caller<Operator>, node: nodes::Node) -> Node {
    let is_master = node.is_master();
    let connection = node.connection.as_ref();
    let health = &node.health;

    let reason = |reason: &nodes::Reason| NodeReason {
        text: caller.locale.plain(reason.message()),
        points: reason.points(),
    };

    Node {
        id: node.id,
        server_id: node.server_id,
        name: node.name,
        is_master,
        status: node.status,
        message: node.message,
        state: health.state,
        score: health.score,
        reasons: health.reasons.iter().map(reason).collect(),
        address: connection.map(|connection| connection.address.clone()),
        port: connection.map(|connection| connection.port),
        api_port: connection.map(|connection| connection.api_port),
        usage_coefficient: connection.map(|connection| connection.coefficient.to_string()),
        xray_version: node.xray_version,
        country: node
            .placement
            .country
            .map(|country| country.code().to_owned()),
        location: node.placement.location,
        inbounds: node.placement.inbounds,
        uplink: health.uplink.map(|speed| speed.0),
        downlink: health.downlink.map(|speed| speed.0),
        capacity: health.capacity.map(|capacity| capacity.speed.0),
        capacity_estimated: health.capacity.is_some_and(|capacity| capacity.estimated),
    }
}

async fn load_and_show(caller: &Caller<Operator>, id: NodeId) -> Result<Json<Node>> {
    let node = nodes::get(&caller.app.db, &caller.who, id).await?;
    Ok(Json(show(caller, node)))
}

/// List every server's master and nodes
#[utoipa::path(
    get,
    path = "/nodes",
    tag = "nodes",
    params(ListParams),
    responses((status = OK, body = Items<Node>)),
)]
async fn list_nodes(caller: Caller<Operator>, params: ListParams) -> Result<Json<Items<Node>>> {
    let listing = nodes::list(&caller.app, &caller.who, &params.parse()?).await?;
    Ok(Json(Items::page(listing, |node| show(&caller, node))))
}

/// Read a node
#[utoipa::path(
    get,
    path = "/nodes/{id}",
    tag = "nodes",
    params(("id" = NodeId, Path)),
    responses((status = OK, body = Node)),
)]
async fn get_node(caller: Caller<Operator>, Id(id): Id<NodeId>) -> Result<Json<Node>> {
    load_and_show(&caller, id).await
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct NodeInput {
    /// Only when adding, and then required.
    server_id: Option<ServerId>,
    /// Only when adding, and then required. True puts it into every user's links.
    add_as_host: Option<bool>,
    name: String,
    address: String,
    /// 62050 by default.
    port: Option<Number>,
    /// 62051 by default.
    api_port: Option<Number>,
    /// 1 by default.
    usage_coefficient: Option<Number>,
}

impl NodeInput {
    fn parse(&self) -> Result<NodeDetails> {
        let address = NodeDetails::parse_address(&self.address).at("address")?;
        let port = optional(&self.port, "port", NodeDetails::parse_port)?;
        let api_port = optional(&self.api_port, "api_port", NodeDetails::parse_port)?;
        let coefficient = optional(
            &self.usage_coefficient,
            "usage_coefficient",
            NodeDetails::parse_coefficient,
        )?;
        let name = Name::parse(&self.name).at("name")?;

        let connection = NodeConnection {
            address,
            port: port.unwrap_or(NodeDetails::USUAL_PORT),
            api_port: api_port.unwrap_or(NodeDetails::USUAL_API_PORT),
            coefficient: coefficient.unwrap_or(1.into()),
        };
        Ok(NodeDetails { name, connection })
    }
}

#[derive(Serialize, ToSchema)]
struct AddedNode {
    #[serde(flatten)]
    node: Node,
    /// Says so if its coefficient could not be set.
    warning: Option<String>,
}

/// Add a node
#[utoipa::path(
    post,
    path = "/nodes",
    tag = "nodes",
    request_body = NodeInput,
    responses((status = CREATED, body = AddedNode)),
)]
async fn add_node(
    caller: Caller<Operator>,
    Body(input): Body<NodeInput>,
) -> Result<(StatusCode, Json<AddedNode>)> {
    let server = required(input.server_id, "server_id")?;
    let in_links = if required(input.add_as_host, "add_as_host")? {
        InLinks::Yes
    } else {
        InLinks::No
    };
    let details = input.parse()?;

    let added = match manage::add(&caller.app, &caller.who, server, &details, in_links).await {
        Err(Error::NotFound) => {
            return Err(RefusalKind::Invalid.at("server_id", Invalid::NotAChoice));
        }
        added => added?,
    };

    let warning = added.warning.map(|warning| caller.locale.plain(warning));
    let Json(node) = load_and_show(&caller, added.id).await?;

    Ok((StatusCode::CREATED, Json(AddedNode { node, warning })))
}

/// Change a node's name or connection
///
/// A disabled node stays disabled. Marzban connects to any other afresh.
#[utoipa::path(
    put,
    path = "/nodes/{id}",
    tag = "nodes",
    params(("id" = NodeId, Path)),
    request_body = NodeInput,
    responses((status = OK, body = Node)),
)]
async fn edit_node(
    caller: Caller<Operator>,
    Id(id): Id<NodeId>,
    Body(input): Body<NodeInput>,
) -> Result<Json<Node>> {
    require_unsent(&[
        ("server_id", input.server_id.is_some()),
        ("add_as_host", input.add_as_host.is_some()),
    ])?;

    manage::edit(&caller.app, &caller.who, id, &input.parse()?).await?;
    load_and_show(&caller, id).await
}

/// Delete a node and its history
#[utoipa::path(
    delete,
    path = "/nodes/{id}",
    tag = "nodes",
    params(("id" = NodeId, Path)),
    responses((status = NO_CONTENT)),
)]
async fn delete_node(caller: Caller<Operator>, Id(id): Id<NodeId>) -> Result<StatusCode> {
    manage::act(&caller.app, &caller.who, id, Action::Delete).await?;
    Ok(StatusCode::NO_CONTENT)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct NodeActionInput {
    action: Action,
}

/// Disable, enable, reconnect or delete a node
#[utoipa::path(
    post,
    path = "/nodes/{id}/actions",
    tag = "nodes",
    params(("id" = NodeId, Path)),
    request_body = NodeActionInput,
    responses((status = NO_CONTENT)),
)]
async fn act_on_node(
    caller: Caller<Operator>,
    Id(id): Id<NodeId>,
    Body(input): Body<NodeActionInput>,
) -> Result<StatusCode> {
    manage::act(&caller.app, &caller.who, id, input.action).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// What is left out is cleared.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct PlacementInput {
    /// Two letters, such as `de`.
    country: Option<String>,
    /// What resellers know it by, if not by its country.
    location: Option<String>,
    capacity_mbit: Option<Number>,
    /// The tags of the inbounds that lead to it.
    #[serde(default)]
    inbounds: Vec<String>,
}

/// Say where a node stands, what it can carry and what leads to it
#[utoipa::path(
    put,
    path = "/nodes/{id}/placement",
    tag = "nodes",
    params(("id" = NodeId, Path)),
    request_body = PlacementInput,
    responses((status = OK, body = Node)),
)]
async fn place_node(
    caller: Caller<Operator>,
    Id(id): Id<NodeId>,
    Body(input): Body<PlacementInput>,
) -> Result<Json<Node>> {
    let placement = Placement {
        country: optional_text(&input.country, "country", Country::parse)?,
        location: optional_text(&input.location, "location", Name::parse)?
            .map(|name| name.as_str().to_owned()),
        capacity: optional(&input.capacity_mbit, "capacity_mbit", Speed::parse_mbit)?,
        inbounds: input.inbounds,
    };

    manage::place(&caller.app, &caller.who, id, &placement).await?;
    load_and_show(&caller, id).await
}

/// Speeds are bits a second. Null was not measured.
#[derive(Serialize, ToSchema)]
struct HistoryPoint {
    at: i64,
    uplink: Option<i64>,
    downlink: Option<i64>,
    was_down: bool,
    /// Only for a master.
    cpu_percent: Option<i64>,
    memory_percent: Option<i64>,
}

/// A node's last hour, day or month
#[utoipa::path(
    get,
    path = "/nodes/{id}/history/{span}",
    tag = "nodes",
    params(("id" = NodeId, Path), ("span" = inline(Span), Path)),
    responses((status = OK, body = Items<HistoryPoint>)),
)]
async fn get_history(
    caller: Caller<Operator>,
    Id((id, span)): Id<(NodeId, Span)>,
) -> Result<Json<Items<HistoryPoint>>> {
    let node = nodes::get(&caller.app.db, &caller.who, id).await?;
    let points =
        history::points(&caller.app.db, &caller.who, node.id, span, caller.app.now()).await?;

    let items = points.into_iter().map(|point| HistoryPoint {
        at: point.at.timestamp(),
        uplink: point.uplink.map(|speed| speed.0),
        downlink: point.downlink.map(|speed| speed.0),
        was_down: point.was_down,
        cpu_percent: point.cpu,
        memory_percent: point.memory,
    });
    Ok(Json(Items::all(items)))
}

#[derive(Serialize, ToSchema)]
struct Location {
    name: String,
    country: Option<String>,
    status: locations::Status,
}

/// How each location is doing, for resellers too
#[utoipa::path(
    get,
    path = "/locations",
    tag = "nodes",
    responses((status = OK, body = Items<Location>)),
)]
async fn list_locations(caller: Caller<Member>) -> Result<Json<Items<Location>>> {
    let locations = locations::all(&caller.app.db).await?;
    let items = locations.into_iter().map(|location| Location {
        name: caller.locale.plain(&location.name),
        country: location.country.map(|country| country.code().to_owned()),
        status: location.status,
    });

    Ok(Json(Items::all(items)))
}
