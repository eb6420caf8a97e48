//! Reading name lists from text and workbooks, and writing them back as text.

use std::io::{Cursor, Write};
use std::sync::LazyLock;

use proptest::prelude::*;
use proptest::sample::Index;
use rust_xlsxwriter::{Format, Formula, Workbook, Worksheet};

use super::*;

fn cells(list: &NameList) -> Vec<[&str; 3]> {
    list.rows
        .iter()
        .map(|row| [&*row.name, &*row.note, &*row.telegram_id])
        .collect()
}

fn lines(list: &NameList) -> Vec<usize> {
    list.rows.iter().map(|row| row.line).collect()
}

fn faults(list: &NameList) -> Vec<&str> {
    list.rows
        .iter()
        .map(|row| row.fault.as_ref().map_or("", |fault| &*fault.key))
        .collect()
}

fn refusal(file: impl AsRef<[u8]>) -> String {
    read(file.as_ref()).unwrap_err().key.into_owned()
}

fn sheet(rows: &[&[&str]]) -> Worksheet {
    let mut sheet = Worksheet::new();
    sheet
        .write_row_matrix(0, 0, rows.iter().map(|row| row.iter().copied()))
        .unwrap();
    sheet
}

fn xlsx(sheets: impl IntoIterator<Item = Worksheet>) -> Vec<u8> {
    let mut workbook = Workbook::new();
    for sheet in sheets {
        workbook.push_worksheet(sheet);
    }

    workbook.save_to_buffer().unwrap()
}

const LIST: [[&str; 3]; 2] = [["ali_1", "علی کرمی", "123456789"], ["sara", "", ""]];

#[test]
fn ordinary_spellings_of_one_list_give_the_same_rows() {
    for text in [
        "username,note,telegram id\nali_1,علی کرمی,123456789\nsara",
        "\u{FEFF}USERNAME;Notes;Telegram_ID (optional)\r\n\
         ali_1;علی کرمی;123456789\r\n;;\r\nsara;;\r\n",
        "Chat ID\tUser\tDescription\r123456789\tali_1\tعلی کرمی\r\tsara\r",
        "فهرست مهر، ۱۴۰۴\n\nردیف,\u{200F}نام كاربري,توضیحات,شناسهٔ تلگرام\n\
         ۱,ali_1\u{200E},علی کرمی,123456789\n۲,sara\n۳,,,",
        "Users\nname, note, tg id\n\"ali_1\" , \"علی کرمی\",=\"123456789\"\n sara ",
        "sep=|\nname|note|telegram\nali_1|علی کرمی|123456789\nsara",
        "```csv\nali_1,علی\u{A0}کرمی,123456789\nsara\n```\n",
        "ali_1، علی کرمی، 123456789\nsara",
        "ali_1\t123456789\tعلی کرمی\nsara",
    ] {
        let list = read(text.as_bytes()).unwrap();
        assert_eq!(
            (cells(&list), faults(&list)),
            (LIST.to_vec(), vec!["", ""]),
            "{text}"
        );

        assert_eq!(list.ignored_columns, [""; 0]);
        assert_eq!(read_text(text), Ok(list));
    }
}

#[test]
fn utf16_and_windows_1256_are_read() {
    let text = "نام کاربری,یادداشت,آیدی تلگرام\r\nali_1,علی کرمی,123456789\r\nsara\r\n";
    let mut files = vec![
        encoding_rs::WINDOWS_1256
            .encode(&text.replace('ی', "ي"))
            .0
            .into_owned(),
    ];
    for text in [text, &format!("\u{FEFF}{text}")] {
        files.push(text.encode_utf16().flat_map(u16::to_le_bytes).collect());
        files.push(text.encode_utf16().flat_map(u16::to_be_bytes).collect());
    }

    for file in files {
        assert_eq!(cells(&read(&file).unwrap()), LIST);
    }
}

#[test]
fn bytes_that_would_be_misread_are_refused_with_their_line() {
    let expected = Err(Message::new("list-encoding").with("line", 2));
    assert_eq!(read(b"name,note\nana,Pe\xF1a"), expected);

    assert_eq!(
        read(&["name,note\nali,علی".as_bytes(), b"\xD8"].concat()),
        expected
    );

    assert_eq!(
        read(&encoding_rs::WINDOWS_1251.encode("name,note\nivan,Привет").0),
        expected
    );
}

#[test]
fn other_kinds_of_file_are_refused() {
    assert_eq!(
        refusal(b"\xD0\xCF\x11\xE0\xA1\xB1\x1A\xE1"),
        "list-old-workbook"
    );

    assert_eq!(refusal(b"PK\x03\x04 cut short"), "list-unreadable-workbook");

    for file in [
        &b"%PDF-1.7\n"[..],
        b"\x89PNG\r\n\x1A\n\0\0\0\rIHDR",
        b"<HTML><table>",
    ] {
        assert_eq!(refusal(file), "list-not-a-list");
    }
}

