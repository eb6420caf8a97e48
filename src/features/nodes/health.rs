//! A node's state and score, from what has been seen of it. Keep `docs/nodes.md` in step.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};

use super::history::Recent;
use crate::base::i18n::Message;
use crate::base::string_enum;
use crate::base::units::{Speed, Time};
use crate::upstream::NodeStatus;

const BUSY_PERCENT: i64 = 70;
const CONGESTED_PERCENT: i64 = 90;
/// A congested node stays congested until its load falls below this. Otherwise a node near the
/// threshold would keep changing state.
const RELIEVED_PERCENT: i64 = 80;
/// Marzban records in steps of 30 seconds, so a shorter stretch can be far off.
const LEAST_MEASURED_SECONDS: i64 = 150;
/// A connected node that carries nothing for this long is silent or idle.
const STILL_SECONDS: i64 = 540;
const TIME_TO_CONNECT: TimeDelta = TimeDelta::minutes(2);
/// For how many seconds a node must have been watched before its capacity is estimated.
const WATCHED_FOR_ESTIMATE: i64 = 12 * 3600;
/// The lowest estimate of a capacity, so that a node that has only been quiet does not seem slow.
const LEAST_ESTIMATE: Speed = Speed::mbit(50);

string_enum! {
    /// From `Congested` on they are trouble, the worst last.
    #[derive(Default)]
    #[schema(as = NodeState)]
    pub enum State {
        /// Its server does not say.
        #[default]
        Unknown,
        Disabled,
        Connecting,
        Healthy,
        Busy,
        /// Connected, and has carried nothing for as long as is known.
        Idle,
        Congested,
        /// Connected, but its counters have stopped.
        Silent,
        Down,
        /// A master whose Marzban does not answer.
        Unreachable,
    }
}

impl State {
    pub fn is_trouble(self) -> bool {
        self >= Self::Congested
    }

    pub fn takes_users(self) -> bool {
        matches!(self, Self::Healthy | Self::Busy | Self::Idle)
    }
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Capacity {
    pub speed: Speed,
    pub estimated: bool,
}

/// Something that cost a node points. It is stored, so a released variant keeps its shape.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "reason", rename_all = "snake_case")]
pub enum Reason {
    Unreachable,
    NotConnected,
    Load { percent: i64 },
    Silent { minutes: i64 },
    Idle,
    Uptime { percent: i64 },
    Drops { count: i64 },
    Cpu { percent: i64 },
    Memory { percent: i64 },
}

impl Reason {
    pub fn points(self) -> i64 {
        match self {
            Self::Unreachable | Self::NotConnected => 100,
            Self::Load { percent } => ((percent.min(100) - 60) * 3 / 2).max(0),
            Self::Silent { .. } => 60,
            Self::Idle => 10,
            Self::Uptime { percent } => ((100 - percent) * 2).min(30),
            Self::Drops { count } => (count * 5).min(20),
            Self::Cpu { percent } => (percent - 80).max(0),
            Self::Memory { percent } => (percent - 90).max(0),
        }
    }

