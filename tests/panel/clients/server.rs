//! A real Xray server with an inbound for each case, and the web sites behind it.
//!
//! Clients ask for a port at which nothing listens. Xray sends each inbound's traffic to a site of
//! that inbound's own instead, so an answer cannot have come directly, or through another node.

use std::sync::Arc;

use axum::Router;
use axum::routing::{get, post};
use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};
use rustls::pki_types::PrivateKeyDer;
use serde_json::{Value, json};
use sha2::{Digest, Sha256};
use tempfile::TempDir;
use tokio::io::AsyncWriteExt;
use tokio::net::{TcpListener, TcpSocket, TcpStream};

use super::cases::{Case, SNI};
use super::programs::{Program, SING_BOX_1_14};
use crate::harness::{Process, eventually, over};

/// A port that is bound but not listened at. Linux gives it to no other test, yet lets a program
/// that names it listen there, because both sockets have `SO_REUSEADDR`.
pub struct Port(TcpSocket);

impl Port {
    pub fn reserve() -> Self {
        let socket = TcpSocket::new_v4().unwrap();
        socket.set_reuseaddr(true).unwrap();
        socket.bind(([127, 0, 0, 1], 0).into()).unwrap();
        Self(socket)
    }

    pub fn number(&self) -> u16 {
        self.0.local_addr().unwrap().port()
    }

    pub async fn opened_by(&self, process: &mut Process) {
        eventually("a port to open", async || {
            process.assert_running();
            TcpStream::connect(("127.0.0.1", self.number())).await.ok()
        })
        .await;
    }
}

pub struct Server {
    pub process: Process,
    /// The PEM of the authority behind its certificate.
    pub authority: String,
    /// The SHA-256 of its certificate, in hex.
    pub pin: String,
    /// Its half of the TLS settings, with the certificate and the key.
    pub tls: Value,
    pub nowhere: Port,
    public_key: String,
    inbounds: Vec<(String, Port)>,
    _folder: TempDir,
}

impl Server {
    pub async fn start(cases: &[Case]) -> Self {
        let names = cases.iter().map(|case| case.name.as_str());
        let inbound =
            |at: usize, port, tls: &Value, reality: &Value| cases[at].inbound(port, tls, reality);

        Self::start_with(names, inbound).await
    }

    /// Starts with one inbound, which `inbound` writes from the server's TLS settings.
    pub async fn with_inbound(name: &str, inbound: impl FnOnce(&Value) -> Value) -> Self {
        let mut inbound = Some(inbound);
        let placed = |_, port: u16, tls: &Value, _: &Value| {
            let place = json!({"tag": port.to_string(), "listen": "127.0.0.1", "port": port});
            over(inbound.take().unwrap()(tls), place)
        };

        Self::start_with([name].into_iter(), placed).await
    }

    /// `inbound` is given a name's place, its port, and the TLS and Reality settings.
    async fn start_with(
        names: impl Iterator<Item = &str>,
        mut inbound: impl FnMut(usize, u16, &Value, &Value) -> Value,
    ) -> Self {
        let folder = TempDir::new().unwrap();
        let (authority, certificate, key) = certificates();
        let tls = json!({"certificates": [{"certificate": [certificate.pem()], "key": [key.serialize_pem()]}]});
        let (private_key, public_key) = reality_keys(&folder);
        let reality =
            json!({"dest": cover_site(&certificate, &key).await, "privateKey": private_key});

        let inbounds: Vec<_> = names
            .map(|name| (name.to_owned(), Port::reserve()))
            .collect();
        let (mut listeners, mut rules) = (Vec::new(), Vec::new());
        let mut outbounds = vec![json!({"protocol": "blackhole"})];
        for (at, (name, port)) in inbounds.iter().enumerate() {
            let tag = port.number().to_string();
            listeners.push(inbound(at, port.number(), &tls, &reality));
            outbounds.push(way_out(&tag, site(name).await));
            rules.push(json!({"inboundTag": [tag], "outboundTag": tag}));
        }
        let config = json!({"log": {"loglevel": "info"}, "inbounds": listeners, "outbounds": outbounds,
            "routing": {"rules": rules}});

        let mut process = Process::spawn(&mut Program::Xray.run(&folder, &config.to_string()));
        process.printed("started").await;

        Self {
            process,
            authority,
            pin: hex::encode(Sha256::digest(certificate.der())),
            tls,
            nowhere: Port::reserve(),
            public_key,
            inbounds,
            _folder: folder,
        }
    }

