//! The apps of each platform, where to get them, and the links that add a subscription to one.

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

/// An app, with all that a customer needs to install it and add a subscription to it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Offer {
    pub app: &'static str,
    /// The app's official store or download page.
    pub install: &'static str,
    /// "Google Play", "App Store", "GitHub" or the host of the app's site.
    pub store: &'static str,
    /// The link that adds the subscription to the app.
    pub add: String,
    pub format: Format,
    /// Whether the app sends `X-HWID` without being set to.
    pub names_its_device: bool,
}

#[derive(Clone, Copy)]
enum App {
    V2rayNg,
    V2RayTun,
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
            Self::V2RayTun => "v2RayTun",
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
            | Self::V2RayTun
            | Self::NekoBox
            | Self::Hiddify
            | Self::Happ
            | Self::V2Box
            | Self::Streisand
            | Self::Shadowrocket => Format::Base64,
            Self::ClashMeta | Self::ClashVerge | Self::FlClash => Format::Mihomo,
            Self::SingBox | Self::Karing => Format::SingBox,
            Self::Stash => Format::Stash,
            Self::Surfboard => Format::Surfboard,
            Self::Surge => Format::Surge,
            Self::Loon => Format::Loon,
            Self::QuantumultX => Format::QuantumultX,
            Self::Outline => Format::Outline,
        }
    }

    fn names_its_device(self) -> bool {
        matches!(self, Self::Happ | Self::V2RayTun)
    }

    fn install_page(self, platform: Platform) -> &'static str {
        use Platform::*;

        match (self, platform) {
            (Self::Happ, Android) => "https://play.google.com/store/apps/details?id=com.happproxy",
            (Self::Happ, Ios | Mac) => {
                "https://apps.apple.com/us/app/happ-proxy-utility/id6504287215"
            }
            (Self::Happ, Windows) => concat!(
                "https://github.com/Happ-proxy/happ-desktop",
                "/releases/latest/download/setup-Happ.x64.exe"
            ),
            (Self::Happ, Linux) => "https://github.com/Happ-proxy/happ-desktop/releases",
            (Self::V2RayTun, Android) => {
                "https://play.google.com/store/apps/details?id=com.v2raytun.android"
            }
            (Self::V2RayTun, Ios) => "https://apps.apple.com/us/app/v2raytun/id6476628951",
            (Self::V2RayTun, _) => "https://v2raytun.com/",
            (Self::V2rayNg, _) => "https://github.com/2dust/v2rayNG/releases/latest",
            (Self::Hiddify, Android) => {
                "https://play.google.com/store/apps/details?id=app.hiddify.com"
            }
            (Self::Hiddify, Ios) => "https://apps.apple.com/us/app/hiddify-proxy-vpn/id6596777532",
            (Self::Hiddify, _) => "https://github.com/hiddify/hiddify-app/releases/latest",
            (Self::V2Box, Android) => {
                "https://play.google.com/store/apps/details?id=dev.hexasoftware.v2box"
            }
            (Self::V2Box, _) => "https://apps.apple.com/us/app/v2box-v2ray-client/id6446814690",
            (Self::Streisand, _) => "https://apps.apple.com/us/app/streisand/id6450534064",
            (Self::Shadowrocket, _) => "https://apps.apple.com/us/app/shadowrocket/id932747118",
            (Self::NekoBox, _) => "https://github.com/MatsuriDayo/NekoBoxForAndroid/releases",
            (Self::Karing, Ios) => "https://apps.apple.com/us/app/karing/id6472431552",
            (Self::Karing, _) => "https://github.com/KaringX/karing/releases/latest",
            (Self::SingBox, Android) => {
                "https://play.google.com/store/apps/details?id=io.nekohasekai.sfa"
            }
            (Self::SingBox, _) => "https://sing-box.sagernet.org/clients/apple/",
            (Self::ClashMeta, _) => "https://github.com/MetaCubeX/ClashMetaForAndroid/releases",
            (Self::ClashVerge, _) => "https://github.com/clash-verge-rev/clash-verge-rev/releases",
            (Self::FlClash, _) => "https://github.com/chen08209/FlClash/releases",
            (Self::Stash, _) => "https://apps.apple.com/us/app/stash-rule-based-proxy/id1596063349",
            (Self::Surfboard, _) => {
                "https://play.google.com/store/apps/details?id=com.getsurfboard"
            }
            (Self::Surge, _) => "https://nssurge.com/",
            (Self::Loon, _) => "https://apps.apple.com/us/app/loon/id1373567447",
            (Self::QuantumultX, _) => "https://apps.apple.com/us/app/quantumult-x/id1443988620",
            (Self::Outline, Android) => {
                "https://play.google.com/store/apps/details?id=org.outline.android.client"
            }
            (Self::Outline, Ios) => "https://apps.apple.com/us/app/outline-app/id1356177741",
            (Self::Outline, Mac) => "https://apps.apple.com/us/app/outline-app/id1356178125",
            (Self::Outline, _) => "https://getoutline.org/get-started/",
        }
    }
}

