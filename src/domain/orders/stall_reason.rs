//! Why an order failed, or why it is still pending. The reason is stored with the order.

use serde::{Deserialize, Serialize};

use crate::base::i18n::Message;
use crate::domain::access::Side;
use crate::upstream::UpstreamFault;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "trouble", rename_all = "snake_case")]
pub enum StallReason {
    /// The name belongs to a user that this order did not make.
    NameTaken,
    /// The user was deleted in Marzban before the order was finished.
    Vanished,
    /// The user belongs to the reseller's own admin, but its note names no order.
    NoteChanged,
    Cancelled,
    /// The order's batch was cancelled before the order had started.
    Withdrawn,
    /// An automatic renewal found that the subscriber had not run out after all.
    NotNeeded,
    Marzban {
        cause: UpstreamFault,
    },
}

impl StallReason {
    /// A reseller can do nothing about a proxy or a password, so only operators are told of them.
    pub(crate) fn message_for(&self, side: Side) -> Message {
        let for_operator = side == Side::Operator;

        match self {
            Self::NameTaken => Message::new("username-taken"),
            Self::Vanished => Message::new("trouble-vanished"),
            Self::NoteChanged if for_operator => Message::new("trouble-note-changed"),
            Self::NoteChanged => Message::new("trouble-for-operator"),
            Self::NotNeeded => Message::new("trouble-not-needed"),
            Self::Withdrawn => Message::new("trouble-withdrawn"),
            Self::Cancelled => Message::new("trouble-cancelled"),
            Self::Marzban { cause } if for_operator || cause.is_refusal() => cause.message(),
            Self::Marzban { .. } => Message::new("trouble-server"),
        }
    }

    /// Whether the server could not be asked, rather than having said no.
    pub fn is_outage(&self) -> bool {
        matches!(self, Self::Marzban { cause } if !cause.is_refusal())
    }

    /// A stable word for programs.
    pub fn code(&self) -> &'static str {
        match self {
            Self::NameTaken => "username-taken",
            Self::Vanished => "vanished",
            Self::NoteChanged => "note-changed",
            Self::NotNeeded => "not-needed",
            Self::Cancelled | Self::Withdrawn => "cancelled",
            Self::Marzban { cause } if cause.is_refusal() => "refused",
            Self::Marzban { .. } => "server-unavailable",
        }
    }
}

impl From<UpstreamFault> for StallReason {
    fn from(cause: UpstreamFault) -> Self {
        Self::Marzban { cause }
    }
}
