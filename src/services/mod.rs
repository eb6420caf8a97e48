//! Clients of outside services other than the upstream. They know nothing of resellers.

pub(crate) mod gateways;
pub(crate) mod telegram;
