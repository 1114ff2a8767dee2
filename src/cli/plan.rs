//! A plan from a file: a result, a job with its result, a bare solution, or its CSV.

use std::path::Path;

use serde::Deserialize;
use serde_json::{Map, Value};

use super::Exit;
use super::output::warn;
use super::source::{Request, Source, bad_file, read_file};
use crate::formats;
use crate::input::{self, Limits};
use crate::model::{Fact, Failure, Faults, Invalid, Solution, Verdict};
use crate::problem::Problem;

pub(super) struct Plan {
    pub(super) solution: Solution,
    pub(super) failures: Vec<Failure>,
    pub(super) facts: Vec<Fact>,
    /// The rest of the result; empty for a bare solution.
    pub(super) result: Value,
}

impl Plan {
    pub(super) fn read(path: &Path, beside: &Source) -> Result<Self, Exit> {
        beside.refuse_second_input(path)?;
        let (mut result, warnings) =
            formats::read_plan(beside.family, &read_file(path)?, &Limits::OFFLINE)
                .map_err(|error| bad_file(path, error))?;
        warn(&warnings);
        let mut root = "";
        if ["result", "status"].iter().any(|field| result.get(field).is_some()) {
            (result, root) = (result["result"].take(), "/result");
        }
        let is_result = result.get("outcome").is_some();
        let (solution, pointer) = match result.get_mut("solution") {
            Some(solution) => (solution.take(), format!("{root}/solution")),
            None if is_result => (Value::Null, String::new()),
            None => (std::mem::replace(&mut result, Map::new().into()), root.to_owned()),
        };
        if solution.is_null() {
            return Err(bad_file(path, "it holds no solution"));
        }
        let mut faults = Faults::default();
        let solution = input::read(solution, &pointer, &mut faults);
        let listed = result["rescheduling"]["failures"].as_array().into_iter().flatten();
        let failure = |(position, failure): (usize, &Value)| {
            let pointer = format!("{root}/rescheduling/failures/{position}");
            input::read(failure.clone(), &pointer, &mut faults)
        };
        let failures = listed.enumerate().filter_map(failure).collect();
        let solution = faults.finish(solution).map_err(|invalid| bad_file(path, invalid))?;
        let facts = Option::<Vec<Fact>>::deserialize(&result["rescheduling"]["facts"])
            .map_err(|error| bad_file(path, format_args!("{root}/rescheduling/facts: {error}")))?;
        Ok(Self { solution, failures, facts: facts.unwrap_or_default(), result })
    }

    pub(super) fn is_repair(&self) -> bool {
        self.result["rescheduling"].is_object()
    }

    pub(super) fn judge(&self, problem: &Problem) -> Result<Verdict, Invalid> {
        problem.judge(&self.solution, &self.failures, &self.facts, self.is_repair())
    }

    /// Reads the instance that this plan is for. Unless that names an objective, the plan's holds.
    pub(super) fn request(&self, source: &Source) -> Result<Request, Exit> {
        let name = self.result["objective"]["name"].as_str();
        source.read_with(name.filter(|name| source.family.description().objectives.contains(name)))
    }
}
