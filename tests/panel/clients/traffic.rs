//! Requests pass from real clients, through our profiles and a real Xray server, to a site on
//! loopback.

use std::time::Duration;

use komaki::convert::{Options, convert};
use serde_json::Value;

use super::cases::Protocol::{Shadowsocks, Trojan, Vision, Vless, Vmess};
use super::cases::Security::{Plain, Reality, Tls};
use super::cases::Transport::{H2, Quic, Tcp, Ws};
use super::cases::{Case, hostile, served};
use super::list;
use super::programs::{Program, SING_BOX_1_11, SING_BOX_1_14};
use super::running::Running;
use super::server::{Port, Server};

pub const CLIENTS: [Program; 4] = [Program::Mihomo, SING_BOX_1_11, SING_BOX_1_14, Program::Xray];

/// These builds of sing-box have no uTLS, without which there is no Reality and no fingerprint.
fn can_run(client: Program, case: &Case) -> bool {
    let needs_utls = case.security == Reality || case.fingerprint.is_some();
    case.suits(client) && !(needs_utls && matches!(client, Program::SingBox(_)))
}

/// Runs our profile of `cases`, which for Xray must be just one.
async fn run(client: Program, server: &Server, cases: &[Case], mlkem: bool) -> Running {
    let links: Vec<_> = cases.iter().map(|case| server.link(case)).collect();
    let profile = convert(
        &links,
        client.format(),
        &Options {
            mlkem,
            ..Options::default()
        },
    );
    assert_eq!(profile.kept, cases.len());
    let body = match client {
        Program::Xray => {
            list(&serde_json::from_str::<Value>(&profile.body).unwrap())[0].to_string()
        }
        _ => profile.body,
    };
    Running::start(client, &body, cases.len(), server).await
}

/// Tries again, since mihomo opens its ports before it is ready, and a busy machine can outlast a
/// handshake.
pub async fn carrier(running: &Running, port: &Port) -> Result<String, String> {
    let mut last = String::new();
    let attempts = async {
        loop {
            match running.carrier(port).await {
                Ok(name) => return name,
                Err(error) => last = format!("{error:?}"),
            }
            tokio::time::sleep(Duration::from_millis(100)).await;
        }
    };
    tokio::time::timeout(Duration::from_secs(45), attempts)
        .await
        .map_err(|_| last)
}

async fn assert_carried(running: &Running, server: &Server, cases: &[Case]) {
    let requests = running.nodes.iter().map(|port| carrier(running, port));
    let answers = cases
        .iter()
        .zip(futures_util::future::join_all(requests).await);
    let wrong = answers.filter(|(case, answer)| answer.as_ref() != Ok(&case.name));
    let wrong: Vec<_> = wrong
        .map(|(case, answer)| format!("{}: {answer:?}", case.name))
        .collect();
    assert!(
        wrong.is_empty(),
        "client: {}\nserver: {}\n{wrong:#?}",
        running.log(),
        server.process.output()
    );
}

async fn every_node_carries_traffic(client: Program) {
    let mut cases = [served(), hostile()].concat();
    cases.retain(|case| can_run(client, case));
    let server = Server::start(&cases).await;

    for cases in cases.chunks(if client == Program::Xray {
        1
    } else {
        cases.len()
    }) {
        let running = run(client, &server, cases, true).await;
        assert_carried(&running, &server, cases).await;
        let chosen = carrier(&running, &running.front).await;
        assert!(
            cases.iter().any(|case| chosen.as_ref() == Ok(&case.name)),
            "by its rules: {chosen:?}"
        );
    }
}

#[tokio::test]
async fn mihomo_carries_traffic_through_every_node() {
    every_node_carries_traffic(Program::Mihomo).await;
}

#[tokio::test]
async fn the_oldest_sing_box_carries_traffic_through_every_node() {
    every_node_carries_traffic(SING_BOX_1_11).await;
}

#[tokio::test]
async fn the_newest_sing_box_carries_traffic_through_every_node() {
    every_node_carries_traffic(SING_BOX_1_14).await;
}