    pub fn message(self) -> Message {
        let with_percent = |key: &'static str, percent: i64| {
            Message::new(key).with("value", Message::percent(percent))
        };
        match self {
            Self::Unreachable => Message::new("cost-unreachable"),
            Self::NotConnected => Message::new("cost-not-connected"),
            Self::Load { percent } => with_percent("cost-load", percent),
            Self::Silent { minutes } => Message::new("cost-silent")
                .with("value", Message::length(TimeDelta::minutes(minutes))),
            Self::Idle => Message::new("cost-idle"),
            Self::Uptime { percent } => with_percent("cost-uptime", percent),
            Self::Drops { count } => Message::new("cost-drops").with("value", count),
            Self::Cpu { percent } => with_percent("cost-cpu", percent),
            Self::Memory { percent } => with_percent("cost-memory", percent),
        }
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Health {
    pub state: State,
    pub since: Option<Time>,
    /// `None` for a node that is disabled, or of which nothing can be said.
    pub score: Option<i64>,
    pub reasons: Vec<Reason>,
    /// Both speeds are averages over the last five minutes.
    pub uplink: Option<Speed>,
    pub downlink: Option<Speed>,
    pub capacity: Option<Capacity>,
    /// The busier direction, in percent of the capacity.
    pub load: Option<i64>,
    /// In percent of the last day's polls.
    pub uptime: Option<i64>,
    pub has_carried: bool,
    /// A spell in which the state is unknown or connecting resets neither this nor `well_since`.
    pub(super) troubled_since: Option<Time>,
    pub(super) well_since: Option<Time>,
}

/// What has been seen of a node, from which its next health is worked out.
pub(super) struct Signs {
    pub is_master: bool,
    /// `None` if the server did not say.
    pub status: Option<NodeStatus>,
    pub entered_capacity: Option<Speed>,
    pub still_seconds: i64,
    pub recent: Recent,
}

impl Health {
    pub(super) fn next(&self, signs: &Signs, now: Time) -> Self {
        let recent = &signs.recent;
        let connected = signs.status == Some(NodeStatus::Connected);

        let speed = |bytes: i64| {
            if connected {
                Speed::of(bytes, recent.seconds)
            } else {
                None
            }
        };
        let uplink = speed(recent.uplink);
        let downlink = speed(recent.downlink);
        let capacity = signs.capacity();

        let load = if recent.seconds >= LEAST_MEASURED_SECONDS
            && let Some(busier) = uplink.max(downlink)
            && let Some(capacity) = capacity
        {
            Some(busier.percent_of(capacity.speed))
        } else {
            None
        };
        let uptime = (recent.up_polls * 100).checked_div(recent.polls);

        let state = self.next_state(signs, load, now);
        let since = if state == self.state {
            self.since.unwrap_or(now)
        } else {
            now
        };

        // Only a node that is not connected can score 0.
        let reasons = signs.reasons(state, load, uptime);
        let points_lost: i64 = reasons.iter().map(|reason| reason.points()).sum();
        let least_score = i64::from(connected);
        let has_score = connected || state.is_trouble();
        let score = has_score.then_some((100 - points_lost).max(least_score));

        let mut troubled_since = self.troubled_since;
        let mut well_since = self.well_since;
        if state.is_trouble() {
            troubled_since = troubled_since.or(Some(now));
            well_since = None;
        } else if !matches!(state, State::Unknown | State::Connecting) {
            troubled_since = None;
            well_since = well_since.or(Some(now));
        }

        Self {
            state,
            since: Some(since),
            score,
            reasons,
            uplink,
            downlink,
            capacity,
            load,
            uptime,
            has_carried: recent.has_carried,
            troubled_since,
            well_since,
        }
    }

    fn next_state(&self, signs: &Signs, load: Option<i64>, now: Time) -> State {
        let has_timed_out = self.state == State::Connecting
            && self
                .since
                .is_some_and(|since| now - since >= TIME_TO_CONNECT);

        match signs.status {
            None if signs.is_master => State::Unreachable,
            None => State::Unknown,
            Some(NodeStatus::Disabled) => State::Disabled,
            // Marzban keeps trying a dead node, and calls that connecting too.
            Some(NodeStatus::Connecting) if self.state != State::Down && !has_timed_out => {
                State::Connecting
            }
            Some(NodeStatus::Connecting | NodeStatus::Error) => State::Down,
            Some(NodeStatus::Connected) => self.next_connected_state(signs, load),
        }
    }

