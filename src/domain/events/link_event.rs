//! What can happen to devices, and to what links give.
//!
//! These are stored beside [`Event`](super::Event) and in the same form. They have a type of their
//! own because programs match on every variant of that one, so it cannot gain any.

use serde::{Deserialize, Serialize};

use super::{About, Topic};
use crate::base::i18n::Message;
use crate::base::ids::ServerId;
use crate::base::units::DeviceLimit;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub(crate) enum LinkEvent {
    DeviceLimitSet {
        device_limit: Option<DeviceLimit>,
    },
    DeviceFreed {
        device: String,
    },
    DeviceFreedByCustomer {
        device: String,
    },
    ProfileSourceSet {
        server: ServerId,
        profile_source: String,
    },
    LinkRulesSet {
        direct: Vec<String>,
        serves_unnamed_devices: bool,
    },
    AnnouncementSet {
        announcement: Option<String>,
    },
}

impl LinkEvent {
    /// What a customer does is left out of the audit log.
    pub(super) fn topic(&self) -> Option<Topic> {
        match self {
            Self::DeviceLimitSet { .. } | Self::DeviceFreed { .. } => Some(Topic::Service),
            Self::DeviceFreedByCustomer { .. } => None,
            Self::ProfileSourceSet { .. }
            | Self::LinkRulesSet { .. }
            | Self::AnnouncementSet { .. } => Some(Topic::Settings),
        }
    }

    /// Names the thing whose whole new state this event holds.
    pub(super) fn subject(&self, about: About) -> Option<String> {
        match self {
            Self::DeviceLimitSet { .. } => Some(format!("devices {}", about.subscriber?)),
            Self::ProfileSourceSet { server, .. } => Some(format!("profiles {server}")),
            Self::LinkRulesSet { .. } => Some("link rules".to_owned()),
            Self::AnnouncementSet { .. } => Some(format!("announcement {}", about.reseller?)),
            Self::DeviceFreed { .. } | Self::DeviceFreedByCustomer { .. } => None,
        }
    }

    /// How it reads in a subscriber's timeline, if it belongs there.
    pub(super) fn message(&self) -> Option<Message> {
        Some(match self {
            Self::DeviceLimitSet {
                device_limit: Some(limit),
            } => Message::new("event-device-limit").with("value", limit.0),
            Self::DeviceLimitSet { device_limit: None } => Message::new("event-no-device-limit"),
            Self::DeviceFreed { device } => {
                Message::new("event-device-freed").with("device", device)
            }
            Self::DeviceFreedByCustomer { device } => {
                Message::new("event-device-freed-by-customer").with("device", device)
            }
            _ => return None,
        })
    }
}
