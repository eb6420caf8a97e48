//! A folder uses only those below it.

use std::path::Path;

use super::{Source, first_name};

/// From the top down. Those in one row do not use each other.
const LAYERS: &[&[&str]] = &[
    &["released"],
    &["cli"],
    &["handlers"],
    &["features"],
    &["domain"],
    &["app"],
    &["upstream"],
    &["formats", "services"],
    &["base"],
];

fn depth_of(layer: &str) -> Option<usize> {
    LAYERS.iter().position(|row| row.contains(&layer))
}

fn may_use(layer: &str, used: &str) -> bool {
    // `seeded` configures the property tests.
    if used == layer || used == "seeded" {
        return true;
    }

    // The simulator uses nothing of Komaki's, and only the demo uses it.
    if layer == "sim" || used == "sim" {
        return layer == "cli";
    }

    // Anything else in the crate's root is a released path, which is for other programs.
    let own_depth = depth_of(layer).unwrap_or_else(|| panic!("{layer} is not in LAYERS"));
    depth_of(used).is_some_and(|depth| depth > own_depth)
}

fn forbidden_imports(source: &Source) -> Vec<String> {
    let module = source.module();
    let mut forbidden = Vec::new();

    for rest in source.code.split("crate::").skip(1) {
        // A group such as `crate::{app, cli}` has no first name, and so is refused too.
        let used = first_name(rest);
        if !may_use(module[0], used) {
            forbidden.push(format!("{} uses crate::{used}", source.path));
        }
    }

    let way_to_root = "super::".repeat(module.len());
    if source.code.contains(&way_to_root) {
        forbidden.push(format!("{} leaves its layer by super::", source.path));
    }

    forbidden
}

fn sources() -> Vec<Source> {
    let mut sources = Source::all_in(Path::new("src"));
    sources.retain(|source| !["src/lib.rs", "src/main.rs"].contains(&source.path.as_str()));
    sources
}

#[test]
fn no_import_goes_upwards_or_through_a_released_path() {
    // A template is compiled into the page that names it.
    let templates = Source::all_in(Path::new("templates")).into_iter();
    let templates = templates.map(|template| Source {
        path: format!("src/handlers/pages/{}", template.path),
        ..template
    });

    let all = sources().into_iter().chain(templates);
    let forbidden: Vec<String> = all.flat_map(|source| forbidden_imports(&source)).collect();

    assert_eq!(forbidden, [""; 0]);
}

#[test]
fn each_way_of_importing_upwards_is_noticed() {
    for (path, code, count) in [
        ("src/domain/a.rs", "use crate::base::ids::OrderId;", 0),
        ("src/domain/a.rs", "// See crate::features::sync.", 0),
        ("src/domain/a.rs", "use crate::features::sync;", 1),
        ("src/domain/a.rs", "use crate::{app, features};", 1),
        ("src/domain/a.rs", "use super::super::features;", 1),
        ("src/domain/mod.rs", "use super::features;", 1),
        ("src/domain/a.rs", "crate::sync::prune(app)", 1),
        ("src/app.rs", "use crate::domain::events::Stamp;", 1),
        ("src/formats/a.rs", "use crate::services::telegram;", 1),
        ("src/sim/a.rs", "use crate::upstream::Username;", 1),
        ("src/features/a.rs", "use crate::sim::Sim;", 1),
    ] {
        let found = forbidden_imports(&Source::new(path, code));
        assert_eq!(found.len(), count, "{path}: {code}");
    }
}

/// The files outside `allowed` that hold any of these.
fn files_with(texts: &[&str], allowed: &[&str]) -> Vec<String> {
    let holds_any = |source: &Source| texts.iter().any(|text| source.code.contains(text));
    let is_allowed = |source: &Source| allowed.iter().any(|folder| source.is_in(folder));

    let holding: Vec<Source> = sources().into_iter().filter(holds_any).collect();
    assert!(!holding.is_empty(), "{texts:?} is no longer used");

    let outside = holding.into_iter().filter(|source| !is_allowed(source));
    outside.map(|source| source.path).collect()
}

#[test]
fn nothing_outside_upstream_names_marzbans_client() {
    let names = ["marzban::", "upstream::marzban", "released_parts"];

    assert_eq!(files_with(&names, &["upstream", "released"]), [""; 0]);
}

#[test]
fn only_orders_change_a_user_upstream() {
    let calls = [
        ".create_user(",
        ".modify_user(",
        ".reset_user(",
        ".revoke_user(",
        ".delete_user(",
        ".set_owner(",
        ".switch_all_users(",
    ];
    let allowed = ["domain/orders", "upstream", "released", "sim"];

    assert_eq!(files_with(&calls, &allowed), [""; 0]);
}

#[test]
fn handlers_hold_no_sql() {
    let allowed = ["base", "domain", "features", "cli"];

    assert_eq!(files_with(&["sqlx::query"], &allowed), [""; 0]);
}