    fn next_connected_state(&self, signs: &Signs, load: Option<i64>) -> State {
        let is_still = signs.still_seconds >= STILL_SECONDS;
        let used_to_carry = signs.recent.has_carried || self.state == State::Silent;
        let congested_from = if self.state == State::Congested {
            RELIEVED_PERCENT
        } else {
            CONGESTED_PERCENT
        };

        if is_still && used_to_carry {
            State::Silent
        } else if is_still && !signs.is_master {
            State::Idle
        } else if load >= Some(congested_from) {
            State::Congested
        } else if load >= Some(BUSY_PERCENT) {
            State::Busy
        } else {
            State::Healthy
        }
    }
}

impl Signs {
    /// The capacity that the operator entered, or else an estimate of half as much again as the
    /// node's peak.
    fn capacity(&self) -> Option<Capacity> {
        if let Some(speed) = self.entered_capacity {
            return Some(Capacity {
                speed,
                estimated: false,
            });
        }

        if self.recent.peak_seconds < WATCHED_FOR_ESTIMATE {
            return None;
        }

        let peak = self.recent.peak?;
        Some(Capacity {
            speed: Speed(peak.saturating_add(peak / 2)).max(LEAST_ESTIMATE),
            estimated: true,
        })
    }

    fn reasons(&self, state: State, load: Option<i64>, uptime: Option<i64>) -> Vec<Reason> {
        match state {
            State::Unknown | State::Disabled | State::Connecting => Vec::new(),
            State::Unreachable => vec![Reason::Unreachable],
            State::Down => vec![Reason::NotConnected],
            _ => self.reasons_when_connected(state, load, uptime),
        }
    }

    fn reasons_when_connected(
        &self,
        state: State,
        load: Option<i64>,
        uptime: Option<i64>,
    ) -> Vec<Reason> {
        let recent = &self.recent;
        let minutes = self.still_seconds / 60;
        let candidates = [
            load.map(|percent| Reason::Load { percent }),
            (state == State::Silent).then_some(Reason::Silent { minutes }),
            (state == State::Idle).then_some(Reason::Idle),
            uptime.map(|percent| Reason::Uptime { percent }),
            Some(Reason::Drops {
                count: recent.drops,
            }),
            recent.cpu.map(|percent| Reason::Cpu { percent }),
            recent.memory.map(|percent| Reason::Memory { percent }),
        ];

        candidates
            .into_iter()
            .flatten()
            .filter(|reason| reason.points() > 0)
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn carrying(mbit: i64) -> Signs {
        Signs {
            is_master: false,
            status: Some(NodeStatus::Connected),
            entered_capacity: Some(Speed::mbit(100)),
            still_seconds: 0,
            recent: Recent {
                seconds: 300,
                downlink: Speed::mbit(mbit).0 / 8 * 300,
                ..Recent::default()
            },
        }
    }

    #[test]
    fn the_example_in_the_manual_adds_up() {
        let mut signs = carrying(80);
        signs.recent.polls = 100;
        signs.recent.up_polls = 98;
        signs.recent.drops = 1;
        let health = Health::default().next(&signs, Time::default());
        assert_eq!(
            (health.state, health.score),
            (State::Busy, Some(100 - 30 - 4 - 5))
        );
    }

    #[test]
    fn a_node_near_the_line_does_not_come_and_go() {
        let mut health = Health::default();
        let states = [89, 90, 85, 80, 79, 85, 60].map(|mbit| {
            health = health.next(&carrying(mbit), Time::default());
            health.state
        });

        let busy = State::Busy;
        let congested = State::Congested;

        assert_eq!(
            states,
            [
                busy,
                congested,
                congested,
                congested,
                busy,
                busy,
                State::Healthy
            ]
        );
    }

    #[test]
    fn a_capacity_is_estimated_only_after_half_a_day_and_never_as_tiny() {
        let estimate = |peak: i64, hours: i64| {
            let recent = Recent {
                peak: Some(Speed::mbit(peak).0),
                peak_seconds: hours * 3600,
                ..Recent::default()
            };
            let capacity = Signs {
                entered_capacity: None,
                recent,
                ..carrying(0)
            }
            .capacity();
            capacity.map(|capacity| (capacity.speed.whole_mbit(), capacity.estimated))
        };
        assert_eq!(
            [estimate(200, 11), estimate(200, 12), estimate(1, 12)],
            [None, Some((300, true)), Some((50, true))]
        );
    }
}
