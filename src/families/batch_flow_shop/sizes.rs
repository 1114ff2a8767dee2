//! Cuts items into batches of the sizes that are allowed.

use super::problem::{Batch, Lot, Plan, Problem};
use crate::model::TaskIndex;
use crate::search::Random;

impl Lot {
    /// Whether some allowed sizes add up to `items`.
    pub(super) fn can_hold(self, items: u32) -> bool {
        items.div_ceil(self.most) <= items / self.least
    }

    /// Cuts items that it can hold into nearly equal batches, as near to `size` as allowed.
    pub(super) fn cut(self, items: u32, size: u32) -> impl Iterator<Item = u32> {
        let parts = items.div_ceil(size).max(items.div_ceil(self.most)).min(items / self.least);
        (0..parts).map(move |part| items / parts + u32::from(part < items % parts))
    }
}

/// Why no plan exists, if none does.
pub(super) fn infeasibility(problem: &Problem) -> Option<String> {
    let counts = problem.counts_after(problem.history.lead);
    let task = problem.tasks().find(|&task| !problem.lots[task].can_hold(counts[task]))?;
    let (id, Lot { count, least, most }) = (&problem.shop.frame.tasks[task], problem.lots[task]);
    Some(format!(
        "no batches of {least} to {most} items add up to the {count} items of task `{id}`; \
         `remainder` would allow one smaller batch"
    ))
}

/// Task by task, in as few batches as allowed.
pub(super) fn fewest_batches(problem: &Problem) -> Plan {
    assemble(problem, &[problem.history.lead], u32::MAX)
}

/// Up to eight batches for the largest task, or as many as it needs, in a random order.
pub(super) fn random_plan(problem: &Problem, random: &mut Random) -> Plan {
    let largest = problem.lots.iter().map(|lot| lot.count).fold(1, u32::max);
    let mut plan = assemble(problem, &[problem.history.lead], largest.div_ceil(random.u32(1..=8)));
    random.shuffle(&mut plan[1..]);
    plan
}

/// The valid plan that follows `wishes`, whose lead is valid, as closely as it can, with each of
/// them cut into batches of about `size`. A task's last wish takes all that is left of it.
pub(super) fn assemble(problem: &Problem, wishes: &[Batch], size: u32) -> Plan {
    let (mut plan, mut left) = (vec![wishes[0]], problem.counts_after(wishes[0]));
    let mut last_wish = vec![0; left.len()];
    for (position, wish) in wishes.iter().enumerate() {
        last_wish[wish.task] = position;
    }
    let everything = TaskIndex::all(left.len()).map(|task| Batch { task, size: u32::MAX });
    for (position, wish) in wishes.iter().copied().chain(everything).enumerate().skip(1) {
        let (task, lot) = (wish.task, problem.lots[wish.task]);
        let wanted =
            if position == last_wish[task] { left[task] } else { wish.size.min(left[task]) };
        let fits = |&items: &u32| lot.can_hold(items) && lot.can_hold(left[task] - items);
        let items = (1..=wanted).rev().find(fits).unwrap_or(0);
        plan.extend(lot.cut(items, size).map(|size| Batch { task, size }));
        left[task] -= items;
    }
    plan
}
