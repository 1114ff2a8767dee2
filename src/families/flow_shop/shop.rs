//! The form in which all solvers see a flow shop, whole or in part, and the timing of a plan.

use std::sync::Arc;

use super::instance::FlowShopObjective as Objective;
use super::part::Host;
use crate::model::{Score, TaskIndex, Time};
use crate::search::Search;

/// A task's part in the objective is `weight × max(0, end − due)`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Terms {
    /// When it can start on its `entry` machine.
    pub(super) release: Time,
    pub(super) due: Time,
    pub(super) weight: i64,
    /// The number of machines that it has already passed.
    pub(super) entry: usize,
}

impl Terms {
    #[inline(always)]
    pub(super) fn cost(&self, end: Time) -> Score {
        self.weight.saturating_mul((end - self.due).max(0))
    }
}

#[derive(Clone, Debug)]
pub(super) struct Shop {
    pub(super) objective: Objective,
    pub(super) permutation: bool,
    /// Whether the whole problem has plans that this shop lacks, so that its bounds prove nothing.
    pub(super) restricted: bool,
    /// Task by task, a duration per machine; 0 before a task's entry.
    pub(super) durations: Vec<Time>,
    pub(super) terms: Vec<Terms>,
    /// Per machine: its earliest start.
    pub(super) ready: Vec<Time>,
    /// For the makespan: what follows each machine's last end, and the least value.
    pub(super) tails: Vec<Time>,
    pub(super) floor: Time,
    /// The constant part of every score.
    pub(super) offset: Score,
    /// For a part of another shop.
    pub(super) host: Option<Arc<Host>>,
}

/// An order of tasks for each machine, or a single one for all. Work starts as early as it can.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Plan {
    pub(super) orders: Vec<Vec<TaskIndex>>,
}

impl Plan {
    pub(super) fn single(order: Vec<TaskIndex>) -> Self {
        Self { orders: vec![order] }
    }

    /// It may name tasks that have passed this machine.
    pub(super) fn order(&self, machine: usize) -> &[TaskIndex] {
        &self.orders[machine.min(self.orders.len() - 1)]
    }

    /// It names every task of the plan.
    pub(super) fn last_order(&self) -> &[TaskIndex] {
        self.order(usize::MAX)
    }
}

impl Clone for Plan {
    fn clone(&self) -> Self {
        Self { orders: self.orders.clone() }
    }

    /// Keeps the allocations, which a derived `Clone` does not.
    fn clone_from(&mut self, source: &Self) {
        self.orders.clone_from(&source.orders);
    }
}

impl Shop {
    /// A whole shop, of at least one task.
    pub(super) fn new(
        objective: Objective,
        permutation: bool,
        durations: Vec<Time>,
        terms: Vec<Terms>,
    ) -> Self {
        let idle = objective == Objective::IdleTime;
        let offset = if idle { -durations.iter().sum::<Time>() } else { 0 };
        let ready = vec![0; durations.len() / terms.len()];
        let tails = ready.clone();
        Self {
            objective,
            permutation,
            restricted: false,
            durations,
            terms,
            ready,
            tails,
            floor: 0,
            offset,
            host: None,
        }
    }

    #[inline(always)]
    pub(super) fn task_count(&self) -> usize {
        self.terms.len()
    }

    #[inline(always)]
    pub(super) fn machine_count(&self) -> usize {
        self.ready.len()
    }

    pub(super) fn tasks(&self) -> impl DoubleEndedIterator<Item = TaskIndex> + Clone + use<> {
        TaskIndex::all(self.task_count())
    }

    #[inline(always)]
    pub(super) fn row(&self, task: TaskIndex) -> &[Time] {
        &self.durations[task.get() * self.machine_count()..][..self.machine_count()]
    }

    pub(super) fn work(&self, task: TaskIndex) -> Time {
        self.row(task).iter().sum()
    }

    /// The work that counts as an iteration, so that one lasts about as long in every method. Work
    /// is counted in operations timed, singly or a vector at a time: about a nanosecond each.
    pub(super) fn work_per_iteration(&self) -> usize {
        self.durations.len().saturating_pow(2).clamp(100, 100_000)
    }

    pub(super) fn has_begun(&self, task: TaskIndex) -> bool {
        self.terms[task].entry > 0
    }

    /// Whether some task could keep the first machine waiting.
    pub(super) fn has_releases(&self) -> bool {
        self.terms.iter().any(|terms| terms.release > self.ready[0])
    }

