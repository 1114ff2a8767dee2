//! What leaves a plan: tasks that are removed, and tasks and failures that ended long ago.

use rustc_hash::FxHashSet;

use crate::model::{Assumed, Events, Fact, FactState, Failure, Id, Operation, Solution, Timetable};
use crate::sequencing::{Hint, Shop};

/// Takes removed tasks out of the plan. What had begun of them by `now` stays in `facts`, as failed.
pub(crate) fn keep_as_lost(
    removed: &FxHashSet<Id>,
    plan: &mut Solution,
    facts: &mut Vec<Fact>,
    now: f64,
    is_assumed: bool,
) {
    if is_assumed {
        facts.retain(|fact| !removed.contains(&fact.task));
        let has_begun = |piece: &&Operation| removed.contains(&piece.task) && piece.start < now;
        facts.extend(plan.operations.iter().filter(has_begun).map(|piece| Fact {
            task: piece.task.clone(),
            step: piece.step,
            item: piece.item,
            machine: piece.machine.clone(),
            start: piece.start,
            end: Some(piece.end),
            expected_duration: None,
            state: FactState::Failed,
            assumed: Some(Assumed::All),
        }));
    }
    for fact in facts.iter_mut().filter(|fact| removed.contains(&fact.task)) {
        fact.end = Some(fact.end.map_or(now, |end| end.min(now)));
        fact.expected_duration = None;
        fact.state = FactState::Failed;
    }
    plan.operations.retain(|piece| !removed.contains(&piece.task));
    plan.batches.retain(|batch| !removed.contains(&batch.task));
}

/// The tasks that ended before `horizon`, and that no later work needs: not as the source of a
/// transfer, and not as a machine's last group. At least one task stays.
pub(crate) fn retired_tasks(
    shop: &Shop,
    plan: &Timetable,
    events: &Events,
    horizon: f64,
) -> FxHashSet<Id> {
    let planned = Hint::new(shop, plan);
    let is_old = |key| shop.frame.scale.value(planned.of(shop, key).end) < horizon;
    let mut retires: Vec<bool> = shop.tasks().map(|task| shop.keys_of(task).all(is_old)).collect();
    for task in shop
        .tasks()
        .filter(|&task| shop.keys_of(task).any(|key| planned.of(shop, key).start >= events.now))
    {
        for source in shop.dependencies(task).iter().filter(|source| source.size > 0.0) {
            retires[source.task] = false;
        }
    }
    if !shop.setups.is_none() {
        let mut last_pieces = vec![None; shop.machine_count()];
        for piece in plan.pieces.iter().filter(|piece| piece.start < events.now) {
            last_pieces[piece.machine] =
                last_pieces[piece.machine].max(Some((piece.start, piece.end, piece.task)));
        }
        last_pieces.into_iter().flatten().for_each(|(_, _, task)| retires[task] = false);
    }
    if let Some(last) = plan.pieces.iter().max_by_key(|piece| piece.end) {
        retires[last.task] = false;
    }
    shop.tasks().filter(|&task| retires[task]).map(|task| shop.frame.tasks[task].clone()).collect()
}

/// Drops the failures that ended before `horizon`, and before all work that is still in the plan.
pub(crate) fn forget_failures(failures: &mut Vec<Failure>, plan: &Solution, horizon: f64) {
    let first_start = plan.operations.iter().map(|piece| piece.start).fold(horizon, f64::min);
    failures.retain(|failure| failure.at + failure.duration >= first_start);
}
