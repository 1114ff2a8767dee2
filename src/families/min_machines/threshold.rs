//! Kozyrev and Sokolova's reduction (§2), for instances whose pairs form a threshold graph.

use serde_json::json;

use super::instance::Task;
use super::{Plan, offer, pairs};
use crate::model::{Score, TaskIndex};
use crate::search::Search;

/// Peels the graph into V1, V2, …, whose tasks fit, by turns, with all that remain or with none.
pub(super) fn solve(tasks: &[Task], search: &mut Search<'_, Plan>) {
    let by_degree = by_degree(tasks);
    let (mut rest, mut universal_so_far) = (&by_degree[..], 0);
    let first_fits_all = rest.last().is_some_and(|&(degree, _)| degree + 1 == rest.len());
    let (mut plan, mut waiting, mut sizes) = (Plan::new(), Vec::new(), Vec::new());
    for universal in [first_fits_all, !first_fits_all].into_iter().cycle().take(tasks.len()) {
        let layer;
        if universal {
            let full = universal_so_far + rest.len() - 1;
            (rest, layer) = rest.split_at(rest.partition_point(|&(degree, _)| degree < full));
            universal_so_far += layer.len();
            waiting.extend(layer.iter().map(|&(_, task)| task));
        } else {
            let count = rest.partition_point(|&(degree, _)| degree <= universal_so_far);
            (layer, rest) = rest.split_at(count);
            // These fit only with tasks of earlier layers, so they have first call on them.
            plan.extend(
                layer.iter().map(|&(_, task)| waiting.pop().into_iter().chain([task]).collect()),
            );
        }
        sizes.push(layer.len());
        if rest.is_empty() {
            break;
        }
    }
    plan.extend(waiting.chunks(2).map(<[TaskIndex]>::to_vec));
    search.note("decomposition", json!({"first_fits_all": first_fits_all, "sizes": sizes}));
    search.raise_bound(plan.len() as Score);
    offer(search, plan);
}

/// Each task with the number of others that it can share a machine with, fewest first.
fn by_degree(tasks: &[Task]) -> Vec<(usize, TaskIndex)> {
    let followers = pairs::by_falling_latest_start(tasks);
    let degree = |task: Task| {
        let count = followers.partition_point(|&next| pairs::fits_before(task, tasks[next]));
        count - usize::from(pairs::fits_before(task, task))
    };
    let mut degrees: Vec<_> =
        TaskIndex::all(tasks.len()).map(|task| (degree(tasks[task]), task)).collect();
    degrees.sort_unstable();
    degrees
}
