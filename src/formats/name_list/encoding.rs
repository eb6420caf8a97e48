//! Turns an uploaded file's bytes into text: UTF-8, UTF-16 or Windows-1256.

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1256};

use crate::base::i18n::Message;

/// How documents begin that could pass for text. Some programs save a web page as `.xls`.
const DOCUMENTS: [&str; 6] = ["%pdf-", "{\\rtf", "<?xml", "<!doctype", "<html", "<table"];

pub fn decode(file: &[u8]) -> Result<String, Message> {
    let text = if let Some((encoding, bom_length)) = Encoding::for_bom(file) {
        decode_unicode(encoding, &file[bom_length..])?
    } else if let Some(encoding) = unmarked_utf16(file) {
        decode_unicode(encoding, file)?
    } else {
        match str::from_utf8(file) {
            Ok(text) => {
                check_is_text(text)?;
                text.to_owned()
            }
            Err(error) => decode_windows_1256(file, error.valid_up_to())?,
        }
    };

    // DOS programs end a file with Ctrl-Z.
    Ok(text.trim_end_matches('\u{1A}').to_owned())
}

fn decode_unicode(encoding: &'static Encoding, bytes: &[u8]) -> Result<String, Message> {
    let (text, damaged) = encoding.decode_without_bom_handling(bytes);
    check_is_text(&text)?;

    if damaged {
        let before_damage = text.split('\u{FFFD}').next().unwrap_or_default();
        return Err(unknown_encoding(before_damage.as_bytes()));
    }

    Ok(text.into_owned())
}

fn decode_windows_1256(file: &[u8], valid_utf8_length: usize) -> Result<String, Message> {
    let (text, _) = WINDOWS_1256.decode_without_bom_handling(file);
    check_is_text(&text)?;

    if is_mostly_utf8(file) || is_another_code_page(&text) {
        return Err(unknown_encoding(&file[..valid_utf8_length]));
    }

    // The code page has no Persian yeh, so Windows saves the Arabic letter in its place.
    Ok(text.replace('ي', "ی").replace('ك', "ک"))
}

/// Names the line of the first unreadable byte, given the bytes that come before it.
fn unknown_encoding(before: &[u8]) -> Message {
    let count = |end| before.iter().filter(|&&byte| byte == end).count();
    let line = count(b'\n').max(count(b'\r')) + 1;

    Message::new("list-encoding").with("line", line)
}

fn check_is_text(text: &str) -> Result<(), Message> {
    let start = text
        .trim_start()
        .chars()
        .take(16)
        .collect::<String>()
        .to_lowercase();
    let is_document = DOCUMENTS.iter().any(|mark| start.starts_with(mark));

    // A stray control character is one row's problem. Many of them make a binary file.
    let controls = text
        .bytes()
        .filter(|&byte| byte < b' ' && !byte.is_ascii_whitespace())
        .count();
    let is_binary = text.contains('\0') || controls > 1 + text.len() / 50;

    if is_binary || is_document {
        return Err(Message::new("list-not-a-list"));
    }

    Ok(())
}

/// In UTF-16 the high byte of a Latin letter is 0 and of a Persian one 6, which no other text has.
fn unmarked_utf16(file: &[u8]) -> Option<&'static Encoding> {
    let high_bytes = |first| {
        file.iter()
            .skip(first)
            .step_by(2)
            .filter(|byte| matches!(byte, 0 | 6))
            .count()
    };
    let big_endian = high_bytes(0);
    let little_endian = high_bytes(1);

    let encoding = if big_endian > little_endian {
        UTF_16BE
    } else {
        UTF_16LE
    };
    let count = big_endian.max(little_endian);

    (count * 4 > file.len()).then_some(encoding)
}

/// Whether the file is UTF-8 that was cut short, or joined to a file in another encoding.
fn is_mostly_utf8(file: &[u8]) -> bool {
    let mut sound = 0;
    let mut broken = 0;
    for chunk in file.utf8_chunks() {
        sound += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        broken += usize::from(!chunk.invalid().is_empty());
    }

    sound > broken
}

/// Any bytes decode as Windows-1256, but those of another code page leave stray Arabic letters in
/// Latin words: `Peña` becomes `Peٌa`.
fn is_another_code_page(text: &str) -> bool {
    let is_arabic = |c: &char| ('\u{0621}'..='\u{06FF}').contains(c);
    let mut persian = 0;
    let mut garbled = 0;

    for word in text.split(|c: char| !c.is_alphabetic()) {
        let arabic = word.chars().filter(is_arabic).count();
        if arabic == 0 {
            continue;
        }

        let accented = word.chars().any(|c| !c.is_ascii() && !is_arabic(&c));
        let latin = word.chars().any(|c| c.is_ascii());
        if accented || (latin && arabic < 3) {
            garbled += 1;
        } else {
            persian += 1;
        }
    }

    garbled > 0 && garbled * 2 >= persian
}
