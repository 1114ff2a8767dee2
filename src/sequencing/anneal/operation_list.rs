//! A plan as one list of operations with their machines, which is timed again from the first change.

use super::Neighbourhood;
use super::energy::{Figures, Sums, Weights};
use crate::model::{MachineIndex, Time};
use crate::search::Random;
use crate::sequencing::moves::MoveCounter;
use crate::sequencing::{
    Choice, MachineState, Objective, OperationIndex, Placed, Schedule, Subproblem,
};

/// The work of drawing a change, in operations timed.
const WORK_PER_PROPOSAL: u64 = 8;
const LEAST_STRIDE: usize = 8;

/// The state of the timing at every `stride`-th position of the list.
#[derive(Clone)]
struct Checkpoints {
    sums: Vec<Sums>,
    /// A row of machines for each.
    states: Vec<MachineState>,
}

pub(super) struct OperationList<'a> {
    pub(super) problem: &'a Subproblem,
    /// Every operation after its predecessors. It is kept roughly in the order of starts.
    pub(super) list: Vec<OperationIndex>,
    /// Per operation: its place in `list`, and its entry in the problem's `choices`.
    pub(super) positions: Vec<u32>,
    choices: Vec<u32>,
    /// As of the last change that was kept, as are the next three.
    pub(super) placed: Vec<Placed>,
    /// Per operation: the longest path after its end, and the one before it on its machine.
    tails: Vec<Time>,
    pub(super) previous: Vec<Option<OperationIndex>>,
    /// Operations that are on another machine than in the shifted plan, or out of its order.
    pub(super) displaced: Vec<OperationIndex>,
    /// Operations that hold up one that matters; empty until it is needed.
    pub(super) critical: Vec<OperationIndex>,
    pub(super) moves: MoveCounter,
    pub(super) figures: Figures,
    pub(super) work: u64,
    stride: usize,
    checkpoints: Checkpoints,
    trial_checkpoints: Checkpoints,
    states: Vec<MachineState>,
    next_on_machine: Vec<Option<OperationIndex>>,
    /// The first and the last position that the change in hand has touched.
    touched: Option<(usize, usize)>,
    /// The most moves that it could save.
    changes: u32,
    kept_list: Vec<OperationIndex>,
    replaced_choices: Vec<(OperationIndex, u32)>,
    replaced_times: Vec<(OperationIndex, Placed)>,
    is_dragged: Vec<bool>,
    dragged: Vec<OperationIndex>,
}

impl<'a> OperationList<'a> {
    pub(super) fn new(problem: &'a Subproblem) -> Self {
        let count = problem.len();
        let states = problem.first_states();
        let stride = states.len().max(LEAST_STRIDE);
        let rows = count.div_ceil(stride);
        let checkpoints =
            Checkpoints { sums: vec![Sums::default(); rows], states: states.repeat(rows) };
        Self {
            problem,
            list: Vec::new(),
            positions: vec![0; count],
            choices: vec![0; count],
            placed: vec![Placed::default(); count],
            tails: vec![0; count],
            previous: vec![None; count],
            displaced: Vec::new(),
            critical: Vec::new(),
            moves: MoveCounter::new(problem),
            figures: Figures::default(),
            work: 0,
            stride,
            trial_checkpoints: checkpoints.clone(),
            checkpoints,
            next_on_machine: vec![None; states.len()],
            states,
            touched: None,
            changes: 0,
            kept_list: Vec::new(),
            replaced_choices: Vec::new(),
            replaced_times: Vec::new(),
            is_dragged: vec![false; count],
            dragged: Vec::new(),
        }
    }

