//! The log, on standard error.

use std::io::{IsTerminal, stderr};

use anyhow::bail;
use tracing_subscriber::EnvFilter;

use super::environment::setting;

pub fn start() -> anyhow::Result<()> {
    let filter = setting("RUST_LOG")
        .and_then(|wanted| EnvFilter::try_new(wanted).ok())
        .unwrap_or_else(|| EnvFilter::new("komaki=info,warn"));
    let log = tracing_subscriber::fmt()
        .with_env_filter(filter)
        .with_writer(stderr);

    match setting("KOMAKI_LOG_FORMAT").as_deref() {
        None | Some("text") => log.with_ansi(stderr().is_terminal()).init(),
        Some("json") => log.json().flatten_event(true).with_span_list(false).init(),
        Some(_) => bail!("KOMAKI_LOG_FORMAT must be text or json"),
    }

    Ok(())
}
