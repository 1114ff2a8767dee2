//! WfFormat, the JSON of WfCommons' workflow traces, in versions 1.4 to 1.6.

use rustc_hash::FxHashMap;
use serde_json::Value;

use super::error::{at_most, quoted, within};
use super::json::{list, object};
use super::{ReadError, Reading};
use crate::families::Family;

pub(super) fn is_meant(document: &Value) -> bool {
    document["workflow"].is_object()
        && document["instance"].is_null()
        && document["tasks"].is_null()
}

pub(super) fn read(document: &Value, reading: &Reading<'_>) -> Result<Value, ReadError> {
    reading.only_for(Family::TaskGraph, "a WfFormat workflow")?;
    let workflow = &document["workflow"];
    // Since 1.5, the graph and the run times stand apart, joined by id.
    let is_split = workflow["specification"].is_object();
    let (pointer, tasks) = if is_split {
        ("/workflow/specification/tasks", list(&workflow["specification"]["tasks"]))
    } else {
        ("/workflow/tasks", list(&workflow["tasks"]))
    };
    if tasks.is_empty() {
        return Err(ReadError::invalid(format_args!("{pointer}: the workflow has no tasks")));
    }
    within(tasks.len(), 1, reading.limits)?;
    let fault =
        |position, detail: &str| ReadError::Invalid(format!("{pointer}/{position}: {detail}"));

    // In 1.4 `parents` holds names, though some writers put ids there.
    let keys = if is_split { ["id", "name"] } else { ["name", "id"] };
    let indexes = keys.map(|key| (key, index(tasks, key)));
    let links = || tasks.iter().flat_map(|task| list(&task["parents"]));
    let fits = |(_, index): &&(&str, FxHashMap<&str, usize>)| {
        index.len() == tasks.len()
            && links().all(|link| link.as_str().is_some_and(|link| index.contains_key(link)))
    };
    let (key, positions) = indexes.iter().find(fits).unwrap_or(&indexes[0]);

    let mut parents = vec![Vec::new(); tasks.len()];
    for (position, task) in tasks.iter().enumerate() {
        let find = |link: &Value| {
            let name = link.as_str().unwrap_or_default();
            let unknown = || fault(position, &format!("no task has the {key} {}", quoted(name)));
            positions.get(name).copied().ok_or_else(unknown)
        };
        for parent in list(&task["parents"]) {
            parents[position].push(find(parent)?);
        }
        for child in list(&task["children"]) {
            parents[find(child)?].push(position);
        }
    }

    // Each child repeats its parent's name, which the file may hold only once.
    let name_length = |&parent: &usize| tasks[parent][key].as_str().map_or(0, str::len);
    let text_bytes = parents.iter().flatten().map(name_length).sum::<usize>();
    at_most(text_bytes, reading.limits.max_body_bytes, "bytes of text")?;

    let runs = list(&workflow["execution"]["tasks"]);
    let run_positions = index(runs, "id");
    let describe = |(position, (task, mut parents)): (usize, (&Value, Vec<usize>))| {
        let id = task[key].as_str().ok_or_else(|| fault(position, &format!("has no `{key}`")))?;
        let run = task["id"].as_str().and_then(|id| run_positions.get(id));
        let run = run.map_or(task, |&run| &runs[run]);
        let duration =
            [&run["runtimeInSeconds"], &run["runtime"]].into_iter().find(|time| time.is_number());
        let duration = duration.ok_or_else(|| {
            fault(position, &format!("task {} has no `runtimeInSeconds`", quoted(id)))
        })?;
        parents.sort_unstable();
        parents.dedup();
        let depends_on = parents.iter().map(|&parent| tasks[parent][key].clone()).collect();
        Ok(object([("id", id.into()), ("duration", duration.clone()), ("depends_on", depends_on)]))
    };
    let tasks = tasks.iter().zip(parents).enumerate().map(describe);
    reading.on_given_machines(tasks.collect::<Result<_, ReadError>>()?)
}

/// The position of each entry, by its text under `key`.
fn index<'a>(entries: &'a [Value], key: &str) -> FxHashMap<&'a str, usize> {
    let named = |(position, entry): (usize, &'a Value)| Some((entry[key].as_str()?, position));
    entries.iter().enumerate().filter_map(named).collect()
}