    #[inline(always)]
    fn choice(&self, operation: OperationIndex) -> &'a Choice {
        &self.problem.choices.entries()[self.choices[operation] as usize]
    }

    /// With the change in hand.
    #[inline(always)]
    pub(super) fn machine(&self, operation: OperationIndex) -> MachineIndex {
        self.choice(operation).machine
    }

    #[inline(always)]
    pub(super) fn position(&self, operation: OperationIndex) -> usize {
        self.positions[operation] as usize
    }

    fn touch(&mut self, first: usize, last: usize) {
        let (low, high) = self.touched.unwrap_or((first, last));
        self.touched = Some((low.min(first), high.max(last)));
        self.changes += 1;
    }

    /// False if the operation may not run there.
    pub(super) fn assign(&mut self, operation: OperationIndex, machine: MachineIndex) -> bool {
        let choices = self.problem.choices(operation);
        let Ok(offset) = choices.binary_search_by_key(&machine, |choice| choice.machine) else {
            return false;
        };
        let choice = (self.problem.choices.range(operation.get()).start + offset) as u32;
        if choice != self.choices[operation] {
            self.replaced_choices.push((operation, self.choices[operation]));
            self.choices[operation] = choice;
            self.touch(self.position(operation), self.position(operation));
        }
        true
    }

    /// The caller sees to it that the list ends up valid.
    pub(super) fn swap(&mut self, first: OperationIndex, second: OperationIndex) {
        let (one, other) = (self.position(first), self.position(second));
        self.list.swap(one, other);
        self.positions.swap(first.get(), second.get());
        self.touch(one.min(other), one.max(other));
        self.changes += 1;
    }

    /// The positions between the operation's last predecessor and its first successor, inclusive.
    pub(super) fn window(&self, operation: OperationIndex) -> (usize, usize) {
        let position = |link: &crate::sequencing::Link| self.position(link.operation);
        let first = self.problem.predecessors(operation).iter().map(position).max();
        let last = self.problem.successors(operation).iter().map(position).min();
        (first.map_or(0, |before| before + 1), last.unwrap_or(self.list.len()).saturating_sub(1))
    }

    /// Moves the operation past the one at `target`. What it waits for, or what waits for it, is
    /// dragged along; with `keeps_queues`, so is the work that those would overtake on their machines.
    pub(super) fn shift(&mut self, operation: OperationIndex, target: usize, keeps_queues: bool) {
        let from = self.position(operation);
        if from == target {
            return;
        }
        let is_earlier = target < from;
        let problem = self.problem;
        let links = |at| if is_earlier { problem.predecessors(at) } else { problem.successors(at) };
        let nth = |distance: usize| if is_earlier { from - distance } else { from + distance };
        let length = from.abs_diff(target) + 1;
        self.next_on_machine.fill(None);
        self.is_dragged[operation] = true;
        let mut stayed = 0;
        for distance in 0..length {
            let other = self.list[nth(distance)];
            let machine = self.machine(other);
            if std::mem::take(&mut self.is_dragged[other])
                || self.next_on_machine[machine].is_some()
            {
                self.dragged.push(other);
                for link in links(other) {
                    self.is_dragged[link.operation] =
                        self.position(link.operation).abs_diff(from) < length;
                }
                if keeps_queues && machine != self.machine(operation) {
                    self.next_on_machine[machine] = Some(other);
                }
            } else {
                self.put(other, nth(stayed));
                stayed += 1;
            }
        }
        for index in 0..self.dragged.len() {
            self.put(self.dragged[index], nth(stayed + index));
        }
        self.touch(from.min(target), from.max(target));
        self.changes += self.dragged.len() as u32;
        self.dragged.clear();
        self.work += length as u64 / 2;
    }

    fn put(&mut self, operation: OperationIndex, position: usize) {
        self.list[position] = operation;
        self.positions[operation] = position as u32;
    }

    /// Times the list from `first` on. Beyond `last` it gives up once the energy is all but sure to
    /// rise by more than `margin`.
    fn retime(&mut self, first: usize, last: usize, margin: f64) -> Option<Figures> {
        let problem = self.problem;
        let width = self.states.len();
        let first_row = first / self.stride;
        let longest = match problem.shop.objective {
            Objective::Makespan => self.figures.score.saturating_add(margin as Time),
            _ => Time::MAX,
        };
        let mut sums = self.checkpoints.sums[first_row];
        self.states.copy_from_slice(&self.checkpoints.states[first_row * width..][..width]);
        for row in first_row..self.checkpoints.sums.len() {
            let positions = row * self.stride..self.list.len().min((row + 1) * self.stride);
            let is_beyond = positions.start > last;
            if is_beyond && self.is_falling_behind(row, &sums, margin) {
                return None;
            }
            self.trial_checkpoints.sums[row] = sums;
            self.trial_checkpoints.states[row * width..][..width].copy_from_slice(&self.states);
            self.work += positions.len() as u64;
            for position in positions {
                let operation = self.list[position];
                let choice = self.choice(operation);
                let arrival = problem.arrival(operation, choice, &self.placed);
                let placed =
                    problem.append(operation, choice, arrival, &mut self.states[choice.machine]);
                if position > last && placed.end + self.tails[operation] > longest {
                    return None;
                }
                self.replaced_times.push((operation, self.placed[operation]));
                self.placed[operation] = placed;
                sums.add(problem, operation, &placed);
            }
        }
        Some(Figures::new(problem, &sums, &self.states))
    }

    /// Whether the same operations as before have cost too much, and left no machine free earlier.
    fn is_falling_behind(&self, row: usize, sums: &Sums, margin: f64) -> bool {
        let old_states = &self.checkpoints.states[row * self.states.len()..];
        self.problem.shop.objective == Objective::WeightedSum
            && (sums.totals.cost - self.checkpoints.sums[row].totals.cost) as f64 > margin
            && self.states.iter().zip(old_states).all(|(new, old)| new.free >= old.free)
    }

    fn keep(&mut self, first: usize, last: usize, figures: Figures) {
        let row = first / self.stride;
        let cell = row * self.states.len();
        self.checkpoints.sums[row..].copy_from_slice(&self.trial_checkpoints.sums[row..]);
        self.checkpoints.states[cell..].copy_from_slice(&self.trial_checkpoints.states[cell..]);
        self.kept_list[first..=last].copy_from_slice(&self.list[first..=last]);
        self.figures = figures;
        self.trace_queues();
    }

    fn undo(&mut self, first: usize, last: usize) {
        for position in first..=last {
            self.put(self.kept_list[position], position);
        }
        for &(operation, choice) in self.replaced_choices.iter().rev() {
            self.choices[operation] = choice;
        }
        for &(operation, placed) in &self.replaced_times {
            self.placed[operation] = placed;
        }
    }

    /// Renews all that follows from the machines' queues.
    fn trace_queues(&mut self) {
        let problem = self.problem;
        let needs_tails = problem.shop.objective == Objective::Makespan;
        self.next_on_machine.fill(None);
        self.displaced.clear();
        self.critical.clear();
        for &operation in self.list.iter().rev() {
            let machine = self.placed[operation].machine;
            let next = self.next_on_machine[machine].replace(operation);
            self.previous[operation] = None;
            if let Some(next) = next {
                self.previous[next] = Some(operation);
            }
            if needs_tails {
                self.tails[operation] = self.tail(operation, next);
            }
            if self.moves.is_needed() {
                let home = self.moves.home(operation);
                let overtaken = next.filter(|&next| {
                    (machine, 0) <= self.moves.home(next) && self.moves.home(next) < home
                });
                self.displaced
                    .extend((home.0 != machine || overtaken.is_some()).then_some(operation));
                self.displaced.extend(overtaken);
            }
        }
        self.work += self.list.len() as u64 / 2;
    }

    fn tail(&self, operation: OperationIndex, next: Option<OperationIndex>) -> Time {
        let problem = self.problem;
        let machine = self.placed[operation].machine;
        let from_start = |other: OperationIndex| self.choice(other).duration + self.tails[other];
        let group = |at: OperationIndex| problem.operations[at].group;
        let setup = |next| problem.shop.setups.between(machine, group(operation), group(next));
        let mut tail = next.map_or(0, |next| setup(next) + from_start(next));
        for link in problem.successors(operation) {
            let delay = problem.delay(link, machine, self.placed[link.operation].machine);
            tail = tail.max(delay + from_start(link.operation));
        }
        tail
    }

    fn time_afresh(&mut self) {
        let last = self.list.len() - 1;
        for position in 0..=last {
            self.put(self.list[position], position);
        }
        self.kept_list.clone_from(&self.list);
        if let Some(mut figures) = self.retime(0, last, 0.0) {
            figures.moves = self.moves.count(&self.list, &self.placed);
            self.keep(0, last, figures);
        }
        self.forget_change();
    }

    fn forget_change(&mut self) {
        self.touched = None;
        self.changes = 0;
        self.replaced_choices.clear();
        self.replaced_times.clear();
    }

    /// The figures after the change in hand, if the energy rises by no more than `allowance`.
    fn judge(
        &mut self,
        first: usize,
        last: usize,
        weights: &Weights,
        allowance: f64,
    ) -> Option<Figures> {
        let old = self.figures;
        let most_saved = old.moves.min(self.changes);
        let margin = allowance
            + weights.excess * old.excess as f64
            + weights.per_move * f64::from(most_saved);
        let mut new = self.retime(first, last, margin)?;
        // Counting moves costs as much as a timing, so it waits until it could matter.
        new.moves = old.moves - most_saved;
        if self.moves.is_needed() && weights.rise(&old, &new) <= allowance {
            new.moves = self.moves.count(&self.list, &self.placed);
            self.work += self.list.len() as u64 / 2;
        }
        (weights.rise(&old, &new) <= allowance).then_some(new)
    }
}

