//! Komaki, a reseller panel for Marzban. `docs/architecture.md` says how the parts fit.
//!
//! The library exists for the binary, its tests and its benchmark. Programs use the JSON API.

// The layers, from the top down. Each uses only those below it, which `tests/panel/layers` checks.
pub mod cli;

mod handlers;

mod features;

mod domain;

pub mod app;

mod upstream;

mod formats;
mod services;

mod base;

// The simulator shares no types with `upstream`, so that it can catch the client's mistakes.
pub mod sim;

mod released;

pub use released::*;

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
