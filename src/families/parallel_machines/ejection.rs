//! Ejection chains against a target makespan, for machines that differ.
//!
//! The search minimises the surcharges of its choices plus a penalty on each machine's time past
//! the target. A chain moves a task to another machine, one of that machine's tasks onward, and so
//! on. Where no chain gains, the penalties of the late machines rise.

use super::prices::Prices;
use super::shortlist::Shortlist;
use super::{Assignment, Workload};
use crate::model::{MachineIndex, TaskIndex, Time};
use crate::search::{Random, Search, geometric};

const LONGEST_CHAIN: usize = 4;
/// Moves that one search for a chain may look at.
const MOST_MOVES_PER_CHAIN: u64 = 3000;
/// A late machine's penalty grows by up to this share at a time.
const MOST_PENALTY_RISE: f64 = 0.5;
/// A target lasts for this many times the work of setting it up.
const TARGET_LIFETIME: u64 = 500;
/// The first target is the bound. Later ones lie up to this share of the gap below the best plan.
const MOST_GAP_SHARE: f64 = 0.2;
/// The ranges from which each target draws its settings.
const PENALTY_RATIOS: (f64, f64) = (0.3, 4.8);
const CHOICES_PER_MACHINE: (f64, f64) = (10.0, 60.0);
/// No machine's penalty falls below this share of its price.
const LEAST_PENALTY_RATIO: f64 = 0.05;

/// A way for a task to leave its machine. Times are floats, which hold any tick count exactly.
#[derive(Clone, Copy)]
struct Move {
    task: TaskIndex,
    to: MachineIndex,
    duration_here: f64,
    duration_there: f64,
    extra_cost: f64,
}

pub(super) struct Ejection<'a> {
    workload: &'a Workload,
    prices: &'a Prices,
    shortlist: &'a Shortlist,
    plan: Assignment,
    target: Time,
    /// Per task: the machines that it may use for the present target.
    choices: Vec<Vec<MachineIndex>>,
    /// Per machine: the ways for its tasks to leave it.
    moves: Vec<Vec<Move>>,
    /// Per machine: its load minus its room until the target, and the cost of a tick too many.
    excess: Vec<f64>,
    penalties: Vec<f64>,
    /// The machines from which a gaining chain may start.
    unsettled: Vec<MachineIndex>,
    chain: Vec<Move>,
    /// The mean of penalty / price.
    penalty_ratio: f64,
    /// Moves looked at, in all and when the present target and chain search end.
    work: u64,
    retarget_at: u64,
    give_up_at: u64,
}

impl<'a> Ejection<'a> {
    pub(super) fn new(
        workload: &'a Workload,
        prices: &'a Prices,
        shortlist: &'a Shortlist,
        plan: Assignment,
    ) -> Self {
        let machines = workload.machine_count();
        Self {
            workload,
            prices,
            shortlist,
            target: 0,
            choices: vec![Vec::new(); plan.len()],
            plan,
            moves: vec![Vec::new(); machines],
            excess: vec![0.0; machines],
            penalties: prices.machines.clone(),
            unsettled: Vec::new(),
            chain: Vec::new(),
            penalty_ratio: 1.0,
            work: 0,
            retarget_at: 0,
            give_up_at: 0,
        }
    }

    /// Looks at about `work` moves.
    pub(super) fn run(&mut self, work: u64, search: &mut Search<'_, Assignment>) {
        let end = self.work + work;
        while self.work < end && search.bound() < search.best_score() {
            if self.work >= self.retarget_at || self.target >= search.best_score() {
                self.retarget(search);
            }
            self.work += 8;
            if self.unsettled.is_empty() {
                self.raise_penalties(&mut search.random);
            }
            let position = search.random.usize(..self.unsettled.len());
            let machine = self.unsettled.swap_remove(position);
            self.give_up_at = self.work + MOST_MOVES_PER_CHAIN;
            let offset = search.random.u32(..);
            if (1..=LONGEST_CHAIN).any(|links| self.extend(machine, 0.0, links, offset)) {
                self.apply_chain();
                self.offer(search);
            }
        }
    }

