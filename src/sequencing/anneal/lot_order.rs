//! A plan of a pipeline as its lots, which are timed again from the first change.

use super::Neighbourhood;
use super::energy::{Figures, Sums, Weights};
use super::proposals::log_uniform;
use crate::model::TaskIndex;
use crate::search::Random;
use crate::sequencing::moves::MoveCounter;
use crate::sequencing::pipeline::{self, Head, append_lot, rules_of};
use crate::sequencing::{Flow, Lot, MachineState, Placed, PlacedLot, Schedule, Subproblem};

/// The work of drawing a change, in operations timed.
const WORK_PER_PROPOSAL: u64 = 20;

pub(super) struct LotOrder<'a> {
    problem: &'a Subproblem,
    head: Head,
    lots: Vec<Lot>,
    trial: Vec<Lot>,
    /// The state of the timing before each of the first lots; the rest is worked out when needed.
    sums: Vec<Sums>,
    states: Vec<MachineState>,
    /// A lot's operations wait for no other lot's, so a trial may leave any times here.
    placed: Vec<Placed>,
    moves: MoveCounter,
    figures: Figures,
    work: u64,
}

impl<'a> LotOrder<'a> {
    pub(super) fn new(problem: &'a Subproblem) -> Self {
        Self {
            problem,
            head: Head::new(problem),
            lots: Vec::new(),
            trial: Vec::new(),
            sums: vec![Sums::default()],
            states: problem.first_states(),
            placed: vec![Placed::default(); problem.len()],
            moves: MoveCounter::new(problem),
            figures: Figures::default(),
            work: 0,
        }
    }

    /// Times `trial`, whose first `shared` lots are those of the plan.
    fn time_trial(&mut self, shared: usize) -> Figures {
        let problem = self.problem;
        let width = problem.machines.len();
        let first = shared.min(self.sums.len() - 1);
        let mut sums = self.sums[first];
        let mut states = self.states[first * width..][..width].to_vec();
        let lots = PlacedLot::all(&self.trial, problem.shop.terms.len());
        for (position, lot) in lots.enumerate().skip(first) {
            append_lot(problem, lot, &mut states, &mut self.placed, |operation, placed| {
                sums.add(problem, operation, placed);
            });
            self.work += u64::from(lot.size) * width as u64;
            if position < shared {
                self.sums.push(sums);
                self.states.extend_from_slice(&states);
            }
        }
        Figures::new(problem, &sums, &states)
    }

    fn count_trial_moves(&mut self) -> u32 {
        if !self.moves.is_needed() {
            return 0;
        }
        let problem = self.problem;
        let keys = PlacedLot::all(&self.trial, problem.shop.terms.len())
            .flat_map(|lot| lot.keys(&problem.shop));
        let order: Vec<_> = keys.filter_map(|key| problem.index(key)).collect();
        self.work += order.len() as u64;
        self.moves.count(&order, &self.placed)
    }

    fn keep_trial(&mut self, shared: usize, figures: Figures) {
        std::mem::swap(&mut self.lots, &mut self.trial);
        self.sums.truncate(shared + 1);
        self.states.truncate((shared + 1) * self.problem.machines.len());
        self.figures = figures;
    }

    /// Changes `trial`, and tells whether it is still valid.
    fn propose(&mut self, random: &mut Random) -> bool {
        let has_batches = matches!(self.problem.shop.flow, Flow::Batches(_));
        let first_free = self.head.length;
        if has_batches && random.bool() {
            let position = random.usize(first_free.saturating_sub(1)..self.trial.len());
            let task = self.trial[position].task;
            self.resize(position, random);
            return self.has_valid_sizes(task);
        }
        if first_free + 1 >= self.trial.len() {
            return false;
        }
        let free = &mut self.trial[first_free..];
        let from = random.usize(..free.len());
        let distance = log_uniform(free.len() - 1, random);
        let to = if random.bool() {
            from.saturating_sub(distance)
        } else {
            (from + distance).min(free.len() - 1)
        };
        let stretch = &mut free[from.min(to)..=from.max(to)];
        let run = if has_batches { log_uniform(stretch.len(), random) } else { 1 };
        match random.u8(..3) {
            0 => stretch.swap(0, stretch.len() - 1),
            _ if from < to => stretch.rotate_left(run),
            _ => stretch.rotate_right(run),
        }
        true
    }

    /// Takes items from a lot, or gives it some: from or to another lot of its task, or a new one.
    fn resize(&mut self, position: usize, random: &mut Random) {
        let Lot { task, size } = self.trial[position];
        let least = rules_of(self.problem, task).least;
        let others = (self.head.length.saturating_sub(1)..self.trial.len())
            .filter(|&other| other != position && self.trial[other].task == task);
        let partner = random.choice(others.collect::<Vec<_>>()).filter(|_| random.u8(..3) > 0);
        let taken = match random.u8(..3) {
            0 if partner.is_some() => size,
            0 => least.min(size),
            _ => log_uniform(size as usize, random) as u32,
        };
        self.trial[position].size -= taken;
        match partner {
            Some(other) => self.trial[other].size += taken,
            None => {
                let anywhere = random.usize(self.head.length..=self.trial.len());
                let place = if random.bool() { position + 1 } else { anywhere };
                self.trial.insert(place, Lot { task, size: taken });
            }
        }
        self.trial.retain(|lot| lot.size > 0);
    }

    fn has_valid_sizes(&self, task: TaskIndex) -> bool {
        let mut sizes = self.trial.iter().filter(|lot| lot.task == task).map(|lot| lot.size);
        let last = self.head.length.saturating_sub(1);
        sizes.try_fold(rules_of(self.problem, task), |rules, size| rules.after(size)).is_some()
            && self.trial.get(last).is_some_and(|&lot| self.head.admits(last, lot))
    }
}

impl Neighbourhood for LotOrder<'_> {
    fn reset(&mut self, schedule: &Schedule) {
        self.trial.clone_from(&schedule.lots);
        let mut figures = self.time_trial(0);
        figures.moves = self.count_trial_moves();
        self.keep_trial(0, figures);
    }

    fn attempt(&mut self, weights: &Weights, allowance: f64, random: &mut Random) -> bool {
        self.work += WORK_PER_PROPOSAL + self.lots.len() as u64 / 4;
        self.trial.clone_from(&self.lots);
        if !self.propose(random) || self.trial == self.lots {
            return false;
        }
        let shared = self.lots.iter().zip(&self.trial).take_while(|(old, new)| old == new).count();
        let mut figures = self.time_trial(shared);
        if weights.rise(&self.figures, &figures) > allowance {
            return false;
        }
        figures.moves = self.count_trial_moves();
        let is_kept = weights.rise(&self.figures, &figures) <= allowance;
        if is_kept {
            self.keep_trial(shared, figures);
        }
        is_kept
    }

    fn figures(&self) -> Figures {
        self.figures
    }

    fn schedule(&self) -> Schedule {
        pipeline::time(self.problem, self.lots.clone())
    }

    fn work(&self) -> u64 {
        self.work
    }
}
