//! The private PostgreSQL cluster in the data folder, reached only by a Unix socket inside it.
//!
//! Two file locks keep order. `serve.lock` is held by the one server of this folder. The running
//! PostgreSQL itself holds `postgres.lock`, so a new one cannot start until the last is quite gone.

use std::fs::{self, File, OpenOptions, Permissions};
use std::io::Read;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt, lchown};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, anyhow, bail, ensure};
use sqlx::postgres::{PgConnectOptions, PgSslMode};
use sqlx::{ConnectOptions, Connection};

use super::Binaries;
use crate::base::data_dir::make_private_folder;

/// Long enough for PostgreSQL to recover from a crash.
const PATIENCE: Duration = Duration::from_secs(120);
const PAUSE: Duration = Duration::from_millis(20);
const SOCKET: &str = ".s.PGSQL.5432";
const LONGEST_SOCKET_PATH: usize = 103;

/// Runs PostgreSQL until standard input closes, which also happens when Komaki is killed.
const WATCHDOG: &str = r#"
exec 3<&0
"$@" 3<&- & server=$!
{ read -r _ <&3; kill -INT "$server"; } >/dev/null & watcher=$!
wait "$server"
kill "$watcher" 2>/dev/null
[ -z "$THROWAWAY" ] || rm -rf -- "$THROWAWAY"
"#;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Durability {
    Kept,
    /// No `fsync`, and the cluster is deleted when it stops.
    Throwaway,
}

/// A running cluster. It stops when this is dropped, if this process started it.
#[derive(Debug)]
pub struct Cluster {
    data_dir: PathBuf,
    watchdog: Option<Child>,
    _serve_lock: Option<File>,
}

impl Cluster {
    /// Starts the cluster for the one server of this folder.
    pub async fn serve(data_dir: &Path, durability: Durability) -> anyhow::Result<Self> {
        let mut cluster = Self::in_folder(data_dir)?;
        let serve_lock = cluster.open_file("serve.lock")?;
        let postgres_lock = cluster.open_file("postgres.lock")?;

        // A command that looks for a server holds this lock for an instant.
        let is_free = wait_until(Duration::from_secs(1), || serve_lock.try_lock().is_ok()).await;
        ensure!(
            is_free,
            "another Komaki is already serving from {}",
            data_dir.display()
        );
        cluster._serve_lock = Some(serve_lock);

        let has_stopped = wait_until(PATIENCE, || postgres_lock.try_lock().is_ok()).await;
        ensure!(
            has_stopped,
            "another PostgreSQL is still running in {}",
            data_dir.display()
        );

        cluster.start(postgres_lock, durability)?;
        cluster.ready().await
    }

    /// For a command: joins the running server's cluster, or else starts it for a moment.
    pub async fn visit(data_dir: &Path) -> anyhow::Result<Self> {
        let mut cluster = Self::in_folder(data_dir)?;
        let serve_lock = cluster.open_file("serve.lock")?;
        let postgres_lock = cluster.open_file("postgres.lock")?;

        let mut must_start = false;
        let is_usable = wait_until(PATIENCE, || {
            // The lock is only tested, and is released at once so that a server can still start.
            let has_server = serve_lock.try_lock_shared().is_err() || serve_lock.unlock().is_err();
            if has_server {
                return true;
            }

            must_start = postgres_lock.try_lock().is_ok();
            must_start
        })
        .await;
        ensure!(
            is_usable,
            "another PostgreSQL is still running in {}",
            data_dir.display()
        );

        if must_start {
            cluster.start(postgres_lock, Durability::Kept)?;
        }

        cluster.ready().await
    }

    pub fn exists_in(data_dir: &Path) -> bool {
        data_dir.join("postgres").exists()
    }

    pub fn options(&self) -> PgConnectOptions {
        PgConnectOptions::new_without_pgpass()
            .socket(self.folder())
            .port(5432)
            .username("komaki")
            .database("postgres")
            .ssl_mode(PgSslMode::Disable)
    }

    pub fn url(&self) -> String {
        self.options().to_url_lossy().into()
    }

    /// Returns only if PostgreSQL stops by itself.
    pub async fn died(&mut self) -> anyhow::Error {
        while !self.has_stopped() {
            tokio::time::sleep(Duration::from_millis(500)).await;
        }

        self.stopped_error()
    }

