//! Decides whether any plan ends by a target, by branch and bound on a Lagrangian relaxation.
//!
//! Give each task a value, and let each machine pack the most valuable tasks that fit, whatever
//! the others take. If together they pack less than all tasks are worth, no plan exists. Values
//! follow the subgradient, and are whole numbers inside the knapsacks, so a proof is exact.

use super::knapsack::{Item, Knapsack};
use super::prices::Prices;
use super::{Assignment, Workload};
use crate::model::{MachineIndex, TaskIndex, Time};
use crate::search::SortByNumber;

/// Longer times are rounded down to this many steps, which only weakens the relaxation.
pub(super) const WIDEST_KNAPSACK: Time = 1023;
const MOST_CHOICES: usize = 20_000;
/// Choices and tasks over all open nodes.
const MOST_STORED: usize = 4_000_000;

/// Subgradient steps at the root and at any other node, and between two searches for choices to
/// drop.
const ROOT_STEPS: u32 = 300;
const NODE_STEPS: u32 = 30;
const STEPS_PER_DROP: u32 = 10;
const MOMENTUM: f32 = 0.7;

pub(super) enum Finding {
    Undecided,
    Plan(Assignment),
    Impossible,
    TooLarge,
}

#[derive(Clone, Copy)]
struct Choice {
    task: TaskIndex,
    machine: MachineIndex,
    duration: Time,
    /// How often its machine has packed it of late, from 0 to 1.
    usage: f32,
}

#[derive(Clone)]
struct Node {
    /// Those of the open tasks, machine by machine.
    choices: Vec<Choice>,
    open: Vec<TaskIndex>,
    rooms: Vec<Time>,
    plan: Assignment,
    values: Vec<f32>,
    /// Subgradient steps left before it branches.
    steps_left: u32,
}

pub(super) struct Prover {
    pub(super) target: Time,
    /// Knapsack cells filled, weighted to match the local searches' measure of work.
    pub(super) work: u64,
    grain: Time,
    stack: Vec<Node>,
    knapsack: Knapsack,
    /// Keeps a knapsack's sum within an `i32`.
    highest_value: f32,
    /// Per task: how many machines packed it, and where its value is heading.
    packed: Vec<u32>,
    direction: Vec<f32>,
}

impl Prover {
    /// `None` where too many choices are left for a proof to be likely.
    pub(super) fn new(workload: &Workload, prices: &Prices, target: Time) -> Option<Self> {
        let allowance = prices.allowance(workload, target);
        let tasks = workload.task_count();
        let mut choices = Vec::new();
        for task in workload.tasks() {
            for (machine, duration) in workload.choices_by(task, target) {
                if prices.surcharge(task, machine, duration) <= allowance {
                    choices.push(Choice { task, machine, duration, usage: 0.5 });
                }
            }
            if choices.len() > MOST_CHOICES {
                return None;
            }
        }
        choices.sort_by_integer(|choice| choice.machine.get() as i64);
        let longest = choices.chunk_by(|a, b| a.machine == b.machine).map(<[_]>::len).max();
        let highest_value = ((1 << 30) / longest.unwrap_or(1)) as f32;
        let highest_cost = prices.tasks.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        let value = |cost: &f64| (cost / highest_cost) as f32 * highest_value / 4.0;
        let machines = MachineIndex::all(workload.machine_count());
        let root = Node {
            choices,
            open: workload.tasks().collect(),
            rooms: machines.map(|machine| workload.room(machine, target)).collect(),
            plan: vec![MachineIndex::default(); tasks],
            values: prices.tasks.iter().map(value).collect(),
            steps_left: ROOT_STEPS,
        };
        let mut prover = Self {
            target,
            work: 0,
            grain: workload.grain,
            stack: Vec::new(),
            knapsack: Knapsack::default(),
            highest_value,
            packed: vec![0; tasks],
            direction: vec![0.0; tasks],
        };
        prover.push(root);
        Some(prover)
    }

    /// One subgradient step on the newest open node.
    pub(super) fn step(&mut self) -> Finding {
        let Some(mut node) = self.stack.pop() else { return Finding::Impossible };
        if node.open.is_empty() {
            return Finding::Plan(node.plan);
        }
        if self.stack.len() * (node.choices.len() + node.plan.len()) > MOST_STORED {
            return Finding::TooLarge;
        }
        node.steps_left -= 1;
        let mut regrets = node.steps_left.is_multiple_of(STEPS_PER_DROP).then(Vec::new);
        let surplus = self.relax(&mut node, regrets.as_mut());
        if surplus < 0 {
            return Finding::Undecided;
        }
        self.adjust_values(&mut node, surplus);
        match regrets {
            Some(regrets) => {
                node.drop_costly_choices(&regrets, surplus);
                if node.steps_left == 0 { self.branch(node) } else { self.push(node) }
            }
            None => self.stack.push(node),
        }
        Finding::Undecided
    }

