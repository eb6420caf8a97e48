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
/// A congested node stays so down to this, or one near the line would come and go.
const RELIEVED_PERCENT: i64 = 80;
/// Marzban records in steps of 30 seconds, so a shorter stretch can be far off.
const LEAST_MEASURED_SECONDS: i64 = 150;
const STILL_SECONDS: i64 = 540;
const TIME_TO_CONNECT: TimeDelta = TimeDelta::minutes(2);
const WATCHED_FOR_ESTIMATE: i64 = 12 * 3600;
/// A node that has only been quiet is not taken for a slow one.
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
        let of = |key: &'static str, percent: i64| {
            Message::new(key).with("value", Message::percent(percent))
        };
        match self {
            Self::Unreachable => Message::new("cost-unreachable"),
            Self::NotConnected => Message::new("cost-not-connected"),
            Self::Load { percent } => of("cost-load", percent),
            Self::Silent { minutes } => Message::new("cost-silent")
                .with("value", Message::length(TimeDelta::minutes(minutes))),
            Self::Idle => Message::new("cost-idle"),
            Self::Uptime { percent } => of("cost-uptime", percent),
            Self::Drops { count } => Message::new("cost-drops").with("value", count),
            Self::Cpu { percent } => of("cost-cpu", percent),
            Self::Memory { percent } => of("cost-memory", percent),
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
    /// Over the last five minutes.
    pub uplink: Option<Speed>,
    pub downlink: Option<Speed>,
    pub capacity: Option<Capacity>,
    /// The busier direction, in percent of the capacity.
    pub load: Option<i64>,
    /// In percent of the last day's polls.
    pub uptime: Option<i64>,
    pub has_carried: bool,
    /// A spell in which nothing is known interrupts neither of these.
    pub(super) troubled_since: Option<Time>,
    pub(super) well_since: Option<Time>,
}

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
        let speed = |bytes: i64| Speed::of(bytes, recent.seconds).filter(|_| connected);
        let uplink = speed(recent.uplink);
        let downlink = speed(recent.downlink);
        let capacity = signs.capacity();
        let busier = uplink
            .max(downlink)
            .filter(|_| recent.seconds >= LEAST_MEASURED_SECONDS);
        let load = busier
            .zip(capacity)
            .map(|(speed, capacity)| speed.percent_of(capacity.speed));
        let uptime = (recent.up_polls * 100).checked_div(recent.polls);
        let state = self.next_state(signs, load, now);
        let reasons = signs.reasons(state, load, uptime);
        let left = 100 - reasons.iter().map(|reason| reason.points()).sum::<i64>();

        let (troubled_since, well_since) = match state {
            State::Unknown | State::Connecting => (self.troubled_since, self.well_since),
            _ if state.is_trouble() => (self.troubled_since.or(Some(now)), None),
            _ => (None, self.well_since.or(Some(now))),
        };

        Self {
            state,
            since: self.since.filter(|_| state == self.state).or(Some(now)),
            score: (connected || state.is_trouble()).then_some(left.max(connected.into())),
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
        let is_still = signs.still_seconds >= STILL_SECONDS;

        let too_long = self.state == State::Connecting
            && self
                .since
                .is_some_and(|since| now - since >= TIME_TO_CONNECT);

        let congested_from = if self.state == State::Congested {
            RELIEVED_PERCENT
        } else {
            CONGESTED_PERCENT
        };

        match signs.status {
            None if signs.is_master => State::Unreachable,
            None => State::Unknown,
            Some(NodeStatus::Disabled) => State::Disabled,
            // Marzban keeps trying a dead node, and calls that connecting too.
            Some(NodeStatus::Connecting) if self.state != State::Down && !too_long => {
                State::Connecting
            }
            Some(NodeStatus::Connecting | NodeStatus::Error) => State::Down,
            _ if is_still && (signs.recent.has_carried || self.state == State::Silent) => {
                State::Silent
            }
            _ if is_still && !signs.is_master => State::Idle,
            _ if load >= Some(congested_from) => State::Congested,
            _ if load >= Some(BUSY_PERCENT) => State::Busy,
            _ => State::Healthy,
        }
    }
}

impl Signs {
    fn capacity(&self) -> Option<Capacity> {
        let peak = self
            .recent
            .peak
            .filter(|_| self.recent.peak_seconds >= WATCHED_FOR_ESTIMATE);
        let estimate = peak.map(|peak| Speed(peak.saturating_add(peak / 2)).max(LEAST_ESTIMATE));
        let speed = self.entered_capacity.or(estimate)?;
        Some(Capacity {
            speed,
            estimated: self.entered_capacity.is_none(),
        })
    }

    fn reasons(&self, state: State, load: Option<i64>, uptime: Option<i64>) -> Vec<Reason> {
        match state {
            State::Unknown | State::Disabled | State::Connecting => Vec::new(),
            State::Unreachable => vec![Reason::Unreachable],
            State::Down => vec![Reason::NotConnected],
            _ => [
                load.map(|percent| Reason::Load { percent }),
                (state == State::Silent).then_some(Reason::Silent {
                    minutes: self.still_seconds / 60,
                }),
                (state == State::Idle).then_some(Reason::Idle),
                uptime.map(|percent| Reason::Uptime { percent }),
                Some(Reason::Drops {
                    count: self.recent.drops,
                }),
                self.recent.cpu.map(|percent| Reason::Cpu { percent }),
                self.recent.memory.map(|percent| Reason::Memory { percent }),
            ]
            .into_iter()
            .flatten()
            .filter(|reason| reason.points() > 0)
            .collect(),
        }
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