    fn in_folder(data_dir: &Path) -> anyhow::Result<Self> {
        make_private_folder(data_dir)?;

        let cluster = Self {
            data_dir: data_dir.canonicalize()?,
            watchdog: None,
            _serve_lock: None,
        };

        let socket = cluster.folder().join(SOCKET);
        ensure!(
            socket.as_os_str().len() <= LONGEST_SOCKET_PATH,
            "the path {} is too long for a Unix socket: set KOMAKI_DATA_DIR to a shorter one",
            cluster.data_dir.display()
        );

        Ok(cluster)
    }

    fn folder(&self) -> PathBuf {
        self.data_dir.join("postgres")
    }

    fn open_file(&self, name: &str) -> anyhow::Result<File> {
        let path = self.data_dir.join(name);

        no_symlink()
            .create(true)
            .append(true)
            .read(true)
            .mode(0o600)
            .open(&path)
            .with_context(|| format!("could not open {}", path.display()))
    }

    fn start(&mut self, postgres_lock: File, durability: Durability) -> anyhow::Result<()> {
        let folder = self.folder();
        let existing = fs::symlink_metadata(&folder).ok();
        let major = match existing {
            Some(_) => Some(major_version(&folder)?),
            None => None,
        };
        let binaries = Binaries::find(major)?;

        let user = User::for_cluster(existing.as_ref())?;
        user.let_into(&self.data_dir)?;

        if existing.is_none() {
            self.initialise(&binaries, &user, durability)?;
        }

        let mut command = user.command(Path::new("sh"));
        command
            .args(["-c", WATCHDOG, "komaki-postgres"])
            .arg(binaries.program("postgres"));

        // The socket's folder is given relative to the cluster, as a comma in a path would split
        // it.
        command
            .arg("-D")
            .arg(&folder)
            .args(["-k", ".", "-p", "5432", "-c", "listen_addresses="]);

        // The details of a failed statement can quote secrets, so the log leaves them out.
        command.args(["-c", "log_error_verbosity=terse"]);
        command.args(["-c", "log_checkpoints=off"]);
        // Compiling plans only slows short queries down.
        command.args(["-c", "jit=off"]);

        command.env_remove("THROWAWAY");
        if durability == Durability::Throwaway {
            command.args(["-c", "fsync=off"]).env("THROWAWAY", &folder);
        }

        // PostgreSQL gets a process group of its own, so that Ctrl-C reaches Komaki first and work
        // in flight can finish. Its standard output is the lock file, which is how it holds the
        // lock for as long as it runs.
        command
            .process_group(0)
            .stdin(Stdio::piped())
            .stdout(postgres_lock)
            .stderr(self.open_file("postgres.log")?);

        self.watchdog = Some(command.spawn().context("could not start PostgreSQL")?);

        Ok(())
    }

    /// Builds the cluster beside its place and renames it, so that a half-made one is never used.
    fn initialise(
        &self,
        binaries: &Binaries,
        user: &User,
        durability: Durability,
    ) -> anyhow::Result<()> {
        let staging = self.data_dir.join("postgres.new");
        if staging.exists() {
            fs::remove_dir_all(&staging)?;
        }

        fs::create_dir(&staging)?;
        user.make_owner_of(&staging)?;

        let mut command = user.command(&binaries.program("initdb"));
        command.arg(&staging).args([
            "--username=komaki",
            "--auth=trust",
            "--encoding=UTF8",
            "--locale=C",
        ]);
        if durability == Durability::Throwaway {
            command.arg("--no-sync");
        }

        let output = command.output().context("could not run initdb")?;
        ensure!(
            output.status.success(),
            "initdb failed: {}",
            String::from_utf8_lossy(&output.stderr).trim()
        );

        fs::rename(&staging, self.folder())?;
        File::open(&self.data_dir)?.sync_all()?;

        Ok(())
    }

    async fn ready(mut self) -> anyhow::Result<Self> {
        let deadline = Instant::now() + PATIENCE;
        loop {
            let error = match self.options().connect().await {
                Ok(connection) => {
                    connection.close().await?;
                    return Ok(self);
                }
                Err(error) => error,
            };

            if self.has_stopped() {
                return Err(self.stopped_error());
            }
            if Instant::now() > deadline {
                bail!("PostgreSQL did not start: {error}");
            }

            tokio::time::sleep(PAUSE).await;
        }
    }