impl Neighbourhood for OperationList<'_> {
    fn reset(&mut self, schedule: &Schedule) {
        self.list.clone_from(&schedule.order);
        for operation in self.problem.indices() {
            self.choices[operation] = self.problem.choices.range(operation.get()).start as u32;
            self.assign(operation, schedule.placed[operation].machine);
        }
        self.placed.clone_from(&schedule.placed);
        self.tidy();
    }

    fn attempt(&mut self, weights: &Weights, allowance: f64, random: &mut Random) -> bool {
        self.work += WORK_PER_PROPOSAL;
        let is_valid = self.propose(random);
        let Some((first, last)) = self.touched else { return false };
        let figures = if is_valid { self.judge(first, last, weights, allowance) } else { None };
        match figures {
            Some(figures) => self.keep(first, last, figures),
            None => self.undo(first, last),
        }
        self.forget_change();
        figures.is_some()
    }

    fn figures(&self) -> Figures {
        self.figures
    }

    fn schedule(&self) -> Schedule {
        Schedule { order: self.list.clone(), placed: self.placed.clone(), lots: Vec::new() }
    }

    fn work(&self) -> u64 {
        self.work
    }

    /// In the order of starts, neighbours in the list are neighbours in time.
    fn tidy(&mut self) {
        self.list.sort_by_key(|&operation| self.placed[operation].start);
        self.time_afresh();
    }
}
