//! Ejection chains against a target makespan, for machines that differ.
//!
//! The search minimises the surcharges of its choices plus a penalty on each machine's time past
//! the target. A chain moves a task to another machine, one of that machine's tasks onward, and so
//! on. Where no chain gains, the penalties of the late machines rise.

use super::prices::Prices;
use super::shortlist::Shortlist;
use super::{Assignment, Workload};
use crate::model::{MachineIndex, TaskIndex, Time};
use crate::search::{Random, Search};

const LONGEST_CHAIN: usize = 4;
/// Exits that one search for a chain may look at.
const PATIENCE: u64 = 3000;
/// A late machine's penalty grows by up to this share at a time.
const RISE: f64 = 0.5;
/// A target lasts for this many times the effort of setting it up.
const TERM: u64 = 500;

/// A way for a task to leave its machine. Times are floats, which hold any tick count exactly.
#[derive(Clone, Copy)]
struct Exit {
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
    /// The rest are per machine.
    exits: Vec<Vec<Exit>>,
    /// Its load minus its room until the target.
    excess: Vec<f64>,
    penalties: Vec<f64>,
    /// The machines from which a gaining chain may start.
    unsettled: Vec<MachineIndex>,
    chain: Vec<Exit>,
    /// The mean of penalty / price.
    strictness: f64,
    /// Exits looked at, in all and when the present target and chain search end.
    effort: u64,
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
            exits: vec![Vec::new(); machines],
            excess: vec![0.0; machines],
            penalties: prices.machines.clone(),
            unsettled: Vec::new(),
            chain: Vec::new(),
            strictness: 1.0,
            effort: 0,
            retarget_at: 0,
            give_up_at: 0,
        }
    }

    /// Looks at about `effort` exits.
    pub(super) fn run(&mut self, effort: u64, search: &mut Search<'_, Assignment>) {
        let end = self.effort + effort;
        while self.effort < end && search.bound() < search.best_score() {
            if self.effort >= self.retarget_at || self.target >= search.best_score() {
                self.retarget(search);
            }
            self.effort += 8;
            if self.unsettled.is_empty() {
                self.raise_penalties(&mut search.random);
            }
            let position = search.random.usize(..self.unsettled.len());
            let machine = self.unsettled.swap_remove(position);
            self.give_up_at = self.effort + PATIENCE;
            let offset = search.random.u32(..);
            if (1..=LONGEST_CHAIN).any(|links| self.extend(machine, 0.0, links, offset)) {
                self.apply_chain();
                self.offer(search);
            }
        }
    }

    /// Draws a target, a strictness and a number of choices, since no one setting suits all
    /// instances. The plan stays.
    fn retarget(&mut self, search: &mut Search<'_, Assignment>) {
        let workload = self.workload;
        let best = search.best_score();
        let bound = search.bound();
        let random = &mut search.random;
        let share = if self.effort == 0 { 1.0 } else { 0.2 * random.f64() };
        self.target = workload.round_down(best - 1 - ((best - 1 - bound) as f64 * share) as Time);
        self.strictness = 0.3 * 16.0_f64.powf(random.f64());
        let count = (10.0 * 6.0_f64.powf(random.f64())) as usize * workload.machine_count();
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
            self.exits[machine].clear();
            self.excess[machine] = -workload.room(machine, self.target) as f64;
            self.unsettled.push(machine);
        }
        for task in workload.tasks() {
            self.excess[self.plan[task]] += workload.durations.get(task, self.plan[task]) as f64;
            self.add_exits(task);
        }
        let setup = 4 * (workload.task_count() + count) as u64;
        self.effort += setup;
        self.retarget_at = self.effort + TERM * setup;
        self.offer(search);
    }

    fn add_exits(&mut self, task: TaskIndex) {
        let from = self.plan[task];
        let row = self.workload.durations.row(task);
        let cost = |machine: MachineIndex| self.prices.machines[machine] * row[machine] as f64;
        self.exits[from].extend(self.choices[task].iter().filter(|&&to| to != from).map(|&to| {
            Exit {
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
        let count = self.exits[from].len();
        let excess = self.excess[from];
        let late = excess.max(0.0);
        let penalty = self.penalties[from];
        let first = ((count as u64 * u64::from(offset)) >> 32) as usize;
        self.effort += count as u64 + 2;
        for position in (first..count).chain(0..first) {
            let exit = self.exits[from][position];
            // As in Lin and Kernighan's search, a chain must gain before its last task lands.
            let open = change + exit.extra_cost - penalty * late.min(exit.duration_here);
            let noise = -1e-9 * exit.duration_here * penalty;
            if open >= noise {
                continue;
            }
            let there = self.excess[exit.to];
            let overflow = (there + exit.duration_there).max(0.0).min(exit.duration_there);
            let closed = open + self.penalties[exit.to] * overflow;
            let gains = closed < noise;
            if !gains && (links == 1 || self.effort > self.give_up_at)
                || self.chain.iter().any(|link| link.task == exit.task)
            {
                continue;
            }
            self.excess[from] = excess - exit.duration_here;
            self.excess[exit.to] = there + exit.duration_there;
            self.chain.push(exit);
            if gains || self.extend(exit.to, closed, links - 1, offset) {
                return true;
            }
            self.chain.pop();
            self.excess[from] = excess;
            self.excess[exit.to] = there;
        }
        false
    }

    fn apply_chain(&mut self) {
        while let Some(Exit { task, to, .. }) = self.chain.pop() {
            let from = std::mem::replace(&mut self.plan[task], to);
            self.exits[from].retain(|exit| exit.task != task);
            self.effort += self.exits[from].len() as u64 + 8;
            self.add_exits(task);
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
            self.effort += self.plan.len() as u64;
            search.offer(self.workload.makespan(&self.plan), || self.plan.clone());
        }
    }

    fn raise_penalties(&mut self, random: &mut Random) {
        let prices = &self.prices.machines;
        let count = self.penalties.len();
        let mut sum = 0.0;
        for machine in MachineIndex::all(count) {
            if self.excess[machine] > 0.0 {
                self.penalties[machine] *= 1.0 + RISE * random.f64();
                self.unsettled.push(machine);
            }
            sum += self.penalties[machine] / prices[machine];
        }
        let scale = self.strictness * count as f64 / sum;
        for (penalty, price) in self.penalties.iter_mut().zip(prices) {
            *penalty = (*penalty * scale).max(0.05 * price);
        }
        // Lower penalties elsewhere may have opened a chain too.
        self.unsettled.push(MachineIndex::new(random.usize(..count)));
        self.effort += 2 * count as u64;
    }
}
