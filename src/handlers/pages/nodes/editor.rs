//! Adding a node, changing how Marzban reaches it, and setting its location and its inbounds.

use askama::Template;

use crate::base::error::{Error, RefusalKind, Result};
use crate::base::i18n::Message;
use crate::base::ids::{NodeId, ServerId};
use crate::base::units::{Name, Speed, search_key};
use crate::domain::access::Operator;
use crate::domain::servers::{self, Server};
use crate::features::nodes::manage::{self, NodeDetails};
use crate::features::nodes::{self, Country, Node, Placement, Site};
use crate::handlers::http::Id;
use crate::handlers::pages::kit::{As, Form, Page, PageResult};
use crate::upstream::{InLinks, NodeConnection};

#[derive(Template)]
#[template(path = "nodes/edit.html")]
struct Editor<'a> {
    page: &'a Page,
    form: &'a Form,
    server: Server,
    existing: Option<Node>,
}

/// Loads the server that the address names.
async fn server_asked(page: &Page, operator: &Operator) -> Result<Server> {
    let id: ServerId = page.params.parsed("server").ok_or(Error::NotFound)?;
    servers::get(&page.app.db, operator, id).await
}

pub async fn new(As(page, operator): As<Operator>) -> PageResult {
    let form = Form::of([
        ("port", NodeDetails::USUAL_PORT),
        ("api_port", NodeDetails::USUAL_API_PORT),
        ("usage_coefficient", 1),
    ]);
    page.render(&Editor {
        page: &page,
        form: &form,
        server: server_asked(&page, &operator).await?,
        existing: None,
    })
}

pub async fn add(As(page, operator): As<Operator>, mut form: Form) -> PageResult {
    let server = server_asked(&page, &operator).await?;
    let details = read(&mut form);
    let as_host: Option<bool> = form.choice("as_host");
    let in_links = as_host.map(|as_host| if as_host { InLinks::Yes } else { InLinks::No });

    if let Some(details) = details
        && let Some(in_links) = in_links
        && let Some(added) =
            form.accept(manage::add(&page.app, &operator, server.id, &details, in_links).await)?
    {
        let id = added.id;
        if let Some(warning) = added.warning {
            let error = RefusalKind::Conflict.because(warning);
            return page.refused(&format!("/nodes/{id}/edit"), error).await;
        }

        return page
            .done(&format!("/nodes/{id}/placement"), "node-added")
            .await;
    }

    let template = Editor {
        page: &page,
        form: &form,
        server,
        existing: None,
    };
    page.render_form(&form, &template)
}

pub async fn edit(
    As(page, operator): As<Operator>,
    Id(id): Id<NodeId>,
    mut form: Form,
) -> PageResult {
    let node = nodes::get(&page.app.db, &operator, id).await?;
    let connection = node.connection.as_ref().ok_or(Error::NotFound)?;

    if !form.is_refused() {
        form = Form::of([("name", &node.name), ("address", &connection.address)]);
        form.add("port", connection.port);
        form.add("api_port", connection.api_port);
        form.add("usage_coefficient", connection.coefficient);
    }

    let server = servers::get(&page.app.db, &operator, node.server_id).await?;

    let template = Editor {
        page: &page,
        form: &form,
        server,
        existing: Some(node),
    };
    page.render_form(&form, &template)
}

pub async fn update(
    As(page, operator): As<Operator>,
    Id(id): Id<NodeId>,
    mut form: Form,
) -> PageResult {
    if let Some(details) = read(&mut form)
        && form.succeeded(manage::edit(&page.app, &operator, id, &details).await)?
    {
        return page.done(&format!("/nodes/{id}"), "saved").await;
    }

    edit(As(page, operator), Id(id), form).await
}

fn read(form: &mut Form) -> Option<NodeDetails> {
    let name = form.field("name", Name::parse);
    let address = form.field("address", NodeDetails::parse_address);
    let port = form.field("port", NodeDetails::parse_port);
    let api_port = form.field("api_port", NodeDetails::parse_port);
    let coefficient = form.field("usage_coefficient", NodeDetails::parse_coefficient);

    Some(NodeDetails {
        name: name?,
        connection: NodeConnection {
            address: address?,
            port: port?,
            api_port: api_port?,
            coefficient: coefficient?,
        },
    })
}

