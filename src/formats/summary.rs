//! The line that says how a file was read.

use serde_json::Value;

use super::error::quoted;
use super::json::list;
use super::units::TimeUnit;
use crate::families::Family;

/// Names in one list of the line.
const MOST_LISTED: usize = 12;

#[derive(Default)]
pub(super) struct Summary {
    /// Such as "a table"; empty for a JSON instance, which needs no interpreting.
    pub(super) source: String,
    /// Columns other than the machines', each with its role.
    pub(super) used: Vec<(String, &'static str)>,
    pub(super) used_sheets: Vec<(String, &'static str)>,
    pub(super) left_out: Vec<String>,
    pub(super) left_out_sheets: Vec<String>,
}

impl Summary {
    pub(super) fn line(
        &self,
        family: Family,
        instance: &Value,
        unit: Option<TimeUnit>,
    ) -> Option<String> {
        if self.source.is_empty() {
            return None;
        }
        let mut parts = vec![format!("read {} as {}", self.source, contents(instance))];
        let columns = self.used.iter().filter(|(name, _)| !name.is_empty());
        let columns = columns.map(|(name, role)| {
            if name == role { quoted(name) } else { format!("{} as {role}", quoted(name)) }
        });
        let sheets =
            self.used_sheets.iter().map(|(name, role)| format!("sheet {} as {role}", quoted(name)));
        parts.extend(listed(columns.chain(sheets)).map(|used| format!("used {used}")));
        let columns = self.left_out.iter().map(|name| quoted(name));
        let sheets = self.left_out_sheets.iter().map(|name| format!("sheet {}", quoted(name)));
        parts.extend(listed(columns.chain(sheets)).map(|names| format!("left out {names}")));
        if family != Family::FileLayout {
            parts.push(
                unit.map_or_else(
                    || "times as written".to_owned(),
                    |unit| format!("times in {unit}"),
                ),
            );
        }
        Some(parts.join("; "))
    }
}

fn contents(instance: &Value) -> String {
    let count = |field: &str| list(&instance[field]).len();
    if count("modules") > 0 {
        return format!(
            "{} and {}",
            counted(count("modules"), "module"),
            counted(count("fields"), "field")
        );
    }
    let tasks = list(&instance["tasks"]);
    let sum = |field: &str| tasks.iter().map(|task| list(&task[field]).len()).sum::<usize>();
    let mut text = counted(tasks.len(), "task");
    let names = list(&instance["machines"]).iter().filter_map(|machine| machine["id"].as_str());
    if let Some(names) = listed(names.map(quoted)) {
        text += &format!(" on {} ({names})", counted(count("machines"), "machine"));
    }
    let extras = [
        (sum("steps"), "step"),
        (sum("depends_on"), "dependency"),
        (count("transfers"), "transfer"),
    ];
    let extras =
        extras.into_iter().filter(|extra| extra.0 > 0).map(|(count, noun)| counted(count, noun));
    text + &listed(extras).map(|extras| format!(", with {extras}")).unwrap_or_default()
}

fn counted(count: usize, noun: &str) -> String {
    match (count, noun.strip_suffix('y')) {
        (1, _) => format!("1 {noun}"),
        (_, Some(stem)) => format!("{count} {stem}ies"),
        (_, None) => format!("{count} {noun}s"),
    }
}

fn listed(mut names: impl Iterator<Item = String>) -> Option<String> {
    let first: Vec<String> = names.by_ref().take(MOST_LISTED).collect();
    let more = if names.next().is_some() { ", …" } else { "" };
    (!first.is_empty()).then(|| first.join(", ") + more)
}
