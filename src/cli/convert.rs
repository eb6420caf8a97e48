//! `komaki convert`: links to a profile, with no database and no network.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow, bail, ensure};
use clap::builder::{PossibleValue, PossibleValuesParser};

use crate::base::i18n::{Locale, Message};
use crate::formats::convert::{self, Format, MOST_BYTES, Options, Profile, Skipped};

const PARSED: &str = "json";

#[derive(clap::Args)]
pub struct Arguments {
    /// The format to write; json prints the parsed links
    #[arg(long, value_name = "FORMAT", value_parser = targets(), ignore_case = true)]
    to: String,
    /// Make mihomo offer ML-KEM, which Reality servers need from Xray 26.9.8
    #[arg(long)]
    mlkem: bool,
    /// Links, plain or base64. Without it, or with -, standard input
    file: Option<PathBuf>,
    // Taken here because clap would quote them in its error, and they may be links.
    #[arg(hide = true)]
    surplus: Vec<OsString>,
}

fn targets() -> PossibleValuesParser {
    let ours = Format::ALL
        .iter()
        .map(|format| format.as_str())
        .chain([PARSED])
        .map(PossibleValue::new);
    PossibleValuesParser::new(
        ours.chain(Format::MARZBAN_NAMES.map(|(name, _)| PossibleValue::new(name).hide(true))),
    )
}

pub fn run(arguments: &Arguments) -> anyhow::Result<()> {
    ensure!(
        arguments.surplus.is_empty(),
        "give one file, or the links on standard input"
    );

    let links = convert::split(&read(arguments.file.as_deref())?).map_err(in_words)?;
    let profile = match arguments.to.eq_ignore_ascii_case(PARSED) {
        true => parsed(&links)?,
        false => convert::convert(
            &links,
            arguments.to.parse()?,
            &Options {
                mlkem: arguments.mlkem,
                ..Options::default()
            },
        ),
    };

    let locale = Locale::default();

    let report: String = profile
        .skipped
        .iter()
        .map(|link| locale.plain(link.message()) + "\n")
        .collect();

    // Nobody may be reading the report, and the profile is still wanted.
    let _ = io::stderr().write_all(report.as_bytes());
    ensure!(profile.kept > 0, "no link is left");
    let mut output = io::stdout().lock();
    match writeln!(output, "{}", profile.body.trim_end_matches('\n')).and_then(|()| output.flush())
    {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(error).context("cannot write the profile")
        }
        _ => Ok(()),
    }
}

fn parsed(links: &[String]) -> anyhow::Result<Profile> {
    let mut nodes = Vec::new();
    let mut skipped = Vec::new();

    for (number, link) in (1..).zip(links) {
        match convert::parse(link) {
            Ok(node) => nodes.push(node),
            Err(why) => skipped.push(Skipped::refused(number, link, why)),
        }
    }

    Ok(Profile {
        body: serde_json::to_string_pretty(&nodes)?,
        kept: nodes.len(),
        skipped,
    })
}

fn read(file: Option<&Path>) -> anyhow::Result<String> {
    let (source, name): (Box<dyn Read>, _) = match file.filter(|path| *path != Path::new("-")) {
        Some(path) => (Box::new(open(path)?), path.display().to_string()),
        None => (Box::new(io::stdin()), "standard input".to_owned()),
    };

    let mut bytes = Vec::new();
    source
        .take(MOST_BYTES as u64 + 1)
        .read_to_end(&mut bytes)
        .with_context(|| format!("cannot read {name}"))?;

    ensure!(bytes.len() <= MOST_BYTES, in_words(convert::too_large()));

    // A byte order mark overrides this guess. Without one, UTF-16 shows in an ASCII first letter.
    let encoding = match bytes.as_slice() {
        [1..=255, 0, ..] => encoding_rs::UTF_16LE,
        [0, 1..=255, ..] => encoding_rs::UTF_16BE,
        _ => encoding_rs::UTF_8,
    };
    Ok(encoding.decode(&bytes).0.into_owned())
}

/// A link or an address given in place of a file is not repeated in the error.
fn open(path: &Path) -> anyhow::Result<File> {
    let name = path.to_string_lossy();
    File::open(path).or_else(|error| match convert::split(&name) {
        Ok(_) => bail!("give links in a file or on standard input, not as an argument"),
        Err(why) if name.contains("://") => Err(in_words(why)),
        Err(_) => Err(error).with_context(|| format!("cannot read {name}")),
    })
}

fn in_words(message: Message) -> anyhow::Error {
    anyhow!(Locale::default().plain(message))
}
