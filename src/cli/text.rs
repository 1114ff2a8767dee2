//! Results as text for a terminal.

use std::borrow::Cow;

use serde::Serialize;
use serde_json::{Map, Value, json};

use crate::formats::PlanTable;
use crate::model::{File, Id, Report, Verdict};

/// The plan, then its figures, which so stay on the screen.
pub(super) fn report(report: &Report) -> String {
    let plan = match &report.solution {
        None => String::new(),
        Some(solution) if solution.files.is_empty() => columns(&PlanTable::new(report)) + "\n",
        Some(solution) => files(&solution.files) + "\n",
    };
    let (objective, stats) = (&report.objective, &report.stats);
    let mut lines = vec![("outcome", word(report.outcome))];
    lines.extend(objective.value.map(|value| (&*objective.name, value.to_string())));
    lines.extend(objective.lower_bound.map(|bound| ("lower_bound", bound.to_string())));
    lines.extend(objective.gap.map(|gap| ("gap", format!("{:.2}%", gap * 100.0))));
    if let Some(repair) = &report.rescheduling {
        lines.push(("shifted_value", repair.shifted_value.to_string()));
        lines.push(("improvement", repair.improvement.to_string()));
        lines.push(("moves", repair.moves.to_string()));
        lines.push(("moved_operations", repair.moved_operations.to_string()));
        lines.extend(repair.broken.iter().map(|broken| ("broken", broken.detail.clone())));
    }
    lines.extend(metrics(&report.metrics, &objective.name));
    let (algorithm, seconds, stop) = (&report.algorithm, stats.seconds, word(stats.stopped_by));
    lines.push(("search", format!("{algorithm}, {seconds:.3} s, stopped by {stop}")));
    plan + &figures(&lines)
}

pub(super) fn verdict(verdict: &Verdict) -> String {
    let objective = &verdict.objective;
    let mut lines = vec![("valid", verdict.valid.to_string())];
    lines.extend(objective.value.map(|value| (&*objective.name, value.to_string())));
    lines.extend(metrics(&verdict.metrics, &objective.name));
    lines.extend(verdict.broken.iter().map(|broken| ("broken", broken.detail.clone())));
    lines.extend(verdict.violations.iter().map(|broken| (&*broken.rule, broken.detail.clone())));
    figures(&lines)
}

/// `text` with its control characters spelt out, since a terminal would obey them.
pub(super) fn printable(text: &str) -> Cow<'_, str> {
    if !text.contains(char::is_control) {
        return Cow::Borrowed(text);
    }
    let spelt = |letter: char| {
        if letter.is_control() { letter.escape_default().to_string() } else { letter.to_string() }
    };
    text.chars().map(spelt).collect()
}

pub(super) fn word(variant: impl Serialize) -> String {
    brief(&json!(variant))
}

fn metrics<'a>(
    metrics: &'a Map<String, Value>,
    objective: &str,
) -> impl Iterator<Item = (&'a str, String)> {
    let others = metrics.iter().filter(move |(name, _)| *name != objective);
    others.map(|(name, value)| (name.as_str(), brief(value)))
}

/// A value on one line; of a long list, the start.
fn brief(value: &Value) -> String {
    const MOST: usize = 8;
    let (entries, count): (Vec<_>, _) = match value {
        Value::String(text) => return text.clone(),
        Value::Array(list) => (list.iter().take(MOST).map(brief).collect(), list.len()),
        Value::Object(map) => {
            let entry = |(name, value)| format!("{name} {}", brief(value));
            (map.iter().take(MOST).map(entry).collect(), map.len())
        }
        other => return other.to_string(),
    };
    let more = if count > MOST { format!(" and {} more", count - MOST) } else { String::new() };
    entries.join(", ") + &more
}

fn figures(lines: &[(&str, String)]) -> String {
    let width = lines.iter().map(|(name, _)| name.len()).max().unwrap_or(0);
    lines.iter().map(|(name, value)| format!("{name:width$}  {}\n", printable(value))).collect()
}

fn files(files: &[File]) -> String {
    let list = |ids: &[Id]| ids.iter().map(|id| printable(id)).collect::<Vec<_>>().join(", ");
    let describe = |(file, number): (&File, usize)| {
        let (modules, fields) = (list(&file.modules), list(&file.fields));
        format!("file {number}\n  modules  {modules}\n  fields   {fields}\n")
    };
    files.iter().zip(1..).map(describe).collect()
}

/// Ids to the left and numbers to the right of their columns.
fn columns(table: &PlanTable<'_>) -> String {
    const ID_COLUMNS: usize = 2;
    const WIDEST: usize = 48;
    let mut widths = vec![0; table.columns.len()];
    table.for_each_cell(|column, cell| {
        widths[column] = printable(cell).chars().count().clamp(widths[column], WIDEST);
    });
    let (mut text, spaces) = (String::new(), " ".repeat(WIDEST));
    table.for_each_cell(|column, cell| {
        let cell = printable(cell);
        let padding = &spaces[..widths[column].saturating_sub(cell.chars().count())];
        text.extend(if column < ID_COLUMNS { [&*cell, padding] } else { [padding, &*cell] });
        text.push_str(if column + 1 == widths.len() { "\n" } else { "  " });
    });
    text
}
