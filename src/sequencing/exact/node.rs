//! A partial schedule, and a bound on all that complete it.

use std::cell::Cell;

use crate::model::{NEVER, Score, Time};
use crate::search::{Rank, Search};
use crate::sequencing::bounds::{least_work, tails};
use crate::sequencing::moves::MoveCounter;
use crate::sequencing::{
    Lot, MachineState, Objective, OperationIndex, Placed, Schedule, Subproblem, Totals,
};

pub(super) struct Node<'a> {
    pub(super) problem: &'a Subproblem,
    /// `None` where moves count for nothing.
    pub(super) move_cost: Option<f64>,
    /// The operations that are placed.
    pub(super) order: Vec<OperationIndex>,
    pub(super) is_placed: Vec<bool>,
    /// Of no meaning for the other operations.
    pub(super) placed: Vec<Placed>,
    pub(super) states: Vec<MachineState>,
    pub(super) totals: Totals,
    /// What to restore when a branch is left: the length of `order`, and the totals.
    saved: Vec<(usize, Totals)>,
    saved_states: Vec<MachineState>,
    best: Cell<Rank>,
    /// On the score of every plan.
    known_bound: Score,
    moves: MoveCounter,
    least_work: Vec<Time>,
    tails: Vec<Time>,
    earliest_ends: Vec<Time>,
    loads: Vec<Load>,
    free_times: Vec<Time>,
}

/// What is left for one machine alone.
#[derive(Clone, Copy)]
struct Load {
    head: Time,
    work: Time,
    tail: Time,
    last_end: Time,
}

impl<'a> Node<'a> {
    pub(super) fn new(problem: &'a Subproblem, move_cost: Option<f64>, known_bound: Score) -> Self {
        Self {
            problem,
            move_cost,
            order: Vec::new(),
            is_placed: vec![false; problem.len()],
            placed: vec![Placed::default(); problem.len()],
            states: problem.first_states(),
            totals: Totals::default(),
            saved: Vec::new(),
            saved_states: Vec::new(),
            best: Cell::new(Rank::WORST),
            known_bound,
            moves: MoveCounter::new(problem),
            least_work: least_work(problem),
            tails: tails(problem),
            earliest_ends: vec![0; problem.len()],
            loads: Vec::new(),
            free_times: Vec::new(),
        }
    }

    pub(super) fn save(&mut self) {
        self.saved.push((self.order.len(), self.totals));
        self.saved_states.extend_from_slice(&self.states);
    }

    /// Goes back to the last [`Self::save`].
    pub(super) fn restore(&mut self) {
        let Some((length, totals)) = self.saved.pop() else { return };
        for operation in self.order.drain(length..) {
            self.is_placed[operation] = false;
        }
        self.totals = totals;
        let first = self.saved_states.len() - self.states.len();
        self.states.copy_from_slice(&self.saved_states[first..]);
        self.saved_states.truncate(first);
    }

    /// Plans have ranks, which the tree's single number cannot hold. So a node prunes itself, and
    /// a branch's `bound` only orders it among its siblings.
    pub(super) fn cutoff(&self, search: &Search<'_, Schedule>) -> Score {
        self.best.set(search.best_rank());
        Score::MAX
    }

    /// False unless every operation is placed.
    pub(super) fn offer(&mut self, lots: &[Lot], search: &mut Search<'_, Schedule>) -> bool {
        if self.order.len() < self.problem.len() {
            return false;
        }
        let score = self.problem.score(&self.totals, self.states.iter().map(|state| state.free));
        let rank = self.rank(self.totals.excess, score);
        search.offer_ranked(rank, || Schedule {
            order: self.order.clone(),
            placed: self.placed.clone(),
            lots: lots.to_vec(),
        });
        true
    }

    fn rank(&mut self, excess: Time, score: Score) -> Rank {
        let moves = self.move_cost.map_or(0, |_| self.moves.count(&self.order, &self.placed));
        Rank::new(excess, score, moves, self.move_cost.unwrap_or(0.0))
    }

    /// Whether a better plan than the best could follow, if nothing more starts before `floor`.
    pub(super) fn is_promising(&mut self, floor: Time) -> bool {
        let problem = self.problem;
        let mut totals = self.totals;
        let mut work_left = 0;
        let no_load =
            |state: &MachineState| Load { head: NEVER, work: 0, tail: NEVER, last_end: state.free };
        self.loads.clear();
        self.loads.extend(self.states.iter().map(no_load));
        for &operation in problem.topological_order.iter().filter(|&&at| !self.is_placed[at]) {
            let (head, end) = self.earliest(operation, floor);
            self.earliest_ends[operation] = end;
            // An operation that resumes keeps its start, which may be the pinned one.
            let pinned_start = problem.operations[operation].pinned_start;
            let may_resume = !problem.situation.resumptions.is_empty();
            let start = if may_resume && pinned_start < NEVER { pinned_start } else { head };
            problem.add_to(&mut totals, operation, &Placed { start, end, ..Placed::default() });
            work_left += self.least_work[operation];
            if let [only] = problem.choices(operation) {
                let load = &mut self.loads[only.machine];
                load.head = load.head.min(head);
                load.work += self.least_work[operation];
                load.tail = load.tail.min(self.tails[operation]);
                load.last_end = load.last_end.max(end);
            }
        }
        for (load, machine) in
            self.loads.iter_mut().zip(&problem.machines).filter(|(load, _)| load.work > 0)
        {
            let end = machine.availability.finish(load.head, load.work);
            load.last_end = load.last_end.max(end);
            totals.last_end = totals.last_end.max(end + load.tail);
        }
        if problem.shop.objective == Objective::Makespan && work_left > 0 {
            totals.last_end = totals.last_end.max(self.pooled_finish(floor, work_left));
        }
        let mut score = problem.score(&totals, self.loads.iter().map(|load| load.last_end));
        // The known bound holds only for plans that miss no more than the best one.
        if totals.excess == self.best.get().excess {
            score = score.max(self.known_bound);
        }
        self.rank(totals.excess, score) < self.best.get()
    }

    /// The operation's earliest start and earliest end.
    fn earliest(&self, operation: OperationIndex, floor: Time) -> (Time, Time) {
        let problem = self.problem;
        let mut earliest = (NEVER, NEVER);
        for choice in problem.choices(operation) {
            let mut arrival = floor.max(self.states[choice.machine].free);
            for link in problem.predecessors(operation) {
                let before = &self.placed[link.operation];
                arrival = arrival.max(match self.is_placed[link.operation] {
                    true => before.end + problem.delay(link, before.machine, choice.machine),
                    false => self.earliest_ends[link.operation] + link.lag,
                });
            }
            let (start, end) =
                crate::sequencing::bounds::earliest_on(problem, operation, choice, arrival);
            earliest = (start.min(earliest.0), end.min(earliest.1));
        }
        earliest
    }

    /// When the machines would finish `work` if it could be divided at will, and none went down.
    fn pooled_finish(&mut self, floor: Time, work: Time) -> Time {
        self.free_times.clear();
        self.free_times.extend(self.states.iter().map(|state| state.free.max(floor)));
        self.free_times.sort_unstable();
        let mut total = work;
        let mut level = NEVER;
        for (count, &free) in (1..).zip(&self.free_times) {
            if free >= level {
                break;
            }
            total = total.saturating_add(free);
            level = (total - 1) / count + 1;
        }
        level
    }
}
