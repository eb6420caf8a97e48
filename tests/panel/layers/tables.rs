//! A module writes only its own tables. Any module may read or join another's.

use std::collections::BTreeSet;
use std::path::Path;

use super::{Source, first_name};

const OWNERS: &[(&str, &[&str])] = &[
    ("base/db", &["leases"]),
    (
        "domain/access",
        &[
            "api_tokens",
            "identities",
            "invitations",
            "login_tries",
            "member_chats",
            "members",
            "recovery_codes",
            "reset_links",
            "sessions",
            "setup_links",
        ],
    ),
    (
        "domain/catalog",
        &["plans", "rates", "tier_plans", "tier_rates", "tiers"],
    ),
    ("domain/events", &["events", "news"]),
    (
        "domain/ledger",
        &["accounts", "entries", "holds", "transfers"],
    ),
    ("domain/orders", &["orders"]),
    ("domain/resellers", &["resellers"]),
    ("domain/servers", &["marzban_admins", "servers"]),
    ("domain/settings", &["settings"]),
    (
        "domain/subscribers",
        &[
            "daily_usage",
            "drift",
            "meters",
            "profile_copies",
            "rereads",
            "spent_lots",
            "subscribers",
        ],
    ),
    ("features/adoption", &["adoption_users", "adoptions"]),
    ("features/backup", &["last_backup"]),
    ("features/billing", &["meter_bills"]),
    ("features/bots", &["api_logins", "bot_views"]),
    ("features/bulk", &["batches"]),
    ("features/identity", &["identity_events", "identity_setup"]),
    (
        "features/nodes",
        &[
            "days_owed",
            "incidents",
            "node_history",
            "node_polls",
            "nodes",
        ],
    ),
    (
        "features/notify",
        &[
            "account_levels",
            "bot",
            "chat_codes",
            "chats",
            "concerns",
            "digests",
            "follows",
            "messages",
            "notices",
            "reminded",
            "reminder_rules",
            "wordings",
        ],
    ),
    (
        "features/payments",
        &[
            "debt_terms",
            "payment_checks",
            "payment_setup",
            "payments",
            "receipts",
            "vouchers",
        ],
    ),
    (
        "features/subscription",
        &["brands", "devices", "link_domains", "profile_outcomes"],
    ),
    ("features/sync", &["sweeps", "webhook_events"]),
];

const WRITES: [&str; 6] = [
    "INSERT INTO ",
    "UPDATE ",
    "DELETE FROM ",
    "MERGE INTO ",
    "TRUNCATE ",
    "COPY ",
];

fn owner_of(table: &str) -> Option<&'static str> {
    let owner = OWNERS.iter().find(|(_, tables)| tables.contains(&table));
    owner.map(|&(module, _)| module)
}

/// The names that follow these keywords, however the SQL is laid out.
fn names_after(keywords: &[&str], code: &str) -> BTreeSet<String> {
    let words: Vec<&str> = code.split_whitespace().collect();
    let code = words.join(" ");

    let rests = keywords
        .iter()
        .flat_map(|keyword| code.split(keyword).skip(1));
    rests.map(|rest| first_name(rest).to_owned()).collect()
}

fn foreign_writes(source: &Source) -> Vec<String> {
    let module = source.module();
    let mut foreign = Vec::new();

    for table in names_after(&WRITES, &source.code) {
        // A name with no owner is no table, as in `DO UPDATE SET`.
        let Some(owner) = owner_of(&table) else {
            continue;
        };

        let owner_path: Vec<&str> = owner.split('/').collect();
        if !module.starts_with(&owner_path) {
            foreign.push(format!("{} writes {table} of {owner}", source.path));
        }
    }

    foreign
}

#[test]
fn no_module_writes_anothers_table() {
    let sources = Source::all_in(Path::new("src"));
    let foreign: Vec<String> = sources.iter().flat_map(foreign_writes).collect();

    assert_eq!(foreign, [""; 0]);
}

#[test]
fn every_table_has_one_owner() {
    let creates = ["CREATE TABLE ", "CREATE UNLOGGED TABLE "];
    let migrations = Source::all_in(Path::new("migrations"));
    let tables: BTreeSet<String> = migrations
        .iter()
        .flat_map(|migration| names_after(&creates, &migration.code))
        .collect();

    let mut owned: Vec<&str> = OWNERS
        .iter()
        .flat_map(|(_, tables)| *tables)
        .copied()
        .collect();
    owned.sort();

    assert_eq!(owned, Vec::from_iter(tables));
}

#[test]
fn each_way_of_writing_anothers_table_is_noticed() {
    for (sql, count) in [
        ("UPDATE orders SET note = ''", 0),
        ("SELECT FROM subscribers FOR UPDATE OF s", 0),
        ("UPDATE subscribers SET note = ''", 1),
        ("INSERT INTO\n    entries VALUES ($1)", 1),
        (
            "WITH gone AS (DELETE FROM holds) UPDATE accounts SET held = 0",
            2,
        ),
    ] {
        let source = Source::new("src/domain/orders/place.rs", sql);
        assert_eq!(foreign_writes(&source).len(), count, "{sql}");
    }
}
