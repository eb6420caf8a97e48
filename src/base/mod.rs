//! What every other layer uses: units, ids, errors, texts, time, secrets, settings and PostgreSQL.

pub(crate) mod clock;
pub(crate) mod config;
pub(crate) mod data_dir;
pub(crate) mod db;
pub(crate) mod error;
pub(crate) mod i18n;
pub(crate) mod ids;
pub(crate) mod memory;
pub(crate) mod outbound;
mod string_enum;
pub(crate) mod units;
pub(crate) mod vault;

pub(crate) use string_enum::string_enum;
