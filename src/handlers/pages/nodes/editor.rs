//! Adding a node, changing how Marzban reaches it, and saying where it stands and what leads to it.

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
use crate::upstream::InLinks;
use crate::upstream::NodeConnection;

#[derive(Template)]
#[template(path = "nodes/edit.html")]
struct Editor<'a> {
    page: &'a Page,
    form: &'a Form,
    server: Server,
    existing: Option<Node>,
}

async fn server_asked(page: &Page, operator: &Operator) -> Result<Server> {
    servers::get(
        &page.app.db,
        operator,
        page.params
            .parsed::<ServerId>("server")
            .ok_or(Error::NotFound)?,
    )
    .await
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
    let draft = read(&mut form);
    let as_host: Option<bool> = form.choice("as_host");
    let in_links = as_host.map(|as_host| if as_host { InLinks::Yes } else { InLinks::No });

    if let Some(draft) = draft
        && let Some(in_links) = in_links
        && let Some(added) =
            form.accept(manage::add(&page.app, &operator, server.id, &draft, in_links).await)?
    {
        return match added.warning {
            Some(warning) => {
                page.refused(
                    &format!("/nodes/{}/edit", added.id),
                    RefusalKind::Conflict.because(warning),
                )
                .await
            }
            None => {
                page.done(&format!("/nodes/{}/placement", added.id), "node-added")
                    .await
            }
        };
    }

    page.render_form(
        &form,
        &Editor {
            page: &page,
            form: &form,
            server,
            existing: None,
        },
    )
}

pub async fn edit(
    As(page, operator): As<Operator>,
    Id(id): Id<NodeId>,
    mut form: Form,
) -> PageResult {
    let node = nodes::get(&page.app.db, &operator, id).await?;

    let NodeConnection {
        address,
        port,
        api_port,
        coefficient,
    } = node.connection.as_ref().ok_or(Error::NotFound)?;

    if !form.is_refused() {
        form = Form::of([("name", &node.name), ("address", address)]);
        form.add("port", port);
        form.add("api_port", api_port);
        form.add("usage_coefficient", coefficient);
    }

    let server = servers::get(&page.app.db, &operator, node.server_id).await?;

    page.render_form(
        &form,
        &Editor {
            page: &page,
            form: &form,
            server,
            existing: Some(node),
        },
    )
}

pub async fn update(
    As(page, operator): As<Operator>,
    Id(id): Id<NodeId>,
    mut form: Form,
) -> PageResult {
    if let Some(draft) = read(&mut form)
        && form
            .accept(manage::edit(&page.app, &operator, id, &draft).await)?
            .is_some()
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
    let coefficient = form.field("usage_coefficient", NodeDetails::parse_coefficient)?;

    Some(NodeDetails {
        name: name?,
        connection: NodeConnection {
            address: address?,
            port: port?,
            api_port: api_port?,
            coefficient,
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
    /// The ticks are only a suggestion so far.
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

    let Placement {
        country,
        location,
        capacity,
        inbounds,
    } = &node.placement;

    if !form.is_refused() {
        form = Form::of(
            site.likely_inbounds(&node)
                .iter()
                .map(|tag| ("inbounds", tag)),
        );

        form.add("country", country.as_ref().map_or("", Country::code));
        form.add("location", location.as_deref().unwrap_or_default());

        form.add(
            "capacity_mbit",
            capacity
                .map(|speed| speed.whole_mbit().to_string())
                .unwrap_or_default(),
        );
    }

    let mut countries: Vec<_> = Country::all()
        .map(|country| (country.clone(), page.show(country.name())))
        .collect();
    countries.sort_by_cached_key(|(_, name)| search_key(&[name]));

    let shown = PlacementPage {
        page: &page,
        form: &form,
        node: &node,
        countries,
        inbounds: site
            .tags()
            .into_iter()
            .map(|tag| InboundChoice::of(&site, &node, tag))
            .collect(),
        is_suggestion: inbounds.is_empty() && form.is_filled("inbounds") && !form.is_refused(),
    };

    page.render_form(&form, &shown)
}

pub async fn place(
    As(page, operator): As<Operator>,
    Id(id): Id<NodeId>,
    mut form: Form,
) -> PageResult {
    let country = form.optional("country", Country::parse);
    let capacity = form.optional("capacity_mbit", Speed::parse_mbit);
    if let (Some(country), Some(capacity), Some(location)) =
        (country, capacity, form.optional("location", Name::parse))
    {
        let location = location.map(|name| name.as_str().to_owned());
        let inbounds = form.all("inbounds").map(str::to_owned).collect();

        let placement = Placement {
            country,
            location,
            capacity,
            inbounds,
        };
        if form
            .accept(manage::place(&page.app, &operator, id, &placement).await)?
            .is_some()
        {
            return page.done(&format!("/nodes/{id}"), "saved").await;
        }
    }

    placement(As(page, operator), Id(id), form).await
}
