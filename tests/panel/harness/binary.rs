//! The real `komaki` program, and other processes that a test starts.

use std::io::Write;
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};

use rustix::process::{Pid, Signal, kill_process, kill_process_group};
use tempfile::NamedTempFile;

use super::eventually;

/// With its data in `folder`, a free port, no scheduled backups, and none of the developer's own settings.
pub fn komaki(folder: &Path, arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_komaki"));
    command
        .args(arguments)
        .current_dir("/")
        .env_clear()
        .env("PATH", std::env::var_os("PATH").unwrap_or_default());
    command
        .env("KOMAKI_DATA_DIR", folder)
        .env("KOMAKI_LISTEN", "127.0.0.1:0")
        .env("KOMAKI_BACKUP_HOURS", "0");
    command
}

/// Whether it succeeded, and what it printed.
pub fn run(command: &mut Command, input: &str) -> (bool, String) {
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let _ = child.stdin.take().unwrap().write_all(input.as_bytes());
    let output = child.wait_with_output().unwrap();
    (
        output.status.success(),
        String::from_utf8([output.stdout, output.stderr].concat()).unwrap(),
    )
}

/// Killed when dropped.
pub struct Process {
    child: Child,
    stdout: NamedTempFile,
    stderr: NamedTempFile,
}

impl Process {
    pub fn spawn(command: &mut Command) -> Self {
        let (stdout, stderr) = (NamedTempFile::new().unwrap(), NamedTempFile::new().unwrap());
        command
            .stdin(Stdio::null())
            .stdout(stdout.reopen().unwrap())
            .stderr(stderr.reopen().unwrap());
        let child = command.spawn().unwrap_or_else(|error| {
            panic!("{command:?}: {error}. scripts/test installs what is needed")
        });
        Self {
            child,
            stdout,
            stderr,
        }
    }

    /// The word that follows `before`, once the process has printed it.
    pub async fn printed(&mut self, before: &str) -> String {
        eventually(before, async || {
            self.assert_running();
            Some(
                self.output()
                    .split_once(before)?
                    .1
                    .split_once(char::is_whitespace)?
                    .0
                    .to_owned(),
            )
        })
        .await
    }

    pub fn assert_running(&mut self) {
        assert!(
            self.child.try_wait().unwrap().is_none(),
            "it exited: {}{}",
            self.output(),
            self.log()
        );
    }

    pub fn output(&self) -> String {
        std::fs::read_to_string(self.stdout.path()).unwrap()
    }

    pub async fn url(&mut self) -> String {
        self.printed("serving at ").await
    }

    pub fn log(&self) -> String {
        std::fs::read_to_string(self.stderr.path()).unwrap()
    }

    pub fn pid(&self) -> Pid {
        Pid::from_child(&self.child)
    }

    pub fn terminate(&self) {
        kill_process(Pid::from_child(&self.child), Signal::TERM).unwrap();
    }

    pub async fn exited(&mut self) -> ExitStatus {
        eventually("the process to exit", async || {
            self.child.try_wait().unwrap()
        })
        .await
    }

    /// For a process that was started as the leader of a group of its own.
    pub fn kill_group(&self) {
        let _ = kill_process_group(Pid::from_child(&self.child), Signal::KILL);
    }

    /// SIGKILL: it gets no chance to tidy up.
    pub fn kill(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.kill();
    }
}
