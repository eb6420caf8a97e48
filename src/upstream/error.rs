//! What went wrong with a call, and whether the upstream may have acted on it all the same.
//!
//! What a particular answer means, such as [`UpstreamFault::is_user_gone`], is decided beside the
//! client, in `marzban/faults.rs`.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::base::error::{Error, RefusalKind};
use crate::base::i18n::Message;

/// Never holds a URL, a token or a password, so it can be stored, shown and logged.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "fault", rename_all = "snake_case")]
pub enum UpstreamFault {
    /// No connection to the address.
    Address,
    /// No connection through the proxy.
    Proxy,
    Tls {
        detail: String,
    },
    Password,
    NotSudo,
    /// A redirect, or a refusal in a shape that is not an upstream's.
    NotMarzban {
        status: u16,
    },
    /// The upstream's own refusal. `fields` says what is wrong with each field, if it named any.
    Refused {
        status: u16,
        detail: String,
        fields: BTreeMap<String, String>,
    },
    Timeout,
    ServerError {
        status: u16,
    },
    BrokenReply,
    /// A WebSocket was refused.
    NoSocket {
        status: u16,
    },
}

#[derive(Clone, Debug, PartialEq)]
pub struct UpstreamError {
    pub fault: UpstreamFault,
    /// The request may have been carried out, or may still be.
    pub may_have_landed: bool,
}

impl UpstreamError {
    /// For a failure on the way to a call, such as its login: the call itself was never sent.
    pub fn before_sending(self) -> Self {
        Self {
            may_have_landed: false,
            ..self
        }
    }
}

impl From<UpstreamFault> for UpstreamError {
    fn from(fault: UpstreamFault) -> Self {
        let may_have_landed = matches!(
            fault,
            UpstreamFault::Timeout | UpstreamFault::ServerError { .. } | UpstreamFault::BrokenReply
        );
        Self {
            fault,
            may_have_landed,
        }
    }
}

/// For a call that a person waits for and that no order depends on.
impl From<UpstreamError> for Error {
    fn from(error: UpstreamError) -> Self {
        RefusalKind::Conflict.because(error.fault.message())
    }
}

impl UpstreamFault {
    /// Whether the upstream said no, rather than not being reached or not answering.
    pub(crate) fn is_refusal(&self) -> bool {
        matches!(self, Self::Refused { .. })
    }

    pub fn message(&self) -> Message {
        match self {
            Self::Address => Message::new("fault-address"),
            Self::Proxy => Message::new("fault-proxy"),
            Self::Tls { detail } => Message::new("fault-tls").with("detail", detail),
            Self::Password => Message::new("fault-password"),
            Self::NotSudo => Message::new("fault-not-sudo"),
            Self::NotMarzban { status } => {
                Message::new("fault-not-marzban").with("status", status.to_string())
            }
            Self::Refused { detail, .. } => Message::new("fault-refused").with("detail", detail),
            Self::Timeout => Message::new("fault-timeout"),
            Self::ServerError { status } => {
                Message::new("fault-server-error").with("status", status.to_string())
            }
            Self::BrokenReply => Message::new("fault-broken-reply"),
            Self::NoSocket { .. } if self.is_log_refused() => Message::new("fault-log-refused"),
            Self::NoSocket { status } => {
                Message::new("fault-no-socket").with("status", status.to_string())
            }
        }
    }
}
