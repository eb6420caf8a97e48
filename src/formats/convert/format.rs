//! The formats, their names, and which app reads which.

use std::fmt;
use std::str::FromStr;

use super::apps::sing_box_version;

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

struct Labels {
    name: &'static str,
    title: &'static str,
    extension: &'static str,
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

    /// Marzban's names are accepted too, so that addresses that end in one keep working.
    pub const MARZBAN_NAMES: [(&str, Self); 3] = [
        ("v2ray", Self::Base64),
        ("v2ray-json", Self::Xray),
        ("clash-meta", Self::Mihomo),
    ];

    fn labels(self) -> Labels {
        let (name, title, extension) = match self {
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
        };

        Labels {
            name,
            title,
            extension,
        }
    }

    pub fn as_str(self) -> &'static str {
        self.labels().name
    }

    /// A product's name, the same in every language.
    pub fn title(self) -> &'static str {
        self.labels().title
    }

    pub fn extension(self) -> &'static str {
        self.labels().extension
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
        let format = asked.unwrap_or_else(|| Self::of_app(&agent));

        // Karing names versions of sing-box that say nothing about its own core.
        if format == Self::SingBox
            && !agent.starts_with("karing")
            && let Some(version) = sing_box_version(&agent)
            && version < (1, 12)
        {
            return Self::SingBox111;
        }

        format
    }

    /// The order of the checks matters, because several apps name other apps in their User-Agent.
    fn of_app(agent: &str) -> Self {
        let starts = |word: &str| agent.starts_with(word);
        let has = |word: &str| agent.contains(word);

        // sing-box's own apps are called SFA, SFI, SFM and so on.
        let is_sing_box = matches!(agent.as_bytes(), [b's', b'f', b'a'..=b'z', b'/' | b' ', ..])
            || starts("sing-box");
        let is_clash_meta = agent
            .split_once("clash")
            .is_some_and(|(_, rest)| rest.contains("meta"));
        let mihomo_apps = ["mihomo", "verge", "flclash", "koala-clash", "nyanpasu"];
        let runs_mihomo = is_clash_meta || mihomo_apps.into_iter().any(has);

        // Karing and NekoBox ask for mihomo's format, but it cannot express all that they can run.
        if starts("karing") {
            Self::SingBox
        } else if starts("hiddify") || starts("neko") {
            Self::Base64
        } else if starts("outline") {
            Self::Outline
        } else if starts("stash") {
            Self::Stash
        } else if is_sing_box {
            Self::SingBox
        } else if runs_mihomo {
            Self::Mihomo
        } else if has("clash") {
            Self::Clash
        } else if has("surfboard") {
            Self::Surfboard
        } else if starts("surge") {
            Self::Surge
        } else if starts("loon") || starts("decar") {
            Self::Loon
        } else if starts("quantumult") {
            Self::QuantumultX
        } else {
            Self::Base64
        }
    }

    /// Whether the format writes a node as one line of comma-separated values, with no escapes.
    pub(super) fn is_lines(self) -> bool {
        matches!(
            self,
            Self::Surfboard | Self::Surge | Self::Loon | Self::QuantumultX
        )
    }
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
