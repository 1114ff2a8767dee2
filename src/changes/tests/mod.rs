mod edits;
mod job_shop;
mod reports;
mod sequences;

use serde_json::Value;

use super::{Change, Update};
use crate::families::Family;
use crate::model::{Error, Faults, Report, Tracking};
use crate::problem::Problem;
use crate::problem::testing::repeatable;
use crate::sequencing::tests::operations;

/// A plan that is told of changes, as a job is.
#[derive(Clone)]
struct Job {
    instance: Value,
    problem: Problem,
    shifted: Report,
    plan: Report,
    tracking: Tracking,
    history: Option<f64>,
    iterations: u64,
}

impl Job {
    fn new(family: Family, instance: Value, tracking: Tracking) -> Self {
        let problem = Problem::new(family, instance.clone()).unwrap();
        let plan = problem.solve(&repeatable("auto", 300)).unwrap();
        Self {
            instance,
            problem,
            shifted: plan.clone(),
            plan,
            tracking,
            history: None,
            iterations: 300,
        }
    }

    /// Tells whether the changes were news. After an error, nothing has changed.
    fn try_changes(&mut self, now: f64, changes: Value) -> Result<bool, Error> {
        let mut faults = Faults::default();
        let changes = Change::read_list(changes, "/changes", &mut faults);
        let changes = faults.finish(Some(changes))?;
        let update =
            Update { changes, now: Some(now), tracking: self.tracking, history: self.history };
        let revised = self.problem.apply(&|| self.instance.clone(), self.plan.clone(), update)?;
        if let Some(edited) = revised.instance {
            (self.instance, self.problem) = edited;
        }
        self.shifted = revised.shifted;
        self.plan = self
            .problem
            .prepare_repair(&self.shifted, &repeatable("auto", self.iterations))?
            .execute()?;
        Ok(revised.is_news)
    }

    fn tell(&mut self, now: u16, changes: Value) -> bool {
        self.try_changes(now.into(), changes).unwrap()
    }

    fn refusal(&mut self, now: u16, changes: Value) -> String {
        match self.try_changes(now.into(), changes) {
            Err(Error::Invalid(invalid)) => invalid.to_string(),
            other => panic!("should be refused: {other:?}"),
        }
    }

    fn value(&self) -> f64 {
        self.plan.objective.value.unwrap()
    }

    /// The task's pieces, as `M1 0-5` or `M1 0-5 lost`.
    fn pieces(&self, task: &str) -> Vec<String> {
        let own = operations(&self.plan).iter().filter(|piece| &*piece.task == task);
        own.map(|p| {
            format!("{} {}-{}{}", p.machine, p.start, p.end, if p.lost { " lost" } else { "" })
        })
        .collect()
    }
}
