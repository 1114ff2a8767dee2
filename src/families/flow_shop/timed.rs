//! A flow shop as the shared core sees it.

use super::instance::FlowShopObjective as Objective;
use super::problem::Problem;
use crate::families::{Extension, Timed};
use crate::model::{Frame, MachineIndex};
use crate::sequencing::{self, Flow, Shop, Terms};

impl Timed for Problem {
    fn frame(&self) -> &Frame {
        &self.frame
    }

    fn shop(&self) -> Shop {
        let objective = match self.shop.objective {
            Objective::Makespan => sequencing::Objective::Makespan,
            Objective::IdleTime => sequencing::Objective::IdleTime,
            Objective::TotalCompletionTime | Objective::TotalTardiness => {
                sequencing::Objective::WeightedSum
            }
        };
        let mut shop = Shop::new(self.frame.clone(), objective);
        shop.flow = if self.shop.permutation { Flow::OneOrder } else { Flow::Free };
        for (task, terms) in self.shop.tasks().zip(&self.shop.terms) {
            let machines = MachineIndex::all(self.shop.machine_count());
            for machine in machines.filter(|&machine| !self.skips(task, machine)) {
                shop.add_step([(machine, self.shop.row(task)[machine])]);
            }
            shop.add_task(
                Terms { release: terms.release, due: terms.due, weight: terms.weight, count: 1 },
                [],
            );
        }
        shop.finish()
    }

    /// The own solvers give a skipped machine a turn of no length, which can hold a task up.
    fn extension(&self) -> Option<Extension> {
        self.has_skips().then_some(Extension { name: "a null in `durations`", is_relaxed: false })
    }
}
