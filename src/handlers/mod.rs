//! What answers HTTP. A handler parses, authorises, calls one function and renders. It holds no SQL
//! and no prices.

pub(crate) mod api;
pub(crate) mod http;
pub(crate) mod marzban_api;
pub(crate) mod middleware;
pub(crate) mod pages;
pub(crate) mod route_permissions;
pub(crate) mod webhooks;
