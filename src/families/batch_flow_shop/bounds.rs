//! Lower bounds: a machine must wait for its first item, do all its work and setups, and see its
//! last item leave the pipeline.

use super::instance::{BatchFlowShopObjective as Objective, BatchTransfer as Transfer};
use super::problem::{Batch, Problem};
use crate::model::{Score, TaskIndex, Time};

/// The table of tours takes 2ⁿ × n² × machines steps to fill.
const MOST_TOUR_STEPS: usize = 8_000_000;
const NEVER: Time = Time::MAX / 4;

/// Every table has a row per task, and an entry per machine in each.
#[derive(Clone)]
pub(super) struct Bounds<'a> {
    problem: &'a Problem,
    /// The least setup into a task from another, and from any, itself included.
    entries: Vec<Time>,
    reentries: Vec<Time>,
    /// The least time from a task's end on a machine to the end of the plan; 0 for idle time.
    exits: Vec<Time>,
    /// For each set of tasks and each task before them: the least setups to visit the set, plus
    /// the exit. Empty where that is too costly.
    tours: Vec<Time>,
    /// Per machine, for the node in hand.
    loads: Vec<Load>,
    ends: Vec<Time>,
}

#[derive(Clone, Copy, Default)]
struct Load {
    work: Time,
    setups: Time,
    exit: Time,
    last_step: Time,
}

/// The fewest items that move on together.
fn parcel(problem: &Problem, task: TaskIndex) -> Time {
    if problem.transfer == Transfer::Batch { Time::from(problem.lots[task].least) } else { 1 }
}

/// Whether there are few enough tasks for [`Bounds::with_tours`].
pub(super) fn has_tours(problem: &Problem) -> bool {
    let tasks = problem.lots.len();
    tasks <= 16 && (tasks * tasks * problem.ready.len()) << tasks <= MOST_TOUR_STEPS
}

fn lower(row: &mut [Time], candidates: impl Iterator<Item = Time>) {
    row.iter_mut().zip(candidates).for_each(|(least, candidate)| *least = candidate.min(*least));
}

impl<'a> Bounds<'a> {
    /// Takes about as long as reading the instance.
    pub(super) fn new(problem: &'a Problem) -> Self {
        let shop = &problem.shop;
        let width = problem.shop.machine_count();
        let mut entries = Vec::new();
        let mut reentries = Vec::new();
        let mut exits = Vec::new();
        let several = shop.has_setups() && problem.tasks().nth(1).is_some();
        for task in TaskIndex::all(problem.lots.len()) {
            let row = entries.len();
            entries.resize(row + width, if several { NEVER } else { 0 });
            reentries.extend(shop.setups(Some(task), task));
            if several {
                for other in problem.tasks().filter(|&other| other != task) {
                    lower(&mut entries[row..], shop.setups(Some(other), task).iter().copied());
                }
                lower(&mut reentries[row..], entries[row..].iter().copied());
            }
            let mut later: Time = shop.durations(task).iter().sum();
            let weight =
                Time::from(problem.objective == Objective::Makespan) * parcel(problem, task);
            exits.extend(shop.durations(task).iter().map(|duration| {
                later -= duration;
                later * weight
            }));
        }
        let loads = vec![Load::default(); width];
        let ends = vec![0; width];
        Self { problem, entries, reentries, exits, tours: Vec::new(), loads, ends }
    }

    /// Orders the setups of each machine exactly (Held and Karp), if there are few tasks.
    pub(super) fn with_tours(mut self) -> Self {
        let problem = self.problem;
        let tasks = self.problem.lots.len();
        let width = self.ends.len();
        if !has_tours(problem) {
            return self;
        }
        let cell = |row: usize, column: usize| (row * tasks + column) * width;
        let pairs = || (0..tasks).flat_map(|from| (0..tasks).map(move |to| (from, to)));
        let setups =
            |(from, to)| problem.shop.setups(Some(TaskIndex::new(from)), TaskIndex::new(to));
        let mut links: Vec<Time> = pairs().flat_map(setups).copied().collect();
        // A task with several batches can be a short cut between two others.
        let recurs = |task: &TaskIndex| problem.lots[*task].count >= 2 * problem.lots[*task].least;
        for via in problem.tasks().filter(recurs).map(TaskIndex::get) {
            for ((from, to), machine) in pairs().flat_map(|pair| (0..width).map(move |m| (pair, m)))
            {
                let detour = links[cell(from, via) + machine] + links[cell(via, to) + machine];
                links[cell(from, to) + machine] = detour.min(links[cell(from, to) + machine]);
            }
        }
        self.tours = vec![NEVER; cell(1 << tasks, 0)];
        self.tours[..self.exits.len()].copy_from_slice(&self.exits);
        for set in 1..1_usize << tasks {
            let (smaller, rows) = self.tours.split_at_mut(cell(set, 0));
            for (from, to) in pairs().filter(|(_, to)| set >> to & 1 == 1) {
                let onward =
                    links[cell(from, to)..].iter().zip(&smaller[cell(set ^ 1 << to, to)..]);
                lower(&mut rows[from * width..][..width], onward.map(|(link, rest)| link + rest));
            }
        }
        self
    }

