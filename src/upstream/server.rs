//! What an upstream says of itself: its version, its admins and its templates.

use serde::Deserialize;

use super::{Inbounds, Protocols};
use crate::base::units::{Bytes, Days, Limit};

/// What a check of the connection finds.
pub(crate) struct Findings {
    pub version: String,
    pub inbounds: Inbounds,
    /// The answers came from Komaki's simulator.
    pub simulated: bool,
}

#[derive(Debug, Deserialize)]
pub struct Admin {
    pub username: String,
    pub is_sudo: bool,
    /// The traffic of its users, which their resets and deletes do not lower.
    pub users_usage: Option<i64>,
}

#[derive(Clone, Debug)]
pub struct Template {
    pub id: i64,
    pub name: String,
    pub data_limit: Limit<Bytes>,
    /// Rounded up to whole days.
    pub days: Limit<Days>,
    pub protocols: Protocols,
}
