//! The servers that Komaki stands in front of.

pub(crate) mod marzban;
