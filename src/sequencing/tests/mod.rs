//! The shared core, through every timed family that has solvers of its own.

mod checker;
mod conditions;
pub(crate) mod instances;
mod oracle;
mod repairs;

use serde_json::Value;

use crate::families::Family;
use crate::model::{Operation, Report};
use crate::problem::Problem;
use crate::problem::testing::repeatable;

fn solved(family: Family, instance: &Value) -> (Problem, Report) {
    let problem =
        Problem::new(family, instance.clone()).unwrap_or_else(|e| panic!("{e}\n{instance}"));
    let report =
        problem.solve(&repeatable("auto", 3000)).unwrap_or_else(|e| panic!("{e}\n{instance}"));
    (problem, report)
}

pub(crate) fn operations(report: &Report) -> &[Operation] {
    &report.solution.as_ref().unwrap().operations
}

fn value(report: &Report) -> f64 {
    report.objective.value.unwrap()
}
