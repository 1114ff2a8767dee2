//! The instance as solvers read it: the whole of it, or what a failure leaves to plan.

use std::sync::Arc;

use super::instance::TaskGraphObjective;
use super::network::Network;
use crate::families::duration_table::DurationTable;
use crate::families::graph::Graph;
use crate::model::{Frame, MachineIndex, Past, Score, TaskIndex, Time, Units};

#[derive(Clone, Debug)]
pub(crate) struct Problem {
    /// Of the whole instance.
    pub(super) frame: Arc<Frame>,
    /// Each task's index in `frame`. Tasks that have begun are not in the problem.
    pub(super) origins: Vec<TaskIndex>,
    pub(super) objective: TaskGraphObjective,
    /// Of a sum of weight × time.
    pub(super) weighted_units: Units,
    pub(super) durations: DurationTable,
    pub(super) releases: Vec<Time>,
    pub(super) weights: Vec<Score>,
    /// Of the whole instance, as is `network`. The solvers of this folder see neither.
    pub(super) dues: Arc<[Option<Time>]>,
    pub(super) network: Option<Arc<Network>>,
    pub(super) graph: Graph,
    /// Nothing starts on a machine before this.
    pub(super) machine_ready: Vec<Time>,
    /// The score of the tasks that have begun.
    pub(super) past_score: Score,
}

impl Problem {
    pub(super) fn task_count(&self) -> usize {
        self.origins.len()
    }

    pub(super) fn machine_count(&self) -> usize {
        self.machine_ready.len()
    }

    pub(super) fn tasks(&self) -> impl Iterator<Item = TaskIndex> + Clone + use<> {
        TaskIndex::all(self.task_count())
    }

    pub(super) fn machines(&self) -> impl Iterator<Item = MachineIndex> + use<> {
        MachineIndex::all(self.machine_count())
    }

    #[inline]
    pub(super) fn is_makespan(&self) -> bool {
        self.objective == TaskGraphObjective::Makespan
    }

    pub(super) fn has_identical_machines(&self) -> bool {
        self.tasks().all(|task| self.durations.row(task).windows(2).all(|pair| pair[0] == pair[1]))
    }

    pub(super) fn first_ready(&self) -> Time {
        self.machine_ready.iter().copied().min().unwrap_or(0)
    }

    pub(super) fn total_weight(&self) -> i128 {
        self.weights.iter().copied().map(i128::from).sum()
    }

    /// `score` with one more task, which ends at `end`. It saturates, since a long outage can push
    /// a poor plan past the sums that validation allowed for.
    #[inline]
    pub(super) fn charge(&self, score: Score, task: TaskIndex, end: Time) -> Score {
        if self.is_makespan() {
            score.max(end)
        } else {
            score.saturating_add(self.weights[task].saturating_mul(end))
        }
    }

    /// When the task may start, given the ends of its predecessors.
    #[inline]
    pub(super) fn ready(&self, task: TaskIndex, ends: &[Time]) -> Time {
        let arrivals = self.graph.predecessors(task).iter().map(|&before| ends[before]);
        arrivals.fold(self.releases[task], Time::max)
    }

    /// Each task's duration on its fastest machine.
    pub(super) fn shortest_durations(&self) -> Vec<Time> {
        let shortest = |task| self.durations.row(task).iter().copied().min().unwrap_or(0);
        self.tasks().map(shortest).collect()
    }

    /// With every dependency turned round, where that leaves the optimum as it is.
    pub(super) fn mirrored(&self) -> Option<Self> {
        let first_ready = self.first_ready();
        let starts_at_once =
            self.releases.iter().chain(&self.machine_ready).all(|&t| t <= first_ready);
        (self.is_makespan() && starts_at_once).then(|| {
            let edges = self.graph.edges().map(|(before, after)| (after, before)).collect();
            Self { graph: Graph::new(self.task_count(), edges), ..self.clone() }
        })
    }

    pub(super) fn remaining(&self, past: &Past) -> Self {
        let (mut ends, mut begun) = (vec![0; self.task_count()], vec![false; self.task_count()]);
        let mut past_score = 0;
        for span in &past.spans {
            (ends[span.task], begun[span.task]) = (span.end, true);
            past_score = self.charge(past_score, span.task, span.end);
        }
        let origins: Vec<TaskIndex> = self.tasks().filter(|&task| !begun[task]).collect();
        let renumbered = |task| origins.binary_search(&task).ok().map(TaskIndex::new);
        let edges = self.graph.edges().filter_map(|(a, b)| renumbered(a).zip(renumbered(b)));
        let releases: Vec<Time> = origins.iter().map(|&task| self.ready(task, &ends)).collect();
        let first_release = releases.iter().copied().min().unwrap_or(0);
        Self {
            frame: self.frame.clone(),
            objective: self.objective,
            weighted_units: self.weighted_units,
            durations: self.durations.rows(origins.iter().copied()),
            dues: self.dues.clone(),
            network: self.network.clone(),
            weights: origins.iter().map(|&task| self.weights[task]).collect(),
            graph: Graph::new(origins.len(), edges.collect()),
            machine_ready: past.machine_ready.iter().map(|&time| time.max(first_release)).collect(),
            releases,
            past_score,
            origins,
        }
    }
}