    /// Draws a target, a penalty ratio and a number of choices, since no one setting suits all
    /// instances. The plan stays.
    fn retarget(&mut self, search: &mut Search<'_, Assignment>) {
        let workload = self.workload;
        let best = search.best_score();
        let bound = search.bound();
        let random = &mut search.random;
        let share = if self.work == 0 { 1.0 } else { MOST_GAP_SHARE * random.f64() };
        self.target = workload.round_down(best - 1 - ((best - 1 - bound) as f64 * share) as Time);
        self.penalty_ratio = geometric(PENALTY_RATIOS.0, PENALTY_RATIOS.1, random.f64());
        let count = geometric(CHOICES_PER_MACHINE.0, CHOICES_PER_MACHINE.1, random.f64()) as usize
            * workload.machine_count();
        let allowance = self.prices.allowance(workload, best - 1) + 1e-6;
        let others = self.shortlist.others.iter().take(count);
        let others = others.take_while(|choice| choice.surcharge <= allowance);
        self.choices.iter_mut().for_each(Vec::clear);
        for choice in self.shortlist.homes.iter().chain(others) {
            let duration = workload.durations.get(choice.task, choice.machine);
            if workload.ready[choice.machine] + duration < best {
                self.choices[choice.task].push(choice.machine);
            }
        }
        self.unsettled.clear();
        for machine in MachineIndex::all(workload.machine_count()) {
            self.moves[machine].clear();
            self.excess[machine] = -workload.room(machine, self.target) as f64;
            self.unsettled.push(machine);
        }
        for task in workload.tasks() {
            self.excess[self.plan[task]] += workload.durations.get(task, self.plan[task]) as f64;
            self.add_moves(task);
        }
        let setup = 4 * (workload.task_count() + count) as u64;
        self.work += setup;
        self.retarget_at = self.work + TARGET_LIFETIME * setup;
        self.offer(search);
    }

    fn add_moves(&mut self, task: TaskIndex) {
        let from = self.plan[task];
        let row = self.workload.durations.row(task);
        let cost = |machine: MachineIndex| self.prices.machines[machine] * row[machine] as f64;
        self.moves[from].extend(self.choices[task].iter().filter(|&&to| to != from).map(|&to| {
            Move {
                task,
                to,
                duration_here: row[from] as f64,
                duration_there: row[to] as f64,
                extra_cost: cost(to) - cost(from),
            }
        }));
    }

    /// Continues the chain, whose `change` so far is no gain, with up to `links` more from `from`.
    /// On success the chain stands and `excess` reflects it.
    fn extend(&mut self, from: MachineIndex, change: f64, links: usize, offset: u32) -> bool {
        let count = self.moves[from].len();
        let excess = self.excess[from];
        let late = excess.max(0.0);
        let penalty = self.penalties[from];
        let first = ((count as u64 * u64::from(offset)) >> 32) as usize;
        self.work += count as u64 + 2;
        for position in (first..count).chain(0..first) {
            let link = self.moves[from][position];
            // As in Lin and Kernighan's search, a chain must gain before its last task lands.
            let open = change + link.extra_cost - penalty * late.min(link.duration_here);
            let tolerance = -1e-9 * link.duration_here * penalty;
            if open >= tolerance {
                continue;
            }
            let there = self.excess[link.to];
            let overflow = (there + link.duration_there).max(0.0).min(link.duration_there);
            let closed = open + self.penalties[link.to] * overflow;
            let gains = closed < tolerance;
            if !gains && (links == 1 || self.work > self.give_up_at)
                || self.chain.iter().any(|earlier| earlier.task == link.task)
            {
                continue;
            }
            self.excess[from] = excess - link.duration_here;
            self.excess[link.to] = there + link.duration_there;
            self.chain.push(link);
            if gains || self.extend(link.to, closed, links - 1, offset) {
                return true;
            }
            self.chain.pop();
            self.excess[from] = excess;
            self.excess[link.to] = there;
        }
        false
    }

    fn apply_chain(&mut self) {
        while let Some(Move { task, to, .. }) = self.chain.pop() {
            let from = std::mem::replace(&mut self.plan[task], to);
            self.moves[from].retain(|other| other.task != task);
            self.work += self.moves[from].len() as u64 + 8;
            self.add_moves(task);
            for machine in [from, to] {
                if !self.unsettled.contains(&machine) {
                    self.unsettled.push(machine);
                }
            }
        }
    }

    fn offer(&mut self, search: &mut Search<'_, Assignment>) {
        let margin = (search.best_score() - self.target) as f64;
        if self.excess.iter().all(|&excess| excess < margin) {
            self.work += self.plan.len() as u64;
            search.offer(self.workload.makespan(&self.plan), || self.plan.clone());
        }
    }

    fn raise_penalties(&mut self, random: &mut Random) {
        let prices = &self.prices.machines;
        let count = self.penalties.len();
        let mut sum = 0.0;
        for machine in MachineIndex::all(count) {
            if self.excess[machine] > 0.0 {
                self.penalties[machine] *= 1.0 + MOST_PENALTY_RISE * random.f64();
                self.unsettled.push(machine);
            }
            sum += self.penalties[machine] / prices[machine];
        }
        let scale = self.penalty_ratio * count as f64 / sum;
        for (penalty, price) in self.penalties.iter_mut().zip(prices) {
            *penalty = (*penalty * scale).max(LEAST_PENALTY_RATIO * price);
        }
        // Lower penalties elsewhere may have opened a chain too.
        self.unsettled.push(MachineIndex::new(random.usize(..count)));
        self.work += 2 * count as u64;
    }
}
