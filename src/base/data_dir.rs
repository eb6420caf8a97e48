//! The data folder, and the secret key in it.

use crate::base::vault::Vault;
use anyhow::Context;
use std::fs;
use std::io::Write;
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};

const KEY_FILE: &str = "secret.key";

pub fn default_place() -> anyhow::Result<PathBuf> {
    if rustix::process::geteuid().is_root() {
        return Ok("/var/lib/komaki".into());
    }

    Ok(dirs::data_dir()
        .context("this user has no data folder: set KOMAKI_DATA_DIR")?
        .join("komaki"))
}

/// Makes the folder, closed to others. Folders above it get the usual permissions.
pub fn make_private_folder(folder: &Path) -> anyhow::Result<()> {
    let parents = folder.parent().map_or(Ok(()), fs::create_dir_all);
    parents
        .and_then(|()| {
            fs::DirBuilder::new()
                .recursive(true)
                .mode(0o700)
                .create(folder)
        })
        .with_context(|| format!("could not make the folder {}", folder.display()))
}

/// The key kept in the data folder, if there is one.
pub fn stored_key(folder: &Path) -> anyhow::Result<Option<String>> {
    let path = folder.join(KEY_FILE);
    let read = || {
        let key = fs::read_to_string(&path)?;
        Vault::from_hex(&key).map(|_| key.trim().to_owned())
    };
    path.exists()
        .then(read)
        .transpose()
        .with_context(|| format!("could not read {}", path.display()))
}

/// Whole and on disk before anything is encrypted with it, and never over another key. Gives the
/// one that is kept.
pub fn store_key(folder: &Path, key: &str) -> anyhow::Result<String> {
    let path = folder.join(KEY_FILE);
    if !path.exists() {
        make_private_folder(folder)?;
        let mut file = tempfile::NamedTempFile::new_in(folder)?;
        writeln!(file, "{}", key.trim())?;
        file.as_file().sync_all()?;

        match file.persist_noclobber(&path) {
            Err(failure) if !path.exists() => return Err(failure.error.into()),
            _ => fs::File::open(folder)?.sync_all()?,
        }
    }

    stored_key(folder)?.context("the secret key has gone")
}
