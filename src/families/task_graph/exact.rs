//! Branch and bound over active schedules, with a memory of the states that it has expanded.
//!
//! Take the task and machine with the earliest possible end. Some best plan next gives that machine
//! either this task, or another that can start before that end: else the task could be moved there
//! at no loss (Giffler & Thompson's rule, here with a choice of machine). Those are the branches.

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;

use super::bounds::{Pool, proven};
use super::plan::Plan;
use super::problem::Problem;
use super::relaxation::{RampEnd, Relaxation};
use crate::families::duration_table::DurationTable;
use crate::model::{MachineIndex, Score, TaskIndex, Time};
use crate::search::{Branch, Search, SortByNumber, Tree, TreeSearch};

/// A node costs tasks × machines.
pub(super) fn is_within_reach(problem: &Problem) -> bool {
    problem.task_count() <= 400 && problem.task_count() * problem.machine_count() <= 10_000
}

/// Proves the best plan optimal, if the budget and this many rounds per direction suffice. A
/// makespan that is hard to prove from the start is often easy from the end.
pub(super) fn prove(
    problem: &Problem,
    relaxation: &Relaxation,
    rounds: usize,
    search: &mut Search<'_, Plan>,
) {
    let Some(mirror) = problem.mirrored() else {
        return explore(problem, relaxation, rounds, search);
    };
    search.within(0.5, |search| explore(problem, relaxation, rounds, search));
    let Some((_, best)) = search.best().filter(|_| !search.finished()) else { return };
    let found = search.nested(|search| {
        best.mirrored(problem).offer(&mirror, search);
        explore(&mirror, relaxation, rounds, search);
    });
    if let Some((_, plan)) = found.best {
        plan.mirrored(&mirror).offer(problem, search);
    }
    search.raise_bound(found.bound);
}

/// Searches in the problem's own direction only.
pub(super) fn explore(
    problem: &Problem,
    relaxation: &Relaxation,
    rounds: usize,
    search: &mut Search<'_, Plan>,
) {
    let per_iteration = NODES_PER_ITERATION * work_per_node(problem);
    TreeSearch::new(per_iteration, || Box::new(ActiveSchedules::new(problem, relaxation)))
        .proving()
        .advance(rounds, search);
}

fn work_per_node(problem: &Problem) -> usize {
    WORK_PER_CELL * problem.task_count() * problem.machine_count()
}

/// The work of a node, per task and machine.
const WORK_PER_CELL: usize = 8;
const NODES_PER_ITERATION: usize = 32;
/// A thread's memory is emptied when it holds about this many bytes.
const MOST_REMEMBERED: usize = 64 << 20;

/// An expanded state, among those with the same tasks placed.
struct Label {
    score: Score,
    free: Box<[Time]>,
    /// The ends that may still hold back a successor.
    pending: Box<[(TaskIndex, Time)]>,
}

/// A task that is placed, with the values that placing it replaced.
struct Placement {
    task: TaskIndex,
    free: Time,
    score: Score,
}

struct ActiveSchedules<'a> {
    problem: &'a Problem,
    relaxation: &'a Relaxation,
    identical_machines: bool,
    shortest: Vec<Time>,
    /// All 0 for the total completion time.
    tails: Vec<Time>,
    ramps: Vec<RampEnd>,
    /// By tail for the makespan, else by weight per work; the greatest first.
    by_urgency: Vec<TaskIndex>,
    /// For a task that is not placed: its earliest end.
    plan: Plan,
    placed: FixedBitSet,
    free: Vec<Time>,
    expanded: FxHashMap<FixedBitSet, Vec<Label>>,
    remembered: usize,
    /// Of the tasks that are placed.
    score: Score,
    path: Vec<Placement>,
}

impl<'a> ActiveSchedules<'a> {
    fn new(problem: &'a Problem, relaxation: &'a Relaxation) -> Self {
        let shortest = problem.shortest_durations();
        let mut tails = vec![0; problem.task_count()];
        let mut by_urgency: Vec<TaskIndex> = problem.tasks().collect();
        if problem.is_makespan() {
            tails = relaxation.loaded_tails(problem);
            by_urgency.sort_by_integer(|&task| -tails[task]);
        } else {
            by_urgency = relaxation.smith_order(|task| problem.weights[task] as f64);
        }
        Self {
            problem,
            relaxation,
            identical_machines: problem.has_identical_machines(),
            shortest,
            ramps: relaxation.ramps(problem.tasks(), &tails),
            tails,
            by_urgency,
            plan: Plan::blank(problem),
            placed: FixedBitSet::with_capacity(problem.task_count()),
            free: problem.machine_ready.clone(),
            expanded: FxHashMap::default(),
            remembered: 0,
            score: problem.past_score,
            path: Vec::new(),
        }
    }

    /// The tasks that are not placed, by urgency.
    fn open(&self) -> impl Iterator<Item = TaskIndex> {
        self.by_urgency.iter().copied().filter(|task| !self.placed[task.get()])
    }

    fn branches(&self, mut available: Vec<(TaskIndex, Time)>) -> (MachineIndex, Vec<TaskIndex>) {
        let options = available.iter().flat_map(|&(task, ready)| {
            self.problem.durations.choices(task).map(move |(machine, duration)| {
                (ready.max(self.free[machine]) + duration, self.free[machine], machine, task)
            })
        });
        let (end, free, machine, first) = options.min().unwrap_or_default();
        available.retain(|&(task, ready)| {
            let allowed = self.problem.durations.get(task, machine) != DurationTable::FORBIDDEN;
            task == first || (allowed && ready.max(free) < end)
        });
        available.sort_by_key(|&(task, ready)| {
            ready.max(free) + self.problem.durations.get(task, machine) - self.shortest[task]
        });
        (machine, available.into_iter().map(|(task, _)| task).collect())
    }