#[test]
fn what_could_be_read_two_ways_is_refused_with_its_cause() {
    for (text, key) in [
        (" \n,,\n", "list-empty"),
        ("username,note\n", "list-empty"),
        ("ali,sara", "list-needs-header"),
        ("ali,sara\nreza,mina", "list-needs-header"),
        ("1,ali\n2,sara", "list-needs-header"),
        ("ali,9121234567\nsara,9351234567", "list-needs-header"),
        ("ali,a b\nsara;c d", "list-mixed-separators"),
        ("ali\nuser\nsara", "list-name-above-header"),
        ("sara,customer\nali,old friend", "list-doubtful-header"),
        ("who,note\nali,a b", "list-no-name-column"),
        ("name,note,notes\nali,a,b", "list-column-twice"),
        ("name,note\nali,\"open\nsara,b", "list-unclosed-quote"),
        ("name,note\nali,\"open\nsara,\"b\"", "list-unclosed-quote"),
    ] {
        assert_eq!(refusal(text), key, "{text}");
    }
}

#[test]
fn one_line_of_names_is_a_list() {
    let list = read_text("ali, sara, reza,").unwrap();
    assert_eq!(
        cells(&list),
        [["ali", "", ""], ["sara", "", ""], ["reza", "", ""]]
    );

    assert_eq!(list.to_text(), "ali\nsara\nreza\n");

    assert_eq!(
        cells(&read_text("ali,vip,123456789").unwrap()),
        [["ali", "vip", "123456789"]]
    );
}

#[test]
fn username_wins_over_name_and_unread_columns_are_reported() {
    let list = read_text("#,Name,,Username,Phone\n1,Ali Karimi,x,ali,0912\n2,Sara,,,").unwrap();
    assert_eq!(cells(&list), [["ali", "", ""], ["", "", ""]]);
    assert_eq!(faults(&list), ["", "list-row-no-name"]);
    assert_eq!(list.ignored_columns, ["Name", "C", "Phone"]);
}

#[test]
fn a_closing_sum_is_not_a_subscriber() {
    let list = read_text("name,remarks,note\nali,paid,20\nTotal,,20").unwrap();
    assert_eq!(
        (cells(&list)[0], faults(&list)),
        (["ali", "20", ""], vec!["", "list-row-total"])
    );

    assert_eq!(faults(&read_text("ali\ntotal").unwrap()), ["", ""]);
}

#[test]
fn bad_rows_keep_their_lines_and_stay_bad_as_text() {
    let list = read_text(
        "My list\nname;note\n\nali;\"two\nlines\"\n;no name\nsara;a;b\nreza;\"VIP\" buyer",
    )
    .unwrap();

    let expected = [
        ["ali", "two\nlines", ""],
        ["", "no name", ""],
        ["sara", "a", ""],
        ["reza", "\"VIP\" buyer", ""],
    ];
    assert_eq!(
        (cells(&list), lines(&list)),
        (expected.to_vec(), vec![4, 6, 7, 8])
    );

    assert_eq!(faults(&list), ["", "", "list-row-extra-cell", ""]);

    let again = read_text(&list.to_text()).unwrap();
    assert_eq!((cells(&again), lines(&again)), (cells(&list), lines(&list)));
    assert_eq!(faults(&again), ["", "", "list-row-marked", ""]);
    assert_eq!(again.to_text(), list.to_text());

    assert_eq!(
        faults(&read_text(&list.to_text().replace("(?) b", "")).unwrap()),
        [""; 4]
    );
}

#[test]
fn a_workbook_gives_numbers_as_typed_and_faults_what_excel_changed() {
    let mut names = sheet(&[
        &["Mehr customers"],
        &[],
        &["Name", "Note", "Telegram ID"],
        &["ali"],
    ]);

    let date = Format::new().set_num_format("yyyy-mm-dd");

    names
        .write(3, 2, 123_456_789)
        .unwrap()
        .write_with_format(3, 1, 45_658, &date)
        .unwrap();

    names.write_with_format(4, 0, 45_658, &date).unwrap();
    names
        .write(6, 0, Formula::new("=NA()").set_result("#N/A"))
        .unwrap();
    let list = read(&xlsx([names])).unwrap();
    assert_eq!(
        cells(&list),
        [
            ["ali", "2025-01-01", "123456789"],
            ["2025-01-01", "", ""],
            ["#N/A", "", ""]
        ]
    );

    assert_eq!(lines(&list), [4, 5, 7]);

    assert_eq!(
        faults(&list),
        ["", "list-row-converted-cell", "list-row-error-cell"]
    );
}

#[test]
fn only_one_visible_sheet_may_be_filled() {
    let mut hidden = sheet(&[&["old"]]);
    hidden.set_hidden(true);

    assert_eq!(
        cells(&read(&xlsx([sheet(&[]), hidden, sheet(&[&["ali"]])])).unwrap()),
        [["ali", "", ""]]
    );

    assert_eq!(
        refusal(xlsx([sheet(&[&["ali"]]), sheet(&[&["sara"]])])),
        "list-several-sheets"
    );
}

