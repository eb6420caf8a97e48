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

/// Removes the code block that a list copied from a chat may come in. The line end after the
/// opening fence stays, so that line numbers do not change.
fn unfenced(text: &str) -> &str {
    let inside = text
        .strip_prefix("```")
        .and_then(|rest| rest.trim_end().strip_suffix("```"));
    let Some(inside) = inside else {
        return text;
    };

    let after_language = inside.trim_start_matches(|c: char| c.is_ascii_alphabetic());
    if after_language.starts_with('\n') {
        after_language
    } else {
        text
    }
}

/// Reads the first records, where a header could be. It stops quietly at an error.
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

/// Gives the next cell and the text after it, or `None` if the cell's quote is not closed.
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

        // Text follows the closing quote. Within one line that is prose, like `"VIP" customer`.
        // Across lines, this quote was never closed and the one found belongs to a later cell.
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
