//! `komaki convert`: links to a profile, with no database and no network.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow, bail, ensure};
use clap::builder::{PossibleValue, PossibleValuesParser};

use crate::base::i18n::{Locale, Message};
use crate::formats::convert::{self, Conversion, Direct, Format, MOST_BYTES, Options, Profile};

/// The value of `--to` that prints the parsed links in place of a profile.
const PARSED: &str = "json";

#[derive(clap::Args)]
pub struct Arguments {
    /// The format to write; json prints the parsed links
    #[arg(long, value_name = "FORMAT", value_parser = formats(), ignore_case = true)]
    to: String,
    /// Make mihomo offer ML-KEM, which Reality servers need from Xray 26.9.8
    #[arg(long)]
    mlkem: bool,
    /// Domains and two-letter countries that skip the proxy, such as "ir,example.com"
    #[arg(long, value_name = "LIST")]
    direct: Option<String>,
    /// Links, plain or base64. Without it, or with -, standard input
    file: Option<PathBuf>,
    // Extra arguments are accepted here and refused later, because clap would quote them in its
    // error, and they may be links.
    #[arg(hide = true)]
    surplus: Vec<OsString>,
}

fn formats() -> PossibleValuesParser {
    let listed = Format::ALL
        .iter()
        .map(|format| format.as_str())
        .chain([PARSED])
        .map(PossibleValue::new);
    let hidden = Format::MARZBAN_NAMES.map(|(name, _)| PossibleValue::new(name).hide(true));

    PossibleValuesParser::new(listed.chain(hidden))
}

pub fn run(arguments: &Arguments) -> anyhow::Result<()> {
    ensure!(
        arguments.surplus.is_empty(),
        "give one file, or the links on standard input"
    );

    let typed_list = arguments.direct.as_deref().unwrap_or_default();
    let direct = Direct::parse(typed_list).map_err(in_words)?;

    let input = read_input(arguments.file.as_deref())?;
    let links = convert::split(&input).map_err(in_words)?;

    let conversion = if arguments.to.eq_ignore_ascii_case(PARSED) {
        convert::describe(&links)
    } else {
        let options = Options {
            mlkem: arguments.mlkem,
            ..Options::default()
        };
        convert::convert_with(&links, arguments.to.parse()?, &options, &direct)
    };

    report_losses(&conversion);
    ensure!(conversion.profile.kept > 0, "no link is left");

    match print_profile(&conversion.profile) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        printed => printed.context("cannot write the profile"),
    }
}

fn report_losses(conversion: &Conversion) {
    let locale = Locale::default();
    let report: String = conversion
        .profile
        .skipped
        .iter()
        .chain(&conversion.not_carried)
        .map(|link| locale.plain(link.message()) + "\n")
        .collect();

    // A failure is ignored: the profile is still wanted even if nobody reads the report.
    let _ = io::stderr().write_all(report.as_bytes());
}

fn print_profile(profile: &Profile) -> io::Result<()> {
    let mut output = io::stdout().lock();
    writeln!(output, "{}", profile.body.trim_end_matches('\n'))?;
    output.flush()
}

fn read_input(file: Option<&Path>) -> anyhow::Result<String> {
    match file {
        Some(path) if path != Path::new("-") => read_text(open(path)?, &path.display().to_string()),
        _ => read_text(io::stdin(), "standard input"),
    }
}

/// Reads UTF-8 or UTF-16. `name` is what an error calls the source.
fn read_text(source: impl Read, name: &str) -> anyhow::Result<String> {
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
    let (text, ..) = encoding.decode(&bytes);

    Ok(text.into_owned())
}

/// A link or an address given in place of a file is not repeated in the error.
fn open(path: &Path) -> anyhow::Result<File> {
    let error = match File::open(path) {
        Ok(file) => return Ok(file),
        Err(error) => error,
    };

    let name = path.to_string_lossy();
    match convert::split(&name) {
        Ok(_) => bail!("give links in a file or on standard input, not as an argument"),
        Err(why) if name.contains("://") => Err(in_words(why)),
        Err(_) => Err(error).with_context(|| format!("cannot read {name}")),
    }
}

fn in_words(message: Message) -> anyhow::Error {
    anyhow!(Locale::default().plain(message))
}
