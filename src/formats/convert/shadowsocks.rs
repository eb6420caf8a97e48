//! The two formats that hold only Shadowsocks: Outline's and SIP008.

use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use super::names::Names;
use super::{Node, Options, nothing_left, plugin, pruned};

pub fn outline(nodes: &[Node]) -> Value {
    nodes
        .first()
        .map_or_else(|| json!({"error": {"message": nothing_left()}}), server)
}

pub fn sip008(nodes: &[Node], options: &Options) -> Value {
    let mut addresses = Names::default();

    let servers = nodes.iter().map(|node| {
        let mut server = server(node);

        // Apps follow a server by its id. Its name may hold the remaining data, so the address
        // decides.
        server["id"] = json!(id(&addresses.claim(node.address())));
        server["remarks"] = json!(node.name);

        if let Some((name, options)) = node.plugin.as_deref().map(plugin::name_and_options) {
            server["plugin"] = json!(name);
            server["plugin_opts"] = json!(options);
        }

        pruned(server)
    });

    pruned(json!({
        "version": 1,
        "servers": servers.collect::<Value>(),
        "bytes_used": options.used.map(|bytes| bytes.max(0)),
        "bytes_remaining": options.left.map(|bytes| bytes.max(0)),
    }))
}

fn server(node: &Node) -> Value {
    json!({"server": node.host, "server_port": node.port, "password": node.password(), "method": node.method})
}

fn id(text: &str) -> uuid::Uuid {
    let hash = Sha256::digest(text);
    uuid::Builder::from_random_bytes(std::array::from_fn(|at| hash[at])).into_uuid()
}
