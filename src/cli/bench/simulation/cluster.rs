//! Runs a workload with its real durations, and asks a policy what to start at each event.

use serde_json::{Value, json};

use super::workload::Workload;
use crate::model::Error;

/// A task and a machine, by their positions.
pub(super) type Start = (usize, usize);

pub(super) trait Policy {
    /// What starts now. `news` are the changes since the last call, as `/changes` takes them.
    fn decide(&mut self, cluster: &Cluster<'_>, news: Vec<Value>) -> Result<Vec<Start>, Error>;
}

#[derive(Clone, Copy)]
struct Run {
    machine: usize,
    start: u32,
    end: u32,
}

/// It shows a policy only what has happened.
pub(super) struct Cluster<'a> {
    workload: &'a Workload,
    pub(super) now: u32,
    /// Per task.
    runs: Vec<Option<Run>>,
}

impl Cluster<'_> {
    pub(super) fn has_started(&self, task: usize) -> bool {
        self.runs[task].is_some()
    }

    /// Whether it has arrived and not started, and all that it depends on has ended.
    pub(super) fn is_ready(&self, task: usize) -> bool {
        let has_ended = |&other: &usize| self.runs[other].is_some_and(|run| run.end <= self.now);
        let details = &self.workload.tasks[task];
        !self.has_started(task)
            && details.arrival <= self.now
            && details.depends_on.iter().all(has_ended)
    }

    /// The task that the machine is at, and its start.
    pub(super) fn running(&self, machine: usize) -> Option<(usize, u32)> {
        let mut unfinished = self.all_runs().filter(|(_, run)| run.end > self.now);
        unfinished.find(|(_, run)| run.machine == machine).map(|(task, run)| (task, run.start))
    }

    fn all_runs(&self) -> impl Iterator<Item = (usize, Run)> {
        self.runs.iter().enumerate().filter_map(|(task, run)| Some((task, (*run)?)))
    }

    fn report(&self, kind: &str, (task, machine): Start) -> Value {
        json!({"type": kind, "task": task, "machine": machine, "at": self.now})
    }

    fn start(&mut self, (task, machine): Start) -> Value {
        let end = self.now + self.workload.tasks[task].real_durations[machine];
        self.runs[task] = Some(Run { machine, start: self.now, end });
        self.report("started", (task, machine))
    }

    fn next_event(&self) -> Option<u32> {
        let arrivals = self.workload.tasks.iter().map(|task| task.arrival);
        let ends = self.all_runs().map(|(_, run)| run.end);
        arrivals.chain(ends).filter(|&time| time > self.now).min()
    }

    fn ends_and_arrivals(&self) -> impl Iterator<Item = Value> {
        let ended = self.all_runs().filter(|(_, run)| run.end == self.now);
        let add = |task| json!({"type": "add_task", "task": self.workload.describe(task)});
        let reports = ended.map(|(task, run)| self.report("finished", (task, run.machine)));
        reports.chain(self.workload.arrivals(self.now).map(add))
    }
}

/// The objective's real value. `None` if the policy leaves a task undone.
pub(super) fn run(workload: &Workload, policy: &mut dyn Policy) -> Result<Option<f64>, Error> {
    let mut cluster = Cluster { workload, now: 0, runs: vec![None; workload.tasks.len()] };
    let mut news = Vec::new();
    loop {
        let starts = policy.decide(&cluster, news)?;
        news = starts.into_iter().map(|start| cluster.start(start)).collect();
        let Some(time) = cluster.next_event() else { break };
        cluster.now = time;
        news.extend(cluster.ends_and_arrivals());
    }
    let ends = cluster.all_runs().map(|(_, run)| f64::from(run.end));
    let value = if workload.is_makespan() { ends.fold(0.0, f64::max) } else { ends.sum() };
    Ok(cluster.runs.iter().all(Option::is_some).then_some(value))
}
