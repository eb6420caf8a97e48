//! Repairing the two things in Marzban's profiles that make an app reject all of one.
//!
//! Where an inbound has several ports, Marzban writes the whole list as the port of a Clash or
//! Outline node. It also leaves a Reality short id such as `1e10` unquoted, and mihomo reads that
//! as a number. Nothing else in a profile is touched.

use serde_json::Value;

use super::read_json;
use crate::formats::convert::{Format, Ports};

/// `choice` decides which of several ports is taken, so a random one spreads customers over them.
pub(crate) fn repaired(body: String, format: Format, choice: u32) -> String {
    match format {
        Format::Mihomo => repaired_yaml(&body, choice),
        Format::Outline => repaired_outline(&body, choice).unwrap_or(body),
        _ => body,
    }
}

fn repaired_yaml(body: &str, choice: u32) -> String {
    let mut repaired = String::with_capacity(body.len());
    let mut is_in_proxies = false;

    for line in body.split_inclusive('\n') {
        if line.starts_with(|c: char| c.is_ascii_alphabetic()) {
            is_in_proxies = line.starts_with("proxies:");
        }

        match repaired_line(line, choice) {
            Some(line) if is_in_proxies => repaired += &line,
            _ => repaired += line,
        }
    }

    repaired
}

fn repaired_line(line: &str, choice: u32) -> Option<String> {
    let (key, value) = line.split_once(": ")?;
    let value = value.trim();

    let value = match key.trim_start_matches([' ', '-']) {
        "port" => one_port(value.trim_matches(['\'', '"']), choice)?.to_string(),
        "short-id" if looks_like_a_number(value) => format!("'{value}'"),
        _ => return None,
    };
    Some(format!("{key}: {value}\n"))
}

fn looks_like_a_number(hex: &str) -> bool {
    let is_binary = hex
        .strip_prefix("0b")
        .is_some_and(|rest| rest.chars().all(|c| c == '0' || c == '1'));
    let is_hex = hex.chars().all(|c| c.is_ascii_hexdigit());

    is_hex && (is_binary || hex.parse::<f64>().is_ok())
}

fn repaired_outline(body: &str, choice: u32) -> Option<String> {
    let mut server = read_json(body)?;
    let port = one_port(server.get("server_port")?.as_str()?, choice)?;
    server["server_port"] = Value::from(port);

    Some(server.to_string())
}

/// One port of a list such as `443,2053` or `2000-2010`. `None` if the text is no such list.
fn one_port(list: &str, choice: u32) -> Option<u16> {
    if !list.contains([',', '-']) {
        return None;
    }

    Some(Ports::read(list)?.at(choice))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn a_list_of_ports_and_a_short_id_like_a_number_are_repaired_and_nothing_else_is() {
        let profile = |port: &str, short_id: &str| {
            format!(
                "proxies:\n- name: a\n  port: {port}\n  reality-opts:\n    short-id: {short_id}\n\
                 - port: 443\n  short-id: 6ba85179\nlisteners:\n- port: 1,2\n"
            )
        };
        let repair = |body: String, choice| repaired(body, Format::Mihomo, choice);

        assert_eq!(
            repair(profile("443,2053", "1e10"), 1),
            profile("2053", "'1e10'")
        );
        assert_eq!(
            repair(profile("'2000-2010'", "09561058"), 3),
            profile("2003", "'09561058'")
        );
        assert_eq!(repair(profile("x,y", "'12'"), 0), profile("x,y", "'12'"));

        let outline = r#"{"server_port":"1080,1081"}"#.to_owned();
        assert_eq!(
            repaired(outline, Format::Outline, 1),
            r#"{"server_port":1081}"#
        );
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn the_port_that_is_taken_is_in_the_list(single: u16, first: u16, more: u16, choice: u32) {
            let last = first.saturating_add(more);
            let port = one_port(&format!("{single},{first}-{last}"), choice);

            // There is no port 0, so a list that has it is left as it is.
            prop_assert_eq!(port.is_none(), single == 0 || first == 0);
            prop_assert!(port.is_none_or(|port| port == single || (first..=last).contains(&port)));
        }
    }
}
