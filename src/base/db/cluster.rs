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

use anyhow::{Context, bail, ensure};
use sqlx::postgres::PgConnectOptions;
use sqlx::{ConnectOptions, Connection};

use super::Binaries;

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

/// Stops when dropped, if this process started it.
#[derive(Debug)]
pub struct Cluster {
    data_dir: PathBuf,
    watchdog: Option<Child>,
    _serving: Option<File>,
}

impl Cluster {
    /// Starts the cluster for the one server of this folder.
    pub async fn serve(data_dir: &Path, durability: Durability) -> anyhow::Result<Self> {
        let mut cluster = Self::in_folder(data_dir)?;
        let serving = cluster.file("serve.lock")?;
        let running = cluster.file("postgres.lock")?;

        // A command that looks for a server holds this lock for an instant.
        let free = wait_until(Duration::from_secs(1), || serving.try_lock().is_ok()).await;
        ensure!(
            free,
            "another Komaki is already serving from {}",
            data_dir.display()
        );

        cluster._serving = Some(serving);
        let stopped = wait_until(PATIENCE, || running.try_lock().is_ok()).await;
        ensure!(
            stopped,
            "another PostgreSQL is still running in {}",
            data_dir.display()
        );

        cluster.start(running, durability)?;

        cluster.ready().await
    }

    /// For a command: joins the running server's cluster, or else starts it for a moment.
    pub async fn visit(data_dir: &Path) -> anyhow::Result<Self> {
        let mut cluster = Self::in_folder(data_dir)?;
        let serving = cluster.file("serve.lock")?;
        let running = cluster.file("postgres.lock")?;
        let mut ours = false;
        let usable = wait_until(PATIENCE, || {
            let served = serving.try_lock_shared().is_err() || serving.unlock().is_err();
            ours = !served && running.try_lock().is_ok();
            served || ours
        });
        ensure!(
            usable.await,
            "another PostgreSQL is still running in {}",
            data_dir.display()
        );

        if ours {
            cluster.start(running, Durability::Kept)?;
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
            .ssl_mode(sqlx::postgres::PgSslMode::Disable)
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
        crate::base::data_dir::make_private_folder(data_dir)?;

        let cluster = Self {
            data_dir: data_dir.canonicalize()?,
            watchdog: None,
            _serving: None,
        };
        ensure!(
            cluster.folder().join(SOCKET).as_os_str().len() <= LONGEST_SOCKET_PATH,
            "the path {} is too long for a Unix socket: set KOMAKI_DATA_DIR to a shorter one",
            cluster.data_dir.display()
        );

        Ok(cluster)
    }

    fn folder(&self) -> PathBuf {
        self.data_dir.join("postgres")
    }

    fn file(&self, name: &str) -> anyhow::Result<File> {
        let path = self.data_dir.join(name);

        let file = no_symlink()
            .create(true)
            .append(true)
            .read(true)
            .mode(0o600)
            .open(&path);
        file.with_context(|| format!("could not open {}", path.display()))
    }

    fn start(&mut self, running: File, durability: Durability) -> anyhow::Result<()> {
        let folder = self.folder();
        let existing = fs::symlink_metadata(&folder).ok();
        let major = existing
            .as_ref()
            .map(|_| major_version(&folder))
            .transpose()?;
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

        // A failed statement's values can be secrets, and compiling plans only slows short queries.
        command.args([
            "-c",
            "log_error_verbosity=terse",
            "-c",
            "log_checkpoints=off",
            "-c",
            "jit=off",
        ]);

        command.env_remove("THROWAWAY");

        if durability == Durability::Throwaway {
            command.args(["-c", "fsync=off"]).env("THROWAWAY", &folder);
        }

        // In a group of its own, so that Ctrl-C reaches Komaki first and work in flight can finish.
        command
            .process_group(0)
            .stdin(Stdio::piped())
            .stdout(running)
            .stderr(self.file("postgres.log")?);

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
        user.give(&staging)?;
        let mut command = user.command(&binaries.program("initdb"));
        command.arg(&staging).args([
            "--username=komaki",
            "--auth=trust",
            "--encoding=UTF8",
            "--locale=C",
        ]);

        command.args((durability == Durability::Throwaway).then_some("--no-sync"));
        let output = command.output().context("could not run initdb")?;
        ensure!(
            output.status.success(),
            "initdb failed: {}",
            String::from_utf8_lossy(&output.stderr).trim()
        );

        fs::rename(&staging, self.folder())?;

        Ok(File::open(&self.data_dir)?.sync_all()?)
    }

    async fn ready(mut self) -> anyhow::Result<Self> {
        let deadline = Instant::now() + PATIENCE;
        loop {
            match self.options().connect().await {
                Ok(connection) => return Ok(connection.close().await.map(|()| self)?),
                Err(_) if self.has_stopped() => return Err(self.stopped_error()),
                Err(error) if Instant::now() > deadline => {
                    bail!("PostgreSQL did not start: {error}")
                }
                Err(_) => tokio::time::sleep(PAUSE).await,
            }
        }
    }

    fn has_stopped(&mut self) -> bool {
        self.watchdog
            .as_mut()
            .is_some_and(|child| !matches!(child.try_wait(), Ok(None)))
    }

    fn stopped_error(&self) -> anyhow::Error {
        let path = self.data_dir.join("postgres.log");
        let log = fs::read_to_string(&path).unwrap_or_default();
        let last = log.lines().last().unwrap_or("nothing");
        anyhow::anyhow!(
            "the private PostgreSQL stopped. Its log, {}, ends with: {last}",
            path.display()
        )
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        if let Some(watchdog) = &mut self.watchdog {
            // `wait` closes the pipe first.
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

        if let Some(folder) = existing.filter(|folder| folder.uid() != 0) {
            return Ok(Self::Other {
                uid: folder.uid(),
                gid: folder.gid(),
            });
        }

        let id = |flag: &str, name: &str| {
            let output = Command::new("id").args([flag, name]).output().ok()?;
            String::from_utf8_lossy(&output.stdout).trim().parse().ok()
        };
        let named = |name: &str| {
            Some(Self::Other {
                uid: id("-u", name)?,
                gid: id("-g", name)?,
            })
        };
        named("postgres")
            .or_else(|| named("nobody"))
            .context("there is no user `postgres` or `nobody` to run PostgreSQL as")
    }

    fn command(&self, program: &Path) -> Command {
        let mut command = Command::new(program);
        command.current_dir("/").env_remove("KOMAKI_SECRET_KEY");

        if let Self::Other { uid, gid } = *self {
            command.uid(uid).gid(gid);
        }

        command
    }

    fn give(&self, folder: &Path) -> std::io::Result<()> {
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

        let reaches = self
            .command(Path::new("test"))
            .arg("-x")
            .arg(data_dir)
            .status()?
            .success();
        ensure!(
            reaches,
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
    let mut text = String::new();

    let read = no_symlink()
        .read(true)
        .open(folder.join("PG_VERSION"))
        .and_then(|file| file.take(8).read_to_string(&mut text));
    let major = read.ok().and_then(|_| text.trim().parse().ok());
    major.with_context(|| {
        format!(
            "{} is not a PostgreSQL cluster that this user can read",
            folder.display()
        )
    })
}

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
