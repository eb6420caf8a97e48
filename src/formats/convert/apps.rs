//! The apps of each platform, and the links that add a subscription to one with a tap.

use serde_json::json;

use super::Format;
use super::encoding::{escape, to_base64};

#[derive(
    Clone, Copy, Debug, PartialEq, Eq, strum::Display, strum::EnumString, strum::IntoStaticStr,
)]
#[strum(serialize_all = "lowercase")]
pub enum Platform {
    Android,
    Ios,
    Windows,
    Mac,
    Linux,
}

impl Platform {
    pub const ALL: &[Self] = &[
        Self::Android,
        Self::Ios,
        Self::Windows,
        Self::Mac,
        Self::Linux,
    ];

    pub fn as_str(self) -> &'static str {
        self.into()
    }

    pub fn title(self) -> &'static str {
        match self {
            Self::Android => "Android",
            Self::Ios => "iOS",
            Self::Windows => "Windows",
            Self::Mac => "macOS",
            Self::Linux => "Linux",
        }
    }

    /// Phones are looked for first, because Android also says Linux and an iPhone says Mac OS X.
    pub fn of_user_agent(user_agent: &str) -> Option<Self> {
        let agent = user_agent.to_ascii_lowercase();
        let words: Vec<&str> = agent.split(|c: char| !c.is_ascii_alphanumeric()).collect();

        let keywords_by_platform: [(Self, &[&str]); 5] = [
            (Self::Android, &["android"]),
            (Self::Ios, &["iphone", "ipad", "ipod", "ios"]),
            (Self::Windows, &["windows"]),
            (Self::Mac, &["macintosh", "macos"]),
            (Self::Linux, &["linux", "x11"]),
        ];

        keywords_by_platform
            .into_iter()
            .find(|(_, keywords)| keywords.iter().any(|keyword| words.contains(keyword)))
            .map(|(platform, _)| platform)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Import {
    pub app: &'static str,
    pub link: String,
    pub format: Format,
}

#[derive(Clone, Copy)]
enum App {
    V2rayNg,
    Hiddify,
    Happ,
    V2Box,
    Streisand,
    Shadowrocket,
    NekoBox,
    Karing,
    SingBox,
    ClashMeta,
    ClashVerge,
    FlClash,
    Stash,
    Surfboard,
    Surge,
    Loon,
    QuantumultX,
    Outline,
}

impl App {
    fn name(self) -> &'static str {
        match self {
            Self::V2rayNg => "v2rayNG",
            Self::Hiddify => "Hiddify",
            Self::Happ => "Happ",
            Self::V2Box => "V2Box",
            Self::Streisand => "Streisand",
            Self::Shadowrocket => "Shadowrocket",
            Self::NekoBox => "NekoBox",
            Self::Karing => "Karing",
            Self::SingBox => "sing-box",
            Self::ClashMeta => "Clash Meta",
            Self::ClashVerge => "Clash Verge",
            Self::FlClash => "FlClash",
            Self::Stash => "Stash",
            Self::Surfboard => "Surfboard",
            Self::Surge => "Surge",
            Self::Loon => "Loon",
            Self::QuantumultX => "Quantumult X",
            Self::Outline => "Outline",
        }
    }

    fn format(self) -> Format {
        match self {
            Self::V2rayNg
            | Self::Hiddify
            | Self::Happ
            | Self::V2Box
            | Self::Streisand
            | Self::Shadowrocket => Format::Base64,
            Self::NekoBox | Self::Karing | Self::ClashMeta | Self::ClashVerge | Self::FlClash => {
                Format::Mihomo
            }
            Self::SingBox => Format::SingBox,
            Self::Stash => Format::Stash,
            Self::Surfboard => Format::Surfboard,
            Self::Surge => Format::Surge,
            Self::Loon => Format::Loon,
            Self::QuantumultX => Format::QuantumultX,
            Self::Outline => Format::Outline,
        }
    }
}

/// Lists the apps most used in Iran first. `url` must not end in the name of a format.
pub fn imports(platform: Platform, url: &str, title: &str) -> Vec<Import> {
    use App::*;

    let apps: &[App] = match platform {
        Platform::Android => &[
            V2rayNg, Hiddify, Happ, V2Box, NekoBox, Karing, SingBox, ClashMeta, FlClash, Surfboard,
            Outline,
        ],
        Platform::Ios => &[
            V2Box,
            Streisand,
            Happ,
            Hiddify,
            Shadowrocket,
            Karing,
            SingBox,
            Stash,
            Surge,
            Loon,
            QuantumultX,
            Outline,
        ],
        Platform::Mac => &[
            V2Box, Hiddify, Happ, Streisand, ClashVerge, Karing, FlClash, SingBox, Stash, Surge,
            Outline,
        ],
        Platform::Windows | Platform::Linux => {
            &[Hiddify, Happ, ClashVerge, Karing, FlClash, Outline]
        }
    };

    apps.iter()
        .filter_map(|app| import(*app, url.trim_end_matches('/'), title))
        .collect()
}

fn import(app: App, url: &str, title: &str) -> Option<Import> {
    let address = escape(url);
    let name = escape(title);

    let link = match app {
        App::V2rayNg => format!("v2rayng://install-sub?url={address}#{name}"),
        App::Hiddify => format!("hiddify://import/{url}#{name}"),
        App::Happ => format!("happ://add/{url}"),
        App::V2Box => format!("v2box://install-sub?url={address}&name={name}"),
        App::Streisand => format!("streisand://import/{url}#{name}"),
        App::Shadowrocket => format!("shadowrocket://add/sub://{}?remark={name}", to_base64(url)),
        App::NekoBox => format!("sn://subscription?url={address}&name={name}"),
        // Karing's User-Agent can be changed in its settings, so the link names the format.
        App::Karing => format!("karing://install-config?url={address}%2Fmihomo&name={name}"),
        App::SingBox => format!("sing-box://import-remote-profile?url={address}#{name}"),
        App::ClashMeta => format!("clashmeta://install-config?url={address}&name={name}"),
        App::ClashVerge | App::FlClash => {
            format!("clash://install-config?url={address}&name={name}")
        }
        App::Stash => format!("stash://install-config?url={address}"),
        App::Surfboard => format!("surfboard:///install-config?url={address}"),
        App::Surge => format!("surge:///install-config?url={address}"),
        App::Loon => format!("loon://import?nodelist={address}"),
        App::QuantumultX => {
            let tag = title.replace([',', '='], " ");
            let resource = json!({"server_remote": [format!("{url}, tag={tag}")]});
            let resource = escape(&resource.to_string());
            format!("quantumult-x:///add-resource?remote-resource={resource}")
        }
        // Outline fetches only over HTTPS, and its User-Agent does not name the app.
        App::Outline => format!("ssconf://{}/outline#{name}", url.strip_prefix("https://")?),
    };

    Some(Import {
        app: app.name(),
        link,
        format: app.format(),
    })
}
