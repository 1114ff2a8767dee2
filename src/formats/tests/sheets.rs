//! Workbooks: cell formats, further sheets, and the kinds of file.

use serde_json::json;

use super::*;
use crate::families::Family::*;

const ORDERS: (&str, &str) = ("Orders", "A1=id B1=Saw C1=Drill A2=lid B2=3 C2=6 A3=box B3=5 C3=2");
const MATRIX: &str = "B1=box C1=lid A2=lid B2=15 C2=1 A3=box C3=12";

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/tests/fixtures/files/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

#[test]
fn cell_formats_tell_money_and_times() {
    assert_eq!(
        each(&instance(FlowShop, fixture("times.xlsx"), ""), "durations"),
        json!([[30, 90, 20], [50, 45, 40]])
    );
    for name in ["formats.xlsx", "formats.ods"] {
        let read = attempt(FlowShop, fixture(name), "--starts-at 2027-01-14").unwrap();
        assert_eq!(
            read.value["tasks"][0],
            json!({"id": "lid & rim", "due": 1440, "durations": [30, 1530]}),
            "{name}"
        );
        assert!(read.origin.reading.unwrap().contains("left out `Zorp`, `Blip`"), "{name}");
    }
    assert_eq!(
        each(&instance(FlowShop, fixture("orders.xls"), ""), "durations")[0],
        json!([3, 6, 2])
    );
}

#[test]
fn setups_may_be_a_matrix_a_list_or_a_column_per_machine() {
    let setups = |sheets: &[(&str, &str)]| {
        instance(BatchFlowShop, workbook(&[&[ORDERS], sheets].concat()), "")["setup_times"].take()
    };
    let matrix = json!([[1, 15], [12, 0]]);
    let none = json!([[0, 0], [0, 0]]);
    assert_eq!(setups(&[("Sheet2", MATRIX)]), json!([matrix, matrix]));
    assert_eq!(setups(&[("Rüstzeiten Drill", MATRIX)]), json!([none, matrix]));
    assert_eq!(
        setups(&[("Setups", &format!("A1=to/from {MATRIX}"))])[0],
        json!([[1, 12], [15, 0]])
    );
    let list = "A1=machine B1=from C1=to D1=time A2=Saw B2=lid C2=box D2=7";
    assert_eq!(setups(&[("Changeovers", list)]), json!([[[0, 7], [0, 0]], none]));
    let by_machine = "A1=product B1=Drill A2=lid B2=4 A3=box B3=8";
    assert_eq!(setups(&[("Setups", by_machine)]), json!([none, [[4, 8], [4, 8]]]));
}

#[test]
fn a_further_sheet_is_used_or_refused() {
    let book = workbook(&[ORDERS, ("Setups", MATRIX)]);
    for flags in ["", "--sheet Orders"] {
        assert_refused(FlowShop, &book, flags, &["`Setups`", "--sheets 'Setups=ignore'"]);
    }
    assert_eq!(
        each(&instance(FlowShop, &book, "--sheets Setups=ignore"), "id"),
        json!(["lid", "box"])
    );
    for (sheet, part) in [
        (("Setups Lathe", MATRIX), "one of the machines"),
        (("Setups", "B1=lid C1=cup A2=lid B2=1 C2=2 A3=cup B3=3 C3=4"), "a row for `box`"),
        (
            ("Setups", "B1=box C1=lid A2=lid B2=15 C2=1 A3=box C3=x"),
            "sheet `Setups`, row 3, column C",
        ),
    ] {
        assert_refused(BatchFlowShop, workbook(&[ORDERS, sheet]), "", &[part, "=ignore"]);
    }
}

#[test]
fn a_sheet_of_edges_gives_dependencies_and_transfers() {
    let read =
        instance(TaskGraph, workbook(&[("Links", "A1=from B1=to A2=lid B2=box"), ORDERS]), "");
    assert_eq!(each(&read, "depends_on"), json!([[], ["lid"]]));
    let sized = workbook(&[ORDERS, ("Links", "A1=source B1=target C1=size A2=lid B2=box C2=4")]);
    assert_eq!(
        instance(TaskGraph, sized, "")["transfers"],
        json!([{"from": "lid", "to": "box", "size": 4}])
    );
    let ghost = workbook(&[ORDERS, ("Links", "A1=from B1=to A2=lid B2=cup")]);
    assert_refused(TaskGraph, ghost, "", &["row 2, column B", "`cup`"]);
}

