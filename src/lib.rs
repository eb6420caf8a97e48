//! Komaki, a reseller panel for Marzban. `docs/architecture.md` says how the parts fit.
//!
//! The library exists for the binary, its tests and its benchmark. Programs use the JSON API.

// Doors: parse, authorise, call one function, render.
pub mod api;
pub mod hooks;
pub mod rules;
pub mod web;

// What runs them.
pub mod app;
pub mod audit;
pub mod cli;
pub mod demo;
pub mod monitoring;
pub mod serve;

// Features: own tables and background work.
pub mod adoption;
pub mod audit_log;
pub mod backup;
pub mod billing;
pub mod bots;
pub mod bulk;
pub mod drift;
pub mod export;
pub mod identity;
pub mod installation;
pub mod nodes;
pub mod notify;
pub mod payments;
pub mod reports;
pub mod subscription;
pub mod sync;

// Core.
pub mod access;
pub mod catalog;
pub mod events;
pub mod ledger;
pub mod orders;
pub mod resellers;
pub mod servers;
pub mod settings;
pub mod subscribers;

// Base.
pub mod clock;
pub mod config;
pub mod convert;
pub mod data_dir;
pub mod db;
pub mod error;
pub mod gateways;
pub mod http;
pub mod i18n;
pub mod ids;
pub mod marzban;
mod memory;
pub mod name_list;
pub mod outbound;
pub mod picture;
pub mod qr;
pub mod telegram;
pub mod units;
pub mod vault;
mod words;

// Beside: shares nothing with the rest, so that it can catch the client's mistakes.
pub mod sim;

/// The same cases in every run. `PROPTEST_RNG_SEED` chooses others.
#[cfg(test)]
fn seeded() -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    let usual = Config::default();
    let rng_seed = if usual.rng_seed == RngSeed::Random {
        RngSeed::Fixed(1)
    } else {
        usual.rng_seed
    };
    Config {
        rng_seed,
        failure_persistence: None,
        ..usual
    }
}
