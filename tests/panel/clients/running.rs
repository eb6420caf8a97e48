//! A real client that runs one of our profiles on loopback.
//!
//! Nodes, groups and rules are the profile's own. Its listeners and tun are dropped, and its DNS
//! and speed test are pointed at loopback. Each node gets a SOCKS port, since that is the one way
//! to choose a node in every client.

use std::time::Duration;

use serde_json::{Value, json};
use tempfile::TempDir;

use super::list;
use super::programs::{Program, SING_BOX_1_11};
use super::server::{Port, Server};
use crate::harness::{Process, over, text};

pub struct Running {
    /// One for each node, in the profile's order.
    pub nodes: Vec<Port>,
    /// Goes wherever the profile's rules and groups lead.
    pub front: Port,
    process: Process,
    /// By name, because the profiles send private addresses directly.
    target: String,
    _folder: TempDir,
}

impl Running {
    /// `profile` has `count` nodes. For Xray it is one element of the array.
    pub async fn start(client: Program, profile: &str, count: usize, server: &Server) -> Self {
        let (nodes, front): (Vec<_>, _) = (
            (0..count).map(|_| Port::reserve()).collect(),
            Port::reserve(),
        );
        let ping = format!("http://127.0.0.1:{}/ping", server.nowhere.number());
        let config = match client {
            Program::Mihomo => mihomo(profile, &nodes, &front, &ping),
            Program::SingBox(_) => sing_box(
                profile,
                &nodes,
                &front,
                &ping,
                &no_dns(client, &server.nowhere),
            ),
            Program::Xray => xray(profile, &nodes, &front, &server.authority),
        };
        assert!(
            config
                .split("://")
                .skip(1)
                .all(|rest| rest.starts_with("127.0.0.1:")),
            "it would leave: {config}"
        );

        let folder = TempDir::new().unwrap();
        let authority = folder.path().join("authority.pem");
        std::fs::write(&authority, &server.authority).unwrap();
        let mut command = client.run(&folder, &config);
        let mut process = Process::spawn(
            command
                .env("SSL_CERT_FILE", authority)
                .env("SSL_CERT_DIR", folder.path()),
        );
        for port in nodes.iter().chain([&front]) {
            port.opened_by(&mut process).await;
        }
        let target = format!("http://localhost:{}/echo", server.nowhere.number());
        Self {
            nodes,
            front,
            process,
            target,
            _folder: folder,
        }
    }

    /// Changes the site that [`Self::carrier`] asks for.
    pub fn ask_for(&mut self, host: &str, port: u16) {
        self.target = format!("http://{host}:{port}/echo");
    }

    /// Sends 64 kB there and back. Gives the name of the inbound that carried it.
    pub async fn carrier(&self, port: &Port) -> reqwest::Result<String> {
        // Given a wrong key, vmess and Shadowsocks inbounds hang up only after reading some
        // kilobytes.
        let payload = "0123456789abcdef".repeat(4096);
        let proxy = reqwest::Proxy::all(format!("socks5h://127.0.0.1:{}", port.number()))?;
        let http = reqwest::Client::builder()
            .proxy(proxy)
            .tls_certs_only([])
            .timeout(Duration::from_secs(20))
            .build()?;
        let answer = http
            .post(&self.target)
            .body(payload.clone())
            .send()
            .await?
            .error_for_status()?
            .text()
            .await?;
        Ok(answer
            .strip_suffix(&payload)
            .expect("the payload came back changed")
            .to_owned())
    }

    pub fn log(&self) -> String {
        self.process.output() + &self.process.log()
    }
}

