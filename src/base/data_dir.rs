//! The data folder, and the secret key in it.

use std::fs;
use std::io::{self, Write};
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};

use anyhow::Context;

use crate::base::vault::Vault;

const KEY_FILE: &str = "secret.key";

pub fn default_place() -> anyhow::Result<PathBuf> {
    if rustix::process::geteuid().is_root() {
        return Ok("/var/lib/komaki".into());
    }

    let user_data =
        dirs::data_dir().context("this user has no data folder: set KOMAKI_DATA_DIR")?;
    Ok(user_data.join("komaki"))
}

/// Makes the folder, closed to others. Folders above it get the usual permissions.
pub fn make_private_folder(folder: &Path) -> anyhow::Result<()> {
    create_with_parents(folder)
        .with_context(|| format!("could not make the folder {}", folder.display()))
}

fn create_with_parents(folder: &Path) -> io::Result<()> {
    if let Some(parent) = folder.parent() {
        fs::create_dir_all(parent)?;
    }

    fs::DirBuilder::new()
        .recursive(true)
        .mode(0o700)
        .create(folder)
}

/// The key kept in the data folder, if there is one.
pub fn stored_key(folder: &Path) -> anyhow::Result<Option<String>> {
    let path = folder.join(KEY_FILE);
    if !path.exists() {
        return Ok(None);
    }

    let key = read_key(&path).with_context(|| format!("could not read {}", path.display()))?;
    Ok(Some(key))
}

/// Fails if the file holds anything but a valid key.
fn read_key(path: &Path) -> anyhow::Result<String> {
    let key = fs::read_to_string(path)?;
    Vault::from_hex(&key)?;

    Ok(key.trim().to_owned())
}

/// Stores `key` unless the folder already has one, and returns the key that the folder now holds.
/// The file is complete and on disk before anything can be encrypted with it.
pub fn store_key(folder: &Path, key: &str) -> anyhow::Result<String> {
    let path = folder.join(KEY_FILE);
    if !path.exists() {
        make_private_folder(folder)?;

        let mut file = tempfile::NamedTempFile::new_in(folder)?;
        writeln!(file, "{}", key.trim())?;
        file.as_file().sync_all()?;

        // If another process has stored its key in the meantime, that one stays.
        if let Err(not_persisted) = file.persist_noclobber(&path)
            && !path.exists()
        {
            return Err(not_persisted.error.into());
        }

        fs::File::open(folder)?.sync_all()?;
    }

    stored_key(folder)?.context("the secret key has gone")
}
