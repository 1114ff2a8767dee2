//! Durations with units, and dates.

use serde_json::json;

use super::*;
use crate::families::Family::*;

fn durations(header: &str, cells: &[&str], flags: &str) -> Value {
    let rows: String =
        cells.iter().zip(1..).map(|(cell, row)| format!("t{row};{cell}\n")).collect();
    let flags = format!("--machines 2 {flags}");
    each(&instance(ParallelMachines, format!("task;{header}\n{rows}"), &flags), "duration")
}

#[test]
fn every_notation_gives_the_same_length() {
    let cells = [
        "90 min",
        "90m",
        "1h30m",
        "1 h 30 min",
        "1h30",
        "1,5 Std.",
        "1.5 hours",
        "1:30",
        "01:30:00",
        "PT1H30M",
        "PT90M",
        "P0Y0M0DT1H30M0S",
        "5400s",
        "0 days 01:30:00",
        "0-01:30:00",
        "1小时30分",
    ];
    for cell in cells {
        assert_eq!(durations("duration", &[cell], "--time-unit minutes"), json!([90]), "{cell}");
    }
    for cell in ["30 min 1 h", "1:75", "PT", "5 parsecs", "1 month"] {
        let text = format!("task;duration\na;{cell}\nb;3 min\n");
        assert_refused(ParallelMachines, text, "--machines 2", &["line 2, column 2"]);
    }
}

#[test]
fn the_unit_is_the_finest_in_the_file() {
    assert_eq!(durations("duration", &["2 h", "45 min"], ""), json!([120, 45]));
    assert_eq!(durations("duration", &["00:05:00", "0"], ""), json!([300, 0]));
    assert_eq!(durations("duration_ms", &["1500", "2 s"], ""), json!([1500, 2000]));
    assert_eq!(durations("duration (h)", &["36"], "--time-unit days"), json!([1.5]));
    assert_eq!(durations("duration (mm:ss)", &["1:30"], ""), json!([90]));
    assert_eq!(durations("duration (months)", &["3"], ""), json!([3]));
    assert_warns(ParallelMachines, "task,duration\na,1:30\n", "--machines 2", "(mm:ss)");
    let mixed = "Order,Saw (min),Oven (h),Due (days)\nlid,30,2,1\nbox,50,1.5,2\n";
    assert_eq!(
        instance(FlowShop, mixed, "")["tasks"][1],
        json!({"id": "box", "due": 2880, "durations": [50, 90]})
    );
}

#[test]
fn a_plain_number_among_units_needs_one() {
    for text in ["Task,Saw,Oven\nlid,3,PT1H30M\n", "Task,Saw,Oven (h)\nlid,3,1.5\n"] {
        assert_refused(FlowShop, text, "", &["line 2, column 2", "--time-unit"]);
        assert_eq!(
            each(&instance(FlowShop, text, "--time-unit minutes"), "durations"),
            json!([[3, 90]])
        );
    }
    assert_warns(FlowShop, "Task,Saw,Due (days)\nlid,3,9\n", "", "read as days");
}

fn dues(cells: &[&str], flags: &str) -> Result<Value, String> {
    let rows: String =
        cells.iter().zip(1..).map(|(cell, row)| format!("t{row};2;{cell}\n")).collect();
    let read = attempt(FlowShop, format!("task;Saw (h);Due date\n{rows}"), flags);
    read.map(|read| each(&read.value, "due")).map_err(|error| error.to_string())
}

#[test]
fn dates_count_from_the_start() {
    const START: &str = "--starts-at 2027-01-14T08:00";
    for cell in [
        "2027-01-15",
        "15.01.2027",
        "1/15/27",
        "15/01/2027",
        "Fri 1/15/27",
        "15 Jan 2027",
        "January 15th, 2027",
        "15-Jan-27",
        "2027年1月15日",
    ] {
        assert_eq!(dues(&[cell], START), Ok(json!([16])), "{cell}");
    }
    for cell in ["2027-01-14 14:00", "2027-01-14T14:00:00", "1/14/2027 2:00 PM", "14:00", "2:00 pm"]
    {
        assert_eq!(dues(&[cell], START), Ok(json!([6])), "{cell}");
    }
    assert_eq!(dues(&["2027-01-14T14:00+02:00"], "--starts-at 2027-01-14T08:00Z"), Ok(json!([4])));
    for (cell, flags, part) in [
        ("2027-01-15", "", "--starts-at"),
        ("14:00", "", "--starts-at 08:00"),
        ("2027-01-13", START, "before --starts-at"),
        ("2027-01-15T00:00Z", START, "time zone"),
        ("46402", START, "numbers for dates"),
        ("2027-02-30", START, "not a number"),
        ("2027-01-15", "--starts-at soon", "--starts-at: `soon`"),
    ] {
        assert!(dues(&[cell], flags).unwrap_err().contains(part), "{cell}");
    }
    let early = "task,Saw (h),Release\nlid,2,2026-12-24\n";
    assert_eq!(each(&instance(FlowShop, early, START), "release"), json!([0]));
}

#[test]
fn a_day_and_month_that_could_be_swapped_are_asked_about() {
    let days = |cells: &[&str], order| {
        dues(cells, &format!("--starts-at 2027-01-01 --time-unit days {order}"))
    };
    assert!(days(&["01/02/2027"], "").unwrap_err().contains("--date-order"));
    assert_eq!(days(&["01/02/2027"], "--date-order day-first"), Ok(json!([31])));
    assert_eq!(days(&["01/02/2027"], "--date-order month-first"), Ok(json!([1])));
    assert_eq!(days(&["01/02/2027", "01/13/2027"], ""), Ok(json!([1, 12])));
    assert!(days(&["13/01/2027", "01/13/2027"], "").unwrap_err().contains("another order"));
}

#[test]
fn a_clock_under_a_unit_does_not_ignore_the_start() {
    let text = "task,Saw (h),Due (hh:mm)\nlid,2,14:00\n";
    assert_refused(FlowShop, text, "--starts-at 08:00", &["line 2, column 3", "from midnight"]);
    assert_eq!(each(&instance(FlowShop, text, "--time-unit hours"), "due"), json!([14]));
    let short = "task,Saw (s),Due (mm:ss)\nlid,2,1:30\n";
    assert_eq!(each(&instance(FlowShop, short, "--starts-at 08:00"), "due"), json!([90]));
}

#[test]
fn an_empty_column_holds_no_numbers_for_dates() {
    let flags = "--starts-at 2027-01-01 --time-unit hours --columns Due=due";
    assert_eq!(each(&instance(FlowShop, "id,Saw,Due\na,3,\n", flags), "due"), json!([null]));
}
