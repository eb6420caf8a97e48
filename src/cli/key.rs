//! Finding the secret key.

use anyhow::Context;

use super::environment::{data_dir, setting};
use crate::base::data_dir::{store_key, stored_key};
use crate::base::vault::Vault;

pub enum Key {
    /// The key came from the environment. Whoever set it keeps it, so it goes into no file.
    Given(String),
    /// The key is kept in the data folder.
    Stored(String),
}

impl Key {
    pub fn find() -> anyhow::Result<Option<Self>> {
        if let Some(key) = setting("KOMAKI_SECRET_KEY") {
            Vault::from_hex(&key).context("KOMAKI_SECRET_KEY")?;
            return Ok(Some(Self::Given(key)));
        }

        Ok(stored_key(&data_dir()?)?.map(Self::Stored))
    }

    pub fn find_or_make() -> anyhow::Result<Self> {
        match Self::find()? {
            Some(key) => Ok(key),
            None => Self::store(&Vault::random_key()),
        }
    }

    pub fn store(key: &str) -> anyhow::Result<Self> {
        store_key(&data_dir()?, key).map(Self::Stored)
    }

    pub fn hex(&self) -> &str {
        let (Self::Given(key) | Self::Stored(key)) = self;
        key
    }

    pub fn for_backups(&self) -> Option<String> {
        match self {
            Self::Given(_) => None,
            Self::Stored(key) => Some(key.clone()),
        }
    }
}
