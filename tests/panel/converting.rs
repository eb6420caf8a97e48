//! `komaki convert`, with no database and no data folder, and the converter page.

use std::io::Write;
use std::process::{Child, Stdio};

use base64::Engine;
use serde_json::Value;
use tempfile::{NamedTempFile, TempDir};

use crate::harness::{TestPanel, komaki};

const LINKS: &str =
    "vless://hunter2@a.example.com:443#first\r\ntrojan://hunter2@b.example.com:443#دوم\r\n";

fn start(folder: &TempDir, arguments: &[&str]) -> Child {
    let mut command = komaki(&folder.path().join("data"), &["convert"]);
    command
        .args(arguments)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap()
}

/// Whether it succeeded, its standard output and its standard error.
fn finish(mut child: Child, input: &[u8]) -> (bool, String, String) {
    let _ = child.stdin.take().unwrap().write_all(input);
    let output = child.wait_with_output().unwrap();
    (
        output.status.success(),
        String::from_utf8(output.stdout).unwrap(),
        String::from_utf8(output.stderr).unwrap(),
    )
}

fn convert(arguments: &[&str], input: impl AsRef<[u8]>) -> (bool, String, String) {
    let folder = TempDir::new().unwrap();
    let printed = finish(start(&folder, arguments), input.as_ref());
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
    printed
}

#[test]
fn to_json_prints_the_parsed_links_and_reports_the_others() {
    let cases: Vec<Value> = serde_json::from_str(include_str!("../fixtures/links.json")).unwrap();
    let links: Vec<&str> = cases
        .iter()
        .map(|case| case["link"].as_str().unwrap())
        .collect();
    let good: Vec<Value> = cases
        .iter()
        .map(|case| case["expect"].clone())
        .filter(|expect| expect.get("refuse").is_none())
        .collect();
    let (succeeded, output, errors) = convert(&["--to", "json"], links.join("\n"));
    assert!(succeeded);
    assert_eq!(
        errors.matches("was left out").count(),
        cases.len() - good.len()
    );

    // A link's tuning, such as a fragment, adds keys to those that every node has.
    let printed: Vec<Value> = serde_json::from_str(&output).unwrap();
    assert_eq!(printed.len(), good.len());
    for (node, expected) in printed.iter().zip(&good) {
        for (key, value) in expected.as_object().unwrap() {
            assert_eq!(node.get(key), Some(value), "{key} in {node}");
        }
    }
}

#[test]
fn to_json_reads_every_protocol_and_parameter() {
    let links = include_str!("../fixtures/tuned-links.txt");

    let (_, output, errors) = convert(&["--to", "json"], links);

    let printed: Vec<Value> = serde_json::from_str(&output).unwrap();
    assert_eq!(errors, "");
    assert_eq!(printed.len(), links.lines().count());
    assert_eq!(printed[0]["protocol"], "hysteria2");
    assert_eq!(printed[0]["hop_ports"], "443,5000-6000");
}

#[test]
fn a_parameter_that_is_not_carried_is_named_without_its_value() {
    let link = "trojan://a@a.example.com:443?fragment=10-20,5,tlshello&pigeon=hunter2#first";

    let (succeeded, output, errors) = convert(&["--to", "mihomo"], link);

    assert!(succeeded);
    assert_eq!(
        errors,
        "Link 1 (first) was kept. Parameters that were not carried: fragment, pigeon.\n"
    );
    assert!(output.starts_with(&format!("# {errors}")));
}

#[test]
fn a_list_of_what_goes_direct_becomes_rules_and_an_empty_one_changes_nothing() {
    let (_, output, _) = convert(&["--to", "surge", "--direct", "bank.example.ir"], LINKS);
    assert!(output.contains("[Rule]\nDOMAIN-SUFFIX,bank.example.ir,DIRECT\nFINAL"));

    assert_eq!(
        convert(&["--to", "xray", "--direct", ""], LINKS),
        convert(&["--to", "xray"], LINKS)
    );
}