#[derive(Template)]
#[template(path = "nodes/certificate.html")]
struct CertificatePage<'a> {
    page: &'a Page,
    server: Server,
    certificate: Result<String, Message>,
}

pub async fn certificate(As(page, operator): As<Operator>) -> PageResult {
    let server = server_asked(&page, &operator).await?;
    let certificate = match manage::certificate(&page.app, &operator, server.id).await {
        Err(Error::Refused(refusal)) => Err(refusal.message),
        certificate => Ok(certificate?),
    };

    page.render(&CertificatePage {
        page: &page,
        server,
        certificate,
    })
}

#[derive(Template)]
#[template(path = "nodes/placement.html")]
struct PlacementPage<'a> {
    page: &'a Page,
    form: &'a Form,
    node: &'a Node,
    countries: Vec<(Country, String)>,
    inbounds: Vec<InboundChoice>,
    /// Whether the ticked inbounds are only suggested, because none have been saved yet.
    is_suggestion: bool,
}

struct InboundChoice {
    tag: String,
    hosts: String,
    /// The other nodes that it leads to.
    others: String,
}

impl InboundChoice {
    fn of(site: &Site, node: &Node, tag: String) -> Self {
        let others = site
            .nodes
            .iter()
            .filter(|other| other.id != node.id && other.placement.inbounds.contains(&tag));

        let hosts = site
            .hosts
            .get(&tag)
            .map(|hosts| hosts.join(", "))
            .unwrap_or_default();
        Self {
            others: others.map(Node::title).collect::<Vec<_>>().join(", "),
            hosts,
            tag,
        }
    }
}

pub async fn placement(
    As(page, operator): As<Operator>,
    Id(id): Id<NodeId>,
    mut form: Form,
) -> PageResult {
    let node = nodes::get(&page.app.db, &operator, id).await?;
    let site = nodes::site(&page.app.db, &operator, node.server_id).await?;

    if !form.is_refused() {
        form = fill_placement(&site, &node);
    }

    let mut countries: Vec<_> = Country::all()
        .map(|country| (country.clone(), page.show(country.name())))
        .collect();
    countries.sort_by_cached_key(|(_, name)| search_key(&[name]));

    let inbounds = site
        .tags()
        .into_iter()
        .map(|tag| InboundChoice::of(&site, &node, tag))
        .collect();
    let is_suggestion =
        node.placement.inbounds.is_empty() && form.is_filled("inbounds") && !form.is_refused();

    let template = PlacementPage {
        page: &page,
        form: &form,
        node: &node,
        countries,
        inbounds,
        is_suggestion,
    };
    page.render_form(&form, &template)
}

fn fill_placement(site: &Site, node: &Node) -> Form {
    let placement = &node.placement;
    let capacity_mbit = placement.capacity.map(|speed| speed.whole_mbit());

    let mut form = Form::default();
    for tag in site.likely_inbounds(node) {
        form.add("inbounds", tag);
    }
    form.add_optional("country", placement.country.as_ref().map(Country::code));
    form.add_optional("location", placement.location.as_deref());
    form.add_optional("capacity_mbit", capacity_mbit);

    form
}

pub async fn place(
    As(page, operator): As<Operator>,
    Id(id): Id<NodeId>,
    mut form: Form,
) -> PageResult {
    let country = form.optional("country", Country::parse);
    let capacity = form.optional("capacity_mbit", Speed::parse_mbit);
    let location = form.optional("location", Name::parse);

    if let Some(country) = country
        && let Some(capacity) = capacity
        && let Some(location) = location
    {
        let location = location.map(|name| name.as_str().to_owned());
        let inbounds = form.all("inbounds").map(str::to_owned).collect();

        let placement = Placement {
            country,
            location,
            capacity,
            inbounds,
        };
        if form.succeeded(manage::place(&page.app, &operator, id, &placement).await)? {
            return page.done(&format!("/nodes/{id}"), "saved").await;
        }
    }

    placement(As(page, operator), Id(id), form).await
}
