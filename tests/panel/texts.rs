//! The texts in `locales`, which the compiler does not check.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use komaki::i18n::Message;

fn read_all(folder: &Path) -> String {
    let read = |path: std::path::PathBuf| {
        if path.is_dir() {
            read_all(&path)
        } else {
            std::fs::read_to_string(path).unwrap()
        }
    };
    folder
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| !path.ends_with("sim"))
        .map(read)
        .collect()
}

/// Each key, with the arguments that its text uses.
pub fn texts(language: &str) -> BTreeMap<String, BTreeSet<String>> {
    let (mut texts, mut key) = (BTreeMap::<String, BTreeSet<String>>::new(), String::new());
    for line in read_all(&Path::new("locales").join(language))
        .lines()
        .filter(|line| !line.starts_with('#'))
    {
        if line.starts_with(|c: char| c.is_ascii_lowercase()) {
            key = line.split(' ').next().unwrap().to_owned();
            assert!(
                texts.insert(key.clone(), BTreeSet::new()).is_none(),
                "{key} is there twice"
            );
        }
        let arguments = line.split('$').skip(1).map(|rest| {
            rest.split(' ')
                .next()
                .unwrap()
                .trim_end_matches("_n")
                .to_owned()
        });
        texts.entry(key.clone()).or_default().extend(arguments);
    }
    texts.remove("");
    texts
}

#[test]
fn both_languages_have_the_same_texts_with_the_same_arguments() {
    let (english, persian) = (texts("en"), texts("fa"));
    assert!(english.len() > 400);
    for key in english.keys().chain(persian.keys()) {
        assert_eq!(english.get(key), persian.get(key), "{key}");
    }
}

#[test]
fn every_text_that_the_code_names_exists() {
    let (known, code) = (
        texts("en"),
        read_all(Path::new("src")) + &read_all(Path::new("templates")),
    );
    // A call's key may have been put on a line of its own.
    let code: String = code
        .split("(\n")
        .map(str::trim_start)
        .collect::<Vec<_>>()
        .join("(");
    for call in [
        "Message::new(\"",
        " message(\"",
        ".because(\"",
        "Rule(\"",
        ".t(\"",
        ".t1(\"",
        ".t2(\"",
    ] {
        let keys: Vec<&str> = code
            .split(call)
            .skip(1)
            .filter_map(|rest| rest.split('"').next())
            .collect();
        assert!(!keys.is_empty(), "{call} is no longer used");
        assert_eq!(
            keys.into_iter()
                .filter(|key| !known.contains_key(*key))
                .collect::<Vec<_>>(),
            [""; 0]
        );
    }
    let words = komaki::subscribers::Status::ALL
        .iter()
        .map(|status| Message::word("status", status));
    let words = words.chain(
        komaki::marzban::Status::ALL
            .iter()
            .map(|status| Message::word("event-became", status)),
    );
    let kinds = komaki::orders::Kind::ALL
        .iter()
        .skip(1)
        .flat_map(|kind| ["kind", "event-done"].map(|family| Message::word(family, kind)));
    let drift = komaki::subscribers::DriftKind::ALL
        .iter()
        .flat_map(|kind| ["drift", "drift-revert"].map(|family| Message::word(family, kind)));
    let batches = komaki::bulk::Kind::ALL
        .iter()
        .flat_map(|kind| ["batch", "batch-go"].map(|family| Message::word(family, kind)));
    let reminders = komaki::notify::wording::Reminder::ALL
        .iter()
        .flat_map(|kind| {
            ["notice", "wording", "reminder"].map(|family| Message::word(family, kind))
        });
    let states = komaki::notify::messages::State::ALL
        .iter()
        .map(|state| Message::word("message", state));
    let health = komaki::nodes::State::ALL.iter().flat_map(|state| {
        let families = if state.is_trouble() {
            &["health", "node-is", "node-was"][..]
        } else {
            &["health"]
        };
        families
            .iter()
            .map(move |family| Message::word(family, state))
    });
    let places = komaki::nodes::Country::all().map(|country| country.name());
    let places = places.chain(
        komaki::nodes::locations::Status::ALL
            .iter()
            .map(|status| Message::word("location", status)),
    );
    let methods = komaki::payments::Method::ALL
        .iter()
        .map(|method| Message::word("method", method));
    let paying = methods.chain(
        komaki::payments::State::ALL
            .iter()
            .map(|state| Message::word("payment", state)),
    );
    let words = words
        .chain(paying)
        .chain(health)
        .chain(places)
        .chain(reminders)
        .chain(states)
        .chain(kinds)
        .chain(drift)
        .chain(batches);
    for word in words.chain(
        komaki::ledger::TransferKind::ALL
            .iter()
            .map(|kind| Message::word("transfer", kind)),
    ) {
        assert!(known.contains_key(&*word.key), "{}", word.key);
    }
}
