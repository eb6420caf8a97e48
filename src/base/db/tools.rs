//! `pg_dump` and `pg_restore`, aimed at one database.

use std::io::{self, Read, Seek, Write};
use std::process::{Child, Command, Stdio};

use anyhow::{Context, ensure};
use percent_encoding::percent_decode_str;
use sqlx::{Connection, PgConnection};
use url::Url;

use super::binaries;

pub struct Tools {
    url: Url,
    major: u32,
    pub is_empty: bool,
    /// The newest that has been applied.
    pub migration: Option<i64>,
}

impl Tools {
    /// Looks at the database, and changes nothing.
    pub async fn of(url: &str) -> anyhow::Result<Self> {
        let mut db = PgConnection::connect(url)
            .await
            .context("could not connect to PostgreSQL")?;
        let look = "SELECT current_setting('server_version_num')::int / 10000,
                    to_regclass('_sqlx_migrations') IS NOT NULL,
               NOT EXISTS (SELECT FROM pg_tables WHERE schemaname = current_schema())";
        let (major, is_ours, is_empty): (i32, bool, bool) =
            sqlx::query_as(look).fetch_one(&mut db).await?;

        let migration = match is_ours {
            true => {
                sqlx::query_scalar("SELECT max(version) FROM _sqlx_migrations")
                    .fetch_one(&mut db)
                    .await?
            }
            false => None,
        };

        db.close().await?;

        Ok(Self {
            url: url.parse()?,
            major: major.unsigned_abs(),
            is_empty,
            migration,
        })
    }

    /// One consistent moment, while work goes on.
    pub fn dump(&self, to: &mut dyn Write) -> anyhow::Result<()> {
        self.run("pg_dump", &["--format=custom"], |child| {
            io::copy(
                &mut child.stdout.take().ok_or(io::ErrorKind::BrokenPipe)?,
                to,
            )
        })
    }

    pub fn restore(&self, from: &mut dyn Read) -> anyhow::Result<()> {
        self.run(
            "pg_restore",
            &["--single-transaction", "--no-comments"],
            |child| {
                match io::copy(
                    from,
                    &mut child.stdin.take().ok_or(io::ErrorKind::BrokenPipe)?,
                ) {
                    // It has left, and says why itself.
                    Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(0),
                    copied => copied,
                }
            },
        )
    }

    fn run(
        &self,
        name: &str,
        flags: &[&str],
        talk: impl FnOnce(&mut Child) -> io::Result<u64>,
    ) -> anyhow::Result<()> {
        let mut command = Command::new(binaries::client(name, self.major)?);
        let mut complaints = tempfile::tempfile()?;
        let (url, password) = for_libpq(&self.url);

        command.args(flags).args([
            "--no-owner",
            "--no-privileges",
            "--no-password",
            "--dbname",
            url.as_str(),
        ]);

        command
            .env_remove("KOMAKI_SECRET_KEY")
            .envs(password.map(|password| ("PGPASSWORD", password)));

        command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(complaints.try_clone()?);

        let mut child = command
            .spawn()
            .with_context(|| format!("could not run {name}"))?;
        let talked = talk(&mut child).inspect_err(|_| _ = child.kill());
        let status = child.wait()?;
        talked?;
        complaints.rewind()?;

        // The lines after the first can quote rows.
        ensure!(
            status.success(),
            "{name} failed: {}",
            io::read_to_string(complaints)?
                .lines()
                .next()
                .unwrap_or("it gave no reason")
        );

        Ok(())
    }
}

/// Without the password, which anyone could read on a command line, and without what only our own
/// driver knows.
fn for_libpq(url: &Url) -> (Url, Option<String>) {
    let mut password = url.password().map(|password| {
        percent_decode_str(password)
            .decode_utf8_lossy()
            .into_owned()
    });

    let mut kept = Vec::new();

    for ((name, value), written) in url.query_pairs().zip(
        url.query()
            .unwrap_or_default()
            .split('&')
            .filter(|pair| !pair.is_empty()),
    ) {
        match &*name {
            "password" => password = Some(value.into_owned()),
            "statement-cache-capacity" => {}
            _ => kept.push(written.replacen(
                &*name,
                &name.replace("ssl-ca", "sslrootcert").replace('-', ""),
                1,
            )),
        }
    }

    let mut url = url.clone();
    let _ = url.set_password(None);

    url.set_query(
        Some(kept.join("&"))
            .as_deref()
            .filter(|query| !query.is_empty()),
    );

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
            assert_eq!(
                (url.as_str(), password.as_deref()),
                ("postgres://me@db/k?sslmode=verify-full", Some("p@ss"))
            );
        }
    }
}
