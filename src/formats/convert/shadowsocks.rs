//! The two formats that hold only Shadowsocks: Outline's and SIP008.

use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use super::names::Names;
use super::proxy::Proxy;
use super::{Node, Options, nothing_left, plugin, pruned};

pub fn outline(proxies: &[Proxy]) -> Value {
    let Some((proxy, node)) = with_nodes(proxies).next() else {
        return json!({"error": {"message": nothing_left()}});
    };

    let mut server = server(proxy, node);
    server["prefix"] = json!(proxy.tuning.prefix);

    pruned(server)
}

pub fn sip008(proxies: &[Proxy], options: &Options) -> Value {
    let mut addresses = Names::default();

    let mut servers = Vec::new();
    for (proxy, node) in with_nodes(proxies) {
        // Apps recognise a server by its id. The id comes from the address, because the name may
        // show the remaining data and so keep changing.
        let unique_address = addresses.claim(proxy.address());

        let mut server = server(proxy, node);
        server["id"] = json!(id(&unique_address));
        server["remarks"] = json!(proxy.name);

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

fn with_nodes(proxies: &[Proxy]) -> impl Iterator<Item = (&Proxy, &Node)> {
    proxies
        .iter()
        .filter_map(|proxy| Some((proxy, proxy.node()?)))
}

fn server(proxy: &Proxy, node: &Node) -> Value {
    json!({
        "server": proxy.host,
        "server_port": proxy.port,
        "password": node.password(),
        "method": node.method,
    })
}

fn id(text: &str) -> uuid::Uuid {
    let hash = Sha256::digest(text);
    uuid::Builder::from_random_bytes(std::array::from_fn(|at| hash[at])).into_uuid()
}
