//! Reads the nodes of Surfboard, Surge, Loon and Quantumult X, which have one line for each.

use crate::comparison::profile::{Format, Part, Profile};

const KEYS: &[(&str, &[&str])] = &[
    ("secret", &["password", "username"]),
    ("cipher", &["encrypt-method", "method"]),
    ("flow", &["vless-flow"]),
    ("path", &["ws-path", "obfs-uri"]),
    ("security", &["tls", "over-tls"]),
    ("sni", &["tls-name", "tls-host"]),
    ("insecure", &["skip-cert-verify"]),
    ("public key", &["public-key", "reality-base64-pubkey"]),
    ("short id", &["short-id", "reality-hex-shortid"]),
];

/// Surfboard and Surge have sections. Loon and Quantumult X are given only the nodes.
pub fn profile(body: &str) -> Profile {
    let mut nodes = Vec::new();
    let mut is_in_nodes = true;

    for line in body.lines() {
        if line.starts_with('[') {
            is_in_nodes = line == "[Proxy]";
        } else if is_in_nodes && !line.is_empty() && !line.starts_with('#') {
            nodes.push(node(line));
        }
    }

    Profile::of_nodes(Format::Lines, nodes)
}

fn node(line: &str) -> Part {
    let (start, rest) = line.split_once('=').expect(line);
    let mut node = Part::default();
    let mut unnamed = Vec::new();

    for field in rest.split(',').map(str::trim) {
        match field.split_once('=') {
            Some((key, value)) if !field.starts_with('"') => node.add(key, value.trim_matches('"')),
            _ => unnamed.push(field.trim_matches('"')),
        }
    }
    node.rename(KEYS);

    if node.get("tag").is_empty() {
        read_surge_or_loon(&mut node, start.trim(), &unnamed);
    } else {
        read_quantumult(&mut node, start, unnamed[0]);
    }

    node.normalised()
}

/// The line starts `name = protocol, address, port`. Loon adds perhaps a cipher, and the secret.
fn read_surge_or_loon(node: &mut Part, name: &str, unnamed: &[&str]) {
    node.name = name.into();
    node.add("protocol", unnamed[0]);
    node.add("address", unnamed[1]);
    node.add("port", unnamed[2]);

    for (key, value) in ["secret", "cipher"].iter().zip(unnamed[3..].iter().rev()) {
        node.add(key, value);
    }

    if node.take("ws") == "true" {
        node.set("transport", "ws");
    }

    let headers = node.take("ws-headers");
    node.add("host", headers.trim_start_matches("Host:"));
}

/// The line starts `protocol=address:port`, and `obfs` stands for both the transport and TLS.
fn read_quantumult(node: &mut Part, protocol: &str, server: &str) {
    let (address, port) = server.rsplit_once(':').expect(server);
    node.name = node.take("tag");
    node.add("protocol", protocol);
    node.add("address", address);
    node.add("port", port);

    let obfs = node.take("obfs");
    let obfs_host = node.take("obfs-host");
    match obfs.as_str() {
        "over-tls" => {
            node.set("security", "tls");
            node.add("sni", &obfs_host);
        }
        "wss" => {
            node.set("security", "tls");
            node.add("transport", "ws");
            node.add("host", &obfs_host);
        }
        transport => {
            node.add("transport", transport);
            node.add("host", &obfs_host);
        }
    }

    if node.take("tls-verification") == "false" {
        node.set("insecure", "true");
    }
}
