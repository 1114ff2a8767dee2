mod checker;
mod input;
pub(crate) mod oracle;
mod solvers;

use serde_json::{Value, json};

use crate::families::Family;
use crate::model::Report;
use crate::problem::testing::{repeatable, solve};

fn solved(instance: &Value, algorithm: &str, iterations: u64) -> Report {
    solve(Family::JobShop, instance, &repeatable(algorithm, iterations))
}

fn value(report: &Report) -> f64 {
    report.objective.value.unwrap()
}

/// Two saws and a drill, with a lag, a dependency and both kinds of setup.
fn workshop() -> Value {
    json!({
        "machines": [{"id": "saw1"}, {"id": "saw2"}, {"id": "drill"}],
        "tasks": [
            {"id": "lid", "group": "oak", "due": 10, "weight": 2, "steps": [
                {"machines": ["saw1", "saw2"], "duration": 3},
                {"machine": "drill", "duration": 6, "lag": 2}]},
            {"id": "box", "group": "pine", "depends_on": ["lid"], "steps": [
                {"durations": {"saw1": 5, "saw2": 4}}]}],
        "setups": [
            {"machine": "saw1", "from": "oak", "to": "pine", "duration": 9},
            {"to": "oak", "duration": 1}],
    })
}
