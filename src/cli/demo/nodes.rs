//! The demo's nodes: a month of made-up history, and traffic that goes on while the demo runs.

use std::f64::consts::TAU;
use std::time::Duration;

use chrono::{TimeDelta, Timelike};
use serde_json::json;

use crate::app::App;
use crate::base::error::Result;
use crate::base::ids::{NodeId, ServerId};
use crate::base::units::{Speed, Time};
use crate::domain::access::Operator;
use crate::features::nodes::history::{self, Tally};
use crate::features::nodes::{self, Placement, manage};
use crate::sim::{NodeStatus, Sim};
use crate::upstream::{Machine, Traffic};

/// How long before the present the nodes are first polled, so that incidents are already open.
pub const POLLED_MINUTES: i64 = 12;
/// How often the running demo adds traffic.
const STEP: Duration = Duration::from_secs(2);

struct SampleNode {
    name: &'static str,
    address: &'static str,
    inbounds: &'static [&'static str],
    /// The capacity that the operator has entered.
    capacity_mbit: Option<i64>,
    /// The traffic at the evening's peak.
    peak_mbit: f64,
}

/// A node's index here is its id in Marzban. The master, which has no id there, comes first.
const NODES: [SampleNode; 6] = [
    SampleNode {
        name: "Master",
        address: "",
        inbounds: &["VLESS WS TLS"],
        capacity_mbit: Some(1000),
        peak_mbit: 140.0,
    },
    SampleNode {
        name: "Germany",
        address: "de.example.com",
        inbounds: &["VLESS TCP REALITY", "VLESS XHTTP"],
        capacity_mbit: Some(500),
        peak_mbit: 400.0,
    },
    SampleNode {
        name: "Turkey",
        address: "tr.example.com",
        inbounds: &["Trojan TLS", "VLESS GRPC"],
        capacity_mbit: Some(1000),
        peak_mbit: 260.0,
    },
    SampleNode {
        name: "Netherlands",
        address: "vmws.example.com",
        inbounds: &["VMess WS", "VMess TCP"],
        capacity_mbit: None,
        peak_mbit: 110.0,
    },
    SampleNode {
        name: "Finland",
        address: "ss.example.com",
        inbounds: &["Shadowsocks TCP"],
        capacity_mbit: Some(200),
        peak_mbit: 70.0,
    },
    SampleNode {
        name: "UAE spare",
        address: "up.example.com",
        inbounds: &[],
        capacity_mbit: None,
        peak_mbit: 0.0,
    },
];
const MASTER: usize = 0;
const GERMANY: usize = 1;
const FINLAND: usize = 4;
const SPARE: usize = 5;

pub struct Network {
    marzban: Sim,
    began: Time,
}

impl Network {
    /// Adds the nodes with their history, and polls them. This moves the clock on by
    /// [`POLLED_MINUTES`].
    pub async fn build(
        app: &App,
        operator: &Operator,
        marzban: &Sim,
        server: ServerId,
    ) -> Result<Self> {
        let network = Self {
            marzban: marzban.clone(),
            began: app.now(),
        };

        network.add_nodes_to_marzban();
        nodes::sample(app, server).await?;

        let known = nodes::site(&app.db, operator, server).await?.nodes;
        for (nth, (node, sample)) in known.into_iter().zip(NODES).enumerate() {
            let inbounds = sample.inbounds.iter().map(|&tag| tag.to_owned()).collect();
            let placement = Placement {
                capacity: sample.capacity_mbit.map(Speed::mbit),
                inbounds,
                ..node.placement
            };

            if nth != SPARE {
                network.make_up_history(app, node.id, nth).await?;
            }

            manage::place(app, operator, node.id, &placement).await?;
        }

        for _ in 0..POLLED_MINUTES {
            app.clock.advance(Duration::from_secs(60));
            network.simulate(app.now(), 60.0);
            nodes::sample(app, server).await?;
        }

        Ok(network)
    }

    fn add_nodes_to_marzban(&self) {
        for (id, node) in NODES.iter().enumerate().skip(1) {
            let body =
                json!({"name": node.name, "address": node.address, "add_as_new_host": false});
            self.marzban.call_as("root", "POST", "/api/node", body);

            let status = if id == SPARE {
                NodeStatus::Disabled
            } else {
                NodeStatus::Connected
            };
            self.marzban.set_node_status(id as i64, status, None);
        }
    }