#[test]
fn calendars_become_windows() {
    let windows =
        |sheet, flags| instance(FlowShop, workbook(&[ORDERS, sheet]), flags)["machines"].take();
    let down = "A1=machine B1=start C1=end D1=every A2=Saw B2=4 C2=6 A3=Drill B3=1 C3=2 D3=8";
    let expected = json!([
        {"id": "Saw", "unavailable": [{"start": 4, "end": 6}]},
        {"id": "Drill", "unavailable": [{"start": 1, "end": 2, "every": 8}]}
    ]);
    assert_eq!(windows(("Maintenance", down), ""), expected);
    assert_refused(
        FlowShop,
        workbook(&[ORDERS, ("Calendar", down)]),
        "",
        &["'Calendar=unavailable'", "'Calendar=shifts'"],
    );
    assert_eq!(windows(("Calendar", down), "--sheets Calendar=unavailable"), expected);

    let shifts = ("Shifts", "A1=from B1=to A2=06:00 B2=12:00 A3=13:00 B3=22:00");
    assert_eq!(
        windows(shifts, "--time-unit hours --starts-at 05:00")[1]["unavailable"],
        json!([{"start": 7, "end": 8, "every": 24}, {"start": 0, "end": 1}, {"start": 17, "end": 25, "every": 24}])
    );
    let holidays = ("Holidays", "A1=from B1=to A2=2027-12-24 B2=2027-12-26");
    assert_eq!(
        windows(holidays, "--time-unit days --starts-at 2027-12-20")[0]["unavailable"],
        json!([{"start": 4, "end": 7}])
    );
}

#[test]
fn times_of_day_hold_on_the_days_that_stand_beside_them() {
    // It is a Thursday.
    const START: &str = "--time-unit hours --starts-at 2027-01-07T06:00";
    let book = |sheet| workbook_of_rows(&[("Orders", "id,Saw\nlid,3"), sheet]);
    let windows =
        |sheet| instance(FlowShop, book(sheet), START)["machines"][0]["unavailable"].take();
    assert_eq!(
        windows(("Working hours", "from,to\n06:00,14:00")),
        json!([{"start": 8, "end": 24, "every": 24}])
    );
    assert_eq!(
        windows(("Holidays", "Date,Occasion\n2027-01-09,Fair")),
        json!([{"start": 42, "end": 66}])
    );
    assert_eq!(
        windows(("Maintenance", "Machine,Date,From,To\nSaw,2027-01-08,22:00,01:30")),
        json!([{"start": 40, "end": 43.5}])
    );
    let weekly = |start, end| json!({"start": start, "end": end, "every": 168});
    for rows in ["Day,From,To\nFri-Sat,08:00,16:00", "Tag,von,bis\nFr;Sa,08:00,16:00"] {
        assert_eq!(windows(("Downtime", rows)), json!([weekly(26, 34), weekly(50, 58)]));
    }
    let shifts = ("Shifts", "Day,From,To\nThursday,06:00,14:00\nMonday,22:00,06:00");
    assert_eq!(windows(shifts), json!([weekly(8, 112), weekly(120, 168)]));
    assert_refused(FlowShop, book(shifts), "--time-unit hours --starts-at 06:00", &["need a date"]);
    let unknown = ("Shifts", "Day,From,To\nworkdays,06:00,14:00");
    assert_refused(FlowShop, book(unknown), START, &["`Day`"]);
}

#[test]
fn repeated_ods_cells_count_against_the_limits() {
    use std::io::Write;
    let ods = |cell: &str| {
        let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
        archive.start_file("content.xml", zip::write::SimpleFileOptions::default()).unwrap();
        write!(archive, r#"<table:table table:name="S"><table:table-row table:number-rows-repeated="4000000000"><table:table-cell table:number-columns-repeated="4000000000">{cell}</table:table-cell></table:table-row></table:table>"#).unwrap();
        let limits = Limits { max_values: 500, ..Limits::OFFLINE };
        read(FlowShop, &archive.finish().unwrap().into_inner(), &options(""), &limits)
    };
    assert!(matches!(ods("<text:p>1</text:p>"), Err(ReadError::TooLarge(_))));
    assert!(ods("<text:p> </text:p>").unwrap_err().to_string().contains("empty"));
}

#[test]
fn no_column_of_a_further_sheet_is_taken_for_what_it_is_not() {
    const START: &str = "--time-unit hours --starts-at 2027-01-07T06:00";
    let book = |sheet| workbook_of_rows(&[("Orders", "id,Saw,FR\nlid,3,4\nbox,5,2"), sheet]);
    for (sheet, part) in [
        (("Downtime", "Name,Start,End\nSaw,4,6"), "call it `machine`"),
        (("Holidays", "Date,Name\n2027-01-09,Saw"), "call it `machine`"),
        (("Setups", "Name,From,To,Time\nSaw,lid,box,4"), "call it `machine`"),
        (("Downtime Saw", "From,To\n4,6"), "named after one"),
        (("Shifts (Saw)", "From,To\n06:00,14:00"), "named after one"),
        (("Downtime", "Machine,Day,From,To\nSaw,Monday,8,16"), "times of day"),
        (("Downtime", "Machine,From,To\nSaw,2027-01-04T08:00,12:00"), "the end needs one"),
    ] {
        assert_refused(BatchFlowShop, book(sheet), START, &[part]);
    }
    let daily = book(("Downtime", "Machine,From,To\nFR,08:00,09:00"));
    assert_eq!(
        instance(BatchFlowShop, daily, START)["machines"][1]["unavailable"],
        json!([{"start": 2, "end": 3, "every": 24}])
    );
}
