//! What a test or the demo can do to the simulator without going through its port:
//! set the scene, move time and traffic, look inside, and make calls go wrong.

use std::time::Duration;

use serde_json::Value;

use super::http::courier::Retries;
use super::http::request::Request;
use super::server::admins::Admin;
use super::server::endpoints::Ports;
use super::server::inbounds::Inbound;
use super::{Call, Fault, Gate, Moment, NodeStatus, Route, Sim, Tuning, api};

/// Setting the scene.
impl Sim {
    /// Stores an admin, or replaces the one of that name.
    pub fn add_admin(&self, username: &str, password: &str, is_sudo: bool) {
        let admin = Admin::new(username.into(), password.into(), is_sudo);
        self.shared.server().admins.insert(admin);
    }

    /// Takes the body of `POST /api/user_template`, and panics if Marzban would refuse it.
    pub fn add_template(&self, template: Value) {
        let root = self.shared.server().admins.root().username;
        let (status, answer) = self.call_as(&root, "POST", "/api/user_template", template);
        assert_eq!(status, 200, "the template was refused: {answer}");
    }

    /// Changes the settings that Marzban takes from its environment and its templates.
    pub fn tune(&self, change: impl FnOnce(&mut Tuning)) {
        change(&mut self.shared.server().tuning);
    }

    /// Gives an inbound these ports, as an edit of Xray's configuration would. Its hosts that have
    /// no port of their own use them. Panics on an unknown tag or an empty list.
    pub fn set_inbound_ports(&self, tag: &str, ports: &[u16]) {
        let inbound = Inbound::tagged(tag).expect("the simulator has no such inbound");
        let ports = Ports::new(ports);

        let mut server = self.shared.server();
        server.inbound_ports.insert(inbound.tag, ports);
    }

    /// Makes an API call as `admin`, like someone working in Marzban's own dashboard: it meets no
    /// fault and is not logged or counted. `Value::Null` sends no body. Gives status and body.
    pub fn call_as(&self, admin: &str, method: &str, path: &str, body: Value) -> (u16, Value) {
        let mut server = self.shared.server();
        let caller = server.admins.caller_named(admin);
        let request = Request::direct(caller, method, path, &body);
        let reply = api::answer(&mut server, &request);

        let body = serde_json::from_str(&reply.body).unwrap_or(Value::String(reply.body));
        (reply.status, body)
    }

    /// Records traffic as the usage job does, whatever the user's status: Xray reports bytes some
    /// time after they moved. Traffic of a user who is gone is lost.
    pub fn use_traffic(&self, username: &str, bytes: u64) {
        self.shared.server().record_traffic(username, signed(bytes));
    }

    /// Overwrites `used_traffic` alone, as an edit of the database would.
    pub fn set_used_traffic(&self, username: &str, bytes: u64) {
        if let Some(user) = self.shared.server().users.get_mut(username) {
            user.used_traffic = signed(bytes);
        }
    }

    /// The simulator never dials a node, so a node is `connecting` until this says otherwise.
    pub fn set_node_status(&self, id: i64, status: NodeStatus, message: Option<&str>) {
        if let Some(node) = self.shared.server().nodes.get_mut(&id) {
            node.set_status(status, message);
        }
    }

    /// Adds to a node's totals in `/api/nodes/usage`.
    pub fn use_node_traffic(&self, id: i64, uplink: u64, downlink: u64) {
        let mut server = self.shared.server();
        let now = server.clock.now();
        if let Some(node) = server.nodes.get_mut(&id) {
            node.uplink.add(now, signed(uplink));
            node.downlink.add(now, signed(downlink));
        }
    }

    /// Adds to the master's totals in `/api/nodes/usage`, without counting it against any user.
    pub fn use_master_traffic(&self, uplink: u64, downlink: u64) {
        let mut server = self.shared.server();
        let now = server.clock.now();
        server.uplink.add(now, signed(uplink));
        server.downlink.add(now, signed(downlink));
    }

    pub fn set_cpu(&self, percent: f64) {
        self.shared.server().cpu_percent = percent;
    }

