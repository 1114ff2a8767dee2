//! Lower bounds that cost one pass over the durations and a sort.

use super::{Workload, greedy};
use crate::model::Time;

pub(super) fn lower_bound(workload: &Workload) -> Time {
    // The paper's L2 and L3 at the root (section 2.2).
    let alone = workload.tasks().map(|task| greedy::earliest(workload, &workload.ready, task).0);
    let spread = workload.level(workload.shortest.iter().sum());
    let bound = alone.fold(spread, Time::max).max(crowding(workload));
    workload.round_up(bound).max(workload.floor)
}

/// Of the longest q·m + r tasks, some r machines hold at least r·(q + 1). At best those are the
/// shortest of them, evenly divided.
fn crowding(workload: &Workload) -> Time {
    let machines = workload.machine_count();
    let mut sums = vec![0];
    for task in workload.longest_first() {
        sums.push(sums[sums.len() - 1] + workload.shortest[task]);
    }
    let load = |count: usize| {
        let each = (count - 1) / machines + 1;
        let crowded = (count - 1) % machines + 1;
        (sums[count] - sums[count - each * crowded] + crowded as Time - 1) / crowded as Time
    };
    workload.level(0) + (1..sums.len()).map(load).max().unwrap_or(0)
}
