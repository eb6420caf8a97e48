//! `pg_dump` and `pg_restore`, aimed at one database.

use std::io::{self, Read, Seek, Write};
use std::process::{Child, Command, Stdio};

use anyhow::{Context, bail};
use percent_encoding::percent_decode_str;
use sqlx::{Connection, PgConnection};
use url::Url;

use super::binaries;

pub struct Tools {
    url: Url,
    major: u32,
    pub is_empty: bool,
    /// The version of the newest migration that has been applied.
    pub migration: Option<i64>,
}

impl Tools {
    /// Looks at the database, and changes nothing.
    pub async fn of(url: &str) -> anyhow::Result<Self> {
        let mut db = PgConnection::connect(url)
            .await
            .context("could not connect to PostgreSQL")?;

        let sql = "SELECT current_setting('server_version_num')::int / 10000,
                          to_regclass('_sqlx_migrations') IS NOT NULL,
                          NOT EXISTS (SELECT FROM pg_tables WHERE schemaname = current_schema())";
        let (major, has_migrations, is_empty): (i32, bool, bool) =
            sqlx::query_as(sql).fetch_one(&mut db).await?;

        let migration = if has_migrations {
            sqlx::query_scalar("SELECT max(version) FROM _sqlx_migrations")
                .fetch_one(&mut db)
                .await?
        } else {
            None
        };

        db.close().await?;

        Ok(Self {
            url: url.parse()?,
            major: major.unsigned_abs(),
            is_empty,
            migration,
        })
    }

    /// Writes a consistent snapshot of the database, which can stay in use meanwhile.
    pub fn dump(&self, to: &mut dyn Write) -> anyhow::Result<()> {
        self.run("pg_dump", &["--format=custom"], |child| {
            let mut stdout = child.stdout.take().ok_or(io::ErrorKind::BrokenPipe)?;
            io::copy(&mut stdout, to)
        })
    }

    pub fn restore(&self, from: &mut dyn Read) -> anyhow::Result<()> {
        let flags = ["--single-transaction", "--no-comments"];

        self.run("pg_restore", &flags, |child| {
            let mut stdin = child.stdin.take().ok_or(io::ErrorKind::BrokenPipe)?;
            match io::copy(from, &mut stdin) {
                // `pg_restore` has exited early, and its own error output says why.
                Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(0),
                copied => copied,
            }
        })
    }

    /// Runs one of the programs to its end, while `transfer` feeds it or reads from it.
    fn run(
        &self,
        name: &str,
        flags: &[&str],
        transfer: impl FnOnce(&mut Child) -> io::Result<u64>,
    ) -> anyhow::Result<()> {
        let mut command = Command::new(binaries::client(name, self.major)?);
        let mut error_output = tempfile::tempfile()?;
        let (url, password) = for_libpq(&self.url);

        command.args(flags).args([
            "--no-owner",
            "--no-privileges",
            "--no-password",
            "--dbname",
            url.as_str(),
        ]);

        command.env_remove("KOMAKI_SECRET_KEY");
        if let Some(password) = password {
            command.env("PGPASSWORD", password);
        }

        command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(error_output.try_clone()?);

        let mut child = command
            .spawn()
            .with_context(|| format!("could not run {name}"))?;
        let transferred = transfer(&mut child);
        if transferred.is_err() {
            let _ = child.kill();
        }

        let status = child.wait()?;
        transferred?;

        error_output.rewind()?;
        if !status.success() {
            // Only the first line is shown, because later ones can quote rows.
            let errors = io::read_to_string(error_output)?;
            let reason = errors.lines().next().unwrap_or("it gave no reason");
            bail!("{name} failed: {reason}");
        }

        Ok(())
    }
}

/// Splits a URL into one for PostgreSQL's own programs, and its password. The password is taken out
/// because anyone could read it on a command line. Options that only sqlx knows are dropped, or
/// given libpq's spelling.
fn for_libpq(url: &Url) -> (Url, Option<String>) {
    let mut password = url.password().map(|password| {
        percent_decode_str(password)
            .decode_utf8_lossy()
            .into_owned()
    });

    let query = url.query().unwrap_or_default();
    let encoded_pairs = query.split('&').filter(|pair| !pair.is_empty());
    let mut kept = Vec::new();
    for ((name, value), encoded) in url.query_pairs().zip(encoded_pairs) {
        match &*name {
            "password" => password = Some(value.into_owned()),
            "statement-cache-capacity" => {}
            _ => {
                let libpq_name = name.replace("ssl-ca", "sslrootcert").replace('-', "");
                kept.push(encoded.replacen(&*name, &libpq_name, 1));
            }
        }
    }

    let mut url = url.clone();
    let _ = url.set_password(None);
    if kept.is_empty() {
        url.set_query(None);
    } else {
        url.set_query(Some(&kept.join("&")));
    }

    (url, password)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_password_stays_off_the_command_line() {
        for given in [
            "postgres://me:p%40ss@db/k?ssl-mode=verify-full&statement-cache-capacity=9",
            "postgres://me@db/k?password=p%40ss&sslmode=verify-full",
        ] {
            let (url, password) = for_libpq(&given.parse().unwrap());
            assert_eq!(url.as_str(), "postgres://me@db/k?sslmode=verify-full");
            assert_eq!(password.as_deref(), Some("p@ss"));
        }
    }
}
