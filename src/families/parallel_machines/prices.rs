//! The dual of the assignment LP: a price for each machine's time.
//!
//! Under any prices, the tasks cost at least the sum of their cheapest choices, and the machines'
//! time up to the makespan must pay for that. Good prices come from letting each task spread over
//! its machines in proportion to cost^(−sharpness), scaling the machines until their loads are
//! level, and doubling the sharpness.

use super::{Assignment, Workload, greedy};
use crate::model::{MachineIndex, TaskIndex, Time};
use crate::search::Search;

const STAGES: i32 = 11;
const ROUNDS_PER_STAGE: usize = 40;
/// A choice that would get less than this share of a task is left out of a stage.
const LEAST_SHARE: f64 = 1e-5;
/// The share of a machine's last correction that is added to the next, if both go the same way.
const MOMENTUM: f64 = 0.9;
/// A stage ends once every load is within this share of the level.
const LEVEL_TOLERANCE: f64 = 1e-4;
/// Covers the rounding of sums of floats.
const MARGIN: f64 = 1e-9;

#[derive(Clone)]
pub(super) struct Prices {
    pub(super) machines: Vec<f64>,
    /// Per task: the cost of its cheapest choice among those that can improve on the best plan.
    pub(super) tasks: Vec<f64>,
    total: f64,
}

/// A task's choice within one stage.
struct Share {
    machine: MachineIndex,
    duration: f32,
    affinity: f32,
}

impl Prices {
    /// Raises the search's bound on the way. Its best plan must exist.
    pub(super) fn find(workload: &Workload, search: &mut Search<'_, Assignment>) -> Self {
        let target = search.best_score() - 1;
        let mut current = Self::new(workload, first_guess(workload), target);
        let mut best = current.clone();
        let mut best_level = f64::MIN;
        for stage in 1..=STAGES + 1 {
            let level = level(workload, &current.machines, current.total);
            if level > best_level {
                best = current.clone();
                best_level = level;
                search.raise_bound(current.bound(workload, target));
            }
            if stage > STAGES || workload.identical || !search.next_iteration() {
                break;
            }
            let machines = current.levelled(workload, stage, target, search);
            current = Self::new(workload, machines, target);
        }
        best
    }

    fn new(workload: &Workload, machines: Vec<f64>, target: Time) -> Self {
        let cheapest = |task| {
            let costs = workload.choices_by(task, target);
            let costs = costs.map(|(machine, duration)| machines[machine] * duration as f64);
            costs.reduce(f64::min).unwrap_or(0.0)
        };
        let tasks: Vec<f64> = workload.tasks().map(cheapest).collect();
        Self { total: tasks.iter().sum(), tasks, machines }
    }

    /// What a choice costs above the task's cheapest.
    pub(super) fn surcharge(&self, task: TaskIndex, machine: MachineIndex, duration: Time) -> f64 {
        self.machines[machine] * duration as f64 - self.tasks[task]
    }

    /// The most that surcharges and idle time can cost in a plan that ends by `target`.
    pub(super) fn allowance(&self, workload: &Workload, target: Time) -> f64 {
        let worth = |machine| self.machines[machine] * workload.room(machine, target) as f64;
        MachineIndex::all(self.machines.len()).map(worth).sum::<f64>() * (1.0 + MARGIN) - self.total
    }

    /// The least makespan that these prices do not rule out, but at most `target` + 1.
    fn bound(&self, workload: &Workload, target: Time) -> Time {
        let mut low = 0;
        let mut high = target + 1;
        while low < high {
            let middle = low + (high - low) / 2;
            if self.allowance(workload, middle) < 0.0 { low = middle + 1 } else { high = middle }
        }
        workload.round_up(low).min(target + 1)
    }

