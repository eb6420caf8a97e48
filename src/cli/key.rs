//! Finding the secret key.

use super::place::{data_dir, setting};
use crate::base::data_dir;
use crate::base::vault::Vault;
use anyhow::Context;

pub enum Key {
    /// By the environment. Whoever set it keeps it, so it goes into no file.
    Given(String),
    Stored(String),
}

impl Key {
    pub fn find() -> anyhow::Result<Option<Self>> {
        match setting("KOMAKI_SECRET_KEY") {
            Some(key) => Vault::from_hex(&key)
                .context("KOMAKI_SECRET_KEY")
                .map(|_| Some(Self::Given(key))),
            None => Ok(data_dir::stored_key(&data_dir()?)?.map(Self::Stored)),
        }
    }

    pub fn find_or_make() -> anyhow::Result<Self> {
        Self::find()?.map_or_else(|| Self::store(&Vault::random_key()), Ok)
    }

    pub fn store(key: &str) -> anyhow::Result<Self> {
        data_dir::store_key(&data_dir()?, key).map(Self::Stored)
    }

    pub fn hex(&self) -> &str {
        let (Self::Given(key) | Self::Stored(key)) = self;
        key
    }

    pub fn for_backups(&self) -> Option<String> {
        matches!(self, Self::Stored(_)).then(|| self.hex().to_owned())
    }
}
