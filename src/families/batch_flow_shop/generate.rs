//! Random instances, as in the paper's experiments.

use serde_json::{Value, json};

use crate::input::ParameterKind::{Choice, Flag, Integer};
use crate::input::{Parameter, Parameters};
use crate::model::Invalid;
use crate::search::Random;

/// Keeps the JSON of an instance within a few hundred megabytes.
const MOST_TIMES: usize = 10_000_000;

pub(super) const PARAMETERS: &[Parameter] = &[
    Parameter::new("tasks", Integer(1, 100_000), "Types of item; 5."),
    Parameter::new("machines", Integer(1, 1_000), "Machines; 5."),
    Parameter::new("items", Integer(1, 1_000_000), "Items of each type; 12."),
    Parameter::new("min_duration", Integer(1, 10_000), "The shortest time of an item; 2."),
    Parameter::new("duration_ratio", Integer(1, 10_000), "The longest time over the shortest; 8."),
    Parameter::new("min_setup", Integer(0, 10_000), "The shortest setup, or 0 for no setups; 2."),
    Parameter::new("setup_ratio", Integer(1, 10_000), "The longest setup over the shortest; 4."),
    Parameter::new("repeat_setups", Flag, "Also set up between two batches of one type; false."),
    Parameter::new("min_batch_size", Integer(1, 1_000_000), "The fewest items in a batch; 2."),
    Parameter::new("max_batch_size", Integer(1, 1_000_000), "The most items in a batch; no limit."),
    Parameter::new("transfer", Choice(&["item", "batch"]), "When items move on; item."),
    Parameter::new("objective", Choice(super::OBJECTIVES), "What to minimise; makespan."),
];

pub(super) fn generate(parameters: &Parameters, random: &mut Random) -> Result<Value, Invalid> {
    let given = |name, default| parameters.integer(name).unwrap_or(default);
    let (tasks, machines, items) = (given("tasks", 5), given("machines", 5), given("items", 12));
    let (min_duration, min_setup) = (given("min_duration", 2), given("min_setup", 2));
    let durations = min_duration..=min_duration * given("duration_ratio", 8);
    let setups = min_setup..=min_setup * given("setup_ratio", 4);
    let most = parameters.integer("max_batch_size");
    let least = given("min_batch_size", most.map_or(2, |most| most.min(2)));
    if most.is_some_and(|most| most < least) {
        return Err(Invalid::at("/max_batch_size", "must not be less than `min_batch_size`"));
    }
    let times = tasks * machines * if min_setup > 0 { tasks } else { 1 };
    if times > MOST_TIMES {
        let detail =
            format_args!("the instance would hold {times} times; the limit is {MOST_TIMES}");
        return Err(Invalid::at("/tasks", detail));
    }

    let task = |number| {
        let durations: Vec<_> = (0..machines).map(|_| random.usize(durations.clone())).collect();
        json!({"id": format!("T{number}"), "count": items, "durations": durations})
    };
    let mut instance = json!({
        "machines": (1..=machines).map(|number| json!({"id": format!("M{number}")})).collect::<Value>(),
        "tasks": (1..=tasks).map(task).collect::<Value>(),
        "min_batch_size": least,
        "transfer": parameters.choice("transfer").unwrap_or("item"),
        "objective": parameters.choice("objective").unwrap_or("makespan"),
    });
    if let Some(most) = most {
        instance["max_batch_size"] = most.into();
    }
    if min_setup > 0 {
        let repeats = parameters.flag("repeat_setups").unwrap_or(false);
        let mut row = |from: Option<usize>| -> Value {
            let setup = |to| {
                let time = random.usize(setups.clone());
                if from == Some(to) && !repeats { 0 } else { time }
            };
            (0..tasks).map(setup).collect()
        };
        let mut matrix = || (0..tasks).map(|from| row(Some(from))).collect::<Value>();
        instance["setup_times"] = (0..machines).map(|_| matrix()).collect();
        instance["initial_setup_times"] = (0..machines).map(|_| row(None)).collect();
    }
    Ok(instance)
}