#[test]
fn a_cell_in_the_far_corner_is_one_bad_row() {
    let mut names = sheet(&[&["name"], &["ali"]]);
    names.write(1_048_575, 16_383, "x").unwrap();
    let list = read(&xlsx([names])).unwrap();
    assert_eq!(
        (lines(&list), faults(&list)),
        (vec![2, 1_048_576], vec!["", "list-row-extra-cell"])
    );

    assert_eq!(list.to_text(), "username\nali\n,(?) x\n");
}

#[test]
fn each_limit_is_named() {
    let names = |count| format!("username\n{}", "ali\n".repeat(count));
    assert_eq!(read_text(&names(MOST_ROWS)).unwrap().rows.len(), MOST_ROWS);

    for count in [MOST_ROWS + 1, 10 * MOST_ROWS] {
        assert_eq!(
            read_text(&names(count)),
            Err(Message::new("list-too-many-rows").with("most", 10_000))
        );
    }

    assert_eq!(
        read(&vec![b'a'; LARGEST_FILE + 1]),
        Err(Message::new("list-too-large").with("most", 10))
    );

    let long = "a".repeat(32_000);
    assert_eq!(
        refusal(xlsx([sheet(&[&[long.as_str(); 400]])])),
        "list-too-much-text"
    );
}

#[test]
fn a_workbook_that_unpacks_past_the_limit_is_refused_whatever_it_declares() {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    zip.start_file("part", zip::write::SimpleFileOptions::default())
        .unwrap();
    zip.write_all(&vec![0; 1 << 20]).unwrap();
    let mut one = zip.finish_into_readable().unwrap();
    let mut many = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for copy in 0..101 {
        many.raw_copy_file_rename(one.by_index(0).unwrap(), format!("part{copy}"))
            .unwrap();
    }

    let mut file = many.finish().unwrap().into_inner();
    assert_eq!(refusal(&file), "list-too-large-unpacked");

    for at in 0..file.len() - 28 {
        if file[at..].starts_with(b"PK\x01\x02") {
            file[at + 24..at + 28].copy_from_slice(&1_u32.to_le_bytes());
        }
    }

    assert!(["list-too-large-unpacked", "list-unreadable-workbook"].contains(&&*refusal(&file)));
}

const PIECES: &str =
    "(name|username|note|chat id|نام|ali|123456789|sep=|\\(\\?\\)|[,;\t،\"=# \n\r\u{200F}])";

fn pieces(most: usize) -> impl Strategy<Value = String> {
    prop::collection::vec(PIECES, 0..most).prop_map(|pieces| pieces.concat())
}

fn assert_reads_back(list: &NameList) {
    let text = list.to_text();
    let again = read_text(&text).unwrap();

    let faulty = |list: &NameList| {
        list.rows
            .iter()
            .map(|row| row.fault.is_some())
            .collect::<Vec<_>>()
    };
    assert_eq!(
        (cells(&again), faulty(&again)),
        (cells(list), faulty(list)),
        "{text}"
    );

    assert_eq!(
        read_text(&text.replace('\n', "\r\n")),
        Ok(again),
        "as a browser submits it"
    );
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn any_rows_read_back_from_their_text(
        rows in prop::collection::vec((pieces(3), pieces(6), pieces(2), 0..5), 1..5),
    ) {
        let tidy = |text: &str| table::with_plain_line_ends(text.trim_matches(table::is_blank));
        let rows = rows.iter().enumerate().map(|(at, (name, note, id, luck))| Row {
            line: at + 1,
            name: tidy(name),
            note: tidy(note),
            telegram_id: tidy(id),
            fault: (*luck == 0 || tidy(&format!("{name}{note}{id}")).is_empty())
                .then(|| Message::new("list-row-extra-cell").with("value", note)),
        });
        assert_reads_back(&NameList { rows: rows.collect(), ignored_columns: Vec::new() });
    }

    #[test]
    fn any_text_is_refused_or_reads_back(text in pieces(20)) {
        if let Ok(list) = read_text(&text) {
            assert_reads_back(&list);
        }
    }

    #[test]
    fn no_bytes_cause_a_panic(
        bytes in prop::collection::vec(any::<u8>(), 0..40),
        at in any::<Index>(),
    ) {
        static WORKBOOK: LazyLock<Vec<u8>> = LazyLock::new(|| xlsx([sheet(&[&["ali"]])]));

        let mut damaged = WORKBOOK.clone();
        let start = at.index(WORKBOOK.len());
        for (old, new) in damaged[start..].iter_mut().zip(&bytes) {
            *old = *new;
        }

        let _ = read(&bytes);
        let _ = read(&damaged);
    }
}
