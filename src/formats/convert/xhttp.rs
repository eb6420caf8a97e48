//! xhttp's `extra`, which holds Xray's own settings. This adds the settings that a link gives
//! outside it, and translates it into mihomo's `xhttp-opts`.

use std::sync::LazyLock;

use serde_json::{Map, Value, json};

use super::fields::{Fields, is_off};
use super::fragment::range;
use super::masks::is_empty;
use super::parse::json_object;
use crate::base::i18n::Message;

/// Gives a value as mihomo takes it, or `None` if mihomo would refuse it.
type Translate = fn(&Value) -> Option<Value>;

/// The settings on which the client and the server must agree: Xray's name, then mihomo's.
const AGREED: &[(&str, &str, Translate)] = &[
    ("headers", "headers", headers),
    ("xPaddingBytes", "x-padding-bytes", positive_range),
    ("xPaddingObfsMode", "x-padding-obfs-mode", flag),
    ("xPaddingKey", "x-padding-key", text),
    ("xPaddingHeader", "x-padding-header", text),
    ("xPaddingPlacement", "x-padding-placement", text),
    ("xPaddingMethod", "x-padding-method", text),
    ("uplinkHTTPMethod", "uplink-http-method", text),
    ("sessionPlacement", "session-placement", text),
    ("sessionIDPlacement", "session-placement", text),
    ("sessionKey", "session-key", text),
    ("sessionIDKey", "session-key", text),
    ("seqPlacement", "seq-placement", text),
    ("seqKey", "seq-key", text),
    ("uplinkDataPlacement", "uplink-data-placement", text),
    ("uplinkDataKey", "uplink-data-key", text),
    (
        "scMaxEachPostBytes",
        "sc-max-each-post-bytes",
        positive_range,
    ),
];
/// The settings that only tune the client.
const CLIENT_SIDE: &[(&str, &str, Translate)] = &[
    ("noGRPCHeader", "no-grpc-header", flag),
    (
        "scMinPostsIntervalMs",
        "sc-min-posts-interval-ms",
        positive_range,
    ),
    ("uplinkChunkSize", "uplink-chunk-size", any_range),
    ("sessionIDTable", "session-table", text),
    ("sessionIDLength", "session-length", positive_range),
];
const XMUX: &[(&str, &str, Translate)] = &[
    ("maxConcurrency", "max-concurrency", any_range),
    ("maxConnections", "max-connections", any_range),
    ("cMaxReuseTimes", "c-max-reuse-times", any_range),
    ("hMaxRequestTimes", "h-max-request-times", any_range),
    ("hMaxReusableSecs", "h-max-reusable-secs", any_range),
    ("hKeepAlivePeriod", "h-keep-alive-period", number),
];
/// The settings that Xray's own client does not read from `extra` either.
const UNUSED_BY_CLIENTS: &[&str] = &[
    "host",
    "path",
    "mode",
    "noSSEHeader",
    "scMaxBufferedPosts",
    "scMaxConcurrentPosts",
    "scStreamUpServerSecs",
    "serverMaxHeaderBytes",
];

/// Each key under which a link may give an agreed setting outside `extra`, with Xray's name for it.
/// Both `xPaddingBytes` and `x_padding_bytes` are in use.
static LOOSE_KEYS: LazyLock<Vec<(String, &str)>> = LazyLock::new(|| {
    let mut keys = Vec::new();
    for (xray_name, mihomo_name, _) in AGREED.iter().filter(|(name, ..)| *name != "headers") {
        keys.push(((*xray_name).to_owned(), *xray_name));
        keys.push((mihomo_name.replace('-', "_"), *xray_name));
    }

    keys
});

pub fn is_loose_key(key: &str) -> bool {
    LOOSE_KEYS.iter().any(|(loose, _)| loose == key)
}

/// A setting that `extra` already has keeps its value there.
pub fn add_loose_settings(
    extra: &mut Option<Map<String, Value>>,
    fields: &Fields,
) -> Result<(), Message> {
    for (key, name) in LOOSE_KEYS.iter() {
        let Some(text) = fields.get(key) else {
            continue;
        };

        let extra = extra.get_or_insert_default();
        if extra.get(*name).is_none_or(is_empty) {
            extra.insert((*name).to_owned(), loose_value(name, text)?);
        }
    }

    Ok(())
}

/// Takes out the loose settings that `extra` has too. One that it contradicts stays to be reported.
pub fn discard_loose_settings(extra: &Map<String, Value>, fields: &mut Fields) {
    for (key, name) in LOOSE_KEYS.iter() {
        fields.take_if(&[key], |text| {
            let carried = extra.get(*name)?;
            let is_same_number = carried.is_i64() && carried.as_i64() == text.parse().ok();

            (is_same_number || *carried == loose_value(name, text).ok()?).then_some(())
        });
    }
}

