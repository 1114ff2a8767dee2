//! The few choices of machine that a good plan is likely to use.

use super::Workload;
use super::prices::Prices;
use crate::model::{MachineIndex, TaskIndex, Time};
use crate::search::Random;

const MOST_PER_MACHINE: usize = 128;

#[derive(Clone, Copy)]
pub(super) struct Choice {
    pub(super) task: TaskIndex,
    pub(super) machine: MachineIndex,
    pub(super) surcharge: f64,
}

pub(super) struct Shortlist {
    /// Each task's cheapest choice.
    pub(super) homes: Vec<Choice>,
    /// The cheapest of the other choices, in ascending order.
    pub(super) others: Vec<Choice>,
    /// Most tasks cost the same wherever they may run, so prices say little.
    pub(super) is_flat: bool,
}

impl Shortlist {
    pub(super) fn new(
        workload: &Workload,
        prices: &Prices,
        target: Time,
        random: &mut Random,
    ) -> Self {
        let most = MOST_PER_MACHINE * workload.machine_count();
        let by_surcharge = |a: &Choice, b: &Choice| a.surcharge.total_cmp(&b.surcharge);
        let mut homes = Vec::new();
        let mut others = Vec::new();
        let mut row = Vec::new();
        let mut cutoff = f64::MAX;
        let mut flat_tasks = 0;
        for task in workload.tasks() {
            row.clear();
            row.extend(workload.choices_by(task, target).map(|(machine, duration)| {
                // The noise spreads ties over all tasks and machines.
                let surcharge = prices.surcharge(task, machine, duration) + 1e-6 * random.f64();
                Choice { task, machine, surcharge }
            }));
            let is_tie = |choice: &Choice| choice.surcharge <= 0.01 * prices.tasks[task] + 1e-6;
            flat_tasks += usize::from(row.iter().all(is_tie));
            let Some(&home) = row.iter().min_by(|a, b| by_surcharge(a, b)) else { continue };
            homes.push(home);
            others.extend(row.iter().filter(|c| c.machine != home.machine && c.surcharge < cutoff));
            if others.len() > 2 * most {
                cutoff = others.select_nth_unstable_by(most, by_surcharge).1.surcharge;
                others.truncate(most);
            }
        }
        others.sort_unstable_by(by_surcharge);
        others.truncate(most);
        Self { homes, others, is_flat: 10 * flat_tasks >= 9 * workload.task_count() }
    }
}
