//! Profiles that are already made, by a server or by the converter: who asks for one, what it
//! holds, whether an app can load it, and the few changes that are made to it.

mod agent;
mod inspect;
mod link_list;
mod mlkem;
mod notice;
mod repair;
mod sing_box;
#[cfg(test)]
mod tests;
mod yaml;

pub(crate) use agent::{is_known_app, is_link_preview, misreads_no_expiry};
pub(crate) use inspect::inspect;
pub(crate) use mlkem::offering_mlkem;
pub(crate) use notice::{only_notice, with_notice};
pub(crate) use repair::repaired;
pub(crate) use sing_box::sing_box_can_load;

use serde_json::Value;

const BYTE_ORDER_MARK: char = '\u{feff}';

fn read_json(body: &str) -> Option<Value> {
    serde_json::from_str(body.trim_start_matches(BYTE_ORDER_MARK)).ok()
}

/// Anything that is not a list has no items.
fn items(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}

fn is_one_of(value: &Value, words: &[&str]) -> bool {
    value.as_str().is_some_and(|word| words.contains(&word))
}
