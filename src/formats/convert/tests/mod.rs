//! The converter's tests, and the helpers that they share.

mod choosing;
mod properties;
mod reading;
mod writing;

use serde_json::Value;

use super::*;

const ID: &str = "8c48fa88-9eb2-456f-853d-2f5abd7e6aa1";
const KEY: &str = "iYivBXa68k718l3pIZwdyUleBrPlWx1ik_lUKWWhfGo";

fn fixtures() -> Vec<Value> {
    serde_json::from_str(include_str!("../../../../tests/fixtures/links.json")).unwrap()
}

fn fixture_links() -> Vec<String> {
    fixtures()
        .iter()
        .map(|case| case["link"].as_str().unwrap().to_owned())
        .collect()
}

fn link(protocol: &str, query: &str, name: &str) -> String {
    format!(
        "{protocol}://{ID}@a.example.com:443?pbk={KEY}&{query}#{}",
        encoding::escape(name)
    )
}

fn to(format: Format, links: &[String]) -> Profile {
    convert(links, format, &Options::default())
}

/// A YAML or JSON profile, as another reader sees it.
fn read(format: Format, links: &[String]) -> Value {
    let body = to(format, links).body;
    match format.extension() {
        "yaml" => serde_saphyr::from_str(&body).unwrap(),
        _ => serde_json::from_str(&body).unwrap(),
    }
}

fn column<'a>(rows: &'a Value, key: &str) -> Vec<&'a str> {
    rows.as_array()
        .unwrap()
        .iter()
        .map(|row| row[key].as_str().unwrap())
        .collect()
}
