//! Making a server's mihomo profile offer ML-KEM, which Reality demands from Xray 26.9.8.
//!
//! The YAML is changed line by line, because writing it anew could change what its unquoted values
//! mean.

const REALITY: &str = "reality-opts:";
const OFFER: &str = "support-x25519mlkem768:";
const FINGERPRINT: &str = "client-fingerprint:";

/// `None` if the profile has a Reality node that is not written with one key on each line.
pub(crate) fn offering_mlkem(body: &str) -> Option<String> {
    let mut changed = String::with_capacity(body.len());

    for item in items(body) {
        let is_reality = item.iter().any(|line| line.contains(REALITY));
        let is_decided = item.iter().any(|line| line.contains(OFFER));

        if is_reality && !is_decided {
            changed += &with_offer(&item)?;
        } else {
            changed.extend(item);
        }
    }

    Some(changed)
}

/// Cuts the text before each top-level key and each item of a top-level list.
fn items(body: &str) -> Vec<Vec<&str>> {
    let mut items: Vec<Vec<&str>> = Vec::new();
    let mut list_indent = None;

    for line in body.split_inclusive('\n') {
        let text = line.trim_start_matches(' ');
        let indent = line.len() - text.len();
        let is_item = text.starts_with("- ") && *list_indent.get_or_insert(indent) == indent;
        let is_top_key = indent == 0 && text.starts_with(|c: char| c.is_ascii_alphabetic());
        if is_top_key {
            list_indent = None;
        }

        match items.last_mut() {
            Some(item) if !is_item && !is_top_key => item.push(line),
            _ => items.push(vec![line]),
        }
    }

    items
}

/// A line without its indent or the dash that starts a list's item.
fn content(line: &str) -> &str {
    line.trim_start_matches([' ', '-']).trim_end()
}

fn column(line: &str) -> usize {
    line.len() - line.trim_start_matches([' ', '-']).len()
}

/// Of the fingerprints, only Chrome's is known to offer ML-KEM.
fn with_offer(node: &[&str]) -> Option<String> {
    let reality = node.iter().position(|line| content(line) == REALITY)?;
    let key_indent = " ".repeat(column(node[reality]));
    let option_indent = " ".repeat(column(node.get(reality + 1)?));

    let mut changed = String::new();
    let mut has_fingerprint = false;
    for (at, line) in node.iter().enumerate() {
        if content(line).starts_with(FINGERPRINT) {
            has_fingerprint = true;
            changed += &format!("{}{FINGERPRINT} chrome\n", &line[..column(line)]);
        } else {
            changed += line.trim_end_matches('\n');
            changed.push('\n');
        }

        if at == reality {
            changed += &format!("{option_indent}{OFFER} true\n");
        }
    }
    if !has_fingerprint {
        changed += &format!("{key_indent}{FINGERPRINT} chrome\n");
    }

    Some(changed)
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    const PROFILE: &str = "\
proxies:
- client-fingerprint: firefox
  name: one
  reality-opts:
    public-key: key
    short-id: 1e10
- alpn:
  - h2
  client-fingerprint: safari
  name: two
- reality-opts:
    public-key: key
  name: three
rules:
- MATCH,DIRECT
";

    #[test]
    fn only_reality_nodes_change_and_a_second_pass_changes_nothing() {
        let changed = offering_mlkem(PROFILE).unwrap();
        let read: Value = serde_saphyr::from_str(&changed).unwrap();
        let each = |pointer: &str| -> Value {
            let nodes = read["proxies"].as_array().unwrap().iter();
            nodes.map(|node| json!(node.pointer(pointer))).collect()
        };

        assert_eq!(
            each("/client-fingerprint"),
            json!(["chrome", "safari", "chrome"])
        );
        assert_eq!(
            each("/reality-opts/support-x25519mlkem768"),
            json!([true, null, true])
        );
        assert!(
            changed.contains("short-id: 1e10\n") && changed.ends_with("rules:\n- MATCH,DIRECT\n")
        );
        assert_eq!(offering_mlkem(&changed).unwrap(), changed);
    }

    #[test]
    fn a_node_on_one_line_is_not_guessed_at() {
        assert_eq!(
            offering_mlkem("proxies:\n- {name: a, reality-opts: {public-key: k}}\n"),
            None
        );
    }
}
