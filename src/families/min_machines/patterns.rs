//! Gilmore and Gomory's linear program for one common window, for a bound and for plans.
//!
//! Give each duration a worth, such that no machine can hold more than 1: the sum of all worths is
//! then a bound. A linear program finds the worths, and a knapsack the patterns (loads of one
//! machine) that they must respect. The dual program says how often to use each pattern.

use microlp::{ComparisonOp, OptimizationDirection, SolveOutcome, Variable};

use super::instance::{Task, sorted_by};
use super::{Plan, dispatch, offer};
use crate::model::{Score, TaskIndex, Time};
use crate::search::Search;

/// A long window is cut into steps, and durations are rounded down to them. A knapsack takes
/// steps × kinds, and about as many are solved as there are kinds; this bounds the product.
const KNAPSACK_WORK: usize = 20_000_000;
const FEWEST_STEPS: usize = 1_000;
const MOST_STEPS: usize = 200_000;
/// The LP solver cannot be interrupted, so its steps must stay quick.
const MOST_KINDS: usize = 250;
/// Up to here the program is solved sooner than local search would get anywhere.
const FEW_KINDS: usize = 60;
/// What the LP solver's results may be off by.
const TOLERANCE: f64 = 1e-4;

/// How many tasks of each kind one machine holds.
type Pattern = Vec<f64>;

/// Tasks whose durations are the same number of steps.
struct Kind {
    size: usize,
    /// Those without a machine, by rising duration.
    open: Vec<TaskIndex>,
}

pub(super) struct Patterns<'a> {
    tasks: &'a [Task],
    capacity: Time,
    steps: usize,
    /// By rising size.
    kinds: Vec<Kind>,
    /// Tasks that are shorter than a step.
    tiny: Vec<TaskIndex>,
    known: Vec<Pattern>,
}

impl<'a> Patterns<'a> {
    /// `None` where there are too many kinds of task.
    pub(super) fn new(tasks: &'a [Task], capacity: Time) -> Option<Self> {
        let order = sorted_by(tasks, |task| task.duration);
        let durations =
            order.chunk_by(|&one, &other| tasks[one].duration == tasks[other].duration).count();
        let most_steps = (KNAPSACK_WORK / durations / durations).clamp(FEWEST_STEPS, MOST_STEPS);
        let steps = capacity.clamp(1, most_steps as Time);
        let size = |task: TaskIndex| {
            (i128::from(tasks[task].duration) * i128::from(steps) / i128::from(capacity.max(1)))
                as usize
        };
        let (tiny, others) = order.split_at(order.partition_point(|&task| size(task) == 0));
        let kind = |same: &[TaskIndex]| Kind { size: size(same[0]), open: same.to_vec() };
        let kinds: Vec<Kind> =
            others.chunk_by(|&one, &other| size(one) == size(other)).map(kind).collect();
        if !(1..=MOST_KINDS).contains(&kinds.len()) {
            return None;
        }
        let alone = |(position, kind): (usize, &Kind)| {
            let mut pattern = vec![0.0; kinds.len()];
            pattern[position] = (steps as usize / kind.size) as f64;
            pattern
        };
        let known = kinds.iter().enumerate().map(alone).collect();
        Some(Self { tasks, capacity, steps: steps as usize, kinds, tiny: tiny.to_vec(), known })
    }

    /// Whether this is a cut list: many tasks of a few durations.
    pub(super) fn has_few_kinds(&self) -> bool {
        self.kinds.len() <= FEW_KINDS && 2 * self.kinds.len() <= self.tasks.len()
    }

    /// Raises the bound and, for few kinds, offers plans. A failure of the LP solver only ends it.
    pub(super) fn run(mut self, search: &mut Search<'_, Plan>) -> Option<()> {
        self.generate(0, search)?;
        let mut plan = Plan::new();
        // Fix the machines that the program uses whole, and solve it again for the other tasks.
        while self.has_few_kinds() && search.next_iteration() {
            let uses = self.uses()?;
            let needed = (uses.iter().sum::<f64>() - TOLERANCE).ceil() as Score;
            let fixed = plan.len();
            if fixed as Score + needed >= search.best_score() {
                break;
            }
            for (pattern, count) in uses.iter().enumerate() {
                (0..(count + TOLERANCE) as usize).for_each(|_| plan.extend(self.fill(pattern)));
            }
            if plan.len() == fixed {
                let most_used =
                    (0..uses.len()).max_by(|&one, &other| uses[one].total_cmp(&uses[other]))?;
                plan.push(self.fill(most_used)?);
            }
            let open = self.kinds.iter().rev().flat_map(|kind| kind.open.iter().rev());
            let open = open.chain(self.tiny.iter().rev()).copied();
            offer(search, dispatch::best_fit_onto(self.tasks, plan.clone(), open));
            self.generate(plan.len(), search)?;
        }
        Some(())
    }

