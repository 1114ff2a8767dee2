//! Divides the tasks of two machines anew by subset sums, for machines that are alike.
//!
//! The search lowers the machines' total time past a target just under the best makespan. It takes
//! any division that is no worse, and a slightly worse one now and then.

use super::{Assignment, Workload};
use crate::families::duration_table::DurationTable;
use crate::model::{MachineIndex, TaskIndex, Time};
use crate::search::{Random, Search, allowance, geometric};

/// Tasks that one division may move.
const MOST_PICKED: usize = 9;
/// How often a division takes in a late machine.
const LATE_MACHINE_CHANCE: f64 = 0.25;
/// The temperature falls from each of these in turn to the last, over so many runs. Its unit is a
/// tenth of the gap, or a grain at least.
const FIRST_TEMPERATURES: [f64; 2] = [0.5, 3.0];
const LAST_TEMPERATURE: f64 = 0.25;
const RUNS_PER_COOLING: usize = 400;

pub(super) struct Resplit<'a> {
    workload: &'a Workload,
    /// Per machine.
    prices: &'a [f64],
    plan: Assignment,
    tasks: Vec<Vec<TaskIndex>>,
    loads: Vec<Time>,
    target: Time,
    /// The machines that end after the target.
    late: Vec<MachineIndex>,
    /// The tasks in play, and for every subset of them that changes sides, both machines' excess.
    picked: Vec<TaskIndex>,
    outcomes: Vec<[f64; 2]>,
    runs: usize,
}

impl<'a> Resplit<'a> {
    pub(super) fn new(workload: &'a Workload, prices: &'a [f64]) -> Self {
        Self {
            workload,
            prices,
            plan: Vec::new(),
            tasks: vec![Vec::new(); prices.len()],
            loads: vec![0; prices.len()],
            target: Time::MAX,
            late: Vec::new(),
            picked: Vec::new(),
            outcomes: Vec::new(),
            runs: 0,
        }
    }

    /// Looks at about `work` divisions.
    pub(super) fn run(&mut self, work: u64, search: &mut Search<'_, Assignment>) {
        let machines = self.loads.len();
        let mut spent = 0;
        if self.target >= search.best_score() {
            self.adopt(search);
        }
        let gap = (search.best_score() - search.bound()) as f64;
        let hot = FIRST_TEMPERATURES[self.runs / RUNS_PER_COOLING % FIRST_TEMPERATURES.len()];
        let progress = (self.runs % RUNS_PER_COOLING) as f64 / RUNS_PER_COOLING as f64;
        let in_units = geometric(hot, LAST_TEMPERATURE, progress);
        self.runs += 1;
        // The more machines there are, the colder it must be for none of them to be late.
        let damping = (5.0 / (machines as f64).sqrt()).min(1.0);
        let temperature = in_units * damping * (self.workload.grain as f64).max(0.1 * gap);
        while spent < work && machines > 1 && search.bound() < search.best_score() {
            let random = &mut search.random;
            let any = MachineIndex::new(random.usize(..machines));
            let first = random
                .choice(&self.late)
                .filter(|_| random.f64() < LATE_MACHINE_CHANCE)
                .map_or(any, |&late| late);
            let second = MachineIndex::new((first.get() + random.usize(1..machines)) % machines);
            let tolerance = allowance(temperature, random);
            self.divide([first, second], tolerance, random);
            spent += self.outcomes.len() as u64 / 2 + 40;
            if self.late.is_empty() {
                search.offer(self.workload.makespan(&self.plan), || self.plan.clone());
                self.aim_below(search.best_score());
                spent += self.plan.len() as u64;
            }
        }
    }

    fn adopt(&mut self, search: &Search<'_, Assignment>) {
        let Some((score, plan)) = search.best() else { return };
        self.plan.clone_from(&plan);
        self.tasks.iter_mut().for_each(Vec::clear);
        self.loads.fill(0);
        for (task, &machine) in self.workload.tasks().zip(&self.plan) {
            self.tasks[machine].push(task);
            self.loads[machine] += self.workload.durations.get(task, machine);
        }
        self.aim_below(score);
    }

