//! Our profiles in the real sing-box, mihomo and Xray.
//!
//! `accepted` has their validators read profiles, which opens no connection. `traffic` runs them,
//! and so uses only profiles in which every address is on loopback.

mod accepted;
mod cases;
mod programs;
mod running;
mod served;
mod server;
mod traffic;
mod tuned;

use komaki::convert::Format;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

use crate::harness::komaki;

/// Text that YAML reads as something else when it is quoted badly, or that a client keeps for
/// itself.
#[rustfmt::skip]
const HOSTILE: &[&str] = &[
    "true", "null", "~", "0123", "1e3", "@x", "*x", "- x", "a #b", "a: b", "a, b = c", "{[x", "\"q\" 'q' \\", "100% +",
    "a\nb\tc", "a\u{7f}\u{85}\u{9f}b", "a\u{2028}\u{feff}\u{ffff}b", "🇮🇷 می\u{200c}رود 🚀",
    "DIRECT", "REJECT", "REJECT-DROP", "PASS", "COMPATIBLE", "GLOBAL", "Proxy", "Auto", "direct",
];

fn encoded(text: &str) -> String {
    utf8_percent_encode(text, NON_ALPHANUMERIC).to_string()
}

/// Converts with a list of what goes direct, which only the command can be given.
fn converted_by_the_program(links: &[String], format: Format, direct: &str) -> String {
    let folder = tempfile::TempDir::new().unwrap();
    let file = folder.path().join("links");
    std::fs::write(&file, links.join("\n")).unwrap();

    let arguments = ["convert", "--to", format.as_str(), "--direct", direct];
    let output = komaki(folder.path(), &arguments)
        .arg(file)
        .output()
        .unwrap();
    assert!(output.status.success(), "{output:?}");

    String::from_utf8(output.stdout).unwrap()
}

#[track_caller]
fn list(value: &serde_json::Value) -> &[serde_json::Value] {
    value
        .as_array()
        .unwrap_or_else(|| panic!("{value} is no list"))
}
