//! The formats, their names, and which app reads which.

use std::fmt;
use std::str::FromStr;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Format {
    Links,
    Base64,
    Clash,
    Mihomo,
    Stash,
    SingBox,
    SingBox111,
    Xray,
    Surfboard,
    Surge,
    Loon,
    QuantumultX,
    Outline,
    Sip008,
}

impl Format {
    pub const ALL: &[Self] = &[
        Self::Links,
        Self::Base64,
        Self::Clash,
        Self::Mihomo,
        Self::Stash,
        Self::SingBox,
        Self::SingBox111,
        Self::Xray,
        Self::Surfboard,
        Self::Surge,
        Self::Loon,
        Self::QuantumultX,
        Self::Outline,
        Self::Sip008,
    ];

    /// These are read too, so that addresses made for Marzban keep their endings.
    pub const MARZBAN_NAMES: [(&str, Self); 3] = [
        ("v2ray", Self::Base64),
        ("v2ray-json", Self::Xray),
        ("clash-meta", Self::Mihomo),
    ];

    fn name_title_extension(self) -> (&'static str, &'static str, &'static str) {
        match self {
            Self::Links => ("links", "V2Ray", "txt"),
            Self::Base64 => ("base64", "V2Ray (Base64)", "txt"),
            Self::Clash => ("clash", "Clash", "yaml"),
            Self::Mihomo => ("mihomo", "mihomo (Clash Meta)", "yaml"),
            Self::Stash => ("stash", "Stash", "yaml"),
            Self::SingBox => ("sing-box", "sing-box", "json"),
            Self::SingBox111 => ("sing-box-1.11", "sing-box 1.11", "json"),
            Self::Xray => ("xray", "Xray JSON", "json"),
            Self::Surfboard => ("surfboard", "Surfboard", "conf"),
            Self::Surge => ("surge", "Surge", "conf"),
            Self::Loon => ("loon", "Loon", "conf"),
            Self::QuantumultX => ("quantumult-x", "Quantumult X", "conf"),
            Self::Outline => ("outline", "Outline", "json"),
            Self::Sip008 => ("sip008", "Shadowsocks SIP008", "json"),
        }
    }

    pub fn as_str(self) -> &'static str {
        self.name_title_extension().0
    }

    /// A product's name, the same in every language.
    pub fn title(self) -> &'static str {
        self.name_title_extension().1
    }

    pub fn extension(self) -> &'static str {
        self.name_title_extension().2
    }

    pub fn content_type(self) -> &'static str {
        match self.extension() {
            "yaml" => "text/yaml; charset=utf-8",
            "json" => "application/json; charset=utf-8",
            _ => "text/plain; charset=utf-8",
        }
    }

    /// A format that was asked for wins, but plain sing-box still follows the app's version.
    pub fn choose(asked: Option<Self>, user_agent: &str) -> Self {
        let agent = user_agent.trim().to_ascii_lowercase();
        match asked.unwrap_or_else(|| Self::of_app(&agent)) {
            Self::SingBox if sing_box_version(&agent).is_some_and(|version| version < (1, 12)) => {
                Self::SingBox111
            }
            format => format,
        }
    }

    /// The order matters: several apps name other apps.
    fn of_app(agent: &str) -> Self {
        let starts = |word: &str| agent.starts_with(word);
        let has = |word: &str| agent.contains(word);
        let sing_box = matches!(agent.as_bytes(), [b's', b'f', b'a'..=b'z', b'/' | b' ', ..])
            || starts("sing-box");
        let meta = agent
            .split_once("clash")
            .is_some_and(|(_, rest)| rest.contains("meta"));

        let apps = [
            (starts("karing"), Self::Mihomo),
            (starts("hiddify"), Self::Base64),
            (starts("neko"), Self::Mihomo),
            (starts("stash"), Self::Stash),
            (sing_box, Self::SingBox),
            (
                has("verge") || has("flclash") || has("mihomo") || meta,
                Self::Mihomo,
            ),
            (has("clash"), Self::Clash),
            (has("surfboard"), Self::Surfboard),
            (starts("surge"), Self::Surge),
            (starts("loon") || starts("decar"), Self::Loon),
            (starts("quantumult"), Self::QuantumultX),
        ];

        apps.into_iter()
            .find(|(matches, _)| *matches)
            .map_or(Self::Base64, |(_, format)| format)
    }

    /// Whether a node is one line of comma-separated values, which nothing can escape.
    pub(super) fn is_lines(self) -> bool {
        matches!(
            self,
            Self::Surfboard | Self::Surge | Self::Loon | Self::QuantumultX
        )
    }
}

fn sing_box_version(agent: &str) -> Option<(u32, u32)> {
    agent.split("sing-box").skip(1).find_map(|rest| {
        let (major, rest) = rest
            .strip_prefix([' ', '/'])?
            .trim_start_matches('v')
            .split_once('.')?;

        Some((
            major.parse().ok()?,
            rest.split(|c: char| !c.is_ascii_digit())
                .next()?
                .parse()
                .ok()?,
        ))
    })
}

impl fmt::Display for Format {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.as_str())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("there is no such format")]
pub struct UnknownFormat;

impl FromStr for Format {
    type Err = UnknownFormat;

    fn from_str(name: &str) -> Result<Self, UnknownFormat> {
        let mut names = Self::ALL
            .iter()
            .map(|format| (format.as_str(), *format))
            .chain(Self::MARZBAN_NAMES);
        names
            .find(|(known, _)| known.eq_ignore_ascii_case(name))
            .map(|(_, format)| format)
            .ok_or(UnknownFormat)
    }
}
