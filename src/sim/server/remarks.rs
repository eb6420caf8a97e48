//! The `{VARIABLES}` that a host's remark, address and path may hold.

use super::clock::{Time, from_unix, unix};
use super::inbounds::Inbound;
use super::user::{DAY, Status, User};

const UNLIMITED: &str = "∞";

pub fn fill(template: &str, user: &User, inbound: &Inbound, now: Time) -> String {
    let mut filled = String::new();
    let mut rest = template;
    while let Some((before, after)) = rest.split_once('{')
        && let Some((name, after)) = after.split_once('}')
    {
        filled += before;
        filled += &variable(name, user, inbound, now);
        rest = after;
    }

    filled + rest
}

fn variable(name: &str, user: &User, inbound: &Inbound, now: Time) -> String {
    let or_unlimited = |text: Option<String>| text.unwrap_or_else(|| UNLIMITED.into());
    let is_on_hold = user.status == Status::OnHold;

    match name {
        "USERNAME" => user.username.clone(),
        "SERVER_IP" => "127.0.0.1".into(),
        "PROTOCOL" => inbound.protocol.title().into(),
        "TRANSPORT" => inbound.network.into(),
        "DATA_USAGE" => size(user.used_traffic),
        "DATA_LIMIT" => or_unlimited(user.limit().map(size)),
        "DATA_LEFT" => or_unlimited(user.limit().map(|limit| size(limit - user.used_traffic))),
        "DAYS_LEFT" => {
            let days = if is_on_hold {
                user.hold_duration.map(|seconds| seconds / DAY)
            } else {
                user.expiry().map(|expire| days_until(expire, now))
            };
            or_unlimited(days.map(|days| days.to_string()))
        }
        "EXPIRE_DATE" if is_on_hold => "-".into(),
        "EXPIRE_DATE" => {
            let expires_at = user.expiry().and_then(from_unix);
            or_unlimited(expires_at.map(|time| time.date().to_string()))
        }
        _ => "<missing>".into(),
    }
}

fn days_until(expire: i64, now: Time) -> i64 {
    ((expire - unix(now)).max(0) + DAY - 1) / DAY
}

/// Writes a size with one or two decimals: `10.0 GB`, `1.46 KB`.
fn size(bytes: i64) -> String {
    const UNITS: [&str; 7] = ["B", "KB", "MB", "GB", "TB", "PB", "EB"];

    let Some(power) = bytes.checked_ilog(1024) else {
        return "0 B".into();
    };

    let amount = format!("{:.2}", bytes as f64 / 1024_i64.pow(power) as f64);
    let amount = amount.strip_suffix('0').unwrap_or(&amount);
    format!("{amount} {}", UNITS[power as usize])
}
