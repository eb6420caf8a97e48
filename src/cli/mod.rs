//! The command line.

mod admin;
mod backup;
mod convert;
pub(crate) mod demo;
mod environment;
mod key;
mod logging;
mod postgres;
mod run;
pub(crate) mod serve;

use std::net::SocketAddr;
use std::path::PathBuf;
use std::process::ExitCode;

use backup::KeyInBackup;
use clap::{Parser, Subcommand};
use tokio::runtime::Runtime;

const SETTINGS: &str = "\
Settings, from the environment:
  DATABASE_URL            PostgreSQL to use. Unset: a private cluster in the data folder
  KOMAKI_DATA_DIR         The data folder. Default: the platform's, or /var/lib/komaki as root
  KOMAKI_LISTEN           Address and port. Default: 127.0.0.1:8080
  KOMAKI_PUBLIC_URL       Where people and Marzban reach the panel. Default: http:// and that \
                          address
  KOMAKI_SECRET_KEY       64 hex digits. Default: made in the data folder
  KOMAKI_TRUSTED_PROXIES  Addresses or networks whose X-Forwarded-For is believed
  KOMAKI_MARZBAN_TIMEOUT  Seconds to wait for one call to Marzban. Default: 30
  KOMAKI_MARZBAN_USAGE_PERIOD
                          Seconds between Marzban's usage records. Default: 10
  KOMAKI_BACKUP_HOURS     Hours between scheduled backups, or 0 for none. Default: 24
  KOMAKI_BACKUP_KEEP      How many of them to keep. Default: 7
  KOMAKI_BACKUP_DIR       Where to keep them. Default: backups, in the data folder
  KOMAKI_METRICS_TOKEN    Serves /metrics to whoever sends this as a bearer token
  KOMAKI_LOG_FORMAT       text or json. Default: text
  RUST_LOG                How much to log. Default: komaki=info,warn";

#[derive(Parser)]
#[command(version, about, after_help = SETTINGS)]
struct Arguments {
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(Subcommand)]
enum Command {
    /// Migrate the database and serve the panel (the default)
    Serve,
    /// Serve throwaway data, with a simulated Marzban and sample resellers
    Demo,
    /// Run the Marzban simulator alone
    Sim(SimArguments),
    /// Manage operators
    #[command(subcommand)]
    Operator(OperatorCommand),
    /// Manage passwords
    #[command(subcommand)]
    Password(PasswordCommand),
    /// Manage API tokens
    #[command(subcommand)]
    Token(TokenCommand),
    /// Recompute every balance, hold and order from the ledger's entries
    Check,
    /// Write the database and the secret key to one file. Works while the server runs
    Backup {
        /// Default: komaki-DATE-TIME.zip, in this folder
        file: Option<PathBuf>,
        /// Leave the secret key out
        #[arg(long)]
        without_key: bool,
    },
    /// Restore a backup into an empty data folder, or the empty database of DATABASE_URL
    Restore { file: PathBuf },
    /// Turn vless, vmess, trojan, ss, hysteria2, tuic and wireguard links into a profile for an app
    Convert(convert::Arguments),
}

#[derive(clap::Args)]
struct SimArguments {
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:8000")]
    listen: SocketAddr,
    /// The sudo admin's name
    #[arg(long)]
    username: String,
    #[arg(long)]
    password: String,
    /// Where to post webhooks
    #[arg(long, value_name = "URL")]
    webhook_address: Option<String>,
    #[arg(long, value_name = "SECRET", requires = "webhook_address")]
    webhook_secret: Option<String>,
}

#[derive(Subcommand)]
enum OperatorCommand {
    /// Add an operator. The password comes from a prompt or standard input
    Add { name: String },
}

#[derive(Subcommand)]
enum PasswordCommand {
    /// Set a member's password, from a prompt or standard input, and end their logins
    Reset { name: String },
}

#[derive(Subcommand)]
enum TokenCommand {
    /// Print a new API token for a member
    Add { name: String },
}

pub fn main() -> ExitCode {
    let command = Arguments::parse().command.unwrap_or(Command::Serve);

    match start(command) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("komaki: {error:#}");
            ExitCode::FAILURE
        }
    }
}

fn start(command: Command) -> anyhow::Result<()> {
    logging::start()?;
    Runtime::new()?.block_on(run(command))
}

async fn run(command: Command) -> anyhow::Result<()> {
    match command {
        Command::Serve => run::serve().await,
        Command::Demo => run::demo().await,
        Command::Sim(arguments) => run::sim(arguments).await,
        Command::Operator(OperatorCommand::Add { name }) => admin::add_operator(&name).await,
        Command::Password(PasswordCommand::Reset { name }) => admin::reset_password(&name).await,
        Command::Token(TokenCommand::Add { name }) => admin::add_token(&name).await,
        Command::Check => admin::check().await,
        Command::Backup { file, without_key } => {
            let key_in_backup = if without_key {
                KeyInBackup::LeftOut
            } else {
                KeyInBackup::Included
            };
            backup::make(file, key_in_backup).await
        }
        Command::Restore { file } => backup::restore(&file).await,
        Command::Convert(arguments) => convert::run(&arguments),
    }
}
