//! The profiles that `/sub/{token}` serves. Each has the nodes and settings that Marzban puts in
//! that format, and lacks those that it leaves out. The templates around the nodes are our own.

mod clash;
mod outline;
mod sing_box;
mod xray;
mod yaml;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::Value;

use super::endpoints::Endpoint;
use super::user::User;
use super::{Server, ascii_json, links};
use clash::Core;

const INDENT: &str = "    ";
const EARLY_DATA_HEADER: &str = "Sec-WebSocket-Protocol";

#[derive(Clone, Copy)]
pub enum Format {
    Links,
    Clash,
    ClashMeta,
    SingBox,
    Outline,
    XrayJson,
    /// Some versions of v2rayNG show the list backwards, so Marzban reverses it for them.
    ReversedXrayJson,
}

pub fn write(server: &Server, user: &User, format: Format) -> String {
    let tuning = &server.tuning;
    let mut endpoints = server.endpoints(user);

    match format {
        Format::Links => STANDARD.encode(links::of(server, user).join("\n")),
        Format::Clash => yaml::write(&clash::profile(&endpoints, tuning, Core::Classic)),
        Format::ClashMeta => yaml::write(&clash::profile(&endpoints, tuning, Core::Meta)),
        Format::Outline => ascii_json::write_indented(&outline::profile(&endpoints), ""),
        Format::SingBox => {
            ascii_json::write_indented(&sing_box::profile(&endpoints, tuning), INDENT)
        }
        Format::XrayJson => ascii_json::write_indented(&xray::profile(&endpoints, tuning), INDENT),
        Format::ReversedXrayJson => {
            endpoints.reverse();
            ascii_json::write_indented(&xray::profile(&endpoints, tuning), INDENT)
        }
    }
}

/// Gives each endpoint a name of its own, by numbering a repeated remark from 2.
fn unique_names(endpoints: &[&Endpoint]) -> Vec<String> {
    let mut names = Vec::new();

    for endpoint in endpoints {
        let mut name = endpoint.remark.clone();
        let mut number = 1;
        while names.contains(&name) {
            number += 1;
            name = format!("{} ({number})", endpoint.remark);
        }

        names.push(name);
    }

    names
}

/// Marzban leaves most empty settings out.
fn set_if_given(object: &mut Value, key: &str, text: &str) {
    if !text.is_empty() {
        object[key] = text.into();
    }
}
