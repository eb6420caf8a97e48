//! A notice in the formats where a node is one line: link lists, Surge, Surfboard, Loon and
//! Quantumult X.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use super::entries::{self, CIPHER, Entry, HOST, PORT};
use crate::formats::profiles::BYTE_ORDER_MARK;
use crate::formats::profiles::link_list::{self, is_comment_or_blank};

pub fn add_to_links(body: &str, lines: &[String]) -> Option<String> {
    let body = body.trim_start_matches(BYTE_ORDER_MARK);
    link_list::count_nodes(body)?;

    // Names need not be unique in a list of links.
    let entries = entries::named(lines, []);

    Some(after_comments(body, &each(&entries, Entry::link)))
}

pub fn add_to_base64(body: &str, lines: &[String]) -> Option<String> {
    let list = link_list::decode(body.trim_start_matches(BYTE_ORDER_MARK))?;

    Some(STANDARD.encode(add_to_links(&list, lines)?))
}

/// The notice gets a group of its own, to which no rule leads.
pub fn add_to_surge(body: &str, lines: &[String]) -> Option<String> {
    let entries = entries::named(lines, names_before_equals(body));
    let group_name = entries::group_name(&entries, names_before_equals(body));

    let proxies = each(&entries, |Entry { name, password }| {
        format!("{name} = ss, {HOST}, {PORT}, encrypt-method={CIPHER}, password={password}")
    });
    let members = entries::names_of(&entries).join(", ");
    let group = format!("{group_name} = select, {members}\n");

    let with_proxies = after_heading(body, "[Proxy]", &proxies)?;
    after_heading(&with_proxies, "[Proxy Group]", &group)
}

pub fn add_to_loon(body: &str, lines: &[String]) -> Option<String> {
    let entries = entries::named(lines, names_before_equals(body));
    let nodes = each(&entries, |Entry { name, password }| {
        format!("{name}=shadowsocks,{HOST},{PORT},{CIPHER},\"{password}\"")
    });

    is_node_list(body).then(|| after_comments(body, &nodes))
}

pub fn add_to_quantumult(body: &str, lines: &[String]) -> Option<String> {
    let tags = body
        .split([',', '\n'])
        .filter_map(|field| field.trim().strip_prefix("tag="));

    let entries = entries::named(lines, tags);
    let nodes = each(&entries, |Entry { name, password }| {
        format!("shadowsocks={HOST}:{PORT}, method={CIPHER}, password={password}, tag={name}")
    });

    is_node_list(body).then(|| after_comments(body, &nodes))
}

fn is_node_list(body: &str) -> bool {
    let is_node = |line: &str| line.contains('=') && line.contains(',');

    body.lines()
        .all(|line| is_comment_or_blank(line) || is_node(line))
}

fn names_before_equals(body: &str) -> impl Iterator<Item = &str> {
    body.lines()
        .filter_map(|line| line.split_once('='))
        .map(|(name, _)| name.trim())
}

fn each(entries: &[Entry], line: impl Fn(&Entry) -> String) -> String {
    entries.iter().map(|entry| line(entry) + "\n").collect()
}

/// Opening comments stay on top, where apps look for settings such as `#profile-title`.
fn after_comments(body: &str, added: &str) -> String {
    let comments = body
        .split_inclusive('\n')
        .take_while(|line| is_comment_or_blank(line));

    insert_lines(body, comments.map(str::len).sum(), added)
}

fn after_heading(body: &str, heading: &str, added: &str) -> Option<String> {
    let mut at = 0;

    for line in body.split_inclusive('\n') {
        at += line.len();
        if line.trim() == heading {
            return Some(insert_lines(body, at, added));
        }
    }

    None
}

fn insert_lines(body: &str, at: usize, added: &str) -> String {
    let (before, after) = body.split_at(at);

    let starts_line = before.is_empty() || before.ends_with('\n');
    let separator = if starts_line { "" } else { "\n" };

    format!("{before}{separator}{added}{after}")
}
