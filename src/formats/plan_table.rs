//! A plan as rows and columns, for CSV and for a terminal.

use std::fmt::Write;

use crate::families::Family;
use crate::model::{Operation, Report, Solution};

/// Gives a plan's time by the wall clock, as RFC 3339.
pub(crate) type WallClock<'a> = &'a dyn Fn(f64) -> String;

/// A row per operation; for a layout, a row per module and per field of each file.
pub(crate) struct PlanTable<'a> {
    solution: Option<&'a Solution>,
    pub(crate) columns: Vec<&'static str>,
    clock: Option<WallClock<'a>>,
}

impl<'a> PlanTable<'a> {
    pub(crate) fn new(report: &'a Report) -> Self {
        let solution = report.solution.as_ref();
        if report.family == Family::FileLayout.name() {
            return Self { solution, columns: vec!["file", "kind", "id"], clock: None };
        }
        let mut columns = vec!["task", "machine", "start", "end"];
        if report.family == Family::BatchFlowShop.name() {
            columns.extend(["item", "batch"]);
        } else {
            let pieces = solution.map_or(&[][..], |plan| &plan.operations);
            columns.extend(pieces.iter().any(|piece| piece.step.is_some()).then_some("step"));
            columns.extend(pieces.iter().any(|piece| piece.item.is_some()).then_some("item"));
        }
        if report.rescheduling.is_some() {
            columns.push("lost");
        }
        Self { solution, columns, clock: None }
    }

    /// Calls `visit` with the column and the text of every cell, row by row, the header first.
    pub(crate) fn for_each_cell(&self, mut visit: impl FnMut(usize, &str)) {
        self.columns.iter().enumerate().for_each(|(column, name)| visit(column, name));
        let Some(solution) = self.solution else { return };
        let mut buffer = String::new();
        for operation in &solution.operations {
            for (column, name) in self.columns.iter().enumerate() {
                match (*name, self.clock) {
                    ("starts_at", Some(clock)) => visit(column, &clock(operation.start)),
                    ("ends_at", Some(clock)) => visit(column, &clock(operation.end)),
                    _ => visit(column, cell(operation, name, &mut buffer)),
                }
            }
        }
        for (position, file) in solution.files.iter().enumerate() {
            let number = (position + 1).to_string();
            for (kind, ids) in [("module", &file.modules), ("field", &file.fields)] {
                for id in ids {
                    visit(0, &number);
                    visit(1, kind);
                    visit(2, id);
                }
            }
        }
    }
}

fn cell<'a>(operation: &'a Operation, column: &str, buffer: &'a mut String) -> &'a str {
    let number = match column {
        "task" => return &operation.task,
        "machine" => return &operation.machine,
        "start" => operation.start,
        "end" => operation.end,
        "step" => operation.step.unwrap_or(0).into(),
        "item" if operation.item.is_none() => return "",
        "item" => operation.item.unwrap_or(0).into(),
        "batch" => operation.batch.unwrap_or(0).into(),
        _ => return if operation.lost { "true" } else { "false" },
    };
    buffer.clear();
    // Writing to a string cannot fail. Whole numbers are written several times faster as such.
    let whole = number as i64;
    let _ =
        if whole as f64 == number { write!(buffer, "{whole}") } else { write!(buffer, "{number}") };
    buffer
}

/// The plan as RFC 4180 CSV that a spreadsheet opens as it is meant.
pub(crate) fn write_csv(report: &Report) -> String {
    write_csv_by(report, None)
}

/// As [`write_csv`]; with a `clock`, each operation ends with its times by that.
pub(crate) fn write_csv_by(report: &Report, clock: Option<WallClock<'_>>) -> String {
    let mut table = PlanTable { clock, ..PlanTable::new(report) };
    if clock.is_some() && table.columns.contains(&"start") {
        table.columns.extend(["starts_at", "ends_at"]);
    }
    let mut text = String::new();
    table.for_each_cell(|column, cell| {
        // A spreadsheet would run it as a formula. No number in a plan is negative.
        let is_formula =
            cell.starts_with(['\t', '\r']) || cell.trim_start().starts_with(['=', '+', '-', '@']);
        let guard = if is_formula { "'" } else { "" };
        // A spreadsheet may be set to split at semicolons or tabs. The `csv` crate's writer cannot
        // quote for those without quoting all text.
        if cell.contains([',', ';', '"', '\t', '\r', '\n']) {
            text.extend(["\"", guard, &cell.replace('"', "\"\""), "\""]);
        } else {
            text.extend([guard, cell]);
        }
        text.push_str(if column + 1 == table.columns.len() { "\r\n" } else { "," });
    });
    // Without the mark, Excel reads the system's code page; ASCII is the same in all of them.
    if !text.is_ascii() {
        text.insert(0, '\u{feff}');
    }
    text
}
