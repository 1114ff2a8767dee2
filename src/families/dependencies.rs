//! Reads the tasks' `depends_on`, and refuses unknown tasks and cycles.

use std::fmt;

use super::graph::{Edge, Graph};
use crate::input::{Validation, suggestion};
use crate::model::{Id, Ids, TaskIndex};

/// `depends_on` has a list for each task, and `edges` are the dependencies that other fields imply.
pub(super) fn dependency_graph<'a>(
    depends_on: impl Iterator<Item = &'a [Id]>,
    mut edges: Vec<Edge>,
    ids: &Ids,
    validation: &mut Validation<'_>,
) -> Option<Graph> {
    for (position, names) in depends_on.enumerate() {
        for (place, name) in names.iter().enumerate() {
            if let Some(before) = ids.position(name) {
                edges.push((TaskIndex::new(before), TaskIndex::new(position)));
                continue;
            }
            // Only the faults that get listed pay for a suggestion.
            let advice = fmt::from_fn(|formatter| {
                formatter.write_str(&suggestion(name, ids.iter().map(|id| &**id)))
            });
            validation.fault(
                format_args!("/tasks/{position}/depends_on/{place}"),
                format_args!("`{}` depends on unknown task `{name}`; {advice}", ids[position]),
            );
        }
    }
    let graph = Graph::new(ids.len(), edges);
    let cycles = graph.cycles();
    for cycle in &cycles {
        validation.fault(
            format_args!("/tasks/{}/depends_on", cycle[0].get()),
            format_args!("a cycle, each task depending on the next: {}", listed(cycle, ids)),
        );
    }
    cycles.is_empty().then_some(graph)
}

fn listed(cycle: &[TaskIndex], ids: &Ids) -> String {
    const MOST_LISTED: usize = 100;
    let name = |&task: &TaskIndex| format!("`{}`", ids[task]);
    let mut names: Vec<String> = cycle.iter().take(MOST_LISTED).map(name).collect();
    if cycle.len() > MOST_LISTED {
        names.push(format!("{} more", cycle.len() - MOST_LISTED));
    }
    names.push(name(&cycle[0]));
    names.join(" → ")
}
