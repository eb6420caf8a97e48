//! The apps of each platform, and the links that add a subscription to one with a tap.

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

    /// Phones come first: Android also says Linux, and an iPhone says Mac OS X.
    pub fn of_user_agent(user_agent: &str) -> Option<Self> {
        let agent = user_agent.to_ascii_lowercase();

        let signs: [(Self, &[&str]); 5] = [
            (Self::Android, &["android"]),
            (Self::Ios, &["iphone", "ipad", "ipod", "ios"]),
            (Self::Windows, &["windows"]),
            (Self::Mac, &["macintosh", "macos"]),
            (Self::Linux, &["linux", "x11"]),
        ];

        let words: Vec<&str> = agent.split(|c: char| !c.is_ascii_alphanumeric()).collect();
        signs
            .into_iter()
            .find(|(_, signs)| signs.iter().any(|sign| words.contains(sign)))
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

/// The apps most used in Iran come first. `url` has no format at its end.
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

    let (app, format, link) = match app {
        App::V2rayNg => (
            "v2rayNG",
            Format::Base64,
            format!("v2rayng://install-sub?url={address}#{name}"),
        ),
        App::Hiddify => (
            "Hiddify",
            Format::Base64,
            format!("hiddify://import/{url}#{name}"),
        ),
        App::Happ => ("Happ", Format::Base64, format!("happ://add/{url}")),
        App::V2Box => (
            "V2Box",
            Format::Base64,
            format!("v2box://install-sub?url={address}&name={name}"),
        ),
        App::Streisand => (
            "Streisand",
            Format::Base64,
            format!("streisand://import/{url}#{name}"),
        ),
        App::Shadowrocket => (
            "Shadowrocket",
            Format::Base64,
            format!("shadowrocket://add/sub://{}?remark={name}", to_base64(url)),
        ),
        App::NekoBox => (
            "NekoBox",
            Format::Mihomo,
            format!("sn://subscription?url={address}&name={name}"),
        ),
        // Its user can change its User-Agent.
        App::Karing => (
            "Karing",
            Format::Mihomo,
            format!("karing://install-config?url={address}%2Fmihomo&name={name}"),
        ),
        App::SingBox => (
            "sing-box",
            Format::SingBox,
            format!("sing-box://import-remote-profile?url={address}#{name}"),
        ),
        App::ClashMeta => (
            "Clash Meta",
            Format::Mihomo,
            format!("clashmeta://install-config?url={address}&name={name}"),
        ),
        App::ClashVerge => (
            "Clash Verge",
            Format::Mihomo,
            format!("clash://install-config?url={address}&name={name}"),
        ),
        App::FlClash => (
            "FlClash",
            Format::Mihomo,
            format!("clash://install-config?url={address}&name={name}"),
        ),
        App::Stash => (
            "Stash",
            Format::Stash,
            format!("stash://install-config?url={address}"),
        ),
        App::Surfboard => (
            "Surfboard",
            Format::Surfboard,
            format!("surfboard:///install-config?url={address}"),
        ),
        App::Surge => (
            "Surge",
            Format::Surge,
            format!("surge:///install-config?url={address}"),
        ),
        App::Loon => (
            "Loon",
            Format::Loon,
            format!("loon://import?nodelist={address}"),
        ),
        App::QuantumultX => {
            let resource = serde_json::json!({"server_remote": [format!("{url}, tag={}", title.replace([',', '='], " "))]});
            let link = format!(
                "quantumult-x:///add-resource?remote-resource={}",
                escape(&resource.to_string())
            );
            ("Quantumult X", Format::QuantumultX, link)
        }
        // It fetches only over HTTPS, and its User-Agent does not name it.
        App::Outline => (
            "Outline",
            Format::Outline,
            format!("ssconf://{}/outline#{name}", url.strip_prefix("https://")?),
        ),
    };

    Some(Import { app, link, format })
}
