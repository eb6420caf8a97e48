//! Finds the system's PostgreSQL programs.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use anyhow::anyhow;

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
        let found = candidates().into_iter().filter_map(Self::in_folder);
        let usable = found
            .filter(|found| wanted.map_or(found.major >= OLDEST, |major| found.major == major));
        usable.max_by_key(|found| found.major).ok_or_else(|| match wanted {
            Some(major) => anyhow!(
                "the data folder holds a PostgreSQL {major} cluster, and that version is not installed: \
                 install the package postgresql-{major}"
            ),
            None => anyhow!(
                "PostgreSQL {OLDEST} or later is not installed. Install it (Debian and Ubuntu: \
                 `apt-get install postgresql`; Red Hat: `dnf install postgresql-server`; macOS: \
                 `brew install postgresql@17`), or set DATABASE_URL to a server of your own"
            ),
        })
    }

    pub fn program(&self, name: &str) -> PathBuf {
        self.folder.join(name)
    }

    fn in_folder(folder: PathBuf) -> Option<Self> {
        // A folder on PATH may hold links to only some of the programs.
        let folder = folder
            .join("postgres")
            .canonicalize()
            .ok()?
            .parent()?
            .to_owned();
        if !folder.join("initdb").is_file() {
            return None;
        }

        Some(Self {
            major: major_of(&folder.join("postgres"))?,
            folder,
        })
    }
}

/// The oldest that can serve this server, since what a newer `pg_dump` writes an older server
/// cannot read.
pub(super) fn client(name: &str, server: u32) -> anyhow::Result<PathBuf> {
    let found = candidates()
        .into_iter()
        .map(|folder| folder.join(name))
        .filter_map(|program| Some((major_of(&program)?, program)));
    let (_, program) = found.filter(|(major, _)| *major >= server).min().ok_or_else(|| {
        anyhow!("{name} {server} or later is not installed: install the package postgresql-client-{server}")
    })?;
    Ok(program)
}

fn major_of(program: &Path) -> Option<u32> {
    // "postgres (PostgreSQL) 15.18 (Debian ...)"
    let version = output_of(program, "--version")?;
    version
        .split_whitespace()
        .nth(2)?
        .split(|c: char| !c.is_ascii_digit())
        .next()?
        .parse()
        .ok()
}

fn candidates() -> Vec<PathBuf> {
    let mut folders: Vec<PathBuf> =
        env::split_paths(&env::var_os("PATH").unwrap_or_default()).collect();
    folders.extend(output_of(Path::new("pg_config"), "--bindir").map(PathBuf::from));

    for (parent, start) in USUAL_PLACES {
        for entry in fs::read_dir(parent).into_iter().flatten().flatten() {
            if entry.file_name().to_string_lossy().starts_with(start) {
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
    output
        .status
        .success()
        .then(|| String::from_utf8_lossy(&output.stdout).trim().to_owned())
}
