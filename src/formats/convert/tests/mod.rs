//! The converter's tests, and the helpers that they share.

mod choosing;
mod going_direct;
mod lists;
mod parameters;
mod properties;
mod protocols;
mod reading;
mod spellings;
mod writing;

use serde_json::Value;

use super::*;

const ID: &str = "8c48fa88-9eb2-456f-853d-2f5abd7e6aa1";
const KEY: &str = "iYivBXa68k718l3pIZwdyUleBrPlWx1ik_lUKWWhfGo";
const PIN: &str = "abababababababababababababababababababababababababababababababab";
const WIREGUARD_KEY: &str = "NN5z+feuMZyOAIzortcfBzysGshVq3sXxVV55E7TwEY=";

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
    let reality_key = if query.contains("reality") { KEY } else { "" };

    format!(
        "{protocol}://{ID}@a.example.com:443?pbk={reality_key}&{query}#{}",
        encoding::escape(name)
    )
}

fn wireguard(query: &str) -> String {
    format!(
        "wireguard://{KEY}@h:51820?publickey={WIREGUARD_KEY}&address=10.0.0.2/24,fd00::2/64\
         &{query}#n"
    )
}

fn conversion(format: Format, links: &[String]) -> Conversion {
    convert_with(links, format, &Options::default(), &Direct::default())
}

/// The names of the parameters that a link loses in a format, which must keep it.
fn lost(format: Format, link: String) -> String {
    let converted = conversion(format, &[link]);
    assert_eq!(converted.profile.skipped, []);

    let Some(report) = converted.not_carried.first() else {
        return String::new();
    };
    let said = Locale::default().plain(&report.why);
    let (_, names) = said.split_once(": ").unwrap();

    names.trim_end_matches('.').to_owned()
}

/// The link's node in a YAML or JSON profile.
fn first_node(format: Format, link: String) -> Value {
    let place = match format {
        Format::Xray => "/0/outbounds/0",
        Format::SingBox | Format::SingBox111 => "/outbounds/2",
        _ => "/proxies/0",
    };

    read(format, &[link]).pointer(place).unwrap().clone()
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