#[tokio::test]
async fn xray_carries_traffic_through_every_node() {
    every_node_carries_traffic(Program::Xray).await;
}

#[test]
fn a_profile_has_the_nodes_that_its_client_can_carry_and_no_others() {
    let mut cases = served();
    cases.extend(
        [Vmess, Vless, Trojan]
            .map(|protocol| [H2, Quic].map(|way| Case::new(protocol, way, Tls)))
            .concat(),
    );
    cases.push(Case::new(Shadowsocks("aes-128-cfb"), Tcp, Plain));
    let links: Vec<_> = cases
        .iter()
        .map(|case| case.link(443, &"A".repeat(43)))
        .collect();

    for client in CLIENTS {
        let profile = convert(&links, client.format(), &Options::default());

        let unsuited: Vec<_> = cases
            .iter()
            .filter(|case| !case.suits(client))
            .map(|case| &case.name)
            .collect();
        let skipped: Vec<_> = profile
            .skipped
            .iter()
            .map(|skipped| &cases[skipped.number - 1].name)
            .collect();
        assert_eq!(skipped, unsuited, "{client:?}");
        assert_eq!(profile.kept, cases.len() - unsuited.len(), "{client:?}");
    }
}

/// The node that is `right` passes first and last, so that nothing but the difference explains the
/// failure.
async fn assert_turned_away(
    wrong: &Running,
    node: &Port,
    right: &Running,
    server: &Server,
    case: &Case,
) {
    let assert_passes = async || {
        assert_eq!(
            carrier(right, &right.nodes[0]).await.as_ref(),
            Ok(&case.name)
        )
    };
    assert_passes().await;
    let answer = wrong.carrier(node).await;
    assert!(
        answer.is_err(),
        "{case:?} passed: {}",
        server.process.output()
    );
    assert_passes().await;
}

#[tokio::test]
async fn a_wrong_id_password_or_short_id_carries_nothing() {
    let stranger = |case: Case| {
        (
            Case {
                secret: "0f9e8d7c-6b5a-4c3d-8e2f-1a0b9c8d7e6f".to_owned(),
                ..case.clone()
            },
            case,
        )
    };
    let reality = Case::new(Vision, Tcp, Reality);
    let pairs = [
        stranger(Case::new(Vless, Ws, Tls)),
        stranger(Case::new(Vmess, Tcp, Plain)),
        stranger(Case::new(Trojan, Tcp, Tls)),
        stranger(Case::new(Shadowsocks("aes-128-gcm"), Tcp, Plain)),
        (
            Case {
                short_id: "0124",
                ..reality.clone()
            },
            reality,
        ),
    ];
    let server = Server::start(&pairs.clone().map(|(_, right)| right)).await;

    for client in CLIENTS {
        for (wrong, right) in pairs.iter().filter(|(_, right)| can_run(client, right)) {
            if client == Program::Xray {
                let good = run(client, &server, std::slice::from_ref(right), true).await;
                let bad = run(client, &server, std::slice::from_ref(wrong), true).await;
                assert_turned_away(&bad, &bad.nodes[0], &good, &server, right).await;
            } else {
                let both = run(client, &server, &[right.clone(), wrong.clone()], true).await;
                assert_turned_away(&both, &both.nodes[1], &both, &server, right).await;
            }
        }
    }
}

#[tokio::test]
async fn this_xray_turns_mihomo_away_from_reality_without_the_ml_kem_option() {
    let cases = [Case::new(Vless, Tcp, Tls), Case::new(Vision, Tcp, Reality)];
    let server = Server::start(&cases).await;
    let with = run(Program::Mihomo, &server, &cases[1..], true).await;
    let without = run(Program::Mihomo, &server, &cases, false).await;

    assert_eq!(
        carrier(&without, &without.nodes[0]).await.as_ref(),
        Ok(&cases[0].name)
    );
    assert_turned_away(&without, &without.nodes[1], &with, &server, &cases[1]).await;
}
