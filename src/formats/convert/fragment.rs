//! Fragment and noise: two ways for a client to get past a filter, which the server never sees.

use serde::Serialize;

use super::encoding::from_base64;

/// How to cut the first bytes of a TCP connection into pieces. Its JSON is Xray's.
#[derive(Serialize)]
pub struct Fragment {
    packets: String,
    length: String,
    interval: String,
}

impl Fragment {
    pub fn read(text: &str) -> Option<Self> {
        let parts: Vec<&str> = text.split(',').map(str::trim).collect();
        let (length, interval, packets) = match parts[..] {
            // Hiddify puts the packets first, and Shadowrocket starts with a switch.
            [packets @ "tlshello", length, interval]
            | ["1", length, interval, packets]
            | [length, interval, packets] => (length, interval, packets),
            _ => return None,
        };

        let starts_above_zero = |text| range(text).is_some_and(|(least, _)| least > 0);
        let is_valid = starts_above_zero(length)
            && range(interval).is_some()
            && (packets == "tlshello" || starts_above_zero(packets));

        is_valid.then(|| Self {
            packets: packets.to_owned(),
            length: length.to_owned(),
            interval: interval.to_owned(),
        })
    }

    /// Whether the ClientHello is cut into TLS records, and not only into TCP segments.
    pub fn splits_records(&self) -> bool {
        self.packets == "tlshello"
    }
}

/// A packet to send ahead of real UDP traffic. Its JSON is Xray's.
#[derive(Serialize)]
pub struct Noise {
    r#type: String,
    packet: String,
    delay: String,
}

impl Noise {
    /// Reads `rand:10-20,5&str:hello,5`. A comma may stand for the colon.
    pub fn read_all(text: &str) -> Option<Vec<Self>> {
        text.split('&').map(Self::read).collect()
    }

    fn read(text: &str) -> Option<Self> {
        let (kind, rest) = text.split_once([':', ','])?;
        let (packet, delay) = rest.split_once(',').unwrap_or((rest, "0"));

        let is_valid = match kind {
            "rand" => range(packet).is_some_and(|(least, _)| least > 0),
            "str" => !packet.is_empty(),
            "hex" => hex::decode(packet).is_ok(),
            "base64" => !packet.contains(' ') && from_base64(packet).is_some(),
            _ => false,
        };

        (is_valid && range(delay).is_some()).then(|| Self {
            r#type: kind.to_owned(),
            packet: packet.to_owned(),
            delay: delay.to_owned(),
        })
    }
}

/// Reads `10` or `10-20`, and gives the smaller end first, as Xray does.
pub fn range(text: &str) -> Option<(i32, i32)> {
    let (one, other) = text.split_once('-').unwrap_or((text, text));
    let one: i32 = one.parse().ok()?;
    let other: i32 = other.parse().ok()?;

    (other >= 0).then_some((one.min(other), one.max(other)))
}