#[test]
fn a_file_is_read_as_base64_with_a_byte_order_mark_or_as_utf_16() {
    let expected = convert(&["--to", "clash"], LINKS);
    assert!(expected.0 && expected.1.contains("name: \"دوم\""));
    assert_eq!(
        expected.2,
        "Link 1 (first) was left out: Clash cannot carry vless.\n"
    );
    let marked = format!("\u{feff}{LINKS}");
    for bytes in [
        base64::engine::general_purpose::STANDARD
            .encode(LINKS)
            .into_bytes(),
        marked.clone().into_bytes(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        LINKS.encode_utf16().flat_map(u16::to_le_bytes).collect(),
    ] {
        let file = NamedTempFile::new().unwrap();
        std::fs::write(&file, bytes).unwrap();
        assert_eq!(
            convert(&["--to", "clash", file.path().to_str().unwrap()], ""),
            expected
        );
    }
}

#[test]
fn a_failure_is_named_and_prints_no_profile_and_no_credential() {
    let (many, large) = (
        "trojan://hunter2@h:1\n".repeat(10_001),
        "a".repeat((10 << 20) + 1),
    );
    for (arguments, input, message) in [
        (&["--to", "outline"][..], LINKS, "no link is left"),
        (&["--to", "json"], "trojan://hunter2@h:0", "no port"),
        (
            &["--to", "xray", "--direct", "ir,zz"],
            LINKS,
            "“zz” is not a country",
        ),
        (&["--to", "pigeon"], LINKS, "quantumult-x"),
        (&["--to", "links", "-"], "", "No links were found"),
        (
            &["--to", "links"],
            "https://sub.example.com/hunter2",
            "not fetched",
        ),
        (
            &["--to", "links", "https://sub.example.com/hunter2"],
            "",
            "not fetched",
        ),
        (
            &["--to", "links", "trojan://hunter2@h:1"],
            "",
            "not as an argument",
        ),
        (
            &["--to", "links", "a.txt", "trojan://hunter2@h:1"],
            "",
            "give one file",
        ),
        (
            &["--to", "links", "missing.txt"],
            "",
            "cannot read missing.txt",
        ),
        (&["--to", "links"], &many, "more than 10,000 links"),
        (&["--to", "links"], &large, "larger than 10 MiB"),
    ] {
        let (succeeded, output, errors) = convert(arguments, input);
        assert!(!succeeded && output.is_empty(), "{arguments:?}");
        assert!(
            errors.contains(message) && !errors.contains("hunter2"),
            "{arguments:?}: {errors}"
        );
    }
}

#[test]
fn ml_kem_is_offered_only_with_its_flag() {
    let link = format!(
        "vless://id@a.example.com:443?security=reality&pbk={}",
        "A".repeat(43)
    );
    assert!(
        convert(&["--to", "clash-meta", "--mlkem"], &link)
            .1
            .contains("support-x25519mlkem768: true")
    );
    assert!(!convert(&["--to", "mihomo"], &link).1.contains("mlkem"));
}

#[test]
fn a_closed_pipe_ends_it_quietly() {
    let folder = TempDir::new().unwrap();
    let mut child = start(&folder, &["--to", "xray"]);
    drop(child.stdout.take());
    assert_eq!(
        finish(child, LINKS.as_bytes()),
        (true, String::new(), String::new())
    );
}

#[tokio::test]
async fn the_converter_page_names_the_parameters_that_were_not_carried() {
    let panel = TestPanel::start().await;
    panel.reseller("sara", 0).await;
    let sara = panel.logged_in("sara").await;
    let link = "hy2://secret@a.example.com?pigeon=1#first";

    let page = sara.submit("/convert", &[("links", link)]).await;

    assert!(page.text("#profile").contains("type: \"hysteria2\""));
    assert_eq!(page.text("#not-carried .clip"), "first");
    assert!(page.text("#not-carried").contains("not carried: pigeon."));
}