    /// Writes thirty days of history, in steps that get finer towards the present.
    async fn make_up_history(&self, app: &App, node: NodeId, nth: usize) -> Result<()> {
        let mut tx = app.db.begin().await?;
        let mut minutes_ago = 30 * 1440;
        while minutes_ago > 0 {
            let minutes = match minutes_ago {
                1441.. => 360,
                61.. => 15,
                _ => 1,
            };

            let at = self.began - TimeDelta::minutes(minutes_ago.into());
            let seconds = minutes * 60;

            let machine = Machine {
                cpu_percent: self.cpu(at) as i64,
                memory_percent: 25,
            };

            let tally = Tally {
                polls: minutes,
                up_polls: minutes,
                drops: 0,
                seconds,
                traffic: self.traffic(nth, at, seconds.into()),
                machine: (nth == MASTER).then_some(machine),
            };
            history::add(&mut *tx, node, at, tally).await?;
            minutes_ago -= minutes;
        }

        Ok(tx.commit().await?)
    }

    /// A node's traffic over `seconds`. It peaks in Tehran's evening, with some ripple. Germany has
    /// been filling up for the last hour.
    fn traffic(&self, nth: usize, at: Time, seconds: f64) -> Traffic {
        let wave = |period_minutes: f64| {
            let cycles = at.timestamp() as f64 / 60.0 / period_minutes;
            (cycles * TAU + nth as f64 * 2.0).sin()
        };

        let time_of_day = f64::from(at.num_seconds_from_midnight()) / 86_400.0;
        let evening = ((time_of_day - 0.75) * TAU).cos();
        let ripple = 1.0 + 0.07 * wave(23.0) + 0.04 * wave(7.0) + 0.08 * wave(10_080.0);
        let usual = NODES[nth].peak_mbit * (0.62 + 0.28 * evening) * ripple;

        let surge = if nth == GERMANY {
            (1.0 + (at - self.began).num_minutes() as f64 / 50.0).clamp(0.0, 1.0)
        } else {
            0.0
        };
        let mbit = usual * (1.0 - surge) + (474.0 + 12.0 * wave(9.0)) * surge;

        let downlink = mbit * seconds * 125_000.0;
        Traffic {
            uplink: (downlink * (0.13 + 0.02 * wave(41.0))) as i64,
            downlink: downlink as i64,
        }
    }

    fn cpu(&self, at: Time) -> f64 {
        self.traffic(MASTER, at, 1.0).downlink as f64 / 300_000.0
    }

    /// Makes the simulated Marzban show what happened in the `seconds` before `now`.
    fn simulate(&self, now: Time, seconds: f64) {
        self.simulate_outage(now);
        self.simulate_master(now, seconds);
        self.simulate_nodes(now, seconds);
    }

    /// Finland is down for five minutes of every half hour.
    fn simulate_outage(&self, now: Time) {
        let id = FINLAND as i64;
        let minute = (now - self.began).num_minutes() % 30;

        if minute == 2 {
            let message = Some("[Errno 111] Connection refused");
            self.marzban.set_node_status(id, NodeStatus::Error, message);
        } else if minute == 7 {
            self.marzban
                .set_node_status(id, NodeStatus::Connected, None);
        }
    }

    fn simulate_master(&self, now: Time, seconds: f64) {
        let marzban = &self.marzban;
        let Traffic { uplink, downlink } = self.traffic(MASTER, now, seconds);

        marzban.use_master_traffic(uplink.unsigned_abs(), downlink.unsigned_abs());
        marzban.set_cpu(self.cpu(now));
        marzban.print_log(None, &log_line(now));
    }

    fn simulate_nodes(&self, now: Time, seconds: f64) {
        let marzban = &self.marzban;
        let (_, listed) = marzban.call_as("root", "GET", "/api/nodes", json!(null));

        for node in listed.as_array().into_iter().flatten() {
            let id = node["id"].as_i64().unwrap_or_default();
            match node["status"].as_str() {
                Some("connecting") => marzban.set_node_status(id, NodeStatus::Connected, None),
                Some("connected") => {
                    // The spare, and any node that a visitor adds, gets Finland's traffic.
                    let nth = (id as usize).min(FINLAND);
                    let Traffic { uplink, downlink } = self.traffic(nth, now, seconds);
                    marzban.use_node_traffic(id, uplink.unsigned_abs(), downlink.unsigned_abs());
                    marzban.print_log(Some(id), &log_line(now));
                }
                _ => {}
            }
        }
    }

    pub async fn play(self, app: App) -> Result<()> {
        let mut last = app.now();
        loop {
            tokio::time::sleep(STEP).await;

            let now = app.now();
            self.simulate(now, (now - last).as_seconds_f64());
            last = now;
        }
    }
}

fn log_line(now: Time) -> String {
    let time = now.format("%Y/%m/%d %T");
    let random_byte = || u32::from(rand::random::<u8>());
    let host = format!("198.51.100.{}", random_byte());
    let user = random_byte();

    if user.is_multiple_of(9) {
        return format!("{time} [Warning] failed to handle connection from {host}: i/o timeout");
    }

    let port = 40_000 + random_byte();
    let subscriber = 1001 + user % 50;
    format!("{time} {host}:{port} accepted tcp:www.example.com:443 email: aftab_{subscriber}")
}
