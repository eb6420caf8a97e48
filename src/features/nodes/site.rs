//! One server with its master and nodes, as the map shows it.

use sqlx::PgPool;
use sqlx::types::Json;
use url::Url;

use super::Node;
use crate::base::error::Result;
use crate::base::ids::ServerId;
use crate::base::units::Time;
use crate::domain::access::Operator;
use crate::domain::servers::{self, Server};
use crate::upstream::{Hosts, Machine, Protocols};

pub struct Site {
    pub server: Server,
    /// The master comes first. The list is empty until the server has been sampled.
    pub nodes: Vec<Node>,
    pub read_at: Option<Time>,
    pub machine: Option<Machine>,
    pub hosts: Hosts,
}

pub async fn sites(db: &PgPool, operator: &Operator) -> Result<Vec<Site>> {
    let mut sites = Vec::new();
    for server in servers::all(db, operator).await? {
        sites.push(Site::of(db, server).await?);
    }

    Ok(sites)
}

pub async fn site(db: &PgPool, operator: &Operator, server: ServerId) -> Result<Site> {
    Site::of(db, servers::get(db, operator, server).await?).await
}

impl Site {
    async fn of(db: &PgPool, server: Server) -> Result<Self> {
        let poll = sqlx::query!(
            r#"SELECT read_at, machine AS "machine: Json<Machine>", hosts AS "hosts: Json<Hosts>"
               FROM node_polls WHERE server_id = $1"#,
            server.id.0
        );
        let poll = poll.fetch_optional(db).await?;
        let nodes = super::of_server(&mut *db.acquire().await?, server.id).await?;

        let mut site = Self {
            server,
            nodes,
            read_at: None,
            machine: None,
            hosts: Hosts::default(),
        };
        if let Some(poll) = poll {
            site.read_at = poll.read_at;
            site.machine = poll.machine.map(|machine| machine.0);
            site.hosts = poll.hosts.0;
        }

        Ok(site)
    }

    /// All the server's inbounds.
    pub fn tags(&self) -> Vec<String> {
        Protocols::default()
            .tags(&self.server.inbounds)
            .map(str::to_owned)
            .collect()
    }

    /// The inbounds with a host at this node's address. Names are compared as written, never looked
    /// up.
    pub fn suggested(&self, node: &Node) -> Vec<String> {
        let url = Url::parse(self.server.url.as_str()).ok();

        let addresses = match &node.connection {
            Some(connection) => vec![connection.address.as_str()],
            None => ["{SERVER_IP}", "{SERVER_IPV6}"]
                .into_iter()
                .chain(url.as_ref().and_then(Url::host_str))
                .collect(),
        };

        let normalised = |address: &str| address.trim_matches(['[', ']']).to_ascii_lowercase();

        let leads_here = |tag: &String| {
            self.hosts.get(tag).into_iter().flatten().any(|host| {
                addresses
                    .iter()
                    .any(|address| normalised(address) == normalised(host))
            })
        };
        self.tags().into_iter().filter(leads_here).collect()
    }

    /// The inbounds that the operator says lead to this node, or else the suggested ones.
    pub fn likely_inbounds(&self, node: &Node) -> Vec<String> {
        if node.placement.inbounds.is_empty() {
            self.suggested(node)
        } else {
            node.placement.inbounds.clone()
        }
    }
}