    fn aim_below(&mut self, score: Time) {
        self.target = self.workload.round_down(score - 1);
        let machines = MachineIndex::all(self.loads.len());
        self.late = machines.filter(|&machine| self.excess(machine) > 0).collect();
    }

    fn excess(&self, machine: MachineIndex) -> Time {
        self.loads[machine] - self.workload.room(machine, self.target)
    }

    /// Draws tasks that may run on both machines.
    fn pick(&mut self, pair: [MachineIndex; 2], random: &mut Random) {
        let [first, second] = pair.map(|machine| self.tasks[machine].len());
        let mut left = [first, second];
        let mut draws = 4 * MOST_PICKED;
        self.picked.clear();
        while left != [0, 0] && self.picked.len() < MOST_PICKED && draws > 0 {
            let draw = random.usize(..left[0] + left[1]);
            let (side, position) = if draw < left[0] { (0, draw) } else { (1, draw - left[0]) };
            let tasks = &mut self.tasks[pair[side]];
            left[side] -= 1;
            draws -= 1;
            tasks.swap(position, left[side]);
            let task = tasks[left[side]];
            if self.workload.durations.get(task, pair[1 - side]) != DurationTable::FORBIDDEN {
                self.picked.push(task);
            }
        }
        // With one task held in place, no division is the mirror image of another.
        let same_start = self.workload.ready[pair[0]] == self.workload.ready[pair[1]];
        if self.workload.identical && same_start && left == [0, 0] {
            self.picked.pop();
        }
    }

    /// Takes the best other division, if it is worse by no more than `tolerance`.
    fn divide(&mut self, pair: [MachineIndex; 2], tolerance: f64, random: &mut Random) {
        self.pick(pair, random);
        let durations = &self.workload.durations;
        self.outcomes.resize(1 << self.picked.len(), [0.0; 2]);
        self.outcomes[0] = pair.map(|machine| self.excess(machine) as f64);
        for (bit, &task) in self.picked.iter().enumerate() {
            let change = pair.map(|machine| {
                let duration = durations.get(task, machine) as f64;
                if self.plan[task] == machine { -duration } else { duration }
            });
            let (without, with) = self.outcomes.split_at_mut(1 << bit);
            for (with, without) in with.iter_mut().zip(without) {
                *with = [without[0] + change[0], without[1] + change[1]];
            }
        }
        let ratio = self.prices[pair[1]] / self.prices[pair[0]];
        let positive = |excess: f64| if excess > 0.0 { excess } else { 0.0 };
        let lateness = |&[first, second]: &[f64; 2]| positive(first) + ratio * positive(second);
        let mut least = lateness(&self.outcomes[0]) + tolerance;
        let mut chosen = 0;
        let mut ties = 0;
        for (subset, outcome) in self.outcomes.iter().enumerate().skip(1) {
            let lateness = lateness(outcome);
            if lateness <= least {
                ties = if lateness < least { 1 } else { ties + 1 };
                least = lateness;
                if random.u32(..ties) == 0 {
                    chosen = subset;
                }
            }
        }
        if chosen != 0 {
            self.exchange(pair, chosen);
        }
    }

    fn exchange(&mut self, pair: [MachineIndex; 2], subset: usize) {
        for (_, &task) in self.picked.iter().enumerate().filter(|(bit, _)| subset >> bit & 1 == 1) {
            let from = self.plan[task];
            let to = if from == pair[0] { pair[1] } else { pair[0] };
            // Picked tasks stand near the end of their list.
            if let Some(position) = self.tasks[from].iter().rposition(|&other| other == task) {
                self.tasks[from].swap_remove(position);
            }
            self.tasks[to].push(task);
            self.plan[task] = to;
            self.loads[from] -= self.workload.durations.get(task, from);
            self.loads[to] += self.workload.durations.get(task, to);
        }
        self.late.retain(|machine| !pair.contains(machine));
        for machine in pair {
            if self.excess(machine) > 0 {
                self.late.push(machine);
            }
        }
    }
}
