//! Xray JSON: an array of complete configurations, one for each node.

use serde_json::{Value, json};

use super::{Node, Protocol, Security, Transport, nothing_left, pruned};

pub fn profile(nodes: &[Node]) -> Value {
    if nodes.is_empty() {
        let outbounds = json!([{"tag": "proxy", "protocol": "blackhole"}]);
        return json!([configuration(&nothing_left(), outbounds)]);
    }

    let direct = json!({"tag": "direct", "protocol": "freedom"});
    nodes
        .iter()
        .map(|node| configuration(&node.name, json!([outbound(node), direct])))
        .collect()
}

fn configuration(name: &str, outbounds: Value) -> Value {
    json!({
        "remarks": name,
        "log": {"loglevel": "warning"},
        "inbounds": [{
            "tag": "socks",
            "listen": "127.0.0.1",
            "port": 10808,
            "protocol": "socks",
            "settings": {"udp": true},
        }],
        "outbounds": outbounds,
    })
}

fn outbound(node: &Node) -> Value {
    let with_user = |user: Value| {
        let server = json!({"address": node.host, "port": node.port, "users": [pruned(user)]});
        json!({"vnext": [server]})
    };
    let settings = match node.protocol {
        Protocol::Vless => {
            with_user(json!({"id": node.credential, "encryption": node.method, "flow": node.flow}))
        }
        Protocol::Vmess => with_user(json!({"id": node.credential, "security": node.method})),
        Protocol::Trojan | Protocol::Ss => {
            let server = json!({
                "address": node.host,
                "port": node.port,
                "method": node.method,
                "password": node.password(),
            });
            json!({"servers": [pruned(server)]})
        }
    };

    let protocol = if node.protocol == Protocol::Ss {
        json!("shadowsocks")
    } else {
        json!(node.protocol)
    };

    json!({
        "tag": "proxy",
        "protocol": protocol,
        "settings": settings,
        "streamSettings": stream(node),
    })
}

fn stream(node: &Node) -> Value {
    let mut stream = json!({"network": node.transport, "security": node.security});
    stream[format!("{}Settings", node.security)] = security(node);
    stream[format!("{}Settings", node.transport)] = transport(node);
    let mut stream = pruned(stream);

    // `extra` is added after pruning, so that it arrives exactly as the link has it.
    if let Some(extra) = &node.extra {
        stream["xhttpSettings"]["extra"] = json!(extra);
    }

    stream
}

fn security(node: &Node) -> Value {
    match node.security {
        Security::None => Value::Null,
        Security::Tls => json!({
            "serverName": node.server_name(),
            "alpn": node.offered_alpn(),
            "fingerprint": node.known_fingerprint(),
            "allowInsecure": node.insecure.then_some(true),
        }),
        Security::Reality => json!({
            "serverName": node.server_name(),
            "fingerprint": node.known_fingerprint(),
            "publicKey": node.public_key,
            "shortId": node.short_id,
            "spiderX": node.spider_x,
        }),
    }
}

fn transport(node: &Node) -> Value {
    match node.transport {
        Transport::Tcp if node.has_http_header() => {
            let request = json!({"path": [node.path], "headers": {"Host": node.hosts()}});
            json!({"header": {"type": "http", "request": request}})
        }
        Transport::Ws | Transport::HttpUpgrade => {
            let mut path = node.path.clone().unwrap_or_default();
            if let Some(bytes) = node.ws_early_data() {
                let separator = if path.contains('?') { '&' } else { '?' };
                path = format!("{path}{separator}ed={bytes}");
            }

            json!({"path": path, "host": node.first_host()})
        }
        Transport::Xhttp => {
            json!({"path": node.path, "host": node.first_host(), "mode": node.mode})
        }
        Transport::Grpc => json!({
            "serviceName": node.service_name,
            "multiMode": node.mode.as_deref() == Some("multi"),
            "authority": node.first_host(),
        }),
        Transport::Kcp => json!({"seed": node.seed, "header": {"type": node.header_type}}),
        Transport::Tcp | Transport::H2 | Transport::Quic => Value::Null,
    }
}
