//! Files in, instances or messages out.

mod benchmarks;
mod encodings;
mod graphs;
mod job_shops;
mod limits;
mod long_tables;
mod misreads;
mod roles;
mod sheets;
mod tables;
mod test_reports;
mod times;
mod writers;

use clap::Parser;
use serde_json::Value;

use super::{Document, ReadError, ReadOptions, read};
use crate::families::Family;
use crate::input::Limits;

fn options(flags: &str) -> ReadOptions {
    #[derive(Parser)]
    struct Flags {
        #[command(flatten)]
        options: ReadOptions,
    }
    Flags::parse_from(["taktd"].into_iter().chain(flags.split_whitespace())).options
}

fn attempt(family: Family, file: impl AsRef<[u8]>, flags: &str) -> Result<Document, ReadError> {
    read(family, file.as_ref(), &options(flags), &Limits::OFFLINE)
}

#[track_caller]
fn instance(family: Family, file: impl AsRef<[u8]>, flags: &str) -> Value {
    attempt(family, file, flags).unwrap().value
}

#[track_caller]
fn assert_refused(family: Family, file: impl AsRef<[u8]>, flags: &str, parts: &[&str]) {
    let message = attempt(family, file, flags).unwrap_err().to_string();
    assert!(parts.iter().all(|part| message.contains(part)), "{parts:?} not all in: {message}");
}

#[track_caller]
fn assert_warns(family: Family, file: impl AsRef<[u8]>, flags: &str, part: &str) {
    let warnings = attempt(family, file, flags).unwrap().warnings;
    assert!(warnings.iter().any(|warning| warning.contains(part)), "{part:?} not in {warnings:?}");
}

/// One field of every task.
fn each(instance: &Value, field: &str) -> Value {
    instance["tasks"].as_array().unwrap().iter().map(|task| task[field].clone()).collect()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    use std::io::Write;
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// A workbook of named sheets, each given as `A1=text B1=2 C1==formula …`.
fn workbook(sheets: &[(&str, &str)]) -> Vec<u8> {
    use std::io::Write;
    const SCHEMA: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let link = |id, kind, target: &str| {
        format!(r#"<Relationship Id="r{id}" Type="{SCHEMA}/{kind}" Target="{target}"/>"#)
    };
    let cell = |cell: &str| match cell.split_once('=').unwrap() {
        (place, formula) if formula.starts_with('=') => {
            format!(r#"<c r="{place}"><f>{}</f><v></v></c>"#, &formula[1..])
        }
        (place, text) if text.parse::<f64>().is_ok() => {
            format!(r#"<c r="{place}"><v>{text}</v></c>"#)
        }
        (place, text) => format!(r#"<c r="{place}" t="inlineStr"><is><t>{text}</t></is></c>"#),
    };
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    let mut add = |path: &str, content: String| {
        archive.start_file(path, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(content.as_bytes()).unwrap();
    };
    let (mut listed, mut links) = (String::new(), String::new());
    for (id, (name, cells)) in sheets.iter().enumerate() {
        listed += &format!(r#"<sheet name="{name}" sheetId="{id}" r:id="r{id}"/>"#);
        links += &link(id, "worksheet", &format!("worksheets/{id}.xml"));
        let cells: String = cells.split_whitespace().map(cell).collect();
        let content = format!("<worksheet><sheetData><row>{cells}</row></sheetData></worksheet>");
        add(&format!("xl/worksheets/{id}.xml"), content);
    }
    let root = link(0, "officeDocument", "xl/workbook.xml");
    add("_rels/.rels", format!("<Relationships>{root}</Relationships>"));
    add("xl/_rels/workbook.xml.rels", format!("<Relationships>{links}</Relationships>"));
    add(
        "xl/workbook.xml",
        format!(r#"<workbook xmlns:r="{SCHEMA}"><sheets>{listed}</sheets></workbook>"#),
    );
    archive.finish().unwrap().into_inner()
}

/// A workbook of named sheets, each given as CSV without quotes.
fn workbook_of_rows(sheets: &[(&str, &str)]) -> Vec<u8> {
    let cells = |&(_, rows): &(&str, &str)| -> String {
        let row = |(line, number): (&str, u32)| -> String {
            let filled = line.split(',').zip('A'..).filter(|(text, _)| !text.is_empty());
            filled.map(|(text, letter)| format!("{letter}{number}={text} ")).collect()
        };
        rows.lines().zip(1..).map(row).collect()
    };
    let cells: Vec<String> = sheets.iter().map(cells).collect();
    let named = sheets.iter().zip(&cells).map(|(&(name, _), cells)| (name, cells.as_str()));
    workbook(&named.collect::<Vec<_>>())
}
