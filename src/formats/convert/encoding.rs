//! Base64 and percent escapes, read as loosely as apps write them.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

const LOOSE: GeneralPurpose = GeneralPurpose::new(
    &base64::alphabet::STANDARD,
    GeneralPurposeConfig::new()
        .with_decode_allow_trailing_bits(true)
        .with_decode_padding_mode(DecodePaddingMode::Indifferent),
);
const RESERVED: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'-')
    .remove(b'.')
    .remove(b'_')
    .remove(b'~');

/// Accepts either alphabet, padded or not, with any whitespace.
pub fn from_base64(text: &str) -> Option<Vec<u8>> {
    let text = text
        .replace(char::is_whitespace, "")
        .replace('-', "+")
        .replace('_', "/");
    LOOSE.decode(text.trim_end_matches('=')).ok()
}

pub fn text_from_base64(text: &str) -> Option<String> {
    from_base64(text).map(|bytes| String::from_utf8_lossy(&bytes).into_owned())
}

pub fn to_base64(bytes: impl AsRef<[u8]>) -> String {
    STANDARD.encode(bytes)
}

pub fn unescape(text: &str) -> String {
    percent_decode_str(text).decode_utf8_lossy().into_owned()
}

pub fn escape(text: &str) -> String {
    utf8_percent_encode(text, RESERVED).to_string()
}

/// Percent-encodes only the characters that `unwanted` picks.
pub fn escape_only(text: &str, unwanted: impl Fn(char) -> bool) -> String {
    let mut escaped = String::with_capacity(text.len());
    for c in text.chars() {
        if unwanted(c) {
            escaped.push_str(&escape(c.encode_utf8(&mut [0; 4])));
        } else {
            escaped.push(c);
        }
    }

    escaped
}

/// Whether some reader could take the character for the end of a line.
pub fn is_break(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}' | '\u{2029}')
}
