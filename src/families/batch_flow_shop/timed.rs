//! A batch flow shop as the shared core sees it.

use super::instance::{BatchFlowShopObjective as Objective, BatchTransfer as Transfer};
use super::problem::Problem;
use crate::families::{Extension, Timed};
use crate::model::{Frame, MachineIndex, TaskIndex};
use crate::sequencing::{self, BatchRules, Flow, Setups, Shop, Terms};

impl Timed for Problem {
    fn frame(&self) -> &Frame {
        &self.shop.frame
    }

    fn shop(&self) -> Shop {
        let objective = match self.objective {
            Objective::Makespan => sequencing::Objective::Makespan,
            Objective::IdleTime => sequencing::Objective::IdleTime,
        };
        let mut shop = Shop::new(self.shop.frame.clone(), objective);
        shop.flow = Flow::Batches(BatchRules {
            least: self.shop.least_size,
            most: self.lots.iter().map(|lot| lot.most).max().unwrap_or(1),
            remainder: self.shop.allows_remainder,
            moves_whole: self.transfer == Transfer::Batch,
        });
        let times = self.shop.clone();
        let task = |group: u32| TaskIndex::new(group as usize);
        let setup =
            move |machine, from: Option<u32>, to| times.setups(from.map(task), task(to))[machine];
        if self.shop.has_any_setup() {
            shop.setups = Setups::new(self.shop.machine_count(), self.lots.len(), setup);
        }
        for (task, lot) in TaskIndex::all(self.lots.len()).zip(&self.lots) {
            for option in MachineIndex::all(self.shop.machine_count())
                .zip(self.shop.durations(task).iter().copied())
            {
                shop.add_step([option]);
            }
            shop.add_task(Terms::items(lot.count), []);
        }
        shop.finish()
    }

    /// The own solvers then take batches of any size up to the greatest.
    fn extension(&self) -> Option<Extension> {
        self.shop.allows_remainder.then_some(Extension { name: "`remainder`", is_relaxed: true })
    }
}
