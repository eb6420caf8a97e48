//! Traffic through nodes that need more than a protocol and a transport: padding, a pin, a mask, a
//! fragment, and the protocols that run on UDP. Each has a control that lacks the setting.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use komaki::convert::{Options, convert};
use serde_json::{Value, json};
use tempfile::TempDir;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};

use super::cases::{ID, SNI};
use super::programs::Program::{self, Mihomo, Xray};
use super::programs::{SING_BOX_1_11, SING_BOX_1_12, SING_BOX_1_14};
use super::running::Running;
use super::server::{Port, Server, site};
use super::traffic::{CLIENTS, carrier};
use super::{converted_by_the_program, encoded};
use crate::harness::{Process, over};

/// The name of each test's only inbound, which its site answers with.
const INBOUND: &str = "the inbound";

/// A WireGuard key pair for each end, made for these tests.
const SERVER_PRIVATE_KEY: &str = "0DNX1TUmqSm1obEL/uBVFaZmzymN0XfYgO7Aqo37Fk0=";
const SERVER_PUBLIC_KEY: &str = "NN5z+feuMZyOAIzortcfBzysGshVq3sXxVV55E7TwEY=";
const CLIENT_PRIVATE_KEY: &str = "EKejfbVru9CAZqB2YlNV7SvxjhkLbFDWo+QgF2cJ1ns=";
const CLIENT_PUBLIC_KEY: &str = "4fRrGcMj9AR+ERFx035MDHH3doRlWSsTK3noKcG5QVY=";

fn vless_inbound(stream: Value) -> Value {
    json!({
        "protocol": "vless",
        "settings": {"clients": [{"id": ID}], "decryption": "none"},
        "streamSettings": stream,
    })
}

async fn tls_server() -> Server {
    let inbound = |tls: &Value| vless_inbound(json!({"security": "tls", "tlsSettings": tls}));

    Server::with_inbound(INBOUND, inbound).await
}

fn vless(port: u16, query: &str) -> String {
    format!("vless://{ID}@127.0.0.1:{port}?{query}")
}

/// For Xray, takes the first configuration out of the array.
fn runnable(client: Program, body: String) -> String {
    match client {
        Xray => serde_json::from_str::<Value>(&body).unwrap()[0].to_string(),
        _ => body,
    }
}

async fn run(client: Program, server: &Server, link: &str) -> Running {
    let profile = convert(&[link.to_owned()], client.format(), &Options::default());
    assert_eq!(profile.skipped, [], "{client:?}");

    Running::start(client, &runnable(client, profile.body), 1, server).await
}

async fn assert_passes(running: &Running, server: &Server) {
    assert_eq!(
        carrier(running, &running.nodes[0]).await.as_deref(),
        Ok(INBOUND),
        "client: {}\nserver: {}",
        running.log(),
        server.process.output()
    );
}

/// A server on UDP ignores a client that it cannot understand, so the control may never end. It
/// counts as failed if it has not passed while the right link has passed several times.
async fn assert_only_the_first_passes(client: Program, server: &Server, links: [&str; 2]) {
    let control = run(client, server, links[1]).await;
    let right = run(client, server, links[0]).await;

    let passes = async {
        for _ in 0..10 {
            assert_passes(&right, server).await;
        }
    };

    tokio::select! {
        () = passes => {}
        Ok(_) = carrier(&control, &control.nodes[0]) => panic!("{client:?} passed {}", links[1]),
    }
}

#[tokio::test]
async fn xhttp_passes_only_with_the_padding_that_the_server_expects() {
    let extra = json!({"xPaddingBytes": "1500-2000", "xmux": {"maxConcurrency": "16-32"}});
    let stream = json!({"network": "xhttp", "xhttpSettings": {"path": "/", "extra": extra}});
    let server = Server::with_inbound(INBOUND, |_| vless_inbound(stream)).await;

    let plain = vless(server.port_of(INBOUND), "type=xhttp");
    let padded = format!("{plain}&extra={}", encoded(&extra.to_string()));

    for client in [Mihomo, Xray] {
        assert_only_the_first_passes(client, &server, [&padded, &plain]).await;
    }
}