    fn path_bound(&mut self, mut score: Score) -> Score {
        let problem = self.problem;
        for &task in problem.graph.order.iter().filter(|task| !self.placed[task.get()]) {
            let ready = problem.ready(task, &self.plan.ends);
            let ends = problem.durations.row(task).iter().zip(&self.free);
            let end = ends.map(|(duration, &free)| ready.max(free) + duration).min().unwrap_or(0);
            self.plan.ends[task] = end;
            score = problem.charge(score, task, end + self.tails[task]);
        }
        score
    }

    fn load_bound(&self, score: Score, free: &[Time]) -> Score {
        let problem = self.problem;
        let relaxation = self.relaxation;
        let origin = free.iter().copied().min().unwrap_or(0);
        let pool = Pool::new(free, &relaxation.prices, origin);
        if problem.is_makespan() {
            let open = self.ramps.iter().filter(|ramp| !self.placed[ramp.task.get()]);
            return score.max(origin + relaxation.span(&pool, open));
        }
        let weighted = self.open().map(|task| (task, problem.weights[task] as f64));
        let after = relaxation.weighted_ends(&pool, weighted, &self.shortest);
        let before = self.open().fold(score, |score, task| problem.charge(score, task, origin));
        before.saturating_add(proven(after))
    }

    fn label(&self, score: Score, mut free: Vec<Time>) -> Label {
        if self.identical_machines {
            free.sort_unstable();
        }
        let floor = free.iter().copied().min().unwrap_or(0);
        let holds_back = |&(task, end): &(TaskIndex, Time)| {
            end > floor
                && self.problem.graph.successors(task).iter().any(|after| !self.placed[after.get()])
        };
        let ends = self.placed.ones().map(|task| (TaskIndex::new(task), self.plan.ends[task]));
        Label { score, free: free.into(), pending: ends.filter(holds_back).collect() }
    }

    /// Whether an expanded state is as good, even if all that follows had to wait for it.
    fn is_dominated(&self, label: &Label) -> bool {
        let Some(others) = self.expanded.get(&self.placed) else { return false };
        let floor = label.free.iter().copied().min().unwrap_or(0);
        let open_weights = self.open().map(|task| self.problem.weights[task]);
        let delay_cost = if self.problem.is_makespan() {
            Score::MAX
        } else {
            open_weights.fold(0, Score::saturating_add)
        };
        others.iter().rev().filter(|other| other.score <= label.score).any(|other| {
            let machines = other.free.iter().zip(&label.free).map(|(theirs, ours)| theirs - ours);
            let tasks =
                other.pending.iter().map(|&(task, end)| end - self.plan.ends[task].max(floor));
            let mut delays = machines.chain(tasks);
            delays.all(|delay| delay.saturating_mul(delay_cost) <= label.score - other.score)
        })
    }

    fn remember(&mut self, label: Label) {
        if self.remembered > MOST_REMEMBERED {
            self.expanded.clear();
            self.remembered = 0;
        }
        self.remembered += 256 + size_of_val(&*label.free) + size_of_val(&*label.pending);
        self.expanded.entry(self.placed.clone()).or_default().push(label);
    }
}

/// A choice is a rank among its siblings, a task and a machine, as the digits of one number.
impl Tree<Plan> for ActiveSchedules<'_> {
    fn branch(&mut self, cutoff: Score, branches: &mut Vec<Branch>) -> usize {
        let problem = self.problem;
        let work = work_per_node(problem);
        let is_available = |task: &TaskIndex| {
            problem.graph.predecessors(*task).iter().all(|before| self.placed[before.get()])
        };
        let with_ready = |task| (task, problem.ready(task, &self.plan.ends));
        let available: Vec<_> = self.open().filter(is_available).map(with_ready).collect();
        let first_ready = available.iter().map(|&(_, ready)| ready).min().unwrap_or(0);
        let free: Vec<Time> = self.free.iter().map(|&free| free.max(first_ready)).collect();
        let load_bound = self.load_bound(self.score, &free);
        if load_bound >= cutoff {
            return work;
        }
        let label = self.label(self.score, free);
        if self.is_dominated(&label) {
            return work;
        }
        let bound = load_bound.max(self.path_bound(self.score));
        if bound >= cutoff {
            return work;
        }
        self.remember(label);
        let (machine, tasks) = self.branches(available);
        for (rank, task) in tasks.into_iter().enumerate() {
            let ranked_task = rank * problem.task_count() + task.get();
            let choice = ranked_task * problem.machine_count() + machine.get();
            branches.push(Branch { bound, choice: choice as u32 });
        }
        work
    }

    fn enter(&mut self, choice: u32) {
        let problem = self.problem;
        let machine = MachineIndex::new(choice as usize % problem.machine_count());
        let task = TaskIndex::new(choice as usize / problem.machine_count() % problem.task_count());
        self.path.push(Placement { task, free: self.free[machine], score: self.score });
        self.plan.append(problem, task, machine, &mut self.free);
        self.placed.insert(task.get());
        self.score = problem.charge(self.score, task, self.plan.ends[task]);
    }

    fn leave(&mut self) {
        if let Some(Placement { task, free, score }) = self.path.pop() {
            self.placed.remove(task.get());
            self.free[self.plan.machines[task]] = free;
            self.score = score;
        }
    }

    fn offer_leaf(&mut self, search: &mut Search<'_, Plan>) -> bool {
        if self.path.len() < self.problem.task_count() {
            return false;
        }
        search.offer(self.score, || self.plan.clone());
        true
    }
}
