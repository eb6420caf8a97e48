//! The two Shadowsocks plugins that apps have built in.

use super::fields::{Fields, is_off};

pub enum Plugin<'a> {
    Obfs {
        mode: &'a str,
        host: Option<&'a str>,
    },
    V2ray {
        tls: bool,
        host: Option<&'a str>,
        path: Option<&'a str>,
        mux: bool,
    },
}

impl<'a> Plugin<'a> {
    /// Gives `None` for any other plugin, or if one of its options would be lost.
    pub fn read(text: &'a str) -> Option<Self> {
        if text.contains('\\') {
            return None;
        }

        let mut parts = text.split(';');
        let mut plugin = match parts.next()? {
            "obfs-local" | "simple-obfs" => Self::Obfs {
                mode: "http",
                host: None,
            },
            "v2ray-plugin" => Self::V2ray {
                tls: false,
                host: None,
                path: None,
                mux: true,
            },
            _ => return None,
        };

        for option in parts.filter(|option| !option.is_empty()) {
            let (key, value) = option.split_once('=').unwrap_or((option, ""));
            let given = Some(value).filter(|value| !value.is_empty());

            match (&mut plugin, key, value) {
                (Self::Obfs { mode, .. }, "obfs", "http" | "tls") => *mode = value,
                (Self::Obfs { host, .. }, "obfs-host", _)
                | (Self::V2ray { host, .. }, "host", _) => *host = given,
                (Self::V2ray { tls, .. }, "tls", "" | "1" | "true") => *tls = true,
                (Self::V2ray { path, .. }, "path", _) => *path = given,
                (Self::V2ray { mux, .. }, "mux", _) => *mux = value.parse::<u16>().ok()? > 0,
                (Self::V2ray { .. }, "mode", "websocket")
                | (Self::Obfs { .. }, "obfs-uri", "/") => {}
                _ => return None,
            }
        }

        Some(plugin)
    }
}

/// Hiddify gives a plugin's options as parameters of the link. This moves them into `plugin`. One
/// that contradicts the plugin's own options stays where it is.
pub fn gather_options(fields: &mut Fields) {
    let Some(mut plugin) = fields.take(&["plugin"]) else {
        return;
    };

    let (name, _) = name_and_options(&plugin);
    let is_v2ray = name == "v2ray-plugin";
    let keys: &[&str] = match name {
        "obfs-local" | "simple-obfs" => &["obfs", "obfs-host", "obfs-uri"],
        "v2ray-plugin" => &["mode", "host", "path"],
        _ => &[],
    };

    for key in keys {
        let Some(value) = fields.get(key).filter(|value| !is_off(value)) else {
            continue;
        };
        let value = value.replace('\\', r"\\").replace(';', r"\;");

        match own_option(&plugin, key) {
            Some(own) if own != value => continue,
            Some(_) => {}
            None => plugin = format!("{plugin};{key}={value}"),
        }
        fields.take(&[key]);
    }

    let asks_for_tls = is_v2ray && fields.take_flag(&["tls"]);
    if asks_for_tls && own_option(&plugin, "tls").is_none() {
        plugin.push_str(";tls");
    }

    fields.set("plugin", plugin);
}

fn own_option<'a>(plugin: &'a str, key: &str) -> Option<&'a str> {
    plugin
        .split(';')
        .skip(1)
        .map(|option| option.split_once('=').unwrap_or((option, "")))
        .find_map(|(name, value)| (name == key).then_some(value))
}

/// The plugin's name, and its options if it has any.
pub fn name_and_options(text: &str) -> (&str, Option<String>) {
    let (name, options) = text.split_once(';').unwrap_or((text, ""));

    let options: Vec<&str> = options
        .split(';')
        .filter(|option| !option.is_empty())
        .collect();
    (name, (!options.is_empty()).then(|| options.join(";")))
}
