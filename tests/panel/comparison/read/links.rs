//! Reads a list of share links.

use percent_encoding::percent_decode_str;

use super::from_base64;
use crate::comparison::profile::{Format, Part, Profile};

const IN_QUERY: &[(&str, &[&str])] = &[
    ("transport", &["type"]),
    ("header", &["headerType"]),
    ("path", &["serviceName"]),
];

const IN_VMESS: &[(&str, &[&str])] = &[
    ("address", &["add"]),
    ("secret", &["id"]),
    ("cipher", &["scy"]),
    ("transport", &["net"]),
    ("header", &["type"]),
    ("security", &["tls"]),
];

const IN_BOTH: &[(&str, &[&str])] = &[
    ("fingerprint", &["fp"]),
    ("insecure", &["allowInsecure"]),
    ("public key", &["pbk"]),
    ("short id", &["sid"]),
];

pub fn list(text: &str) -> Profile {
    Profile::of_nodes(Format::Links, text.lines().map(node).collect())
}

fn node(link: &str) -> Part {
    let (scheme, rest) = link.split_once("://").expect(link);

    let mut node = match scheme {
        "vmess" => vmess(rest),
        _ => url(scheme, rest),
    };
    node.rename(IN_BOTH);
    node.add("protocol", scheme);

    node.normalised()
}

fn vmess(encoded: &str) -> Part {
    let text = from_base64(encoded).expect(encoded);

    let mut node = Part::default();
    node.add_document("", &serde_json::from_str(&text).unwrap());
    node.rename(IN_VMESS);
    node.name = node.take("ps");

    node
}

/// A URL parser would refuse an address such as `@channel`, and a list of ports.
fn url(scheme: &str, rest: &str) -> Part {
    let (rest, name) = rest.split_once('#').unwrap_or((rest, ""));
    let (rest, query) = rest.split_once('?').unwrap_or((rest, ""));
    let (account, server) = rest.split_once('@').expect(rest);
    let (address, port) = server.rsplit_once(':').expect(server);

    let mut node = Part {
        name: decoded(name),
        ..Part::default()
    };
    node.add("address", address);
    node.add("port", port.trim_end_matches('/'));

    if scheme == "ss" {
        let account = from_base64(account).expect(account);
        let (cipher, secret) = account.split_once(':').unwrap();
        node.add("cipher", cipher);
        node.add("secret", secret);
    } else {
        node.add("secret", &decoded(account));
    }

    for (key, value) in form_urlencoded::parse(query.as_bytes()) {
        node.add(&key, &value);
    }
    node.rename(IN_QUERY);

    node
}

fn decoded(text: &str) -> String {
    percent_decode_str(text).decode_utf8_lossy().into()
}
