//! WfFormat, the JSON of WfCommons' workflow traces, in versions 1.4 to 1.6.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use serde_json::{Value, json};

use super::error::{at_most, quoted, within};
use super::json::{list, object};
use super::units::TimeUnit;
use super::{ReadError, Reading};
use crate::families::Family;
use crate::model::number;

pub(super) fn is_meant(document: &Value) -> bool {
    document["workflow"].is_object()
        && document["instance"].is_null()
        && document["tasks"].is_null()
}

pub(super) fn read(document: &Value, reading: &mut Reading<'_>) -> Result<Value, ReadError> {
    reading.only_for(Family::TaskGraph, "a WfFormat workflow")?;
    reading.summary.source = "a WfFormat workflow".to_owned();
    reading.time_unit = Some(reading.options.time_unit.unwrap_or(TimeUnit::Seconds));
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

    for parents in &mut parents {
        parents.sort_unstable();
        parents.dedup();
    }

    // Each child repeats its parent's name, which the file may hold only once.
    let name_length = |&parent: &usize| tasks[parent][key].as_str().map_or(0, str::len);
    let text_bytes = parents.iter().flatten().map(name_length).sum::<usize>();
    at_most(text_bytes, reading.limits.max_body_bytes, "bytes of text")?;

    let runs = list(&workflow["execution"]["tasks"]);
    let run_positions = index(runs, "id");
    let describe = |(position, (task, parents)): (usize, (&Value, &Vec<usize>))| {
        let id = task[key].as_str().ok_or_else(|| fault(position, &format!("has no `{key}`")))?;
        let run = task["id"].as_str().and_then(|id| run_positions.get(id));
        let run = run.map_or(task, |&run| &runs[run]);
        let duration =
            [&run["runtimeInSeconds"], &run["runtime"]].into_iter().find_map(Value::as_f64);
        let duration = duration.ok_or_else(|| {
            fault(position, &format!("task {} has no `runtimeInSeconds`", quoted(id)))
        })?;
        let duration = number::json(reading.seconds(duration));
        let depends_on = parents.iter().map(|&parent| tasks[parent][key].clone()).collect();
        Ok(object([("id", id.into()), ("duration", duration), ("depends_on", depends_on)]))
    };
    let described = tasks.iter().zip(&parents).enumerate().map(describe);
    let mut instance = reading.on_given_machines(described.collect::<Result<_, ReadError>>()?)?;
    if reading.options.bandwidth.is_some() {
        let files = Files::read(workflow, tasks, pointer)?;
        let mut transfers = Vec::new();
        for (child, parents) in parents.iter().enumerate() {
            for (parent, size) in files.sizes_from(parents, child) {
                let from = &tasks[parent][key];
                let to = &tasks[child][key];
                transfers.push(json!({"from": from, "to": to, "size": number::json(size)}));
            }
        }
        instance["transfers"] = transfers.into();
    }
    Ok(instance)
}

/// Who writes and who reads each file.
struct Files<'a> {
    /// By the file's name.
    writers: FxHashMap<&'a str, Vec<usize>>,
    /// For each task, the files that it reads, with their bytes.
    inputs: Vec<FxHashMap<&'a str, f64>>,
}

impl<'a> Files<'a> {
    fn read(workflow: &'a Value, tasks: &'a [Value], pointer: &str) -> Result<Self, ReadError> {
        // Since 1.5, tasks name their files, which are listed apart. Before, each describes its own.
        let listed = list(&workflow["specification"]["files"]);
        let positions = index(listed, "id");
        let mut files = Self { writers: FxHashMap::default(), inputs: Vec::new() };
        for (position, task) in tasks.iter().enumerate() {
            let linked = |link: &'static str, field: &str| {
                let own = list(&task["files"]).iter().filter(move |file| file["link"] == link);
                let own =
                    own.map(|file| (file["name"].as_str().or(file["id"].as_str()), Some(file)));
                let look_up = |name: &'a Value| {
                    let found = name.as_str().and_then(|name| positions.get(name));
                    (name.as_str(), found.map(|&found| &listed[found]))
                };
                own.chain(list(&task[field]).iter().map(look_up))
                    .map(|(name, file)| (name.unwrap_or_default(), file))
            };
            for (name, _) in linked("output", "outputFiles") {
                let writers = files.writers.entry(name).or_default();
                writers.extend((writers.last() != Some(&position)).then_some(position));
            }
            let size = |(name, file): (&'a str, Option<&Value>)| {
                let bytes = file.and_then(|file| file["sizeInBytes"].as_f64());
                let no_size =
                    || format!("{pointer}/{position}: file {} has no `sizeInBytes`", quoted(name));
                bytes.map(|bytes| (name, bytes)).ok_or_else(|| ReadError::Invalid(no_size()))
            };
            files.inputs.push(linked("input", "inputFiles").map(size).collect::<Result<_, _>>()?);
        }
        Ok(files)
    }

    /// The bytes that `child` reads of what each of its `parents`, which are sorted, writes.
    fn sizes_from(&self, parents: &[usize], child: usize) -> BTreeMap<usize, f64> {
        let mut sizes = BTreeMap::new();
        for (name, &bytes) in self.inputs[child].iter().filter(|(_, bytes)| **bytes > 0.0) {
            let writers = self.writers.get(name).map_or(&[][..], Vec::as_slice);
            let (few, many) =
                if writers.len() < parents.len() { (writers, parents) } else { (parents, writers) };
            for &parent in few.iter().filter(|task| many.binary_search(task).is_ok()) {
                *sizes.entry(parent).or_default() += bytes;
            }
        }
        sizes
    }
}

/// The position of each entry, by its text under `key`.
fn index<'a>(entries: &'a [Value], key: &str) -> FxHashMap<&'a str, usize> {
    let named = |(position, entry): (usize, &'a Value)| Some((entry[key].as_str()?, position));
    entries.iter().enumerate().filter_map(named).collect()
}
