//! Taillard's instances, and random ones.

use serde_json::{Value, json};

use super::instance::FlowShopObjective as Objective;
use super::taillard::Taillard;
use crate::input::ParameterKind::{Choice, Flag, Integer};
use crate::input::{Parameter, Parameters};
use crate::model::Invalid;
use crate::search::Random;

const MOST_OPERATIONS: usize = 10_000_000;

pub(super) const PARAMETERS: &[Parameter] = &[
    Parameter::new(
        "taillard",
        Integer(1, Taillard::COUNT as u64),
        "Take the durations of this instance of Taillard's; random ones by default.",
    ),
    Parameter::new("tasks", Integer(1, 1_000_000), "The number of tasks; 20 by default."),
    Parameter::new("machines", Integer(1, 10_000), "The number of machines; 5 by default."),
    Parameter::new(
        "max_duration",
        Integer(1, 1_000_000),
        "Durations are from 1 to this; 99 by default.",
    ),
    Parameter::new("objective", Choice(Objective::NAMES), "What to minimise; makespan by default."),
    Parameter::new(
        "permutation",
        Flag,
        "One order on all machines; by default only for Taillard's.",
    ),
    Parameter::new(
        "releases",
        Flag,
        "Spread releases over the first half of the plan; none by default.",
    ),
    Parameter::new(
        "due_dates",
        Flag,
        "Give each task a due date; by default only for total_tardiness.",
    ),
    Parameter::new("max_weight", Integer(1, 1000), "Weights are from 1 to this; 1 by default."),
];

pub(super) fn generate(parameters: &Parameters, random: &mut Random) -> Result<Value, Invalid> {
    let taillard = parameters.integer("taillard").and_then(Taillard::numbered);
    let rows = match taillard {
        Some(taillard) => {
            let mut fixed = ["tasks", "machines", "max_duration"].into_iter();
            if let Some(name) = fixed.find(|name| parameters.integer(name).is_some()) {
                return Err(Invalid::at(format!("/{name}"), "is fixed for Taillard's instances"));
            }
            taillard.durations()
        }
        None => random_durations(parameters, random)?,
    };
    let objective = parameters.choice("objective").unwrap_or(Objective::default().name());
    let due_dates =
        parameters.flag("due_dates").unwrap_or(objective == Objective::TotalTardiness.name());
    let machines = rows[0].len();
    let mean_load = rows.iter().flatten().sum::<u64>() / machines as u64;
    let describe = |(position, row): (usize, Vec<u64>)| {
        let mut earliest_end: u64 = row.iter().sum();
        let mut task = json!({"id": format!("T{}", position + 1), "durations": row});
        if parameters.flag("releases") == Some(true) {
            let release = random.u64(..=mean_load / 2);
            task["release"] = release.into();
            earliest_end += release;
        }
        if due_dates {
            task["due"] = (earliest_end + random.u64(..=mean_load / 2)).into();
        }
        if let Some(most) = parameters.integer("max_weight") {
            task["weight"] = random.u64(1..=most as u64).into();
        }
        task
    };
    let tasks: Value = rows.into_iter().enumerate().map(describe).collect();
    let machines: Value =
        (1..=machines).map(|number| json!({"id": format!("M{number}")})).collect();
    let permutation = parameters.flag("permutation").unwrap_or(taillard.is_some());
    let mut instance = json!({"objective": objective, "permutation": permutation});
    (instance["machines"], instance["tasks"]) = (machines, tasks);
    Ok(instance)
}

fn random_durations(
    parameters: &Parameters,
    random: &mut Random,
) -> Result<Vec<Vec<u64>>, Invalid> {
    let tasks = parameters.integer("tasks").unwrap_or(20);
    let machines = parameters.integer("machines").unwrap_or(5);
    let longest = parameters.integer("max_duration").unwrap_or(99) as u64;
    if tasks.saturating_mul(machines) > MOST_OPERATIONS {
        let detail = format_args!("tasks × machines must not exceed {MOST_OPERATIONS}");
        return Err(Invalid::at("/tasks", detail));
    }
    Ok((0..tasks).map(|_| (0..machines).map(|_| random.u64(1..=longest)).collect()).collect())
}