    /// For the whole problem.
    pub(super) fn root(&mut self) -> Score {
        let problem = self.problem;
        let lead = Batch { size: 0, ..problem.history.lead };
        let sizes = &problem.history.lead_sizes;
        let counts = problem.counts_after(lead);
        let mut bound =
            if sizes.contains(&0) { self.after(&problem.ready, lead, &counts) } else { NEVER };
        if *sizes.end() > 0 {
            self.load(&counts);
            let unloaded =
                self.loads.iter().zip(&self.entries[lead.task.get() * self.ends.len()..]);
            for ((end, ready), (load, entry)) in
                self.ends.iter_mut().zip(&problem.ready).zip(unloaded)
            {
                // The lead can stand for one batch of its task, and needs no setup.
                *end = ready + load.work + load.setups - entry;
            }
            bound = bound.min(self.conclude());
        }
        bound.max(self.longest_task()).max(0)
    }

    /// No task passes through the pipeline faster than alone and without setups.
    fn longest_task(&self) -> Score {
        let problem = self.problem;
        let mut longest = 0;
        for task in problem.tasks().filter(|_| problem.objective == Objective::Makespan) {
            let durations = problem.shop.durations(task);
            let count = Time::from(problem.lots[task].count);
            let slowest = durations.iter().fold(0, |most, &duration| duration.max(most));
            let first = parcel(problem, task).min(count);
            longest =
                longest.max(first * durations.iter().sum::<Time>() + (count - first) * slowest);
        }
        if longest > 0 { problem.ready[0] + longest } else { 0 }
    }

    /// For the plans that go on from `last`, which ends at `heads`, with `left` items of each task.
    pub(super) fn after(&mut self, heads: &[Time], last: Batch, left: &[u32]) -> Score {
        let problem = self.problem;
        let width = heads.len();
        let Some(set) = self.load(left) else {
            return problem.score_of_ends(problem.objective, heads);
        };
        let mut bound = NEVER;
        for next in TaskIndex::all(left.len()).filter(|&task| left[task] > 0) {
            let row = next.get() * width;
            let parcel = parcel(problem, next);
            let mut arrival = 0;
            let setups = problem.setups(last, next);
            let durations = problem.shop.durations(next);
            for machine in 0..width {
                let start = (heads[machine] + setups[machine]).max(arrival);
                arrival = start + parcel * durations[machine];
                let load = &self.loads[machine];
                let mut setups = load.setups - self.entries[row + machine];
                if !self.tours.is_empty() {
                    let tour = |set: usize| self.tours[set * left.len() * width + row + machine];
                    let mut least = tour(set ^ 1 << next.get());
                    if left[next] >= 2 * problem.lots[next].least {
                        least = least.min(tour(set));
                    }
                    setups = setups.max(least - load.exit);
                }
                self.ends[machine] = start + load.work + setups;
            }
            bound = bound.min(self.conclude());
        }
        bound
    }

    /// Sums up what is left, and gives the set of its tasks where there are tours. `None` if
    /// nothing is left.
    fn load(&mut self, left: &[u32]) -> Option<usize> {
        let problem = self.problem;
        let width = self.ends.len();
        let mut set = None;
        self.loads.fill(Load { work: 0, setups: 0, exit: NEVER, last_step: NEVER });
        for task in TaskIndex::all(left.len()).filter(|&task| left[task] > 0) {
            *set.get_or_insert(0) |= if self.tours.is_empty() { 0 } else { 1 << task.get() };
            let row = task.get() * width;
            let parcel = parcel(problem, task);
            let repeats = Time::from((left[task] - 1) / problem.lots[task].most);
            let stages = self.loads.iter_mut().zip(problem.shop.durations(task));
            for (cell, (load, duration)) in (row..).zip(stages) {
                load.work += Time::from(left[task]) * duration;
                load.setups += self.entries[cell] + repeats * self.reentries[cell];
                load.exit = load.exit.min(self.exits[cell]);
                load.last_step = load.last_step.min(parcel * duration);
            }
        }
        set
    }

    /// The score that `ends` imply.
    fn conclude(&mut self) -> Score {
        let ends = self.ends.iter_mut().zip(&self.loads);
        if self.problem.objective == Objective::Makespan {
            return ends.map(|(end, load)| *end + load.exit).fold(0, Time::max);
        }
        let mut upstream = 0;
        for (end, load) in ends {
            upstream = (*end).max(upstream + load.last_step);
            *end = upstream;
        }
        self.problem.score_of_ends(Objective::IdleTime, &self.ends)
    }
}
