//! A job shop as the shared core sees it.

use std::sync::Arc;

use super::problem::{JobShopObjective, Problem};
use crate::families::{GeneralSolver, Timed};
use crate::model::{Frame, TaskIndex};
use crate::sequencing::{
    self, Dependency, DispatchRule, Objective, Setups, Shop, Subproblem, Terms,
};

impl Problem {
    pub(super) fn whole(&self) -> &Subproblem {
        self.whole.get_or_init(|| Subproblem::whole(Arc::new(self.shop())))
    }
}

impl Timed for Problem {
    fn frame(&self) -> &Frame {
        &self.frame
    }

    fn shop(&self) -> Shop {
        let objective = match self.objective {
            JobShopObjective::Makespan => Objective::Makespan,
            _ => Objective::WeightedSum,
        };
        let mut shop = Shop::new(self.frame.clone(), objective);
        if self.setups.longest() > 0 {
            let table = self.setups.clone();
            let rule = move |machine, from, to| table.between(machine, from, to);
            shop.setups = Setups::new(self.frame.machines.len(), self.setups.group_count(), rule);
        }
        for (index, task) in TaskIndex::all(self.tasks.len()).zip(&self.tasks) {
            for position in task.steps.clone() {
                shop.add_step(self.options.get(position).iter().copied());
                shop.set_lag_and_group(self.steps[position].lag, self.steps[position].group);
            }
            let (due, weight) = match (self.objective, task.due) {
                (JobShopObjective::TotalCompletionTime, _) => (0, task.weight),
                (JobShopObjective::TotalTardiness, Some(due)) => (due, task.weight),
                (_, due) => (due.unwrap_or(0), 0),
            };
            let before = self.graph.predecessors(index).iter();
            let terms = Terms { release: task.release, due, weight, count: 1 };
            shop.add_task(terms, before.map(|&task| Dependency { task, size: 0.0 }));
        }
        shop.finish()
    }

    fn prefers_general(&self, _algorithm: &str) -> bool {
        true
    }

    fn general_solver(&self, algorithm: &str) -> Option<GeneralSolver> {
        match algorithm {
            "dispatch" => Some(|problem, parameters, search| {
                let rule = parameters.choice("rule").and_then(DispatchRule::named);
                sequencing::dispatch(problem, rule, search);
            }),
            "tabu_search" => Some(|problem, _, search| sequencing::tabu_search(problem, search)),
            "branch_and_bound" => Some(|problem, _, search| sequencing::prove(problem, search)),
            _ => None,
        }
    }
}
