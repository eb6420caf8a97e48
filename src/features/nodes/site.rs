//! One server with its master and nodes, as the map shows it.

use sqlx::PgPool;
use sqlx::types::Json;

use super::Node;
use crate::base::error::Result;
use crate::base::ids::ServerId;
use crate::base::units::Time;
use crate::domain::access::Operator;
use crate::domain::servers::{self, Server};
use crate::upstream::{Hosts, Machine, Protocols};

pub struct Site {
    pub server: Server,
    /// The master first. Empty until the server has been sampled.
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
        let (read_at, machine, hosts) = poll
            .map(|poll| (poll.read_at, poll.machine, poll.hosts.0))
            .unwrap_or_default();
        let nodes = super::of_server(&mut *db.acquire().await?, server.id).await?;
        Ok(Self {
            server,
            nodes,
            read_at,
            machine: machine.map(|machine| machine.0),
            hosts,
        })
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
        let url = url::Url::parse(self.server.url.as_str()).ok();

        let own = match &node.connection {
            Some(connection) => vec![connection.address.as_str()],
            None => ["{SERVER_IP}", "{SERVER_IPV6}"]
                .into_iter()
                .chain(url.as_ref().and_then(url::Url::host_str))
                .collect(),
        };

        let bare = |address: &str| address.trim_matches(['[', ']']).to_ascii_lowercase();

        let leads_here = |tag: &String| {
            self.hosts
                .get(tag)
                .into_iter()
                .flatten()
                .any(|host| own.iter().any(|address| bare(address) == bare(host)))
        };
        self.tags().into_iter().filter(leads_here).collect()
    }

    /// What the operator has said, or else what is suggested.
    pub fn likely_inbounds(&self, node: &Node) -> Vec<String> {
        if node.placement.inbounds.is_empty() {
            self.suggested(node)
        } else {
            node.placement.inbounds.clone()
        }
    }
}
