//! Random instances, in which modules mostly read fields that lie near each other.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::input::ParameterKind::{Choice, Integer};
use crate::input::{Parameter, Parameters};
use crate::search::Random;

pub(super) const PARAMETERS: &[Parameter] = &[
    Parameter::new("modules", Integer(1, 100_000), "The number of modules; 30 by default."),
    Parameter::new("fields", Integer(1, 100_000), "The number of fields; 25 by default."),
    Parameter::new("max_files", Integer(1, 100_000), "The most files; no limit by default."),
    Parameter::new(
        "record",
        Choice(&["fields", "span"]),
        "What a file's record holds; fields by default.",
    ),
    Parameter::new(
        "objective",
        Choice(&["total_redundancy", "within_then_between"]),
        "What to minimise; total_redundancy by default.",
    ),
];

pub(super) fn generate(parameters: &Parameters, random: &mut Random) -> Value {
    let count = parameters.integer("fields").unwrap_or(25);
    let field =
        |number| json!({"id": format!("F{number}"), "size": ([1, 4, 8, 32][random.usize(..4)])});
    let fields: Value = (1..=count).map(field).collect();
    let module = |number| {
        let width = (count / 4).max(10).min(count);
        let first = random.usize(..=count - width);
        let draw = |_| match random.u8(..5) {
            0 => random.usize(..count),
            _ => first + random.usize(..width),
        };
        let uses = 3 + number % 9;
        let used: BTreeSet<usize> = (0..uses).map(draw).collect();
        let used: Value = used.into_iter().map(|field| format!("F{}", field + 1)).collect();
        json!({"id": format!("M{number}"), "fields": used, "weight": random.u8(1..=5)})
    };
    let modules = (1..=parameters.integer("modules").unwrap_or(30)).map(module).collect();
    let mut instance = Value::from_iter([("fields", fields), ("modules", modules)]);
    if let Some(files) = parameters.integer("max_files") {
        instance["max_files"] = files.into();
    }
    for name in ["record", "objective"] {
        if let Some(choice) = parameters.choice(name) {
            instance[name] = choice.into();
        }
    }
    instance
}
