//! Converts share links into client profiles. Nothing here reads a file or the network.
//!
//! One invalid node makes most apps reject a whole profile, so a link is checked twice before a
//! writer sees it: `parse` refuses what is malformed, and `carry` what the format cannot express.

pub mod apps;
mod carry;
mod clash;
mod encoding;
mod fields;
mod format;
mod lines;
mod links;
mod names;
mod node;
mod parse;
mod plugin;
mod shadowsocks;
mod sing_box;
mod split;
#[cfg(test)]
mod tests;
mod xray;
mod yaml;

pub use format::{Format, UnknownFormat};
pub use node::{Node, Protocol, Security, Transport};
pub use parse::parse;
pub use split::{split, too_large};

use serde_json::{Map, Value};

use crate::base::i18n::{Locale, Message};

pub const MOST_LINKS: usize = 10_000;
pub const MOST_BYTES: usize = 10 << 20;

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// The subscription's own address, for formats that say where to refresh them.
    pub url: Option<String>,
    /// Bytes used, for SIP008.
    pub used: Option<i64>,
    /// Bytes left, for SIP008. `None` is unlimited.
    pub left: Option<i64>,
    /// Make mihomo offer ML-KEM, which Reality servers demand from Xray 26.9.8.
    pub mlkem: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Skipped {
    /// The link's place in the list, from 1.
    pub number: usize,
    /// Empty when the link has none, or when it could hold a credential.
    pub name: String,
    pub why: Message,
}

impl Skipped {
    /// Describes a link that `parse` refused.
    pub fn refused(number: usize, link: &str, why: Message) -> Self {
        Self {
            number,
            name: names::of_refused(link),
            why,
        }
    }

    /// Says in one sentence which link was left out, and why.
    pub fn message(&self) -> Message {
        let message = match self.name.as_str() {
            "" => Message::new("convert-left-out"),
            name => Message::new("convert-left-out-named").with("name", name),
        };
        message.with("number", self.number).with("why", &self.why)
    }
}

#[derive(Clone, Debug)]
pub struct Profile {
    pub body: String,
    pub kept: usize,
    pub skipped: Vec<Skipped>,
}

/// If every link is left out, the profile rejects traffic or says why it is empty. It never lets
/// the app connect directly.
pub fn convert(links: &[String], format: Format, options: &Options) -> Profile {
    let mut nodes = Vec::new();
    let mut originals = Vec::new();
    let mut skipped = Vec::new();
    let mut names = names::Names::default();

    for (number, link) in (1..).zip(links) {
        let parsed = if number > MOST_LINKS {
            Err(split::too_many())
        } else {
            parse(link)
        };
        let mut node = match parsed {
            Ok(node) => node,
            Err(why) => {
                skipped.push(Skipped::refused(number, link, why));
                continue;
            }
        };

        if let Some(why) = carry::obstacle(&node, format, nodes.len()) {
            let name = names::to_report(&node);
            skipped.push(Skipped { number, name, why });
            continue;
        }

        if format.is_lines() {
            node.name = names::for_lines(&node);
        }
        node.name = names.claim(node.name);

        nodes.push(node);
        originals.push(link.as_str());
    }

    let notes = || comments(&nodes, &skipped);
    let list = || {
        if nodes.is_empty() {
            notes()
        } else {
            links::list(&originals)
        }
    };
    let body = match format {
        Format::Links => list(),
        Format::Base64 => encoding::to_base64(list().trim_end()),
        Format::Clash | Format::Mihomo | Format::Stash => {
            notes() + &clash::profile(&nodes, format, options)
        }
        Format::SingBox | Format::SingBox111 => {
            format!("{:#}\n", sing_box::profile(&nodes, format))
        }
        Format::Xray => format!("{:#}\n", xray::profile(&nodes)),
        Format::Surfboard | Format::Surge => {
            lines::managed(options) + &notes() + &lines::surge(&nodes)
        }
        Format::Loon => notes() + &lines::each(&nodes, lines::loon),
        Format::QuantumultX => notes() + &lines::each(&nodes, lines::quantumult),
        Format::Outline => format!("{:#}\n", shadowsocks::outline(&nodes)),
        Format::Sip008 => format!("{:#}\n", shadowsocks::sip008(&nodes, options)),
    };

    Profile {
        body,
        kept: nodes.len(),
        skipped,
    }
}

fn nothing_left() -> String {
    Locale::default().plain(Message::new("convert-nothing-left"))
}

fn comments(kept: &[Node], skipped: &[Skipped]) -> String {
    let locale = Locale::default();

    let mut notes = Vec::new();
    if kept.is_empty() {
        notes.push(nothing_left());
    }
    notes.extend(skipped.iter().map(|link| locale.plain(link.message())));

    notes
        .iter()
        .map(|note| format!("# {}\n", note.replace(yaml::must_escape, " ")))
        .collect()
}

/// Drops absent members at every depth, so that a writer can name every key it knows.
fn pruned(mut value: Value) -> Value {
    if let Some(object) = value.as_object_mut() {
        for member in object.values_mut() {
            *member = pruned(member.take());
        }

        object.retain(|_, member| {
            let is_empty_object = member.as_object().is_some_and(Map::is_empty);
            !member.is_null() && !is_empty_object
        });
    }

    value
}
