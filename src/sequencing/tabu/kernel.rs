//! Opens the moves of the tabu search to the benchmarks.

use super::walk::new_run;
use crate::search::Random;
use crate::sequencing::graph::Plan;
use crate::sequencing::network::Network;
use crate::sequencing::{Subproblem, first_schedule};

/// Gives `measure` a function that makes one move. It does nothing for a pipeline.
pub(crate) fn with_one_move(problem: &Subproblem, measure: impl FnOnce(&mut dyn FnMut() -> bool)) {
    let Some(network) = Network::new(problem) else { return };
    let mut random = Random::with_seed(1);
    let mut run = new_run(&network);
    run.start(Plan::of(&first_schedule(problem), &network), None);
    measure(&mut || run.advance(1, u64::MAX, &mut random));
}
