use encoding_rs::{WINDOWS_1251, WINDOWS_1252};
use serde_json::json;

use super::*;
use crate::families::Family::{FileLayout, FlowShop, MixedPreemption};
use crate::formats::read_json;

const TABLE: &str = "task,Резка,Сварка\nКорпус,1,2\nВал,3,4\n";
const JSON: &str = r#"{"tasks": [{"id": "Корпус", "durations": [1, 2]}]}"#;

fn unicode_forms(text: &str) -> Vec<Vec<u8>> {
    let marked = format!("\u{feff}{text}");
    vec![
        marked.clone().into_bytes(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        marked.chars().flat_map(|letter| u32::from(letter).to_le_bytes()).collect(),
        gzip(marked.as_bytes()),
        text.replace('\n', "\r\n").into_bytes(),
        text.replace('\n', "\r").into_bytes(),
    ]
}

#[test]
fn every_unicode_form_gives_the_same_instance() {
    for text in [TABLE, JSON] {
        for form in unicode_forms(text) {
            assert_eq!(instance(FlowShop, form, ""), instance(FlowShop, text, ""));
        }
    }
    for form in unicode_forms(JSON) {
        assert_eq!(read_json(&form, &Limits::OFFLINE).unwrap()["tasks"][0]["id"], "Корпус");
    }
}

#[test]
fn a_code_page_is_guessed_aloud_or_named() {
    let long = (0..5)
        .fold(TABLE.to_owned(), |text, row| format!("{text}Передняя крышка редуктора {row},5,6\n"));
    let latin = "task,Fräsen,Säge\nGehäuse à côté,1,2\n";
    for (text, encoding) in [(TABLE, WINDOWS_1251), (&long, WINDOWS_1251), (latin, WINDOWS_1252)] {
        let bytes = encoding.encode(text).0;
        assert_eq!(instance(FlowShop, &bytes, ""), instance(FlowShop, text, ""));
        assert_warns(FlowShop, &bytes, "", encoding.name());
    }
    let named = attempt(FlowShop, b"task,A\n\xc2\xe0\xeb,1\n", "--encoding 1252").unwrap();
    assert_eq!((each(&named.value, "id"), named.warnings), (json!(["Âàë"]), vec![]));
    assert_refused(FlowShop, TABLE, "--encoding klingon", &["--encoding"]);
}

#[test]
fn damage_is_placed() {
    let stray = [TABLE.as_bytes(), b"Geh\xe4use,5,6\n"].concat();
    assert_refused(FlowShop, stray, "", &["line 4, column 4", "UTF-8"]);
    assert_refused(
        FlowShop,
        "{\n  \"tasks\": [1,]\n}",
        "",
        &["line 2, column 15", "JSON", "at `]`"],
    );
    assert_refused(FlowShop, &gzip(TABLE.as_bytes())[..30], "", &["gzip"]);
}

#[test]
fn what_is_no_instance_is_malformed_or_unsupported() {
    for text in ["", " \n", "not json", "42", "some words\nand more of them\n", "{", "[[", ",,\n,,"]
    {
        assert!(matches!(attempt(FlowShop, text, ""), Err(ReadError::Malformed(_))), "{text:?}");
    }
    let noise: Vec<u8> = (0..=255).collect();
    for bytes in [&b"\xd0\xcf\x11\xe0\xa1\xb1"[..], b"%PDF-1.7", &noise] {
        assert!(matches!(attempt(FlowShop, bytes, ""), Err(ReadError::Unsupported(_))));
    }
}

#[test]
fn settings_replace_those_of_an_instance_or_a_request() {
    let body = r#"{"instance": {"objective": "makespan", "permutation": true}}"#;
    assert_eq!(
        instance(FlowShop, body, "--objective idle_time --permutation=false"),
        json!({"instance": {"objective": "idle_time", "permutation": false}})
    );
    assert_eq!(
        instance(MixedPreemption, "{}", "--speeds 1,2.5 --preemptive-only M2 --horizon 9"),
        json!({"horizon": 9, "machines": [
            {"id": "M1", "speed": 1}, {"id": "M2", "speed": 2.5, "preemptive_only": true}
        ]})
    );
    assert_refused(FileLayout, "{}", "--permutation", &["--permutation", "flow-shop"]);
    assert_refused(FlowShop, JSON, "--machines 3", &["--machines is 3", "for 2"]);
    assert_refused(MixedPreemption, "{}", "--machines 3 --speeds 1,2", &["2 speeds for 3"]);
}

#[test]
fn the_names_in_a_header_decide_the_code_page() {
    for (text, encoding) in [
        ("工件,机器1,机器2,交货期\nA,3,6,7\n", encoding_rs::GBK),
        ("ジョブ,機械1,機械2,納期\nA,3,6,7\n", encoding_rs::SHIFT_JIS),
        ("Czynność,Piła,Cięcie,Termin\nA,3,6,7\n", encoding_rs::WINDOWS_1250),
    ] {
        let read = instance(FlowShop, encoding.encode(text).0, "");
        assert_eq!(read, instance(FlowShop, text, ""));
        assert_eq!(each(&read, "due"), json!([7]));
    }
}
