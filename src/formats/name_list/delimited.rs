//! Splits text into cells. A CSV library would let an unclosed quote swallow the rows below it.

use super::separator;
use super::table::{Kind, Record, TOP_ROWS, Table, is_blank, with_plain_line_ends};
use crate::base::i18n::Message;

pub fn records(text: &str) -> Result<Vec<Record>, Message> {
    let text = with_plain_line_ends(text);
    let text = unfenced(&text);
    let (separator, text) = match separator::declared(text) {
        Some(declared) => declared,
        None => (separator::detect(text)?, text),
    };

    let mut table = Table::default();
    split(text, separator, usize::MAX, &mut table)?;

    Ok(table.records)
}

/// A list copied from a chat may come in a code block. The first line end stays, so lines count the
/// same.
fn unfenced(text: &str) -> &str {
    let inside = text
        .strip_prefix("```")
        .and_then(|rest| rest.trim_end().strip_suffix("```"));
    let inside = inside.map(|inside| inside.trim_start_matches(|c: char| c.is_ascii_alphabetic()));
    inside
        .filter(|inside| inside.starts_with('\n'))
        .unwrap_or(text)
}

/// The records among which a header could be, as far as this separator makes sense of them.
pub fn top(text: &str, separator: char) -> Vec<Record> {
    let mut table = Table::default();

    // If this is the right separator, the full reading meets the same error and reports it.
    let _ = split(text, separator, TOP_ROWS, &mut table);
    table.records
}

fn split(
    mut text: &str,
    separator: char,
    most_records: usize,
    table: &mut Table,
) -> Result<(), Message> {
    let mut line = 1;
    let mut record_line = 1;
    let mut column = 0;
    while !text.is_empty() && (column > 0 || table.records.len() < most_records) {
        let unclosed = || Message::new("list-unclosed-quote").with("line", line);
        let (cell, rest) = next_cell(text, separator).ok_or_else(unclosed)?;
        table.add(record_line, column, &cell, Kind::Text)?;
        line += cell.matches('\n').count();
        let mut rest = rest.chars();
        if rest.next() == Some(separator) {
            column += 1;
        } else {
            line += 1;
            record_line = line;
            column = 0;
        }

        text = rest.as_str();
    }

    Ok(())
}

/// A cell and the text from its end on, or nothing if its quote is not closed.
fn next_cell(text: &str, separator: char) -> Option<(String, &str)> {
    let ends = [separator, '\n'];
    let is_padding = |c: char| is_blank(c) && !ends.contains(&c);
    let text = text.trim_start_matches(is_padding);

    // `="007"` is how exports stop Excel from reading text as a number.
    if let Some(quoted) = text.strip_prefix('"').or_else(|| text.strip_prefix("=\"")) {
        let end = closing_quote(quoted)?;
        let inside = &quoted[..end];
        let rest = quoted[end + 1..].trim_start_matches(is_padding);
        if rest.is_empty() || rest.starts_with(ends) {
            return Some((inside.replace("\"\"", "\""), rest));
        }

        // On one line it is prose, like `"VIP" customer`. Otherwise a later cell's quote was
        // reached.
        if inside.contains('\n') {
            return None;
        }
    }

    let (cell, rest) = text.split_at(text.find(ends).unwrap_or(text.len()));

    Some((cell.to_owned(), rest))
}

fn closing_quote(quoted: &str) -> Option<usize> {
    let mut at = 0;
    loop {
        at += quoted[at..].find('"')?;

        if !quoted[at + 1..].starts_with('"') {
            return Some(at);
        }

        at += 2;
    }
}