    /// Adds a line to a node's log or, with `None`, to the master's.
    pub fn print_log(&self, node: Option<i64>, line: &str) {
        let mut server = self.shared.server();
        match node {
            None => server.log.print(line),
            Some(id) => {
                if let Some(node) = server.nodes.get_mut(&id) {
                    node.log.print(line);
                }
            }
        }
    }
}

/// Time, jobs and webhooks.
impl Sim {
    /// Moves the clock forward. Admin tokens last 24 hours of this clock.
    pub fn advance(&self, by: Duration) {
        self.shared.server().clock.advance(by);
    }

    /// Runs the review job once, then any periodic resets and automatic deletions that are due.
    pub fn review(&self) {
        self.shared.server().review();
    }

    /// Events are queued from now on. `address` may be a comma list; an empty secret sends no
    /// header.
    pub fn set_webhook(&self, address: &str, secret: &str) {
        self.shared.server().outbox.set_target(address, secret);
    }

    /// Posts all that is queued, retries included however recent the failure, and gives the number
    /// of events accepted.
    pub async fn send_webhooks(&self) -> usize {
        self.shared.send_webhooks(Retries::Now).await
    }

    /// Loses the queue, as a crash does.
    pub fn drop_webhooks(&self) {
        self.shared.server().outbox.clear();
    }

    /// The batch that [`Sim::send_webhooks`] would post.
    pub fn queued_webhooks(&self) -> Vec<Value> {
        let body = self.shared.server().outbox.preview();
        serde_json::from_str(&body).expect("a batch is a JSON array")
    }
}

/// Looking inside.
impl Sim {
    /// Lists the names in sorted order, including users that Marzban has stored but cannot show.
    pub fn usernames(&self) -> Vec<String> {
        let server = self.shared.server();
        let mut names: Vec<_> = server
            .users
            .iter()
            .map(|user| user.username.clone())
            .collect();
        names.sort_unstable();

        names
    }

    /// The body of `GET /api/user/{username}`; `None` where that answers 404 or 500.
    pub fn user(&self, username: &str) -> Option<Value> {
        self.shared.server().show_named(username).ok()
    }

    /// Whether credentials issued under this name would connect.
    pub fn in_xray(&self, username: &str) -> bool {
        self.shared.server().in_xray(username)
    }

    /// The latest 10,000 requests, oldest first.
    pub fn calls(&self) -> Vec<Call> {
        self.shared.calls().recent()
    }

    /// Requests received so far, whatever became of them.
    pub fn count(&self, route: Route) -> usize {
        self.shared.calls().count(route)
    }

    pub fn most_calls_at_once(&self) -> usize {
        self.shared.calls().most_at_once()
    }
}

/// Making calls go wrong.
impl Sim {
    /// Every call waits this long before it is carried out.
    pub fn set_delay(&self, delay: Duration) {
        self.shared.switches().delay = delay;
    }

    /// Every admin token issued so far answers 401.
    pub fn expire_tokens(&self) {
        self.shared.server().keys.replace_admin_key();
    }

    /// Queues a fault. Each request uses up the oldest one that matches its route.
    pub fn fail_next(&self, route: Route, fault: Fault) {
        self.shared.switches().faults.push_back((route, fault));
    }

    /// Forgets unused faults. The delay, gates and parked requests stay.
    pub fn clear_faults(&self) {
        self.shared.switches().faults.clear();
    }

    /// Carries out the requests parked by [`Fault::LandLate`], oldest first, and gives their
    /// number.
    pub fn land_late(&self) -> usize {
        let parked = std::mem::take(&mut self.shared.switches().parked);
        for request in &parked {
            api::answer(&mut self.shared.server(), request);
        }

        parked.len()
    }

    /// Holds the next matching request until the gate is released, aborted or dropped.
    pub fn pause_next(&self, route: Route, when: Moment) -> Gate {
        self.shared.switches().add_gate(route, when)
    }
}

fn signed(bytes: u64) -> i64 {
    i64::try_from(bytes).unwrap_or(i64::MAX)
}
