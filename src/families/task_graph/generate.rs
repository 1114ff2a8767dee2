//! Random task graphs.

use serde_json::{Value, json};

use super::OBJECTIVES;
use crate::input::ParameterKind::{Choice, Flag, Integer, Number};
use crate::input::{Parameter, Parameters};
use crate::model::Invalid;
use crate::search::Random;

pub(super) const PARAMETERS: &[Parameter] = &[
    Parameter::new("tasks", Integer(1, 1_000_000), "The number of tasks; 40 by default."),
    Parameter::new("machines", Integer(1, 10_000), "The number of machines; 3 by default."),
    Parameter::new(
        "shape",
        Choice(&["random", "chain"]),
        "Whether a task depends on random earlier ones, or on the one before it; random by default.",
    ),
    Parameter::new(
        "density",
        Number(0.0, 100.0),
        "The mean number of dependencies per task in a random graph; 1 by default.",
    ),
    Parameter::new(
        "objective",
        Choice(OBJECTIVES),
        "What to minimise; total_completion_time by default.",
    ),
    Parameter::new(
        "identical",
        Flag,
        "Gives a task one duration for all machines; false (unrelated machines) by default.",
    ),
    Parameter::new(
        "max_duration",
        Integer(1, 1_000_000),
        "Durations are uniform from 1 to this; 99 by default.",
    ),
    Parameter::new(
        "max_weight",
        Integer(1, 1000),
        "Weights are uniform from 1 to this; 1 by default.",
    ),
    Parameter::new(
        "max_release",
        Integer(0, 1_000_000_000),
        "Releases are uniform from 0 to this; 0 by default.",
    ),
];

const MOST_VALUES: usize = 20_000_000;

pub(super) fn generate(parameters: &Parameters, random: &mut Random) -> Result<Value, Invalid> {
    let integer = |name, default| parameters.integer(name).unwrap_or(default);
    let (task_count, machine_count) = (integer("tasks", 40), integer("machines", 3));
    let (max_weight, max_release) = (integer("max_weight", 1), integer("max_release", 0));
    let (max_duration, density) = (integer("max_duration", 99), parameters.number("density"));
    let density = density.unwrap_or(1.0);
    if task_count.saturating_mul(machine_count + density as usize) > MOST_VALUES {
        let detail = format_args!("tasks × (machines + density) must be at most {MOST_VALUES}");
        return Err(Invalid::at("/tasks", detail));
    }
    let name = |position: usize| format!("T{}", position + 1);
    let task = |position: usize| {
        let mut task = json!({"id": name(position)});
        let mut duration = || random.usize(1..=max_duration);
        if parameters.flag("identical") == Some(true) {
            task["duration"] = duration().into();
        } else {
            task["durations"] = (0..machine_count).map(|_| duration()).collect();
        }
        let dependencies = match parameters.choice("shape") {
            Some("chain") => position.checked_sub(1).into_iter().collect(),
            _ => earlier_tasks(position, 2.0 * density / (task_count - 1).max(1) as f64, random),
        };
        task["depends_on"] = dependencies.into_iter().map(name).collect();
        if max_weight > 1 {
            task["weight"] = random.usize(1..=max_weight).into();
        }
        if max_release > 0 {
            task["release"] = random.usize(0..=max_release).into();
        }
        task
    };
    let tasks: Vec<Value> = (0..task_count).map(task).collect();
    let machines: Vec<Value> =
        (1..=machine_count).map(|number| json!({"id": format!("M{number}")})).collect();
    let objective = parameters.choice("objective").unwrap_or(OBJECTIVES[0]);
    Ok(json!({"objective": objective, "machines": machines, "tasks": tasks}))
}

/// Each position below `count` with the given chance. Geometric skips spare a draw per pair.
fn earlier_tasks(count: usize, chance: f64, random: &mut Random) -> Vec<usize> {
    let (mut chosen, mut next) = (Vec::new(), 0_usize);
    while chance > 0.0 && next < count {
        let skip = (1.0 - random.f64()).ln() / (-chance.min(1.0)).ln_1p();
        next = next.saturating_add(skip as usize).min(count);
        chosen.extend((next < count).then_some(next));
        next += 1;
    }
    chosen
}