    fn has_stopped(&mut self) -> bool {
        let Some(watchdog) = &mut self.watchdog else {
            return false;
        };

        let is_running = matches!(watchdog.try_wait(), Ok(None));
        !is_running
    }

    fn stopped_error(&self) -> anyhow::Error {
        let path = self.data_dir.join("postgres.log");
        let log = fs::read_to_string(&path).unwrap_or_default();
        let last = log.lines().last().unwrap_or("nothing");

        anyhow!(
            "the private PostgreSQL stopped. Its log, {}, ends with: {last}",
            path.display()
        )
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        if let Some(watchdog) = &mut self.watchdog {
            // `wait` first closes the watchdog's standard input, which tells it to stop PostgreSQL.
            let _ = watchdog.wait();
        }
    }
}

/// Whom PostgreSQL runs as. It refuses root, so root hands it to an unprivileged user.
enum User {
    Same,
    Other { uid: u32, gid: u32 },
}

impl User {
    fn for_cluster(existing: Option<&fs::Metadata>) -> anyhow::Result<Self> {
        if !rustix::process::geteuid().is_root() {
            return Ok(Self::Same);
        }

        if let Some(folder) = existing
            && folder.uid() != 0
        {
            return Ok(Self::Other {
                uid: folder.uid(),
                gid: folder.gid(),
            });
        }

        Self::named("postgres")
            .or_else(|| Self::named("nobody"))
            .context("there is no user `postgres` or `nobody` to run PostgreSQL as")
    }

    fn named(name: &str) -> Option<Self> {
        let id = |flag: &str| {
            let output = Command::new("id").args([flag, name]).output().ok()?;
            String::from_utf8_lossy(&output.stdout).trim().parse().ok()
        };

        Some(Self::Other {
            uid: id("-u")?,
            gid: id("-g")?,
        })
    }

    fn command(&self, program: &Path) -> Command {
        let mut command = Command::new(program);
        command.current_dir("/").env_remove("KOMAKI_SECRET_KEY");

        if let Self::Other { uid, gid } = *self {
            command.uid(uid).gid(gid);
        }

        command
    }

    fn make_owner_of(&self, folder: &Path) -> std::io::Result<()> {
        match *self {
            Self::Same => Ok(()),
            Self::Other { uid, gid } => lchown(folder, Some(uid), Some(gid)),
        }
    }

    /// Lets the user pass through the data folder, without being able to list it or read its files.
    fn let_into(&self, data_dir: &Path) -> anyhow::Result<()> {
        if matches!(self, Self::Same) {
            return Ok(());
        }

        let mode = fs::metadata(data_dir)?.mode();
        fs::set_permissions(data_dir, Permissions::from_mode(mode | 0o011))?;

        let mut test = self.command(Path::new("test"));
        let can_enter = test.arg("-x").arg(data_dir).status()?.success();
        ensure!(
            can_enter,
            "PostgreSQL does not run as root, and a folder above {} is closed to other users: \
             set KOMAKI_DATA_DIR to a place such as /var/lib/komaki",
            data_dir.display()
        );

        Ok(())
    }
}

/// The cluster's folder belongs to another user, so root follows no link in it.
fn no_symlink() -> OpenOptions {
    let mut options = OpenOptions::new();
    options.custom_flags(rustix::fs::OFlags::NOFOLLOW.bits() as i32);
    options
}

fn major_version(folder: &Path) -> anyhow::Result<u32> {
    let read_version = || {
        let file = no_symlink()
            .read(true)
            .open(folder.join("PG_VERSION"))
            .ok()?;
        let mut text = String::new();
        file.take(8).read_to_string(&mut text).ok()?;
        text.trim().parse().ok()
    };

    read_version().with_context(|| {
        format!(
            "{} is not a PostgreSQL cluster that this user can read",
            folder.display()
        )
    })
}

/// Calls `done` again and again. Returns whether it gave `true` before the time ran out.
async fn wait_until(patience: Duration, mut done: impl FnMut() -> bool) -> bool {
    let deadline = Instant::now() + patience;
    while !done() {
        if Instant::now() > deadline {
            return false;
        }

        tokio::time::sleep(PAUSE).await;
    }

    true
}