    /// Whether some best plan has one order on all machines. Without releases the first two
    /// machines can share an order; where only the machines' ends count, so can the last two.
    pub(super) fn one_order_suffices(&self) -> bool {
        let shared = usize::from(!self.has_releases()) + usize::from(!self.objective.sums_tasks());
        let untouched = !self.tasks().any(|task| self.has_begun(task));
        self.permutation || (untouched && self.machine_count() <= 1 + shared)
    }

    /// Appends a task to the machines' ends `front`, and gives its cost.
    #[inline(always)]
    pub(super) fn append(&self, front: &mut [Time], task: TaskIndex) -> Score {
        let terms = &self.terms[task];
        let mut end = terms.release;
        for (free, duration) in front.iter_mut().zip(self.row(task)).skip(terms.entry) {
            end = end.max(*free) + duration;
            *free = end;
        }
        terms.cost(end)
    }

    /// Appends several tasks, and gives the sum of their costs.
    #[inline(always)]
    pub(super) fn append_all(&self, front: &mut [Time], order: &[TaskIndex]) -> Score {
        order.iter().fold(0, |cost, &task| self.append(front, task).saturating_add(cost))
    }

    /// The score of a plan whose machines end at `front` and whose tasks cost `cost`.
    pub(super) fn total(&self, front: &[Time], cost: Score) -> Score {
        let ends = front.iter().zip(&self.tails).map(|(end, tail)| end + tail);
        self.offset.saturating_add(match self.objective {
            Objective::Makespan => ends.fold(self.floor, Time::max),
            Objective::IdleTime => front.iter().sum(),
            _ => cost,
        })
    }

    /// Visits each operation's task, machine and end, and gives the machines' ends and the tasks'
    /// cost. The plan may leave tasks out.
    pub(super) fn time(
        &self,
        plan: &Plan,
        mut visit: impl FnMut(TaskIndex, usize, Time),
    ) -> (Vec<Time>, Score) {
        let mut arrivals: Vec<Time> = self.terms.iter().map(|terms| terms.release).collect();
        let mut front = self.ready.clone();
        for (machine, free) in front.iter_mut().enumerate() {
            for &task in plan.order(machine) {
                if self.terms[task].entry <= machine {
                    *free = arrivals[task].max(*free) + self.row(task)[machine];
                    arrivals[task] = *free;
                    visit(task, machine, *free);
                }
            }
        }
        let costs = plan.last_order().iter().map(|&task| self.terms[task].cost(arrivals[task]));
        (front, costs.fold(0, Score::saturating_add))
    }

    pub(super) fn score(&self, plan: &Plan) -> Score {
        if let [order] = plan.orders.as_slice() {
            return self.score_order(order);
        }
        let (front, cost) = self.time(plan, |_, _, _| {});
        self.total(&front, cost)
    }

    pub(super) fn score_order(&self, order: &[TaskIndex]) -> Score {
        let mut front = self.ready.clone();
        let cost = self.append_all(&mut front, order);
        self.total(&front, cost)
    }

    /// Gives the plan's score.
    pub(super) fn offer(&self, plan: Plan, search: &mut Search<'_, Plan>) -> Score {
        let score = self.score(&plan);
        search.offer(score, || if let Some(host) = &self.host { host.lift(&plan) } else { plan });
        score
    }

    /// Records a bound on all plans of this shop.
    pub(super) fn prove(&self, bound: Score, search: &mut Search<'_, Plan>) {
        if !self.restricted {
            search.raise_bound(bound);
        }
    }

    /// The shop of `tasks` alone, numbered in that order, once the machines have reached `front`
    /// at `cost`. Its clock starts anew, which keeps its times small, and its scores are ours.
    pub(super) fn rest(&self, tasks: &[TaskIndex], front: &[Time], cost: Score) -> Self {
        let origin = front.iter().copied().min().unwrap_or(0);
        let mut elapsed = match self.objective {
            Objective::Makespan => origin,
            Objective::IdleTime => origin * front.len() as Time,
            _ => cost,
        };
        let shift = |&task: &TaskIndex| {
            let terms = self.terms[task];
            elapsed = elapsed.saturating_add(terms.cost(origin));
            Terms {
                release: (terms.release - origin).max(0),
                due: (terms.due - origin).max(0),
                ..terms
            }
        };
        let terms = tasks.iter().map(shift).collect();
        Self {
            durations: tasks.iter().flat_map(|&task| self.row(task)).copied().collect(),
            terms,
            ready: front.iter().map(|free| free - origin).collect(),
            tails: self.tails.clone(),
            floor: (self.floor - origin).max(0),
            offset: self.offset.saturating_add(elapsed),
            host: None,
            ..*self
        }
    }
}
