//! The operator's list of domains and countries that a profile reaches without the proxy.

use std::collections::BTreeSet;

use url::Host;

use crate::base::i18n::Message;
use crate::base::units::digits;

const MOST_ENTRIES: usize = 500;
/// ISO 3166-1. A code that its database lacks makes Xray reject a profile.
const COUNTRIES: &str = "\
    ad ae af ag ai al am ao aq ar as at au aw ax az ba bb bd be bf bg bh bi bj bl bm bn bo bq br \
    bs bt bv bw by bz ca cc cd cf cg ch ci ck cl cm cn co cr cu cv cw cx cy cz de dj dk dm do dz \
    ec ee eg eh er es et fi fj fk fm fo fr ga gb gd ge gf gg gh gi gl gm gn gp gq gr gs gt gu gw \
    gy hk hm hn hr ht hu id ie il im in io iq ir is it je jm jo jp ke kg kh ki km kn kp kr kw ky \
    kz la lb lc li lk lr ls lt lu lv ly ma mc md me mf mg mh mk ml mm mn mo mp mq mr ms mt mu mv \
    mw mx my mz na nc ne nf ng ni nl no np nr nu nz om pa pe pf pg ph pk pl pm pn pr ps pt pw py \
    qa re ro rs ru rw sa sb sc sd se sg sh si sj sk sl sm sn so sr ss st sv sx sy sz tc td tf tg \
    th tj tk tl tm tn to tr tt tv tw tz ua ug um us uy uz va vc ve vg vi vn vu wf ws ye yt za zm \
    zw";

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Direct {
    /// In lower case.
    countries: BTreeSet<String>,
    /// In lower-case ASCII, with no dot at either end.
    domains: BTreeSet<String>,
}

impl Direct {
    /// Two letters are a country. Anything else is a domain with its subdomains, such as
    /// `example.com` or `.ir`.
    pub(crate) fn parse(typed: &str) -> Result<Self, Message> {
        let is_separator = |c: char| c.is_whitespace() || ",،٬;؛".contains(c);
        let plain = digits::plain(typed).to_lowercase();

        let mut direct = Self::default();
        for entry in plain.split(is_separator).filter(|entry| !entry.is_empty()) {
            let is_country = entry.len() == 2 && entry.bytes().all(|c| c.is_ascii_lowercase());
            if is_country {
                direct.countries.insert(country(entry)?);
            } else {
                direct.domains.insert(domain(entry)?);
            }

            if direct.countries.len() + direct.domains.len() > MOST_ENTRIES {
                return Err(Message::new("direct-list-too-long").with("most", MOST_ENTRIES));
            }
        }

        Ok(direct)
    }

    /// The countries and then the domains, each written so that [`Self::parse`] reads it back.
    pub(crate) fn entries(&self) -> Vec<String> {
        let domains = self.domains.iter().map(|domain| {
            if domain.contains('.') {
                domain.clone()
            } else {
                format!(".{domain}")
            }
        });

        self.countries.iter().cloned().chain(domains).collect()
    }

    pub(super) fn is_empty(&self) -> bool {
        self.countries.is_empty() && self.domains.is_empty()
    }

    pub(super) fn countries(&self) -> impl Iterator<Item = &str> {
        self.countries.iter().map(String::as_str)
    }

    /// The domains, and each country's top-level domain, which works with no database.
    pub(super) fn suffixes(&self) -> BTreeSet<&str> {
        let top_level = self.countries().map(|code| match code {
            "gb" => "uk",
            same => same,
        });

        top_level
            .chain(self.domains.iter().map(String::as_str))
            .collect()
    }
}

fn country(entry: &str) -> Result<String, Message> {
    let code = if entry == "uk" { "gb" } else { entry };
    if !COUNTRIES.split(' ').any(|known| known == code) {
        return Err(Message::new("direct-list-unknown-country").with("entry", entry));
    }

    Ok(code.to_owned())
}

fn domain(entry: &str) -> Result<String, Message> {
    let refusal = || {
        let shown: String = entry.chars().take(60).collect();
        Message::new("direct-list-bad-entry").with("entry", shown)
    };

    let host = host_of(entry);
    let name = host.trim_start_matches(['*', '+']).trim_matches('.');
    let Ok(Host::Domain(name)) = Host::parse(name) else {
        return Err(refusal());
    };

    // A word with no dot is more likely to be a country's name than a top-level domain.
    let has_dot = host.trim_end_matches('.').contains('.');
    if !has_dot || name.len() > 253 || !name.split('.').all(is_label) {
        return Err(refusal());
    }

    Ok(name)
}

/// Takes the host out of a pasted web address.
fn host_of(entry: &str) -> &str {
    let rest = entry.split_once("://").map_or(entry, |(_, rest)| rest);
    let authority = rest.split(['/', '?', '#']).next().unwrap_or_default();

    match authority.rsplit_once(':') {
        Some((host, port)) if port.parse::<u16>().is_ok() => host,
        _ => authority,
    }
}

fn is_label(label: &str) -> bool {
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"-_".contains(&byte);

    (1..=63).contains(&label.len()) && label.bytes().all(is_allowed)
}