    fn push(&mut self, mut node: Node) {
        if node.propagate(&mut self.packed) {
            self.stack.push(node);
        }
    }

    /// What the machines pack, minus what the open tasks are worth.
    fn relax(&mut self, node: &mut Node, mut regrets: Option<&mut Vec<(i32, i32)>>) -> i64 {
        let value = |task: TaskIndex| node.values[task] as i32;
        let mut surplus = -node.open.iter().map(|&task| i64::from(value(task))).sum::<i64>();
        node.open.iter().for_each(|&task| self.packed[task] = 0);
        for choices in node.choices.chunk_by_mut(|a, b| a.machine == b.machine) {
            let wanted: Time = choices.iter().map(|choice| choice.duration).sum();
            let room = node.rooms[choices[0].machine].min(wanted);
            let unit = self.grain * (room / self.grain / (WIDEST_KNAPSACK + 1) + 1);
            self.knapsack.items.clear();
            self.knapsack.items.extend(choices.iter_mut().map(|choice| {
                choice.usage *= 0.9;
                Item { size: (choice.duration / unit) as usize, value: value(choice.task) }
            }));
            surplus += i64::from(self.knapsack.solve((room / unit) as usize));
            for position in self.knapsack.packed() {
                choices[position].usage += 0.1;
                self.packed[choices[position].task] += 1;
            }
            if let Some(regrets) = regrets.as_deref_mut() {
                let first = regrets.len();
                regrets.resize(first + choices.len(), (0, 0));
                self.knapsack.regrets(|at, with, without| regrets[first + at] = (with, without));
            }
            self.work += (self.knapsack.cells() / 8 + 8 * choices.len()) as u64;
        }
        surplus
    }

    /// A deflected subgradient step of Polyak's length, aimed a little below zero.
    fn adjust_values(&mut self, node: &mut Node, surplus: i64) {
        let mut norm = 0.0;
        let mut worth = 0.0;
        for &task in &node.open {
            let direction = &mut self.direction[task];
            *direction = MOMENTUM * *direction + 1.0 - self.packed[task] as f32;
            norm += *direction * *direction;
            worth += node.values[task];
        }
        let drop = surplus as f32 + 0.05 * worth / node.open.len() as f32 + 1.0;
        let length = 0.5 * drop / norm.max(1.0);
        for &task in &node.open {
            let value = node.values[task] + length * self.direction[task];
            node.values[task] = value.clamp(0.0, self.highest_value);
        }
    }

    /// Splits on the valuable choice that the relaxation is least sure of.
    fn branch(&mut self, mut node: Node) {
        node.steps_left = NODE_STEPS;
        if !node.propagate(&mut self.packed) {
            return;
        }
        let uncertainty = |choice: &Choice| {
            (node.values[choice.task] + 1.0) * (choice.usage * (1.0 - choice.usage) + 0.01)
        };
        let Some(&chosen) =
            node.choices.iter().max_by(|a, b| uncertainty(a).total_cmp(&uncertainty(b)))
        else {
            return self.stack.push(node);
        };
        let mut taken = node.clone();
        taken.choices.retain(|c| c.task != chosen.task || c.machine == chosen.machine);
        node.choices.retain(|c| c.task != chosen.task || c.machine != chosen.machine);
        self.push(node);
        self.push(taken);
    }
}

impl Node {
    /// Drops the choices that would cost more than the surplus if forced. Forcing one costs what
    /// its machine loses by having to pack the task, plus what every other machine loses without
    /// it.
    fn drop_costly_choices(&mut self, regrets: &[(i32, i32)], surplus: i64) {
        let mut losses = vec![0; self.plan.len()];
        for (choice, &(_, without)) in self.choices.iter().zip(regrets) {
            losses[choice.task] += i64::from(without);
        }
        let mut regrets = regrets.iter();
        self.choices.retain(|choice| {
            let cost = |&(with, without)| losses[choice.task] + i64::from(with - without);
            regrets.next().is_some_and(|regret| cost(regret) <= surplus)
        });
    }

    /// Assigns the tasks with one choice left. False if a task has none.
    fn propagate(&mut self, counts: &mut [u32]) -> bool {
        loop {
            self.open.iter().for_each(|&task| counts[task] = 0);
            self.choices.retain(|choice| choice.duration <= self.rooms[choice.machine]);
            self.choices.iter().for_each(|choice| counts[choice.task] += 1);
            if self.open.iter().any(|&task| counts[task] == 0) {
                return false;
            }
            let open_before = self.open.len();
            self.open.retain(|&task| counts[task] > 1);
            if self.open.len() == open_before {
                return true;
            }
            for choice in self.choices.extract_if(.., |choice| counts[choice.task] == 1) {
                self.plan[choice.task] = choice.machine;
                self.rooms[choice.machine] -= choice.duration;
            }
            if self.rooms.iter().any(|&room| room < 0) {
                return false;
            }
        }
    }
}