#[tokio::test]
async fn a_pin_or_another_name_decides_which_certificate_is_accepted() {
    let server = tls_server().await;
    let link = |query: &str| vless(server.port_of(INBOUND), &format!("security=tls&{query}"));

    let misnamed = link("sni=other.komaki.test");
    let pinned = format!("{misnamed}&pcs={}", server.pin);
    let renamed = format!("{misnamed}&vcn={SNI}");
    let mispinned = link(&format!(
        "sni={SNI}&allowInsecure=1&pcs={}",
        "ab".repeat(32)
    ));

    for client in [Mihomo, Xray] {
        assert_only_the_first_passes(client, &server, [&pinned, &misnamed]).await;
        assert_only_the_first_passes(client, &server, [&renamed, &mispinned]).await;
    }
}

#[tokio::test]
async fn xray_passes_a_masked_server_only_with_the_final_mask() {
    let masks = json!({"tcp": [{"type": "sudoku", "settings": {"password": "secret"}}]});
    let server =
        Server::with_inbound(INBOUND, |_| vless_inbound(json!({"finalmask": masks}))).await;

    let plain = vless(server.port_of(INBOUND), "type=tcp");
    let masked = format!("{plain}&fm={}", encoded(&masks.to_string()));

    assert_only_the_first_passes(Xray, &server, [&masked, &plain]).await;
}

#[tokio::test]
async fn xray_passes_kcp_only_with_its_seed() {
    let masks = json!({"udp": [
        {"type": "mkcp-legacy", "settings": {"value": "secret"}},
        {"type": "mkcp-legacy", "settings": {"header": "srtp"}},
    ]});
    let stream = json!({"network": "kcp", "finalmask": masks});
    let server = Server::with_inbound(INBOUND, |_| vless_inbound(stream)).await;

    let plain = vless(server.port_of(INBOUND), "type=kcp&headerType=srtp");
    let seeded = format!("{plain}&seed=secret");

    assert_only_the_first_passes(Xray, &server, [&seeded, &plain]).await;
}

/// Relays connections to `port`. The flag is set once a ClientHello has been longer than the TLS
/// record that it starts in.
async fn tap(port: u16) -> (u16, Arc<AtomicBool>) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let own_port = listener.local_addr().unwrap().port();
    let saw_pieces = Arc::new(AtomicBool::new(false));

    let relay = move |mut client: TcpStream, saw_pieces: Arc<AtomicBool>| async move {
        let mut start = [0; 9];
        client.read_exact(&mut start).await?;

        let record_length = u16::from_be_bytes([start[3], start[4]]);
        let hello_length = u16::from_be_bytes([start[7], start[8]]);
        saw_pieces.fetch_or(record_length < hello_length, Ordering::SeqCst);

        let mut server = TcpStream::connect(("127.0.0.1", port)).await?;
        server.write_all(&start).await?;
        tokio::io::copy_bidirectional(&mut client, &mut server).await
    };

    let flag = saw_pieces.clone();
    tokio::spawn(async move {
        while let Ok((client, _)) = listener.accept().await {
            tokio::spawn(relay(client, flag.clone()));
        }
    });

    (own_port, saw_pieces)
}

#[tokio::test]
async fn with_a_fragment_the_client_hello_arrives_in_pieces() {
    let server = tls_server().await;

    for client in [Xray, SING_BOX_1_12, SING_BOX_1_14] {
        for fragment in ["20-40,0-1,tlshello", ""] {
            let (port, saw_pieces) = tap(server.port_of(INBOUND)).await;
            let link = vless(port, &format!("security=tls&sni={SNI}&fragment={fragment}"));

            assert_passes(&run(client, &server, &link).await, &server).await;

            let saw_pieces = saw_pieces.load(Ordering::SeqCst);
            assert_eq!(saw_pieces, !fragment.is_empty(), "{client:?}");
        }
    }
}

