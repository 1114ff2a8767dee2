//! A plan from a file: a result, a job with its result, or a bare solution.

use std::path::Path;

use serde::Deserialize;
use serde_json::{Map, Value};

use super::Exit;
use super::source::{Request, Source, bad_file, read_file};
use crate::formats;
use crate::input::{self, Limits};
use crate::model::{Failure, Faults, Solution};

pub(super) struct Plan {
    pub(super) solution: Solution,
    pub(super) failures: Vec<Failure>,
    /// The rest of the result; empty for a bare solution.
    pub(super) result: Value,
}

impl Plan {
    pub(super) fn read(path: &Path, beside: &Source) -> Result<Self, Exit> {
        beside.refuse_second_input(path)?;
        let mut result = formats::read_json(&read_file(path)?, &Limits::OFFLINE)
            .map_err(|error| bad_file(path, error))?;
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
        Ok(Self { solution, failures, result })
    }

    /// Reads the instance that this plan is for. Unless that names an objective, the plan's holds.
    pub(super) fn request(&self, source: &Source) -> Result<Request, Exit> {
        let mut request = source.read()?;
        let name = String::deserialize(&self.result["objective"]["name"]).ok();
        let name = name.filter(|name| request.family.description().objectives.contains(&&**name));
        if let Some((instance, name)) = request.instance.as_object_mut().zip(name) {
            instance.entry("objective").or_insert(name.into());
        }
        Ok(request)
    }
}
