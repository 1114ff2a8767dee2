//! Timing and rules where all machines take the same lots in one order.

use std::ops::RangeInclusive;

use super::{
    BatchRules, Flow, Key, Lot, MachineState, OperationIndex, Placed, PlacedLot, Schedule,
    Subproblem,
};
use crate::model::TaskIndex;

/// The first lots of the shifted plan, up to the last that has begun. They keep their order.
pub(super) struct Head {
    pub(super) length: usize,
    /// The task of the last, and the sizes that it may still take.
    last: Option<(TaskIndex, RangeInclusive<u32>)>,
    /// False where a valid plan could also change the order of these lots.
    pub(super) allows_every_plan: bool,
}

impl Head {
    pub(super) fn new(problem: &Subproblem) -> Self {
        let shop = &problem.shop;
        let has_batches = matches!(shop.flow, Flow::Batches(_));
        let mut is_begun = problem.situation.is_fixed.clone();
        // A batch with lost work has had its setup, and so stays.
        for piece in problem.situation.past.pieces.iter().filter(|_| has_batches) {
            if let Some(key) = shop.key_of(piece.key()) {
                is_begun[shop.index(key)] = true;
            }
        }
        let mut length = 0;
        let mut last = None;
        for (position, lot) in PlacedLot::all(&problem.shifted_lots, shop.terms.len()).enumerate() {
            let begun = || lot.keys(shop).filter(|&key| is_begun[shop.index(key)]);
            let Some(last_item) = begun().map(|key| key.item).max() else { continue };
            // A batch that has moved on as a whole can neither grow nor shrink.
            let is_sealed =
                rules_of(problem, lot.task).moves_whole && begun().any(|key| key.step > 0);
            let sizes = if is_sealed {
                lot.size..=lot.size
            } else {
                last_item + 1 - lot.first_item..=u32::MAX
            };
            length = position + 1;
            last = Some((lot.task, sizes));
        }
        let has_skips = shop.operation_count() < shop.terms.len() * shop.machine_count();
        let has_ties = || shop.keys().any(|key| key.step == 0 && shop.options(key)[0].1 == 0);
        let is_forced =
            !problem.situation.has_reports && (has_batches || !has_skips && !has_ties());
        Self { length, last, allows_every_plan: length == 0 || is_forced }
    }

    /// Whether the lot may stand at this position, which is that of the head's last lot or later.
    pub(super) fn admits(&self, position: usize, lot: Lot) -> bool {
        let is_last = |(task, sizes): &(_, RangeInclusive<u32>)| {
            *task == lot.task && sizes.contains(&lot.size)
        };
        position >= self.length || self.last.as_ref().is_some_and(is_last)
    }
}

/// Without batches, a task is one lot of one item.
pub(super) fn rules_of(problem: &Subproblem, task: TaskIndex) -> BatchRules {
    match problem.shop.flow {
        Flow::Batches(rules) => rules.for_count(problem.shop.terms[task].count),
        _ => BatchRules { least: 1, most: 1, remainder: false, moves_whole: false },
    }
}

/// Places the lot's operations that are not fixed, and visits each.
#[inline]
pub(super) fn append_lot(
    problem: &Subproblem,
    lot: PlacedLot,
    states: &mut [MachineState],
    placed: &mut [Placed],
    mut visit: impl FnMut(OperationIndex, &Placed),
) {
    let shop = &problem.shop;
    let moves_whole = matches!(shop.flow, Flow::Batches(rules) if rules.moves_whole);
    let mut lot_arrival = 0;
    for step in 0..shop.step_count(lot.task) {
        let mut lot_end = 0;
        for key in lot.keys_at(step) {
            let Some(operation) = problem.index(key) else {
                lot_end = problem.shifted.of(shop, key).end.max(lot_end);
                continue;
            };
            let choice = &problem.choices(operation)[0];
            let setup = match key.item == lot.first_item {
                true => {
                    shop.setups.between(choice.machine, lot.group_before, lot.task.get() as u32)
                }
                false => 0,
            };
            let arrival = problem.arrival(operation, choice, placed).max(lot_arrival);
            placed[operation] = problem.append_after(
                setup,
                operation,
                choice,
                arrival,
                &mut states[choice.machine],
            );
            lot_end = placed[operation].end.max(lot_end);
            visit(operation, &placed[operation]);
        }
        lot_arrival = if moves_whole { lot_end } else { 0 };
    }
}

/// For valid lots that begin with the head.
pub(super) fn time(problem: &Subproblem, lots: Vec<Lot>) -> Schedule {
    let mut states = problem.first_states();
    let mut placed = vec![Placed::default(); problem.len()];
    let mut order = Vec::with_capacity(problem.len());
    for lot in PlacedLot::all(&lots, problem.shop.terms.len()) {
        append_lot(problem, lot, &mut states, &mut placed, |operation, _| order.push(operation));
    }
    Schedule { order, placed, lots }
}

/// Puts the head in front of lots that are valid, but may not begin with it.
pub(super) fn follow(problem: &Subproblem, wishes: &[Lot]) -> Schedule {
    let head = Head::new(problem);
    let closed = &problem.shifted_lots[..head.length.saturating_sub(1)];
    let rest = wishes.strip_prefix(closed).and_then(<[Lot]>::first);
    if rest.is_some_and(|&next| head.admits(closed.len(), next)) {
        return time(problem, wishes.to_vec());
    }
    let mut lots = problem.shifted_lots[..head.length].to_vec();
    let mut taken = vec![0; problem.shop.terms.len()];
    lots.iter().for_each(|lot| taken[lot.task] += lot.size);
    for &Lot { task, size } in wishes {
        let covered = size.min(taken[task]);
        taken[task] -= covered;
        lots.extend((covered < size).then_some(Lot { task, size: size - covered }));
    }
    if let Flow::Batches(rules) = problem.shop.flow {
        lots = rules.conform(&problem.shop, &lots);
    }
    time(problem, lots)
}

/// Each task in as few lots as it can have, in the order of its first operation.
pub(super) fn in_order_of(problem: &Subproblem, operations: &[OperationIndex]) -> Schedule {
    let shop = &problem.shop;
    let mut is_listed = vec![false; shop.terms.len()];
    let tasks =
        operations.iter().map(|&at| problem.operations[at].key).map(|Key { task, .. }| task);
    let new_tasks =
        tasks.chain(shop.tasks()).filter(|&task| !std::mem::replace(&mut is_listed[task], true));
    let mut lots: Vec<Lot> =
        new_tasks.map(|task| Lot { task, size: shop.terms[task].count }).collect();
    if let Flow::Batches(rules) = shop.flow {
        lots = rules.conform(shop, &lots);
    }
    follow(problem, &lots)
}
