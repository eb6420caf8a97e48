//! The two formats that hold only Shadowsocks: Outline's and SIP008.

use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use super::names::Names;
use super::{Node, Options, nothing_left, plugin, pruned};

pub fn outline(nodes: &[Node]) -> Value {
    match nodes.first() {
        Some(node) => server(node),
        None => json!({"error": {"message": nothing_left()}}),
    }
}

pub fn sip008(nodes: &[Node], options: &Options) -> Value {
    let mut addresses = Names::default();

    let mut servers = Vec::new();
    for node in nodes {
        // Apps recognise a server by its id. The id comes from the address, because the name may
        // show the remaining data and so keep changing.
        let unique_address = addresses.claim(node.address());

        let mut server = server(node);
        server["id"] = json!(id(&unique_address));
        server["remarks"] = json!(node.name);

        if let Some((name, options)) = node.plugin.as_deref().map(plugin::name_and_options) {
            server["plugin"] = json!(name);
            server["plugin_opts"] = json!(options);
        }

        servers.push(pruned(server));
    }

    pruned(json!({
        "version": 1,
        "servers": servers,
        "bytes_used": options.used.map(|bytes| bytes.max(0)),
        "bytes_remaining": options.left.map(|bytes| bytes.max(0)),
    }))
}

fn server(node: &Node) -> Value {
    json!({
        "server": node.host,
        "server_port": node.port,
        "password": node.password(),
        "method": node.method,
    })
}

fn id(text: &str) -> uuid::Uuid {
    let hash = Sha256::digest(text);
    uuid::Builder::from_random_bytes(std::array::from_fn(|at| hash[at])).into_uuid()
}