    /// Leads to the inbound of the same name, whether or not the rest of `case` agrees with it.
    pub fn link(&self, case: &Case) -> String {
        case.link(self.port_of(&case.name), &self.public_key)
    }

    pub fn port_of(&self, inbound: &str) -> u16 {
        let (_, port) = self
            .inbounds
            .iter()
            .find(|(name, _)| name == inbound)
            .unwrap();

        port.number()
    }
}

/// Xray refuses private addresses unless a rule allows them.
fn way_out(tag: &str, site: u16) -> Value {
    json!({"tag": tag, "protocol": "freedom", "settings": {"redirect": format!("127.0.0.1:{site}"),
        "finalRules": [{"action": "allow", "ip": ["127.0.0.1"], "port": site.to_string()}]}})
}

/// Answers a POST with `name` and what was sent, and the clients' own speed tests with nothing.
pub async fn site(name: &str) -> u16 {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let (port, name) = (listener.local_addr().unwrap().port(), name.to_owned());
    let echo = post(async move |body: String| name + &body);
    tokio::spawn(
        axum::serve(
            listener,
            Router::new().route("/echo", echo).route("/ping", get(())),
        )
        .into_future(),
    );
    port
}

/// The TLS 1.3 site that a Reality inbound poses as.
async fn cover_site(certificate: &rcgen::Certificate, key: &KeyPair) -> String {
    let config = rustls::ServerConfig::builder_with_provider(
        rustls::crypto::aws_lc_rs::default_provider().into(),
    );
    let config = config
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_no_client_auth();
    // Reality takes a single record for the whole of a site's reply only if it is long.
    let chain = vec![certificate.der().clone(); 3];
    let config = config
        .with_single_cert(chain, PrivateKeyDer::Pkcs8(key.serialize_der().into()))
        .unwrap();
    let acceptor = tokio_rustls::TlsAcceptor::from(Arc::new(config));
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap().to_string();
    tokio::spawn(async move {
        while let Ok((stream, _)) = listener.accept().await {
            let handshake = acceptor.accept(stream);
            // Xray studies the site when it starts, and serves nobody until the site has hung up.
            tokio::spawn(async move { handshake.await?.shutdown().await });
        }
    });
    address
}

fn certificates() -> (String, rcgen::Certificate, KeyPair) {
    let mut authority = CertificateParams::default();
    authority.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    authority
        .distinguished_name
        .push(DnType::CommonName, "Test CA");
    let authority = CertifiedIssuer::self_signed(authority, KeyPair::generate().unwrap()).unwrap();
    let key = KeyPair::generate().unwrap();
    (
        authority.pem(),
        CertificateParams::new([SNI.to_owned()])
            .unwrap()
            .signed_by(&key, &authority)
            .unwrap(),
        key,
    )
}

fn reality_keys(folder: &TempDir) -> (String, String) {
    let output = SING_BOX_1_14
        .command(folder)
        .args(["generate", "reality-keypair"])
        .output()
        .unwrap();
    match String::from_utf8_lossy(&output.stdout)
        .split_whitespace()
        .collect::<Vec<_>>()[..]
    {
        ["PrivateKey:", private, "PublicKey:", public] => (private.to_owned(), public.to_owned()),
        _ => panic!("no keys in {output:?}"),
    }
}
