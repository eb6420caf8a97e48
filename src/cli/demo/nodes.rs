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
const BEAT: Duration = Duration::from_secs(2);

/// Name, address, inbounds, the capacity that is entered, and Mbit/s at the evening's peak.
type Cast = (
    &'static str,
    &'static str,
    &'static [&'static str],
    Option<i64>,
    f64,
);

/// In the order of their ids in Marzban, where the master has none.
const CAST: [Cast; 6] = [
    ("Master", "", &["VLESS WS TLS"], Some(1000), 140.0),
    (
        "Germany",
        "de.example.com",
        &["VLESS TCP REALITY", "VLESS XHTTP"],
        Some(500),
        400.0,
    ),
    (
        "Turkey",
        "tr.example.com",
        &["Trojan TLS", "VLESS GRPC"],
        Some(1000),
        260.0,
    ),
    (
        "Netherlands",
        "vmws.example.com",
        &["VMess WS", "VMess TCP"],
        None,
        110.0,
    ),
    (
        "Finland",
        "ss.example.com",
        &["Shadowsocks TCP"],
        Some(200),
        70.0,
    ),
    ("UAE spare", "up.example.com", &[], None, 0.0),
];
const GERMANY: usize = 1;
const FINLAND: usize = 4;
const SPARE: usize = 5;

pub struct Network {
    marzban: Sim,
    began: Time,
}

impl Network {
    /// Moves the clock on by [`POLLED_MINUTES`].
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

        for (id, (name, address, ..)) in CAST.iter().enumerate().skip(1) {
            marzban.call_as(
                "root",
                "POST",
                "/api/node",
                json!({"name": name, "address": address, "add_as_new_host": false}),
            );

            marzban.set_node_status(
                id as i64,
                if id == SPARE {
                    NodeStatus::Disabled
                } else {
                    NodeStatus::Connected
                },
                None,
            );
        }

        nodes::sample(app, server).await?;
        let known = nodes::site(&app.db, operator, server).await?.nodes;
        for (nth, (node, (_, _, inbounds, capacity, _))) in known.into_iter().zip(CAST).enumerate()
        {
            let inbounds = inbounds.iter().map(|&tag| tag.to_owned()).collect();
            let placement = Placement {
                capacity: capacity.map(Speed::mbit),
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
            network.carry(app.now(), 60.0);
            nodes::sample(app, server).await?;
        }

        Ok(network)
    }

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

            let traffic = self.traffic(nth, at, seconds.into());

            let tally = Tally {
                polls: minutes,
                up_polls: minutes,
                drops: 0,
                seconds,
                traffic,
                machine: (nth == 0).then_some(machine),
            };
            history::add(&mut *tx, node, at, tally).await?;
            minutes_ago -= minutes;
        }

        Ok(tx.commit().await?)
    }

    /// Busiest in Tehran's evening, with some ripple. Germany has been filling up for the last
    /// hour.
    fn traffic(&self, nth: usize, at: Time, seconds: f64) -> Traffic {
        let wave =
            |minutes: f64| (at.timestamp() as f64 / 60.0 / minutes * TAU + nth as f64 * 2.0).sin();
        let evening = ((f64::from(at.num_seconds_from_midnight()) / 86_400.0 - 0.75) * TAU).cos();
        let usual = CAST[nth].4
            * (0.62 + 0.28 * evening)
            * (1.0 + 0.07 * wave(23.0) + 0.04 * wave(7.0) + 0.08 * wave(10_080.0));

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
        self.traffic(0, at, 1.0).downlink as f64 / 300_000.0
    }

    /// Finland is down for five minutes of every half hour.
    fn carry(&self, now: Time, seconds: f64) {
        match (now - self.began).num_minutes() % 30 {
            2 => self.marzban.set_node_status(
                FINLAND as i64,
                NodeStatus::Error,
                Some("[Errno 111] Connection refused"),
            ),
            7 => self
                .marzban
                .set_node_status(FINLAND as i64, NodeStatus::Connected, None),
            _ => {}
        }

        let Traffic { uplink, downlink } = self.traffic(0, now, seconds);
        self.marzban
            .use_master_traffic(uplink.unsigned_abs(), downlink.unsigned_abs());
        self.marzban.set_cpu(self.cpu(now));
        self.marzban.print_log(None, &log_line(now));
        let (_, listed) = self
            .marzban
            .call_as("root", "GET", "/api/nodes", json!(null));

        for node in listed.as_array().into_iter().flatten() {
            let id = node["id"].as_i64().unwrap_or_default();
            match node["status"].as_str() {
                Some("connecting") => self
                    .marzban
                    .set_node_status(id, NodeStatus::Connected, None),
                Some("connected") => {
                    let Traffic { uplink, downlink } =
                        self.traffic((id as usize).min(FINLAND), now, seconds);

                    self.marzban.use_node_traffic(
                        id,
                        uplink.unsigned_abs(),
                        downlink.unsigned_abs(),
                    );

                    self.marzban.print_log(Some(id), &log_line(now));
                }
                _ => {}
            }
        }
    }

    pub async fn play(self, app: App) -> Result<()> {
        let mut last = app.now();
        loop {
            tokio::time::sleep(BEAT).await;
            let since = std::mem::replace(&mut last, app.now());
            self.carry(last, (last - since).as_seconds_f64());
        }
    }
}

fn log_line(now: Time) -> String {
    let time = now.format("%Y/%m/%d %T");
    let [host, port, user] = rand::random::<[u8; 3]>().map(u32::from);

    match user % 9 {
        0 => format!(
            "{time} [Warning] failed to handle connection from 198.51.100.{host}: i/o timeout"
        ),
        _ => format!(
            "{time} 198.51.100.{host}:{} accepted tcp:www.example.com:443 email: aftab_{}",
            40_000 + port,
            1001 + user % 50
        ),
    }
}
