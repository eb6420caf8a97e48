//! Outline's profile, which is a single Shadowsocks server.

use serde_json::{Value, json};

use crate::sim::server::endpoints::Endpoint;
use crate::sim::server::inbounds::Protocol;

/// Of several Shadowsocks hosts only the last is given, and with none the profile is empty.
pub fn profile(endpoints: &[Endpoint]) -> Value {
    let is_shadowsocks = |endpoint: &&Endpoint| endpoint.proxy.protocol == Protocol::Shadowsocks;
    let Some(endpoint) = endpoints.iter().rfind(is_shadowsocks) else {
        return json!({});
    };

    json!({
        "method": endpoint.proxy.method,
        "password": endpoint.proxy.secret,
        "server": endpoint.address,
        "server_port": endpoint.ports.show(),
        "tag": endpoint.remark,
    })
}
