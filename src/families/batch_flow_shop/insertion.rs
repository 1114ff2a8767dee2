//! Orders given batches by greedy insertion.

use super::instance::BatchFlowShopObjective as Objective;
use super::problem::{Batch, Plan, Problem};
use super::timeline::Timeline;
use crate::model::Score;
use crate::search::{Search, WorkMeter};

/// Batches priced between two looks at the clock.
const PASSES_PER_LOOK: usize = 512;

/// Takes the batches after the lead in turn, and puts each where `objective` is least among the
/// last `reach` places, the earliest on a tie. Out of time, it appends the rest.
pub(super) fn order(
    problem: &Problem,
    objective: Objective,
    batches: &[Batch],
    reach: usize,
    search: &mut Search<'_, Plan>,
) -> Plan {
    let mut timeline = Timeline::new(problem, objective, batches[..1].to_vec());
    let mut meter = WorkMeter::uncounted(PASSES_PER_LOOK);
    for (placed, &batch) in batches.iter().enumerate().skip(1) {
        let mut least = Score::MAX;
        let mut best = placed;
        for position in (1..=placed).rev().take(reach) {
            let passes_before = timeline.passes;
            let score = timeline.price(position..position, &[batch], least);
            if score <= least {
                least = score;
                best = position;
            }
            if !meter.spend(timeline.passes - passes_before, search) {
                return [timeline.plan(), &batches[placed..]].concat();
            }
        }
        timeline.replace(best..best, &[batch]);
    }
    timeline.into_plan()
}
