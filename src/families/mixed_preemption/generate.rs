//! The instances of Gonchar and Furugyan's table, and ones with due dates cut from a known plan.

use serde_json::{Value, json};

use crate::input::{Parameter, ParameterKind, Parameters};
use crate::model::Invalid;
use crate::search::{Random, SortByNumber};

pub(super) const PARAMETERS: &[Parameter] = &[
    Parameter::new("machines", ParameterKind::Integer(1, 1000), "Machines; 20 by default."),
    Parameter::new(
        "non_preemptive",
        ParameterKind::Integer(0, 25_000),
        "Non-preemptive tasks; 50 by default.",
    ),
    Parameter::new(
        "preemptive",
        ParameterKind::Integer(0, 25_000),
        "Preemptive tasks; 50 by default.",
    ),
    Parameter::new(
        "preemptive_only",
        ParameterKind::Integer(0, 999),
        "Machines that take no non-preemptive task; 1 by default, or 0 with a single machine.",
    ),
    Parameter::new(
        "max_work",
        ParameterKind::Integer(1, 1_000_000),
        "Work is drawn from 1 to this; 2600 by default.",
    ),
    Parameter::new(
        "max_speed",
        ParameterKind::Integer(1, 1000),
        "Speeds are drawn from 1 to this; 1 by default.",
    ),
    Parameter::new(
        "objective",
        ParameterKind::Choice(&["makespan", "max_tardiness"]),
        "max_tardiness adds a horizon, releases and due dates; makespan by default.",
    ),
    Parameter::new(
        "load",
        ParameterKind::Number(0.1, 1.0),
        "For max_tardiness: how much of the horizon the busiest machine works in the known plan; \
         0.95 by default.",
    ),
    Parameter::new(
        "slack",
        ParameterKind::Number(0.0, 100.0),
        "For max_tardiness: a window reaches up to this many durations beyond each end of its \
         task; 1 by default.",
    ),
    Parameter::new(
        "tardiness",
        ParameterKind::Integer(0, 1_000_000),
        "For max_tardiness: that of the known plan, at most; 50 by default.",
    ),
];

pub(super) fn generate(parameters: &Parameters, random: &mut Random) -> Result<Value, Invalid> {
    let integer = |name, default| parameters.integer(name).unwrap_or(default);
    let count = integer("machines", 20);
    let rigid = integer("non_preemptive", 50);
    let hosts = count.saturating_sub(integer("preemptive_only", usize::from(count > 1)));
    let total = rigid + integer("preemptive", 50);
    if hosts == 0 {
        let detail = format_args!("must be less than the {count} machines");
        return Err(Invalid::at("/preemptive_only", detail));
    }
    if total == 0 {
        return Err(Invalid::at("/preemptive", "there must be at least one task"));
    }
    let speeds: Vec<_> = (0..count).map(|_| random.usize(1..=integer("max_speed", 1))).collect();
    let works: Vec<_> = (0..total).map(|_| random.usize(1..=integer("max_work", 2600))).collect();
    let machine = |(index, speed): (usize, &usize)| json!({"id": format!("M{}", index + 1), "speed": speed, "preemptive_only": index >= hosts});
    let task = |(index, work): (usize, &usize)| json!({"id": format!("T{}", index + 1), "work": work, "preemptive": index >= rigid});
    let objective = parameters.choice("objective").unwrap_or("makespan");
    let mut instance = Value::from_iter([
        ("objective", objective.into()),
        ("machines", speeds.iter().enumerate().map(machine).collect::<Value>()),
        ("tasks", works.iter().enumerate().map(task).collect()),
    ]);
    if objective == "makespan" {
        return Ok(instance);
    }

    let duration = |task: usize, machine: usize| works[task] as f64 / speeds[machine] as f64;
    let mut lanes = vec![Vec::new(); count];
    let mut loads = vec![0.0; count];
    let mut order: Vec<_> = (0..total).collect();
    // Small tasks come last, and level the loads.
    order.sort_by_integer(|&task| -(works[task] as i64) * if task < rigid { 2 } else { 1 });
    for task in order {
        let end = |&machine: &usize| loads[machine] + duration(task, machine);
        let allowed = 0..if task < rigid { hosts } else { count };
        let machine = allowed.min_by(|a, b| end(a).total_cmp(&end(b))).unwrap_or(0);
        loads[machine] += duration(task, machine);
        lanes[machine].push(task);
    }
    let busiest = loads.iter().copied().fold(0.0, f64::max);
    let horizon = (busiest / parameters.number("load").unwrap_or(0.95)).ceil();
    let slack = parameters.number("slack").unwrap_or(1.0);
    let tardiness = integer("tardiness", 50);
    instance["horizon"] = (horizon as u64).into();
    for (machine, lane) in lanes.iter_mut().enumerate() {
        random.shuffle(lane);
        let pause = (horizon - loads[machine]) / lane.len() as f64;
        let mut start = 0.0;
        for &task in lane.iter() {
            let length = duration(task, machine);
            if task >= rigid {
                let release = start - random.f64() * slack * length;
                let end = (start + length + random.f64() * slack * length).min(horizon).ceil();
                instance["tasks"][task]["release"] = (release as u64).into();
                instance["tasks"][task]["due"] = (end as usize).saturating_sub(tardiness).into();
            }
            start += length + pause;
        }
    }
    Ok(instance)
}
