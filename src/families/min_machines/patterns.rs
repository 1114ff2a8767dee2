//! Gilmore and Gomory's bound for one common window.
//!
//! Give each duration a worth, such that no machine can hold more than 1: the sum of all worths is
//! then a bound. A linear program finds the worths, and a knapsack the loads that they must respect.

use microlp::{ComparisonOp, OptimizationDirection, SolveOutcome, Variable};

use super::Plan;
use super::instance::Task;
use crate::model::{Score, Time};
use crate::search::Search;

/// A longer window is cut into this many steps, and durations are rounded down.
const MOST_STEPS: Time = 1_000;
/// The LP solver cannot be interrupted, so its steps must stay quick.
const MOST_KINDS: usize = 250;

/// Ends as soon as the bound cannot rise any further. A failure of the LP solver only ends it.
pub(super) fn bound(tasks: &[Task], capacity: Time, search: &mut Search<'_, Plan>) -> Option<()> {
    let steps = capacity.clamp(1, MOST_STEPS);
    let rounded = tasks.iter().map(|task| (task.duration * steps / capacity.max(1)) as usize);
    let mut sizes: Vec<usize> = rounded.filter(|&size| size > 0).collect();
    sizes.sort_unstable();
    let counts: Vec<f64> = sizes.chunk_by(|a, b| a == b).map(|same| same.len() as f64).collect();
    sizes.dedup();
    if sizes.is_empty() || sizes.len() > MOST_KINDS || !search.next_iteration() {
        return None;
    }

    let mut model = microlp::Problem::new(OptimizationDirection::Maximize);
    let alone = |(&size, &count): (&usize, &f64)| {
        model.add_var(count, (0.0, 1.0 / (steps as usize / size) as f64))
    };
    let variables: Vec<Variable> = sizes.iter().zip(&counts).map(alone).collect();
    // Some optimum values a longer task no less; saying so saves most of the rounds.
    for pair in variables.windows(2) {
        model.add_constraint([(pair[0], 1.0), (pair[1], -1.0)], ComparisonOp::Le, 0.0);
    }
    let mut outcome = model.solve().ok()?;
    while let SolveOutcome::Solution(solution) = outcome
        && solution.objective() > search.bound() as f64 + 1e-4
        && search.next_iteration()
    {
        let worths: Vec<f64> = variables.iter().map(|&worth| solution.var_value(worth)).collect();
        let (most, load) = fullest(&sizes, &worths, steps as usize);
        // The bound rests on these sums alone, not on the LP solver's tolerances.
        let total: f64 = worths.iter().zip(&counts).map(|(worth, count)| worth * count).sum();
        search.raise_bound((total / most.max(1.0) * (1.0 - 1e-9)).ceil() as Score);
        if most <= 1.0 + 1e-6 {
            break;
        }
        let terms = variables.iter().copied().zip(load).filter(|term| term.1 > 0.0);
        outcome = solution.add_constraint(terms, ComparisonOp::Le, 1.0).ok()?;
    }
    Some(())
}

/// The most worth that fits in `capacity`, and how many of each of the rising `sizes` that takes.
fn fullest(sizes: &[usize], worths: &[f64], capacity: usize) -> (f64, Vec<f64>) {
    let mut best = vec![(0.0, None); capacity + 1];
    for (kind, (&size, &worth)) in sizes.iter().zip(worths).enumerate() {
        if best[size].0 >= worth {
            continue;
        }
        for room in size..=capacity {
            if best[room - size].0 + worth > best[room].0 {
                best[room] = (best[room - size].0 + worth, Some(kind));
            }
        }
    }
    let (mut load, mut room) = (vec![0.0; sizes.len()], capacity);
    while let Some(kind) = best[room].1 {
        load[kind] += 1.0;
        room -= sizes[kind];
    }
    (best[capacity].0, load)
}
