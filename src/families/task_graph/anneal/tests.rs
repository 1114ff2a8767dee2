use super::*;
use crate::families::task_graph::list;
use crate::families::task_graph::tests::{problem_of, random_instance, searching};
use crate::search::Random;

/// The entries timed from the start: the last end, and the weighted sum of all.
fn retimed(problem: &Problem, sequence: &Sequence<'_>) -> (i64, i64) {
    let mut plan = Plan::blank(problem);
    let mut free = problem.machine_ready.clone();
    let mut placed = vec![false; problem.task_count()];
    for entry in &sequence.entries {
        assert!(problem.graph.predecessors(entry.task).iter().all(|&before| placed[before]));
        plan.append(problem, entry.task, entry.machine, &mut free);
        placed[entry.task] = true;
    }
    (plan.score(problem), plan.ends.iter().sum())
}

#[test]
fn fresh_guides_drop_exactly_the_changes_that_full_timing_would() {
    let mut kept = 0;
    let mut dropped = 0;
    for seed in 0..30 {
        let random = &mut Random::with_seed(seed);
        let problem = problem_of(&random_instance(random, 40, 3));
        let relaxation = Relaxation::rough(&problem);
        let mut mover = Mover::new(&problem, &relaxation);
        let start = searching(|search| list::heft(&problem, search));
        let mut sequence = Sequence::new(&problem, &start);
        sequence.end_sum_weight = 0.125;
        let end_sum_weight = if problem.is_makespan() { sequence.end_sum_weight } else { 0.0 };
        for _ in 0..400 {
            let before = retimed(&problem, &sequence);
            assert_eq!(sequence.score(), before.0);
            let Some(change) = mover.propose(&mut sequence, random) else { continue };
            let after = retimed(&problem, &sequence);
            let allowance = f64::from(random.i8(-2..20));
            let rise = (after.0 - before.0) as f64 + end_sum_weight * (after.1 - before.1) as f64;
            assert_eq!(sequence.attempt(change.stretch.clone(), allowance), rise <= allowance);
            if rise <= allowance {
                sequence.renew_guides();
                kept += 1;
            } else {
                mover.undo(&mut sequence, change);
                dropped += 1;
            }
        }
    }
    assert!(kept > 500 && dropped > 500, "{kept} kept, {dropped} dropped");
}