#[tokio::test]
async fn hysteria2_passes_only_with_its_obfuscation_and_by_hopping_to_its_port() {
    let inbound = |tls: &Value| {
        json!({
            "protocol": "hysteria",
            "settings": {"version": 2, "clients": [{"auth": "user:secret"}]},
            "streamSettings": {
                "network": "hysteria",
                "hysteriaSettings": {"version": 2},
                "security": "tls",
                "tlsSettings": over(tls.clone(), json!({"alpn": ["h3"]})),
                "finalmask": {"udp": [{"type": "salamander", "settings": {"password": "mask"}}]},
            },
        })
    };
    let server = Server::with_inbound(INBOUND, inbound).await;
    let port = server.port_of(INBOUND);

    // Nothing listens at the link's own port, so only a client that hops gets through.
    let start = format!(
        "hysteria2://user:secret@127.0.0.1:{}?mport={port}",
        server.nowhere.number()
    );
    let obfs = "obfs=salamander&obfs-password=mask&upmbps=100&downmbps=100";
    let plain = format!("{start}&sni={SNI}");
    let obfuscated = format!("{plain}&{obfs}");
    let pinned = format!(
        "{start}&{obfs}&sni=other.komaki.test&insecure=1&pinSHA256={}",
        server.pin
    );

    for client in CLIENTS {
        assert_only_the_first_passes(client, &server, [&obfuscated, &plain]).await;
    }
    for client in [Mihomo, Xray] {
        assert_passes(&run(client, &server, &pinned).await, &server).await;
    }
}

/// Xray has no TUIC, so a sing-box server takes it and hands the traffic on to Xray.
#[tokio::test]
async fn tuic_passes_only_with_its_password() {
    let server = Server::with_inbound(INBOUND, |_| vless_inbound(json!({}))).await;
    let port = Port::reserve();
    let identity = &server.tls["certificates"][0];
    let config = json!({
        "inbounds": [{
            "type": "tuic", "listen": "127.0.0.1", "listen_port": port.number(),
            "users": [{"uuid": ID, "password": "secret"}],
            "tls": over(identity.clone(), json!({"enabled": true, "alpn": ["h3"]})),
        }],
        "outbounds": [{
            "type": "vless", "server": "127.0.0.1", "server_port": server.port_of(INBOUND),
            "uuid": ID,
        }],
    });
    let folder = TempDir::new().unwrap();
    let _sing_box = Process::spawn(&mut SING_BOX_1_14.run(&folder, &config.to_string()));

    let link = |password: &str| {
        let address = format!("127.0.0.1:{}", port.number());
        format!("tuic://{ID}:{password}@{address}?sni={SNI}&alpn=h3&congestion_control=bbr")
    };

    for client in [Mihomo, SING_BOX_1_11, SING_BOX_1_14] {
        assert_only_the_first_passes(client, &server, [&link("secret"), &link("wrong")]).await;
    }
}

#[tokio::test]
async fn wireguard_passes_in_every_client() {
    // Any 32 bytes will do as the preshared key.
    let peer = json!({
        "publicKey": CLIENT_PUBLIC_KEY,
        "preSharedKey": CLIENT_PUBLIC_KEY,
        "allowedIPs": ["10.77.0.2/32"],
    });
    let inbound = json!({
        "protocol": "wireguard",
        "settings": {"secretKey": SERVER_PRIVATE_KEY, "peers": [peer], "noKernelTun": true},
    });

    // Each client gets a server of its own, since a server remembers where it last saw a peer.
    for client in CLIENTS {
        let server = Server::with_inbound(INBOUND, |_| inbound.clone()).await;
        let link = format!(
            "wireguard://{}@127.0.0.1:{}?publickey={SERVER_PUBLIC_KEY}\
             &presharedkey={CLIENT_PUBLIC_KEY}&address=10.77.0.2/24&mtu=1280",
            encoded(CLIENT_PRIVATE_KEY),
            server.port_of(INBOUND),
        );

        // A tunnel carries no loopback address. This one exists only inside it.
        let mut running = run(client, &server, &link).await;
        running.ask_for("10.77.0.1", 80);

        assert_passes(&running, &server).await;
    }
}

#[tokio::test]
async fn a_listed_domain_goes_direct_even_if_no_country_list_can_be_downloaded() {
    let server = Server::with_inbound(INBOUND, |_| vless_inbound(json!({}))).await;
    let links = [vless(server.port_of(INBOUND), "")];
    let local_site = site("direct").await;

    for (client, list, expected) in [
        (Mihomo, "ir .localhost", "direct"),
        (Mihomo, "ir .host", INBOUND),
        (Xray, ".localhost", "direct"),
        (Xray, ".host", INBOUND),
    ] {
        let body = converted_by_the_program(&links, client.format(), list);
        let mut running = Running::start(client, &runnable(client, body), 1, &server).await;
        running.ask_for("localhost", local_site);

        let answer = carrier(&running, &running.front).await;
        assert_eq!(answer.as_deref(), Ok(expected), "{list}: {}", running.log());
    }
}
