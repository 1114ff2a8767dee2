//! From batches to the operations of their items, and back.

use super::history::History;
use super::instance::BatchTransfer as Transfer;
use super::problem::{Batch, Plan, Problem, Shop};
use crate::model::{MachineIndex, Piece, Score, Solution, Time, Timetable};

/// Visits every operation of the whole plan `batches` that is not in the past, each as early as it
/// can be, and gives the machines' ends.
pub(super) fn walk(
    shop: &Shop,
    transfer: Transfer,
    history: &History,
    batches: &[Batch],
    mut visit: impl FnMut(Piece),
) -> Vec<Time> {
    let mut ends: Vec<Time> = history.machines.iter().map(|state| state.ready).collect();
    let mut placed = vec![0; shop.frame.tasks.len()];
    let (mut before, mut first_rank, mut arrivals) = (None, 0, Vec::new());
    for (batch, &Batch { task, size }) in (0..).zip(batches) {
        arrivals.clear();
        arrivals.resize(size as usize, 0);
        for (machine, state) in MachineIndex::all(ends.len()).zip(&history.machines) {
            if transfer == Transfer::Batch {
                let last = arrivals[arrivals.len() - 1];
                arrivals.fill(last);
            }
            if first_rank >= state.begun {
                ends[machine] += state.setup(first_rank, task, shop.setups(before, task)[machine]);
            }
            for ((rank, item), arrival) in (first_rank..).zip(placed[task]..).zip(&mut arrivals) {
                if rank < state.begun {
                    // Of a machine's past operations, only the last can end after the present.
                    *arrival = if rank + 1 == state.begun { state.last_end } else { 0 };
                    continue;
                }
                let start = ends[machine].max(*arrival);
                ends[machine] = start + shop.durations(task)[machine];
                *arrival = ends[machine];
                visit(Piece { item, batch, ..Piece::new(task, machine, start, *arrival) });
            }
        }
        placed[task] += size;
        first_rank += size as usize;
        before = Some(task);
    }
    ends
}

pub(super) fn render(problem: &Problem, plan: &[Batch]) -> Solution {
    let Problem { shop, history, transfer, .. } = problem;
    let mut batches = history.batches.clone();
    if let Some(open) = batches.last_mut() {
        open.size += plan[0].size;
    }
    batches.extend(&plan[1..]);
    let mut pieces = Vec::new();
    walk(shop, *transfer, history, &batches, |piece| pieces.push(piece));
    let batches = batches.iter().map(|batch| (batch.task, batch.size)).collect();
    Timetable { pieces, batches }.write(&shop.frame)
}

/// `None` for a plan that batches the items that have begun in another way.
pub(super) fn adopt(problem: &Problem, solution: &Solution) -> Option<(Score, Plan)> {
    let listed = Solution { batches: solution.batches.clone(), ..Solution::default() };
    let listed = Timetable::read_valid(&listed, &problem.shop.frame).batches;
    let mut plan: Plan = listed.into_iter().map(|(task, size)| Batch { task, size }).collect();
    match problem.history.batches.split_last() {
        None => plan.insert(0, problem.history.lead),
        Some((open, closed)) => {
            plan = plan.strip_prefix(closed)?.to_vec();
            let lead = plan.first_mut().filter(|lead| lead.task == open.task)?;
            let joined = lead.size.checked_sub(open.size);
            lead.size = joined.filter(|size| problem.history.lead_sizes.contains(size))?;
        }
    }
    Some((problem.score(&plan), plan))
}
