//! A task graph as the shared core sees it.

use super::instance::TaskGraphObjective as Objective;
use super::problem::Problem;
use crate::families::{Extension, GeneralSolver, Timed};
use crate::model::Frame;
use crate::sequencing::{self, Dependency, Shop, Terms};

impl Timed for Problem {
    fn frame(&self) -> &Frame {
        &self.frame
    }

    fn shop(&self) -> Shop {
        let objective = if self.is_makespan() {
            sequencing::Objective::Makespan
        } else {
            sequencing::Objective::WeightedSum
        };
        let mut shop = Shop::new(self.frame.clone(), objective);
        shop.transfers = self.network.as_ref().map(|network| network.links.clone());
        for task in self.tasks() {
            let (due, weight) = match (self.objective, self.dues[task]) {
                (Objective::TotalCompletionTime, _) => (0, self.weights[task]),
                (Objective::TotalTardiness, Some(due)) => (due, self.weights[task]),
                _ => (0, 0),
            };
            let dependency = |&before| Dependency {
                task: before,
                size: self.network.as_ref().map_or(0.0, |network| network.size(before, task)),
            };
            shop.add_step(self.durations.choices(task));
            let terms = Terms { release: self.releases[task], due, weight, count: 1 };
            shop.add_task(terms, self.graph.predecessors(task).iter().map(dependency));
        }
        shop.finish()
    }

    /// The own solvers take tardiness for total completion time, and transfers for dependencies.
    fn extension(&self) -> Option<Extension> {
        if self.objective == Objective::TotalTardiness {
            return Some(Extension { name: "the objective `total_tardiness`", is_relaxed: false });
        }
        self.network.is_some().then_some(Extension { name: "`transfers`", is_relaxed: true })
    }

    /// A graph in which no task has a choice of machines is a job shop.
    fn prefers_general(&self, algorithm: &str) -> bool {
        let has_no_choice = || self.tasks().all(|task| self.durations.choices(task).count() == 1);
        algorithm == "auto" && self.is_makespan() && self.machine_count() > 1 && has_no_choice()
    }

    fn general_solver(&self, algorithm: &str) -> Option<GeneralSolver> {
        let heft: GeneralSolver = |problem, _, search| sequencing::heft(problem, search);
        (algorithm == "heft").then_some(heft)
    }
}
