//! A panel that is the real binary, so that it can be killed.

use std::process::Command;

use tempfile::TempDir;

use super::{Database, Process, Reseller, TestPanel, komaki};

pub struct Served {
    pub panel: TestPanel,
    pub sara: Reseller,
    pub process: Process,
    command: Command,
    folder: TempDir,
}

impl Served {
    /// With the usual catalog, and a reseller who has `balance`.
    pub async fn start(balance: i64) -> Self {
        Self::start_with(balance, |_| {}).await
    }

    pub async fn start_with(balance: i64, configure: impl FnOnce(&mut Command)) -> Self {
        let (database, folder) = (Database::create().await, TempDir::new().unwrap());
        let mut command = komaki(folder.path(), &["serve"]);
        configure(&mut command);
        let mut process = Process::spawn(command.env("DATABASE_URL", database.url()));
        let panel = TestPanel::around(database, process.url().await)
            .await
            .with_operator()
            .await
            .with_catalog()
            .await;
        Self {
            sara: panel.reseller("sara", balance).await,
            panel,
            process,
            command,
            folder,
        }
    }

    /// One more instance on the same database.
    pub fn another(&mut self) -> Process {
        Process::spawn(&mut self.command)
    }

    pub async fn restart(&mut self) {
        self.process = self.another();
        let url = self.process.url().await;
        (self.sara.api.url, self.panel.operator.url, self.panel.url) =
            (url.clone(), url.clone(), url);
    }

    pub fn assert_check_passes(&self) {
        let check = komaki(self.folder.path(), &["check"])
            .env("DATABASE_URL", self.panel.database.url())
            .output()
            .unwrap();
        assert!(check.status.success(), "{check:?}");
    }
}
