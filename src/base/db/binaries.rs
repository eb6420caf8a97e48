//! Finds the system's PostgreSQL programs.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use anyhow::{anyhow, bail};

const OLDEST: u32 = 14;
/// Where Debian, Red Hat, Alpine and Homebrew put each major version: a folder and a name's start.
const USUAL_PLACES: [(&str, &str); 5] = [
    ("/usr/lib/postgresql", ""),
    ("/usr", "pgsql-"),
    ("/usr/libexec", "postgresql"),
    ("/opt/homebrew/opt", "postgresql"),
    ("/usr/local/opt", "postgresql"),
];

#[derive(Clone, Debug)]
pub struct Binaries {
    folder: PathBuf,
    major: u32,
}

impl Binaries {
    /// The major version that a cluster needs, or else the newest installed.
    pub fn find(wanted: Option<u32>) -> anyhow::Result<Self> {
        let is_usable = |found: &Self| match wanted {
            Some(major) => found.major == major,
            None => found.major >= OLDEST,
        };

        candidates()
            .into_iter()
            .filter_map(Self::in_folder)
            .filter(is_usable)
            .max_by_key(|found| found.major)
            .ok_or_else(|| not_installed(wanted))
    }

    pub fn program(&self, name: &str) -> PathBuf {
        self.folder.join(name)
    }

    fn in_folder(folder: PathBuf) -> Option<Self> {
        // A folder on PATH may hold links to only some of the programs, so the link is followed.
        let server = folder.join("postgres").canonicalize().ok()?;
        let folder = server.parent()?.to_owned();
        if !folder.join("initdb").is_file() {
            return None;
        }

        Some(Self {
            major: major_of(&folder.join("postgres"))?,
            folder,
        })
    }
}

fn not_installed(wanted: Option<u32>) -> anyhow::Error {
    match wanted {
        Some(major) => anyhow!(
            "the data folder holds a PostgreSQL {major} cluster, and that version is not \
             installed: install the package postgresql-{major}"
        ),
        None => anyhow!(
            "PostgreSQL {OLDEST} or later is not installed. Install it (Debian and Ubuntu: \
             `apt-get install postgresql`; Red Hat: `dnf install postgresql-server`; macOS: \
             `brew install postgresql@17`), or set DATABASE_URL to a server of your own"
        ),
    }
}

/// The oldest installed version of a client program that works with a server of this major version.
/// The oldest is chosen because an older server cannot read what a newer `pg_dump` writes.
pub(super) fn client(name: &str, server: u32) -> anyhow::Result<PathBuf> {
    let oldest_usable = candidates()
        .into_iter()
        .map(|folder| folder.join(name))
        .filter_map(|program| Some((major_of(&program)?, program)))
        .filter(|(major, _)| *major >= server)
        .min();

    match oldest_usable {
        Some((_, program)) => Ok(program),
        None => bail!(
            "{name} {server} or later is not installed: \
             install the package postgresql-client-{server}"
        ),
    }
}

fn major_of(program: &Path) -> Option<u32> {
    // The output looks like "postgres (PostgreSQL) 15.18 (Debian ...)".
    let output = output_of(program, "--version")?;
    let version = output.split_whitespace().nth(2)?;
    let major = version.split(|c: char| !c.is_ascii_digit()).next()?;
    major.parse().ok()
}

fn candidates() -> Vec<PathBuf> {
    let search_path = env::var_os("PATH").unwrap_or_default();
    let mut folders: Vec<PathBuf> = env::split_paths(&search_path).collect();
    folders.extend(output_of(Path::new("pg_config"), "--bindir").map(PathBuf::from));

    for (parent, prefix) in USUAL_PLACES {
        for entry in fs::read_dir(parent).into_iter().flatten().flatten() {
            if entry.file_name().to_string_lossy().starts_with(prefix) {
                folders.extend([entry.path().join("bin"), entry.path()]);
            }
        }
    }

    folders.sort();
    folders.dedup();

    folders
}

fn output_of(program: &Path, argument: &str) -> Option<String> {
    let output = Command::new(program).arg(argument).output().ok()?;
    if !output.status.success() {
        return None;
    }

    Some(String::from_utf8_lossy(&output.stdout).trim().to_owned())
}