/// Happ comes first everywhere: it is free, reads link lists and Xray JSON, shows announcements
/// and names its device. The apps most used in Iran follow it.
fn apps_of(platform: Platform) -> &'static [App] {
    use App::*;

    match platform {
        Platform::Android => &[
            Happ, V2rayNg, V2RayTun, Hiddify, V2Box, NekoBox, Karing, SingBox, ClashMeta, FlClash,
            Surfboard, Outline,
        ],
        Platform::Ios => &[
            Happ,
            V2Box,
            Streisand,
            V2RayTun,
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
            Happ, V2Box, V2RayTun, Hiddify, Streisand, ClashVerge, Karing, FlClash, SingBox, Stash,
            Surge, Outline,
        ],
        Platform::Windows => &[
            Happ, Hiddify, V2RayTun, ClashVerge, Karing, FlClash, Outline,
        ],
        Platform::Linux => &[Happ, Hiddify, ClashVerge, Karing, FlClash, Outline],
    }
}

/// Lists the best app for a newcomer first. `url` must not end in the name of a format.
pub(crate) fn offers(platform: Platform, url: &str, title: &str) -> Vec<Offer> {
    let url = url.trim_end_matches('/');

    let offer = |app: &App| {
        let install = app.install_page(platform);

        Some(Offer {
            app: app.name(),
            install,
            store: store_of(install),
            add: import_link(*app, url, title)?,
            format: app.format(),
            names_its_device: app.names_its_device(),
        })
    };

    apps_of(platform).iter().filter_map(offer).collect()
}

/// Lists the best app for a newcomer first. `url` must not end in the name of a format.
pub fn imports(platform: Platform, url: &str, title: &str) -> Vec<Import> {
    offers(platform, url, title)
        .into_iter()
        .map(|offer| Import {
            app: offer.app,
            link: offer.add,
            format: offer.format,
        })
        .collect()
}

fn store_of(page: &'static str) -> &'static str {
    let host = page.split('/').nth(2).unwrap_or(page);

    match host {
        "play.google.com" => "Google Play",
        "apps.apple.com" => "App Store",
        "github.com" => "GitHub",
        site => site,
    }
}

fn import_link(app: App, url: &str, title: &str) -> Option<String> {
    let address = escape(url);
    let name = escape(title);

    let link = match app {
        App::V2rayNg => format!("v2rayng://install-sub?url={address}#{name}"),
        App::V2RayTun => format!("v2raytun://import/{url}"),
        App::Hiddify => format!("hiddify://import/{url}#{name}"),
        App::Happ => format!("happ://add/{url}"),
        App::V2Box => format!("v2box://install-sub?url={address}&name={name}"),
        App::Streisand => format!("streisand://import/{url}#{name}"),
        App::Shadowrocket => format!("shadowrocket://add/sub://{}?remark={name}", to_base64(url)),
        App::NekoBox => format!("sn://subscription?url={address}&name={name}"),
        // Karing reads the format of each app that it can be set to pose as, so none is named.
        App::Karing => format!("karing://install-config?url={address}&name={name}"),
        App::SingBox => format!("sing-box://import-remote-profile?url={address}#{name}"),
        App::ClashMeta => format!("clashmeta://install-config?url={address}&name={name}"),
        // Clash Verge 2.2.3 to 2.4.5 take all that follows `url=` as the address.
        App::ClashVerge => format!("clash-verge://install-config?name={name}&url={address}"),
        App::FlClash => format!("flclash://install-config?url={address}"),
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
        // Outline fetches only over HTTPS, and its User-Agent may not name the app.
        App::Outline => format!("ssconf://{}/outline#{name}", url.strip_prefix("https://")?),
    };

    Some(link)
}

/// Finds the major and minor version of sing-box in a lower-case User-Agent.
pub(crate) fn sing_box_version(agent: &str) -> Option<(u32, u32)> {
    agent.split("sing-box").skip(1).find_map(|rest| {
        let (major, rest) = rest
            .strip_prefix([' ', '/'])?
            .trim_start_matches('v')
            .split_once('.')?;
        let minor = rest.split(|c: char| !c.is_ascii_digit()).next()?;

        Some((major.parse().ok()?, minor.parse().ok()?))
    })
}