    /// Adds patterns until the open tasks fit within the bound beside `fixed` machines, or no
    /// pattern helps. With none fixed, this proves a bound.
    fn generate(&mut self, fixed: usize, search: &mut Search<'_, Plan>) -> Option<()> {
        if !search.next_iteration() {
            return None;
        }
        let mut model = microlp::Problem::new(OptimizationDirection::Maximize);
        let counts: Vec<f64> = self.kinds.iter().map(|kind| kind.open.len() as f64).collect();
        let worth = |(kind, &count): (&Kind, &f64)| {
            model.add_var(count, (0.0, 1.0 / (self.steps / kind.size) as f64))
        };
        let variables: Vec<Variable> = self.kinds.iter().zip(&counts).map(worth).collect();
        // Some optimum values a longer task no less; saying so saves most of the rounds.
        for pair in variables.windows(2) {
            model.add_constraint([(pair[0], 1.0), (pair[1], -1.0)], ComparisonOp::Le, 0.0);
        }
        let terms = |pattern: &Pattern| -> Vec<(Variable, f64)> {
            variables
                .iter()
                .copied()
                .zip(pattern.iter().copied())
                .filter(|term| term.1 > 0.0)
                .collect()
        };
        // The variables' limits already stand for the patterns of one kind.
        for pattern in &self.known[self.kinds.len()..] {
            model.add_constraint(terms(pattern), ComparisonOp::Le, 1.0);
        }
        let mut outcome = model.solve().ok()?;
        while let SolveOutcome::Solution(solution) = outcome
            && fixed as f64 + solution.objective() > search.bound() as f64 + TOLERANCE
            && search.next_iteration()
        {
            let worths: Vec<f64> =
                variables.iter().map(|&worth| solution.var_value(worth)).collect();
            let (most, pattern) = self.fullest(&worths);
            if fixed == 0 {
                // The bound rests on these sums alone, not on the LP solver's tolerances.
                let total: f64 =
                    worths.iter().zip(&counts).map(|(worth, count)| worth * count).sum();
                search.raise_bound((total / most.max(1.0) * (1.0 - 1e-9)).ceil() as Score);
            }
            if most <= 1.0 + 1e-6 {
                break;
            }
            outcome = solution.add_constraint(terms(&pattern), ComparisonOp::Le, 1.0).ok()?;
            self.known.push(pattern);
        }
        Some(())
    }

    /// The most worth that fits on a machine, and the pattern that has it.
    fn fullest(&self, worths: &[f64]) -> (f64, Pattern) {
        let mut best = vec![(0.0, None); self.steps + 1];
        for (kind, (&Kind { size, .. }, &worth)) in self.kinds.iter().zip(worths).enumerate() {
            if best[size].0 >= worth {
                continue;
            }
            for room in size..=self.steps {
                if best[room - size].0 + worth > best[room].0 {
                    best[room] = (best[room - size].0 + worth, Some(kind));
                }
            }
        }
        let mut pattern = vec![0.0; self.kinds.len()];
        let mut room = self.steps;
        while let Some(kind) = best[room].1 {
            pattern[kind] += 1.0;
            room -= self.kinds[kind].size;
        }
        (best[self.steps].0, pattern)
    }

    /// How often to use each known pattern, in fractions, so that all open tasks have a place.
    fn uses(&self) -> Option<Vec<f64>> {
        let mut model = microlp::Problem::new(OptimizationDirection::Minimize);
        let uses: Vec<Variable> =
            self.known.iter().map(|_| model.add_var(1.0, (0.0, f64::INFINITY))).collect();
        // A kind may pass its spare places on to the next shorter one.
        let mut received = None;
        for (position, kind) in self.kinds.iter().enumerate().rev() {
            let passed = model.add_var(0.0, (0.0, f64::INFINITY));
            let places =
                uses.iter().zip(&self.known).map(|(&used, pattern)| (used, pattern[position]));
            let terms = places.filter(|term| term.1 > 0.0).chain(received).chain([(passed, -1.0)]);
            model.add_constraint(terms, ComparisonOp::Ge, kind.open.len() as f64);
            received = Some((passed, 1.0));
        }
        let SolveOutcome::Solution(solution) = model.solve().ok()? else { return None };
        Some(uses.iter().map(|&used| solution.var_value(used)).collect())
    }

    /// A machine of open tasks after this pattern; `None` if it would be empty. Sizes are rounded
    /// down, so that each task must be seen to fit.
    fn fill(&mut self, pattern: usize) -> Option<Vec<TaskIndex>> {
        let mut machine = Vec::new();
        let mut room = self.capacity;
        let mut places = 0;
        for (kind, &count) in self.kinds.iter_mut().zip(&self.known[pattern]).rev() {
            places += count as usize;
            while let Some(task) =
                kind.open.pop_if(|&mut task| places > 0 && self.tasks[task].duration <= room)
            {
                machine.push(task);
                room -= self.tasks[task].duration;
                places -= 1;
            }
        }
        (!machine.is_empty()).then_some(machine)
    }
}
