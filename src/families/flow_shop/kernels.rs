//! Opens the vector kernels, and scalar code that gives the same, to the benchmarks.

use super::beam::{self, Layout};
use super::instance::FlowShopObjective as Objective;
use super::local;
use super::shop::{Shop, Terms};
use crate::search::Random;

/// A kernel of the flow shop's solvers.
#[derive(Clone, Copy, Debug)]
pub enum Kernel {
    /// Bounds and ranks all children of a beam's node.
    Expansion,
    /// Finds every task's best place for the makespan.
    MakespanInsertion,
    /// Prices every place of one task for the idle time.
    IdleTimeInsertion,
    /// Prices every place of one task for the total completion time.
    CompletionInsertion,
}

impl Kernel {
    /// Gives `measure` a function that runs the kernel on a random shop of at least 3 tasks.
    pub fn run(
        self,
        (tasks, machines): (usize, usize),
        vector: bool,
        measure: impl FnOnce(&mut dyn FnMut() -> Vec<i64>),
    ) {
        let objective = match self {
            Self::Expansion | Self::MakespanInsertion => Objective::Makespan,
            Self::IdleTimeInsertion => Objective::IdleTime,
            Self::CompletionInsertion => Objective::TotalCompletionTime,
        };
        let mut random = Random::with_seed(1);
        let durations = (0..tasks * machines).map(|_| random.i64(1..100)).collect();
        let terms = Terms { release: 0, due: 0, weight: objective.sums_tasks().into(), entry: 0 };
        let shop = Shop::new(objective, true, durations, vec![terms; tasks]);
        let layout = Layout::new(&shop);
        let mut kernel = match self {
            Self::Expansion => beam::reference::expand_a_node(&layout, vector),
            Self::MakespanInsertion => local::reference::move_every_task(&shop, vector),
            _ => local::reference::try_every_slot(&shop, vector),
        };
        measure(&mut kernel);
    }
}
