//! Converts share links into client profiles. Nothing here reads a file or the network.
//!
//! One invalid node makes most apps reject a whole profile, so a link is checked twice before a
//! writer sees it: `proxy` refuses what is malformed, and `carry` what the format cannot express.
//! What a node that is kept loses on the way is named by `not_carried`. Link lists skip all three.

pub mod apps;
mod carry;
mod clash;
mod direct;
mod encoding;
mod fields;
mod format;
mod fragment;
mod lines;
mod links;
mod masks;
mod names;
mod node;
mod not_carried;
mod parse;
mod plugin;
mod ports;
mod proxy;
mod quic;
mod read_keys;
mod shadowrocket;
mod shadowsocks;
mod sing_box;
mod split;
#[cfg(test)]
mod tests;
mod tuning;
mod wireguard;
mod xhttp;
mod xray;
mod yaml;

pub(crate) use direct::Direct;
pub use format::{Format, UnknownFormat};
pub(crate) use names::name_of;
pub use node::{Node, Protocol, Security, Transport};
pub use parse::parse;
pub(super) use ports::Ports;
pub(crate) use split::each_link;
pub use split::{split, too_large};
pub(super) use xray::configuration as xray_configuration;

use serde_json::{Map, Value};

use self::proxy::Proxy;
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

    fn of(number: usize, proxy: &Proxy, why: Message) -> Self {
        Self {
            number,
            name: names::to_report(proxy),
            why,
        }
    }

    /// Says in one sentence which link was left out and why, or what a link that was kept has lost.
    pub fn message(&self) -> Message {
        let was_kept = self.why.key == not_carried::KEY;
        let message = match (self.name.as_str(), was_kept) {
            ("", false) => Message::new("convert-left-out"),
            ("", true) => Message::new("convert-kept-in-part"),
            (name, false) => Message::new("convert-left-out-named").with("name", name),
            (name, true) => Message::new("convert-kept-in-part-named").with("name", name),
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

#[derive(Clone, Debug)]
pub(crate) struct Conversion {
    pub profile: Profile,
    /// The links that were kept without some of their parameters, which `why` names.
    pub not_carried: Vec<Skipped>,
}

/// If every link is left out, the profile rejects traffic or says why it is empty. It never lets
/// the app connect directly.
pub fn convert(links: &[String], format: Format, options: &Options) -> Profile {
    convert_with(links, format, options, &Direct::default()).profile
}

/// Like [`convert`], with rules for what goes direct. Links are numbered as [`each_link`] gives
/// them.
pub(crate) fn convert_with(
    links: &[String],
    format: Format,
    options: &Options,
    direct: &Direct,
) -> Conversion {
    let links = each_link(links);
    if matches!(format, Format::Links | Format::Base64) {
        return link_list(&links, format);
    }

    let nodes = carried(&links, format);
    let proxies = nodes.kept.as_slice();

    let notes = || nodes.comments();
    let body = match format {
        Format::Links | Format::Base64 => unreachable!("a list was returned above"),
        Format::Clash | Format::Mihomo | Format::Stash => {
            notes() + &clash::profile(proxies, format, options, direct)
        }
        Format::SingBox | Format::SingBox111 => {
            format!("{:#}\n", sing_box::profile(proxies, format, direct))
        }
        Format::Xray => format!("{:#}\n", xray::profile(proxies, direct)),
        Format::Surfboard | Format::Surge => {
            lines::surge::managed(options) + &notes() + &lines::surge::profile(proxies, direct)
        }
        Format::Loon => notes() + &lines::loon::list(proxies),
        Format::QuantumultX => notes() + &lines::quantumult::list(proxies),
        Format::Outline => format!("{:#}\n", shadowsocks::outline(proxies)),
        Format::Sip008 => format!("{:#}\n", shadowsocks::sip008(proxies, options)),
    };

    nodes.with_body(body)
}

/// Writes what was read from each link, as a JSON array.
pub(crate) fn describe(links: &[String]) -> Conversion {
    let mut nodes = Sorted::new();
    for (number, link) in (1..).zip(links) {
        let Some(proxy) = nodes.accept(number, link, Proxy::read) else {
            continue;
        };

        if let Some(why) = not_carried::report_unknown(&proxy) {
            nodes.not_carried.push(Skipped::of(number, &proxy, why));
        }
        nodes.kept.push(proxy.to_json());
    }

    let body = format!("{:#}\n", Value::from(nodes.kept.as_slice()));
    nodes.with_body(body)
}

fn link_list(links: &[String], format: Format) -> Conversion {
    let mut lines = Sorted::new();
    for (number, link) in (1..).zip(links) {
        let line = lines.accept(number, link, links::line);
        lines.kept.extend(line);
    }

    let mut body = if lines.kept.is_empty() {
        lines.comments()
    } else {
        lines.kept.concat()
    };
    if format == Format::Base64 {
        body = encoding::to_base64(body.trim_end());
    }

    lines.with_body(body)
}

/// Reads the links, keeps those that the format can express, and gives each a name of its own.
fn carried(links: &[String], format: Format) -> Sorted<Proxy> {
    let mut nodes = Sorted::new();
    let mut names = names::Names::default();

    for (number, link) in (1..).zip(links) {
        let Some(mut proxy) = nodes.accept(number, link, Proxy::read) else {
            continue;
        };

        if let Some(why) = carry::obstacle(&proxy, format, nodes.kept.len()) {
            nodes.skipped.push(Skipped::of(number, &proxy, why));
            continue;
        }
        if let Some(why) = not_carried::report(&proxy, format) {
            nodes.not_carried.push(Skipped::of(number, &proxy, why));
        }

        if format.is_lines() {
            proxy.name = names::for_lines(&proxy);
        }
        proxy.name = names.claim(proxy.name);

        nodes.kept.push(proxy);
    }

    nodes
}

/// What became of each link.
struct Sorted<T> {
    kept: Vec<T>,
    skipped: Vec<Skipped>,
    not_carried: Vec<Skipped>,
}

impl<T> Sorted<T> {
    fn new() -> Self {
        Self {
            kept: Vec::new(),
            skipped: Vec::new(),
            not_carried: Vec::new(),
        }
    }

    /// Reads the link, or notes why it is left out.
    fn accept<R>(
        &mut self,
        number: usize,
        link: &str,
        read: fn(&str) -> Result<R, Message>,
    ) -> Option<R> {
        let result = if number > MOST_LINKS {
            Err(split::too_many())
        } else {
            read(link)
        };

        match result {
            Ok(value) => Some(value),
            Err(why) => {
                self.skipped.push(Skipped::refused(number, link, why));
                None
            }
        }
    }

    fn comments(&self) -> String {
        let locale = Locale::default();

        let mut notes = Vec::new();
        if self.kept.is_empty() {
            notes.push(nothing_left());
        }

        let reported = self.skipped.iter().chain(&self.not_carried);
        notes.extend(reported.map(|link| locale.plain(link.message())));

        notes
            .iter()
            .map(|note| format!("# {}\n", note.replace(yaml::must_escape, " ")))
            .collect()
    }

    fn with_body(self, body: String) -> Conversion {
        let profile = Profile {
            body,
            kept: self.kept.len(),
            skipped: self.skipped,
        };

        Conversion {
            profile,
            not_carried: self.not_carried,
        }
    }
}

fn nothing_left() -> String {
    Locale::default().plain(Message::new("convert-nothing-left"))
}

/// Joins the members of several objects, and drops those that are absent.
fn merged(parts: &[Value]) -> Value {
    let members = parts.iter().filter_map(Value::as_object).flatten();

    pruned(members.map(|(key, value)| (key, value.clone())).collect())
}

/// Gives `None` for an empty list, so that [`pruned`] drops it.
fn unless_empty<T>(items: Vec<T>) -> Option<Vec<T>> {
    (!items.is_empty()).then_some(items)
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
