//! The tests of this module, and the profiles that they share.

mod notices;
mod reading;

use serde_json::{Value, json};

use super::inspect::Inspected;
use super::*;
use crate::formats::convert::{Format, Options, convert};

const LINKS: [&str; 2] = [
    "trojan://secret@a.example.com:443#Berlin",
    "ss://YWVzLTEyOC1nY206c2VjcmV0@b.example.com:8388#Paris",
];

fn converted(format: Format) -> String {
    convert(&LINKS.map(str::to_owned), format, &Options::default()).body
}
