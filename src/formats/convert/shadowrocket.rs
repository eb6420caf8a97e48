//! Shadowrocket's spelling of a link: `scheme://base64(method:id@host:port)?obfs=websocket&tls=1`.
//! Its parameters are renamed to the usual ones, so that one parser reads both.

use serde_json::Value;

use super::Protocol;
use super::fields::{Fields, is_off};
use super::parse::VLESS_ENCRYPTION_PREFIX;
use super::tuning::is_hex_pin;

/// Reads `method:id@host:port`, which has come out of base64. Trojan has only a password there.
pub fn read_login(protocol: Protocol, text: &str, fields: &mut Fields) -> Option<()> {
    let (user, address) = text.rsplit_once('@')?;
    fields.read_address(address);

    let (method, credential) = match user.split_once(':') {
        Some(parts) if protocol != Protocol::Trojan => parts,
        _ => ("", user),
    };
    fields.credential = credential.to_owned();

    // For vless any other method is only a filler, such as `auto` or `none`.
    if protocol == Protocol::Vmess || method.starts_with(VLESS_ENCRYPTION_PREFIX) {
        fields.set("encryption", method);
    }

    Some(())
}

/// A parameter that has its usual name as well keeps the value under that name.
pub fn rename_parameters(fields: &mut Fields) {
    if let Some(alter_id) = fields.take(&["alterId"]) {
        fields.set("aid", alter_id);
    }

    // A `fingerprint` that is a hash pins the certificate, and is read with the other pins.
    let browser = |text: &str| (!is_hex_pin(text)).then(|| text.to_owned());
    if let Some(browser) = fields.take_if(&["fingerprint"], browser) {
        fields.set("fp", browser);
    }

    let has_tls = fields.take_flag(&["tls"]);
    if has_tls && fields.get("pbk").is_some() {
        fields.set("security", "reality");
    } else if has_tls {
        fields.set("security", "tls");
    }

    match fields.take(&["xtls"]).as_deref() {
        None => {}
        Some(version) if is_off(version) => {}
        Some("2") => fields.set("flow", "xtls-rprx-vision"),
        Some(_) => fields.set("flow", "xtls-rprx-direct"),
    }

    unpack_plugin(fields);
    rename_transport(fields);
    rename_websocket(fields);
}

/// An older trojan link names its WebSocket as `ws=1&wspath=/path`.
fn rename_websocket(fields: &mut Fields) {
    if !fields.take_flag(&["ws"]) {
        return;
    }

    // Such a link may also have a `type`, which then only names what the WebSocket runs on.
    fields.take_if(&["type"], |text| (text == "tcp").then_some(()));
    fields.set("type", "ws");

    for (theirs, usual) in [("wspath", "path"), ("wshost", "host")] {
        if let Some(value) = fields.take(&[theirs]) {
            fields.set(usual, value);
        }
    }
}

/// A trojan link names its WebSocket as a plugin: `obfs-local;obfs=websocket;obfs-uri=/path`.
fn unpack_plugin(fields: &mut Fields) {
    let options_of = |text: &str| text.strip_prefix("obfs-local;").map(str::to_owned);
    let Some(options) = fields.take_if(&["plugin"], options_of) else {
        return;
    };

    for (key, value) in options.split(';').filter_map(|pair| pair.split_once('=')) {
        match key {
            "obfs-host" => fields.set("obfsParam", value),
            "obfs-uri" => fields.set("path", value),
            _ => fields.set(key, value),
        }
    }
}

fn rename_transport(fields: &mut Fields) {
    let Some(obfs) = fields.take(&["obfs"]) else {
        return;
    };

    match obfs.to_ascii_lowercase().as_str() {
        name if name == "plain" || is_off(name) => {}
        "http" => fields.set("headerType", "http"),
        transport => fields.set("type", transport),
    }

    // This is either the host, or a JSON object of settings that has the host under `Host`.
    let parameter = fields.take(&["obfsParam"]).unwrap_or_default();
    let Ok(Value::Object(settings)) = serde_json::from_str(&parameter) else {
        return fields.set("host", parameter);
    };

    for (key, value) in &settings {
        let value = value.as_str().unwrap_or_default();
        match key.as_str() {
            "Host" | "host" => fields.set("host", value),
            "header" => fields.set("headerType", value),
            "seed" => fields.set("seed", value),
            _ => fields.set(&format!("obfsParam.{key}"), value),
        }
    }
}
