//! Share links, byte for byte as Marzban writes them: empty parameters, padded base64 and all.

use std::collections::BTreeMap;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::json;

use super::endpoints::Endpoint;
use super::inbounds::{Protocol, REALITY_PUBLIC_KEY, REALITY_SHORT_ID};
use super::proxy::Proxy;
use super::user::User;
use super::{Server, ascii_json};

const RESERVED: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'_')
    .remove(b'.')
    .remove(b'-')
    .remove(b'~');
const IN_REMARK: &AsciiSet = &RESERVED.remove(b'/');
const IN_SECRET: &AsciiSet = &RESERVED.remove(b':');

const XHTTP_EXTRA: &str = concat!(
    r#"{"scMaxEachPostBytes": 1000000, "scMaxConcurrentPosts": 100, "scMinPostsIntervalMs": 30, "#,
    r#""xPaddingBytes": "100-1000", "noGRPCHeader": false}"#
);

/// One link for each of the user's endpoints, and then the external config as one entry.
pub fn of(server: &Server, user: &User) -> Vec<String> {
    let mut links: Vec<String> = server.endpoints(user).iter().map(link).collect();

    let external_config = &server.tuning.external_config;
    if !external_config.is_empty() {
        links.push(external_config.clone());
    }

    links
}

/// A list of ports is written whole, although few apps can read it.
fn link(endpoint: &Endpoint) -> String {
    let Proxy {
        protocol,
        secret,
        method,
        ..
    } = endpoint.proxy;

    let address = &endpoint.address;
    let port = endpoint.ports.text();
    let remark = utf8_percent_encode(&endpoint.remark, IN_REMARK);

    match protocol {
        Protocol::Vmess => format!("vmess://{}", STANDARD.encode(vmess_json(endpoint))),
        Protocol::Shadowsocks => {
            let account = STANDARD.encode(format!("{method}:{secret}"));
            format!("ss://{account}@{address}:{port}#{remark}")
        }
        Protocol::Vless | Protocol::Trojan => {
            let scheme = protocol.name();
            let query = query(endpoint);
            let secret = utf8_percent_encode(secret, IN_SECRET);
            format!("{scheme}://{secret}@{address}:{port}?{query}#{remark}")
        }
    }
}

fn query(endpoint: &Endpoint) -> String {
    let network = endpoint.inbound.network;
    let mut pairs = vec![
        ("security", endpoint.security()),
        ("type", network),
        ("headerType", endpoint.inbound.header_type),
    ];

    if let Some(flow) = endpoint.flow()
        && !flow.is_empty()
    {
        pairs.push(("flow", flow));
    }

    let path = endpoint.path.as_str();
    let host = endpoint.host_header.as_str();
    match network {
        "grpc" => pairs.extend([("serviceName", path), ("authority", host), ("mode", "gun")]),
        _ => pairs.extend([("path", path), ("host", host)]),
    }

    if network == "xhttp" {
        pairs.extend([("mode", "auto"), ("extra", XHTTP_EXTRA)]);
    }

    pairs.extend(tls_settings(endpoint));

    form_urlencoded::Serializer::new(String::new())
        .extend_pairs(pairs)
        .finish()
}

/// Writes the keys in sorted order, with a space after each colon and comma.
fn vmess_json(endpoint: &Endpoint) -> String {
    let mut fields = BTreeMap::from([
        ("add", json!(endpoint.address)),
        ("aid", json!("0")),
        ("host", json!(endpoint.host_header)),
        ("id", json!(endpoint.proxy.secret)),
        ("net", json!(endpoint.inbound.network)),
        ("path", json!(endpoint.path)),
        ("port", endpoint.ports.show()),
        ("ps", json!(endpoint.remark)),
        ("scy", json!("auto")),
        ("tls", json!(endpoint.security())),
        ("type", json!(endpoint.inbound.header_type)),
        ("v", json!("2")),
    ]);

    for (key, value) in tls_settings(endpoint) {
        match key {
            "allowInsecure" => fields.insert(key, json!(1)),
            _ => fields.insert(key, json!(value)),
        };
    }

    // Only a vmess link has the fragment without TLS too.
    if let Some(fragment) = endpoint.fragment() {
        fields.insert("fragment", json!(fragment));
    }

    let members: Vec<String> = fields
        .iter()
        .map(|(key, value)| format!("\"{key}\": {}", ascii_json::write(value)))
        .collect();
    format!("{{{}}}", members.join(", "))
}

fn tls_settings<'a>(endpoint: &'a Endpoint) -> Vec<(&'static str, &'a str)> {
    let security = endpoint.security();
    if security == "none" {
        return Vec::new();
    }

    let mut settings = vec![
        ("sni", endpoint.sni.as_str()),
        ("fp", endpoint.fingerprint()),
    ];

    if security == "reality" {
        settings.extend([("pbk", REALITY_PUBLIC_KEY), ("sid", REALITY_SHORT_ID)]);
        return settings;
    }

    if !endpoint.host.alpn.is_empty() {
        settings.push(("alpn", &endpoint.host.alpn));
    }

    if let Some(fragment) = endpoint.fragment() {
        settings.push(("fragment", fragment));
    }

    if endpoint.is_insecure() {
        settings.push(("allowInsecure", "1"));
    }

    settings
}
