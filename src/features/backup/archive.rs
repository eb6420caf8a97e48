//! Writing and reading a backup's zip file.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;

use anyhow::{Context, ensure};
use serde::{Deserialize, Serialize};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

use super::schedule::UNFINISHED;
use crate::base::db;
use crate::base::units::Time;
use crate::base::vault::Vault;

const ABOUT: &str = "about.json";
const KEY: &str = "secret.key";
const DATABASE: &str = "database.dump";
const FORMAT: u32 = 1;

#[derive(Serialize, Deserialize)]
pub(super) struct About {
    format: u32,
    made_at: Time,
    /// The newest migration that the database had.
    migration: i64,
    /// Tells the right secret key from a wrong one, and gives nothing of it away.
    key_check: String,
}

impl About {
    pub fn new(made_at: Time, migration: i64, vault: &Vault) -> Self {
        Self {
            format: FORMAT,
            made_at,
            migration,
            key_check: key_check(vault),
        }
    }
}

fn key_check(vault: &Vault) -> String {
    hex::encode(vault.sign("backup", &[]))
}

pub(super) fn write(
    to: &Path,
    about: &About,
    key: Option<&str>,
    dump: impl FnOnce(&mut dyn Write) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let folder = to
        .parent()
        .filter(|folder| *folder != Path::new(""))
        .unwrap_or(Path::new("."));

    // A temporary file can be read only by its owner, and stays so when it is renamed.
    let unfinished = tempfile::Builder::new()
        .prefix(UNFINISHED)
        .tempfile_in(folder)?;
    let mut zip = ZipWriter::new(unfinished);

    // The zip compresses nothing, because `pg_dump` has compressed the database already.
    let stored = SimpleFileOptions::default()
        .compression_method(CompressionMethod::Stored)
        .unix_permissions(0o600);
    zip.start_file(ABOUT, stored)?;
    serde_json::to_writer_pretty(&mut zip, about)?;

    if let Some(key) = key {
        zip.start_file(KEY, stored)?;
        writeln!(zip, "{key}")?;
    }

    zip.start_file(DATABASE, stored.large_file(true))?;
    dump(&mut zip)?;

    let file = zip.finish()?;
    file.as_file().sync_all()?;
    file.persist_noclobber(to)?;

    Ok(File::open(folder)?.sync_all()?)
}

/// A backup that is whole, and that this Komaki can read.
pub struct Archive {
    zip: ZipArchive<File>,
    about: About,
    pub key: Option<String>,
}

impl Archive {
    pub fn open(path: &Path) -> anyhow::Result<Self> {
        let file =
            File::open(path).with_context(|| format!("could not open {}", path.display()))?;
        let archive = Self::read(file)
            .with_context(|| format!("{} is damaged, or is no backup of Komaki", path.display()))?;
        ensure!(
            archive.about.format <= FORMAT && archive.about.migration <= db::newest_migration(),
            "this backup was made by a newer Komaki: upgrade Komaki"
        );

        Ok(archive)
    }

    fn read(file: File) -> anyhow::Result<Self> {
        let mut zip = ZipArchive::new(file)?;
        let about = serde_json::from_reader(zip.by_name(ABOUT)?.take(1 << 16))?;
        let key = match zip.by_name(KEY) {
            Ok(entry) => Some(io::read_to_string(entry.take(1 << 10))?),
            Err(_) => None,
        };

        // Reading to the end compares the checksum.
        io::copy(&mut zip.by_name(DATABASE)?, &mut io::sink())?;

        Ok(Self { zip, about, key })
    }

    pub fn made_at(&self) -> Time {
        self.about.made_at
    }

    pub fn opens_with(&self, key: &str) -> anyhow::Result<bool> {
        Ok(key_check(&Vault::from_hex(key)?) == self.about.key_check)
    }

    pub(super) fn database(&mut self) -> anyhow::Result<impl Read> {
        Ok(self.zip.by_name(DATABASE)?)
    }
}