/// Changed as text, so that it is mihomo that reads our quoting.
fn mihomo(profile: &str, nodes: &[Port], front: &Port, ping: &str) -> String {
    let parsed: Value = serde_saphyr::from_str(profile).unwrap();
    assert!(
        list(&parsed["proxies"])
            .iter()
            .all(|node| node["server"] == "127.0.0.1")
    );
    let listener = |port: &Port| {
        json!({"name": port.number().to_string(), "type": "socks", "listen": "127.0.0.1", "port": port.number(),
            "udp": false})
    };
    let pinned = |(node, port): (&Value, _)| over(listener(port), json!({"proxy": node["name"]}));
    let listeners: Value = list(&parsed["proxies"])
        .iter()
        .zip(nodes)
        .map(pinned)
        .chain([listener(front)])
        .collect();
    // JSON is YAML, but for some characters that only JSON may hold unescaped.
    let listeners = listeners
        .to_string()
        .replace('\u{feff}', r"\ufeff")
        .replace('\u{ffff}', r"\uffff");

    let keys: Vec<_> = parsed
        .as_object()
        .unwrap()
        .keys()
        .filter(|key| *key != "rule-providers")
        .collect();
    assert_eq!(
        keys,
        [
            "mixed-port",
            "allow-lan",
            "mode",
            "proxies",
            "proxy-groups",
            "rules"
        ],
        "may a new key run here?"
    );

    // A country's list is asked for where there is none, as if it could not be downloaded.
    let mut profile = profile.to_owned();
    for (_, provider) in parsed["rule-providers"].as_object().into_iter().flatten() {
        profile = profile.replace(text(&provider["url"]), &format!("{ping}/missing"));
    }

    let profile = profile
        .replace(&format!("mixed-port: {}\n", parsed["mixed-port"]), "")
        .replace(text(&parsed["proxy-groups"][1]["url"]), ping)
        // A group that only selects has a speed test too, at a public address unless it is given
        // one.
        .replace(
            r#"type: "select","#,
            &format!(r#"type: "select", url: "{ping}","#),
        );
    format!("{profile}listeners: {listeners}\n")
}

/// Given no DNS server, sing-box would turn to the system's.
fn no_dns(client: Program, nowhere: &Port) -> Value {
    match client {
        SING_BOX_1_11 => {
            json!({"servers": [{"address": format!("tcp://127.0.0.1:{}", nowhere.number())}]})
        }
        _ => {
            json!({"servers": [{"type": "tcp", "server": "127.0.0.1", "server_port": nowhere.number()}]})
        }
    }
}

fn sing_box(profile: &str, nodes: &[Port], front: &Port, ping: &str, dns: &Value) -> String {
    let mut parsed: Value = serde_json::from_str(profile).unwrap();
    for group in parsed["outbounds"]
        .as_array_mut()
        .unwrap()
        .iter_mut()
        .filter(|group| group["type"] == "urltest")
    {
        group["url"] = ping.into();
    }
    let mut rules = Vec::new();
    let mut ports = nodes.iter();
    for node in list(&parsed["outbounds"])
        .iter()
        .filter(|outbound| outbound.get("server").is_some())
    {
        assert_eq!(node["server"], "127.0.0.1");
        rules.push(
            json!({"inbound": ports.next().unwrap().number().to_string(), "outbound": node["tag"]}),
        );
    }
    let endpoints = parsed["endpoints"].as_array().cloned().unwrap_or_default();
    for endpoint in &endpoints {
        assert_eq!(endpoint["peers"][0]["address"], "127.0.0.1");
        let inbound = ports.next().unwrap().number().to_string();
        rules.push(json!({"inbound": inbound, "outbound": endpoint["tag"]}));
    }
    rules.extend_from_slice(list(&parsed["route"]["rules"]));
    let inbound = |port: u16| {
        json!({"tag": port.to_string(), "type": "socks", "listen": "127.0.0.1",
        "listen_port": port})
    };
    let inbounds: Value = nodes
        .iter()
        .chain([front])
        .map(Port::number)
        .map(inbound)
        .collect();
    json!({"log": {"level": "warn"}, "dns": dns, "inbounds": inbounds, "endpoints": endpoints,
        "outbounds": parsed["outbounds"], "route": {"rules": rules, "final": parsed["route"]["final"]}})
    .to_string()
}

/// A config has one node, and so its ports all do the same.
fn xray(profile: &str, nodes: &[Port], front: &Port, authority: &str) -> String {
    let mut parsed: Value = serde_json::from_str(profile).unwrap();
    let settings = &parsed["outbounds"][0]["settings"];
    let places = [
        "/vnext/0/address",
        "/servers/0/address",
        "/address",
        "/peers/0/endpoint",
    ];
    let address = places
        .iter()
        .find_map(|place| settings.pointer(place)?.as_str());
    assert_eq!(address.unwrap().split(':').next(), Some("127.0.0.1"));

    let inbound =
        |port: &Port| json!({"protocol": "socks", "listen": "127.0.0.1", "port": port.number()});
    parsed["inbounds"] = nodes.iter().chain([front]).map(inbound).collect();
    assert!(parsed.get("dns").is_none());
    // The one change to a node: this Xray has its own list of authorities, and ignores
    // `SSL_CERT_FILE`.
    if let Some(tls) = parsed.pointer_mut("/outbounds/0/streamSettings/tlsSettings") {
        tls["disableSystemRoot"] = true.into();
        tls["certificates"] = json!([{"usage": "verify", "certificate": [authority]}]);
    }
    parsed.to_string()
}
