//! Random instances of the usual kinds.

use serde_json::{Value, json};

use crate::input::{Limits, Parameter, ParameterKind, Parameters};
use crate::model::Invalid;
use crate::search::Random;

pub(super) const PARAMETERS: &[Parameter] = &[
    Parameter::new("tasks", ParameterKind::Integer(1, 1_000_000), "Tasks; 100 by default."),
    Parameter::new("machines", ParameterKind::Integer(1, 10_000), "Machines; 10 by default."),
    Parameter::new(
        "kind",
        ParameterKind::Choice(&["unrelated", "identical", "uniform", "correlated"]),
        "Durations are drawn per task and machine, per task, per task and times a machine's \
         factor of 1 to 4, or per task and plus up to a fifth of the range; unrelated by default.",
    ),
    Parameter::new(
        "min_duration",
        ParameterKind::Integer(0, 100_000_000),
        "The least duration drawn; 1 by default.",
    ),
    Parameter::new(
        "max_duration",
        ParameterKind::Integer(0, 100_000_000),
        "The greatest duration drawn; 100 by default.",
    ),
    Parameter::new(
        "forbidden",
        ParameterKind::Number(0.0, 1.0),
        "The chance that a task may not use a machine, of which it keeps one; 0 by default.",
    ),
];

pub(super) fn generate(parameters: &Parameters, random: &mut Random) -> Result<Value, Invalid> {
    let integer = |name, default| parameters.integer(name).unwrap_or(default);
    let (tasks, machines) = (integer("tasks", 100), integer("machines", 10));
    let (least, most) = (integer("min_duration", 1), integer("max_duration", 100));
    let kind = parameters.choice("kind").unwrap_or("unrelated");
    let forbidden = parameters.number("forbidden").unwrap_or(0.0);
    if least > most {
        let detail = format_args!("must not exceed the greatest duration, {most}");
        return Err(Invalid::at("/min_duration", detail));
    }
    let limit = Limits::OFFLINE.max_operations;
    if tasks * machines > limit {
        return Err(Invalid::at(
            "/tasks",
            format_args!("tasks × machines must not exceed {limit}"),
        ));
    }
    let factors: Vec<usize> = (0..machines).map(|_| random.usize(1..=4)).collect();
    let task = |number: usize| {
        let (id, base) = (format!("T{number}"), random.usize(least..=most));
        if kind == "identical" && forbidden == 0.0 {
            return json!({"id": id, "duration": base});
        }
        let kept = random.usize(..machines);
        let duration = |machine: usize| {
            let duration = match kind {
                "identical" => base,
                "uniform" => base * factors[machine],
                "correlated" => base + random.usize(..=(most - least).div_ceil(5)),
                _ => random.usize(least..=most),
            };
            (machine == kept || random.f64() >= forbidden).then_some(duration)
        };
        json!({"id": id, "durations": (0..machines).map(duration).collect::<Value>()})
    };
    let tasks: Value = (1..=tasks).map(task).collect();
    let machines: Value =
        (1..=machines).map(|number| json!({"id": format!("M{number}")})).collect();
    Ok(Value::from_iter([("machines", machines), ("tasks", tasks)]))
}