    /// The machines' prices after one stage, whose sharpness is 2^`stage`.
    fn levelled(
        &self,
        workload: &Workload,
        stage: i32,
        target: Time,
        search: &Search<'_, Assignment>,
    ) -> Vec<f64> {
        let sharpness = 1 << stage;
        let reach = LEAST_SHARE.powf(-1.0 / f64::from(sharpness));
        let mut shares = Vec::new();
        let mut ends = Vec::new();
        for task in workload.tasks().filter(|&task| self.tasks[task] > 0.0) {
            for (machine, duration) in workload.choices_by(task, target) {
                let cost = self.machines[machine] * duration as f64;
                if cost <= reach * self.tasks[task] {
                    let affinity = (self.tasks[task] / cost).powi(sharpness) as f32;
                    shares.push(Share { machine, duration: duration as f32, affinity });
                }
            }
            ends.push(shares.len());
        }
        let mut scales = vec![1.0_f64; self.machines.len()];
        let mut loads = scales.clone();
        let mut momenta = vec![0.0; scales.len()];
        for _ in (0..ROUNDS_PER_STAGE).take_while(|_| !search.interrupted()) {
            spread(&shares, &ends, &scales, &mut loads);
            let cost = loads.iter().zip(&self.machines).map(|(load, price)| load * price).sum();
            let level = level(workload, &self.machines, cost);
            let origin = workload.level(0);
            let mut imbalance = 0.0_f64;
            for (machine, scale) in scales.iter_mut().enumerate() {
                let room = (level - (workload.ready[machine] - origin) as f64).max(0.0);
                let error = ((room + MARGIN) / (loads[machine] + MARGIN)).ln().clamp(-1.0, 1.0);
                let momentum = &mut momenta[machine];
                *momentum =
                    error + if error * *momentum > 0.0 { MOMENTUM * *momentum } else { 0.0 };
                *scale = (*scale * momentum.exp()).clamp(1e-4, 1e4);
                imbalance = imbalance.max(error.abs());
            }
            if imbalance < LEVEL_TOLERANCE {
                break;
            }
        }
        let price = |(price, scale): (&f64, f64)| price * scale.powf(-1.0 / f64::from(sharpness));
        self.machines.iter().zip(scales).map(price).collect()
    }

    /// A plan near the LP's: each task on its cheapest machine that has room until `target`.
    pub(super) fn round(
        &self,
        workload: &Workload,
        order: &[TaskIndex],
        target: Time,
    ) -> Assignment {
        let mut free = workload.ready.clone();
        let mut plan = vec![MachineIndex::default(); order.len()];
        for &task in order {
            let choices = workload.durations.choices(task);
            let fitting = choices.filter(|&(machine, duration)| free[machine] + duration <= target);
            let cheapest = fitting
                .map(|(machine, duration)| (self.surcharge(task, machine, duration), machine))
                .min_by(|a, b| a.0.total_cmp(&b.0));
            plan[task] =
                cheapest.map_or_else(|| greedy::earliest(workload, &free, task).1, |c| c.1);
            free[plan[task]] += workload.durations.get(task, plan[task]);
        }
        plan
    }
}

/// Each machine's mean speed, which is the right price where machines differ only in speed.
fn first_guess(workload: &Workload) -> Vec<f64> {
    let mut sums = vec![(1e-9, 1e-9); workload.machine_count()];
    for task in workload.tasks() {
        for (machine, duration) in workload.durations.choices(task) {
            sums[machine].0 += workload.shortest[task] as f64;
            sums[machine].1 += duration as f64;
        }
    }
    sums.iter().map(|(shortest, own)| shortest / own).collect()
}

/// Each machine's load when every task divides itself by affinity × scale.
fn spread(shares: &[Share], ends: &[usize], scales: &[f64], loads: &mut [f64]) {
    loads.fill(0.0);
    let mut start = 0;
    for &end in ends {
        let weight = |share: &Share| f64::from(share.affinity) * scales[share.machine];
        let normalizer = 1.0 / shares[start..end].iter().map(weight).sum::<f64>();
        for share in &shares[start..end] {
            loads[share.machine] += weight(share) * normalizer * f64::from(share.duration);
        }
        start = end;
    }
}

/// How long after the first machine is ready the machines' time is worth `cost`.
fn level(workload: &Workload, prices: &[f64], cost: f64) -> f64 {
    let origin = workload.level(0);
    let mut level = f64::MAX;
    loop {
        let waits = workload.ready.iter().map(|ready| (ready - origin) as f64);
        let working = waits.zip(prices).filter(|&(wait, _)| wait <= level);
        let (worth, rate) = working
            .fold((cost, 0.0), |(worth, rate), (wait, price)| (worth + wait * price, rate + price));
        if worth / rate >= level {
            return level;
        }
        level = worth / rate;
    }
}
