//! The apps as which the links are fetched.

pub struct App {
    pub name: &'static str,
    pub user_agent: &'static str,
    pub reads: Reads,
}

#[derive(Clone, Copy)]
pub enum Reads {
    /// Everything in Marzban's answer counts. Komaki may give more, as when it gives Stash the
    /// Clash Meta profile where Marzban gives the classic one.
    WhatMarzbanGives,
    /// Marzban gives it a list of links, which it cannot load, but has its format under this name.
    Named(&'static str),
    /// Marzban gives it a list of links and does not have its format.
    Converted(LineFormat),
}

#[derive(Clone, Copy)]
pub enum LineFormat {
    Surfboard,
    Surge,
    Loon,
    QuantumultX,
}

pub static APPS: [App; 20] = [
    App::new("v2rayNG", "v2rayNG/1.10.24"),
    App::new("v2rayN", "v2rayN/7.16.3"),
    App::new("Happ", "Happ/3.13.0"),
    App::new("Streisand", "Streisand/1.6.76"),
    App::new("Shadowrocket", "Shadowrocket/2678 CFNetwork/1568 Darwin/24"),
    App::new("NekoBox", "NekoBox/Android/1.4.2 (Prefer ClashMeta Format)"),
    App::new(
        "Hiddify",
        "HiddifyNext/2.5.7 (android) like ClashMeta v2ray sing-box",
    ),
    App::new(
        "Karing",
        "Karing/1.2.26.2909 platform/windows;mihomo/1.19.28;ClashMeta",
    ),
    App::new("SFA", "SFA/1.12.12 (587; sing-box 1.12.12; language en_US)"),
    App::new("Clash Verge", "clash-verge/v2.4.3"),
    App::new("Clash Nyanpasu", "clash-nyanpasu/v1.6.1"),
    App::new("Stash", "Stash/3.2.0 Clash/1.11.0"),
    App::new("Clash for Windows", "ClashforWindows/0.20.39"),
    App::new("Outline", "Outline/1.15"),
    App::new("Koala Clash", "koala-clash/1.4.1").reading(Reads::Named("clash-meta")),
    App::new("sing-box", "sing-box/1.13.21").reading(Reads::Named("sing-box")),
    App::new("Surfboard", "Surfboard/2.24.0").reading(Reads::Converted(LineFormat::Surfboard)),
    App::new("Surge", "Surge iOS/3090").reading(Reads::Converted(LineFormat::Surge)),
    App::new("Loon", "Loon/925").reading(Reads::Converted(LineFormat::Loon)),
    App::new("Quantumult X", "Quantumult%20X/1.5.2")
        .reading(Reads::Converted(LineFormat::QuantumultX)),
];

impl App {
    const fn new(name: &'static str, user_agent: &'static str) -> Self {
        Self {
            name,
            user_agent,
            reads: Reads::WhatMarzbanGives,
        }
    }

    const fn reading(self, reads: Reads) -> Self {
        Self { reads, ..self }
    }

    pub fn named(name: &str) -> &'static Self {
        APPS.iter().find(|app| app.name == name).unwrap()
    }
}