fn loose_value(name: &str, text: &str) -> Result<Value, Message> {
    if name == "xPaddingObfsMode" {
        Ok(json!(!is_off(text)))
    } else if text.starts_with('{') {
        Ok(json!(json_object(text)?))
    } else {
        Ok(json!(text))
    }
}

#[derive(Default)]
pub struct Translation {
    pub options: Map<String, Value>,
    /// A setting that could not be translated, and without which nothing connects.
    pub obstacle: Option<&'static str>,
    /// The names of the other settings that could not be translated.
    pub not_carried: Vec<String>,
}

pub fn for_mihomo(extra: &Map<String, Value>) -> Translation {
    let mut translation = Translation::default();

    for (key, value) in in_use(extra) {
        if let Some((name, translated)) = translate(AGREED.iter().chain(CLIENT_SIDE), key, value) {
            translation.options.insert(name, translated);
        } else if let Some((agreed, ..)) = AGREED.iter().find(|(name, ..)| name == key) {
            translation.obstacle = Some(agreed);
        } else if let ("xmux", Value::Object(xmux)) = (key.as_str(), value) {
            translation.add_xmux(xmux);
        } else if !UNUSED_BY_CLIENTS.contains(&key.as_str()) {
            translation.not_carried.push(format!("extra.{key}"));
        }
    }

    if has_too_few_session_ids(&translation.options) {
        translation.options.shift_remove("session-table");
        translation.options.shift_remove("session-length");
        translation.not_carried.push("extra.sessionIDTable".into());
    }

    translation
}

impl Translation {
    fn add_xmux(&mut self, xmux: &Map<String, Value>) {
        let mut settings = Map::new();
        for (key, value) in in_use(xmux) {
            match translate(XMUX.iter(), key, value) {
                Some((name, translated)) => {
                    settings.insert(name, translated);
                }
                None => self.not_carried.push(format!("extra.xmux.{key}")),
            }
        }

        self.options
            .insert("reuse-settings".to_owned(), Value::Object(settings));
    }
}

fn in_use(settings: &Map<String, Value>) -> impl Iterator<Item = (&String, &Value)> {
    settings.iter().filter(|(_, value)| !is_empty(value))
}

fn translate<'a>(
    mut table: impl Iterator<Item = &'a (&'a str, &'a str, Translate)>,
    key: &str,
    value: &Value,
) -> Option<(String, Value)> {
    let (_, name, translate) = table.find(|(xray_name, ..)| *xray_name == key)?;

    Some(((*name).to_owned(), translate(value)?))
}

/// mihomo rejects the whole profile if session ids could collide. A table may be a name such as
/// `hex`, and then has more letters than are counted here.
fn has_too_few_session_ids(options: &Map<String, Value>) -> bool {
    let option = |key: &str| options.get(key).and_then(Value::as_str);
    let Some(table) = option("session-table") else {
        return false;
    };

    let (shortest, _) = option("session-length").and_then(range).unwrap_or((16, 32));
    let bits = (table.len() as f64).log2() * f64::from(shortest);

    !table.is_ascii() || bits < 32.0
}

fn flag(value: &Value) -> Option<Value> {
    value.is_boolean().then(|| value.clone())
}

fn text(value: &Value) -> Option<Value> {
    value.is_string().then(|| value.clone())
}

fn number(value: &Value) -> Option<Value> {
    value.is_i64().then(|| value.clone())
}

fn headers(value: &Value) -> Option<Value> {
    let is_header = |(name, value): (&String, &Value)| {
        let is_name = name.bytes().all(|byte| byte.is_ascii_graphic());
        is_name && (1..=100).contains(&name.len()) && value.is_string()
    };

    let are_headers = value.as_object()?.iter().all(is_header);
    are_headers.then(|| value.clone())
}

fn ends(value: &Value) -> Option<(i32, i32)> {
    match value {
        Value::String(text) => range(text),
        Value::Object(_) => range(&format!("{}-{}", value["from"], value["to"])),
        other => range(&other.to_string()),
    }
}

fn any_range(value: &Value) -> Option<Value> {
    match ends(value)? {
        (least, most) if least == most => Some(json!(least.to_string())),
        (least, most) => Some(json!(format!("{least}-{most}"))),
    }
}

fn positive_range(value: &Value) -> Option<Value> {
    let (_, most) = ends(value)?;
    if most == 0 {
        return None;
    }

    any_range(value)
}
