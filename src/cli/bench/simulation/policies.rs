//! The ways to run a cluster that are compared.

use serde_json::Value;

use super::cluster::{Cluster, Policy, Start};
use super::workload::Workload;
use crate::changes::{Change, Update};
use crate::families::Family;
use crate::model::{Error, Faults, Options, Report, Tracking};
use crate::problem::Problem;

/// Has no plan. The most urgent ready task goes to the machine on which it is expected to end first.
pub(super) struct Dispatcher<'a> {
    workload: &'a Workload,
    /// For the makespan, the longest path to the end comes first; otherwise the shortest task.
    by_urgency: Vec<usize>,
}

impl<'a> Dispatcher<'a> {
    pub(super) fn new(workload: &'a Workload) -> Self {
        let tasks = &workload.tasks;
        let mut paths = vec![0; tasks.len()];
        for (position, task) in tasks.iter().enumerate().rev() {
            paths[position] += task.estimates.iter().sum::<u32>();
            for &before in &task.depends_on {
                paths[before] = paths[position].max(paths[before]);
            }
        }
        let mut by_urgency: Vec<usize> = (0..tasks.len()).collect();
        by_urgency.sort_by_key(|&task| match workload.is_makespan() {
            true => Some(u32::MAX - paths[task]),
            false => tasks[task].estimates.iter().copied().min(),
        });
        Self { workload, by_urgency }
    }

    /// As the planner has it, an overdue task takes a quarter as long again as it has.
    fn expected_free(&self, cluster: &Cluster<'_>, machine: usize) -> u32 {
        let now = cluster.now;
        let Some((task, start)) = cluster.running(machine) else { return now };
        let end = start + self.workload.tasks[task].estimates[machine];
        if end > now { end } else { now + (now - start).div_ceil(4) }
    }
}

impl Policy for Dispatcher<'_> {
    fn decide(&mut self, cluster: &Cluster<'_>, _: Vec<Value>) -> Result<Vec<Start>, Error> {
        let machines = 0..Workload::MACHINES;
        let mut free: Vec<u32> =
            machines.clone().map(|machine| self.expected_free(cluster, machine)).collect();
        let mut starts = Vec::new();
        for &task in self.by_urgency.iter().filter(|&&task| cluster.is_ready(task)) {
            let estimates = &self.workload.tasks[task].estimates;
            let end = |&machine: &usize| free[machine] + estimates[machine];
            let machine = machines.clone().min_by_key(end).unwrap_or(0);
            starts.extend((free[machine] == cluster.now).then_some((task, machine)));
            free[machine] += estimates[machine];
        }
        Ok(starts)
    }
}

/// Reports all that happens, and starts the head of each machine's queue in the newest plan.
pub(super) struct Planner<'a> {
    instance: Value,
    problem: Problem,
    plan: Report,
    /// Of the search after each event. Without one, plans are only shifted.
    repair_options: Option<&'a Options>,
}

impl<'a> Planner<'a> {
    pub(super) fn new(
        workload: &Workload,
        first_options: &Options,
        repair_options: Option<&'a Options>,
    ) -> Result<Self, Error> {
        let instance = workload.at_first();
        let problem = Problem::new(Family::TaskGraph, instance.clone())?;
        let plan = problem.solve(first_options)?;
        Ok(Self { instance, problem, plan, repair_options })
    }

    fn tell(&mut self, now: u32, news: Vec<Value>) -> Result<(), Error> {
        let mut faults = Faults::default();
        let changes = Change::read_list(news.into(), "/changes", &mut faults);
        let changes = faults.finish(Some(changes))?;
        let update =
            Update { changes, now: Some(now.into()), tracking: Tracking::Reported, history: None };
        let revised = self.problem.apply(&|| self.instance.clone(), self.plan.clone(), update)?;
        if let Some((instance, problem)) = revised.instance {
            self.instance = instance;
            self.problem = problem;
        }
        self.plan = match self.repair_options {
            Some(options) => self.problem.prepare_repair(&revised.shifted, options)?.execute()?,
            None => revised.shifted,
        };
        Ok(())
    }

    fn head_of_queue(&self, cluster: &Cluster<'_>, machine: usize) -> Option<usize> {
        let operations = self.plan.solution.iter().flat_map(|solution| &solution.operations);
        let queue = operations.filter(|operation| operation.machine.parse() == Ok(machine));
        let timed =
            queue.filter_map(|operation| Some((operation.start, operation.task.parse().ok()?)));
        let waiting = timed.filter(|&(_, task)| !cluster.has_started(task));
        waiting.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, task)| task)
    }
}

impl Policy for Planner<'_> {
    fn decide(&mut self, cluster: &Cluster<'_>, news: Vec<Value>) -> Result<Vec<Start>, Error> {
        if !news.is_empty() {
            self.tell(cluster.now, news)?;
        }
        let idle = (0..Workload::MACHINES).filter(|&machine| cluster.running(machine).is_none());
        let heads =
            idle.filter_map(|machine| Some((self.head_of_queue(cluster, machine)?, machine)));
        Ok(heads.filter(|&(task, _)| cluster.is_ready(task)).collect())
    }
}
