//! Keeps a repair of a live job from changing what happens while it waits and searches.

use rustc_hash::FxHashSet;

use super::{OperationKey, key_of};
use crate::jobs::execution::Clock;
use crate::model::{Options, Report, number};
use crate::store::{self, Micros};

/// A live job's price of a move, as a share of the value of the work that remains.
const MOVE_COST_SHARE: f64 = 0.0005;
// What is frozen beyond the time limit, for starting the search and for checking and storing its
// plan on a busy machine.
const SPARE_SECONDS: f64 = 0.25;
const SPARE_SECONDS_PER_OPERATION: f64 = 5e-6;
/// The time from the last look at the clock until a plan can be read.
const COMMIT_TIME: Micros = 10_000;

/// The stretch of a live plan that one search leaves as it is.
#[derive(Clone, Copy)]
pub(in crate::jobs) struct Freeze {
    clock: Clock,
    until: Micros,
}

impl Freeze {
    /// Sets `options` for a search of `seconds` that begins now.
    pub(in crate::jobs) fn begin(
        clock: Clock,
        shifted: &Report,
        seconds: f64,
        options: &mut Options,
    ) -> Self {
        let operations = shifted.solution.as_ref().map_or(0, |plan| plan.operations.len());
        let seconds = seconds + SPARE_SECONDS + operations as f64 * SPARE_SECONDS_PER_OPERATION;
        let until = store::now().saturating_add((seconds * 1e6) as Micros);
        if let Some(repair) = &shifted.rescheduling {
            let frozen = number::rounded(clock.plan_time(until) - repair.now);
            options.frozen = Some(frozen.max(options.frozen.unwrap_or(0.0)));
            options.move_cost.get_or_insert(repair.remaining_value * MOVE_COST_SHARE);
        }
        Self { clock, until }
    }

    /// The moment before which a plan of this search can replace any other of it.
    pub(in crate::jobs) fn end(self) -> Micros {
        self.until - COMMIT_TIME
    }

    /// The moment before which `plan` can replace `in_force`: the first start that only one of
    /// them has. The search may have overrun the freeze without touching what began meanwhile.
    pub(in crate::jobs) fn end_for(self, in_force: &Report, plan: &Report) -> Micros {
        let old = pieces(in_force);
        let new = pieces(plan);
        let starts = old.symmetric_difference(&new).map(|(_, start)| f64::from_bits(*start));
        let first_difference = self.clock.wall_time(starts.fold(f64::INFINITY, f64::min));
        (first_difference - COMMIT_TIME).max(self.end())
    }
}

/// Each piece of work, with the bits of its start.
fn pieces(report: &Report) -> FxHashSet<(OperationKey<'_>, u64)> {
    let operations = report.solution.iter().flat_map(|plan| &plan.operations);
    operations.map(|operation| (key_of(operation), operation.start.to_bits())).collect()
}
