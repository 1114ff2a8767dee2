//! Calendars, deadlines and pins for the generated instances of every timed family.

use rustc_hash::FxHashMap;
use serde_json::{Value, json};

use super::Problem;
use crate::families::Family;
use crate::input::ParameterKind::{Flag, Integer, Number};
use crate::input::{Parameter, Parameters};
use crate::model::{Error, Invalid, Operation, Options, number};
use crate::search::Random;

const CONDITIONS: &[Parameter] = &[
    Parameter::new(
        "break_every",
        Integer(2, 1_000_000_000),
        "Give each machine a break at this period; none by default.",
    ),
    Parameter::new(
        "break_length",
        Integer(1, 1_000_000_000),
        "The length of a break; a fifth of its period by default.",
    ),
    Parameter::new(
        "shifts",
        Flag,
        "All machines take their breaks together; by default each at its own time.",
    ),
    Parameter::new(
        "pausable",
        Number(0.0, 1.0),
        "The chance that a task is pausable; 0 by default.",
    ),
    Parameter::new(
        "deadlines",
        Number(0.0, 1.0),
        "The chance that a task has a deadline, which some plan keeps; 0 by default.",
    ),
];

const PINS: Parameter = Parameter::new(
    "pins",
    Integer(0, 1_000_000),
    "The number of operations pinned where some plan has them; 0 by default.",
);

/// The family's own parameters, and then those that timed families share.
pub(crate) fn generator_parameters(family: Family) -> Vec<Parameter> {
    let mut parameters = family.description().generator.to_vec();
    if !family.repair_algorithms().is_empty() {
        parameters.extend(CONDITIONS);
        parameters.extend((family != Family::BatchFlowShop).then_some(PINS));
    }
    parameters
}

/// `instance` is from the family's generator, and lists its machines.
pub(super) fn add_conditions(
    family: Family,
    mut instance: Value,
    parameters: &Parameters,
    random: &mut Random,
) -> Result<Value, Invalid> {
    if family.repair_algorithms().is_empty() {
        return Ok(instance);
    }
    add_breaks(&mut instance, parameters, random)?;
    if let Some(chance) = parameters.number("pausable") {
        entries(&mut instance["tasks"])
            .filter(|_| random.f64() < chance)
            .for_each(|task| task["pausable"] = true.into());
    }
    let deadline_chance = parameters.number("deadlines").unwrap_or(0.0);
    let pin_count = parameters.integer("pins").unwrap_or(0);
    if deadline_chance == 0.0 && pin_count == 0 {
        return Ok(instance);
    }
    let mut pieces = some_plan(family, &instance)?;
    pieces.sort_by(|a, b| a.start.total_cmp(&b.start).then(a.end.total_cmp(&b.end)));
    let mut ends = FxHashMap::default();
    for piece in &pieces {
        let end = ends.entry(&*piece.task).or_insert(0.0);
        *end = piece.end.max(*end);
    }
    for task in entries(&mut instance["tasks"]).filter(|_| random.f64() < deadline_chance) {
        task["deadline"] =
            json!(task["id"].as_str().and_then(|id| ends.get(id)).map(|&end| number::json(end)));
    }
    if pin_count > 0 {
        instance["pins"] = pins(&pieces, pin_count, random);
    }
    Ok(instance)
}

fn entries(list: &mut Value) -> impl Iterator<Item = &mut Value> {
    list.as_array_mut().into_iter().flatten()
}

fn add_breaks(
    instance: &mut Value,
    parameters: &Parameters,
    random: &mut Random,
) -> Result<(), Invalid> {
    let length = parameters.integer("break_length");
    let together = parameters.flag("shifts") == Some(true);
    let Some(every) = parameters.integer("break_every") else {
        let is_needed = length.is_some() || together;
        return if is_needed {
            Err(Invalid::at("/break_every", "is required for breaks"))
        } else {
            Ok(())
        };
    };
    let length = length.unwrap_or(every.div_ceil(5));
    if length >= every {
        return Err(Invalid::at(
            "/break_length",
            format_args!("must be less than the period, {every}"),
        ));
    }
    let latest = every - length;
    for machine in entries(&mut instance["machines"]) {
        let start = if together { latest } else { random.usize(latest / 2..=latest) };
        machine["unavailable"] = json!([{"start": start, "end": start + length, "every": every}]);
    }
    Ok(())
}

fn some_plan(family: Family, instance: &Value) -> Result<Vec<Operation>, Invalid> {
    let options = Options { threads: Some(1), iteration_limit: Some(0), ..Options::default() };
    let report =
        Problem::new(family, instance.clone())?.solve(&options).map_err(|error| match error {
            Error::Invalid(invalid) => invalid,
            internal => Invalid::at("", internal),
        })?;
    let reason = report.reason.unwrap_or_default();
    let no_plan = || {
        Invalid::at("", format_args!("no plan was found to take deadlines and pins from: {reason}"))
    };
    report.solution.map(|plan| plan.operations).ok_or_else(no_plan)
}

/// `pieces` are in order of time, so the first of an operation has its start.
fn pins(pieces: &[Operation], count: usize, random: &mut Random) -> Value {
    let mut seen = rustc_hash::FxHashSet::default();
    let firsts = pieces
        .iter()
        .filter(|piece| seen.insert((&piece.task, piece.item, piece.step, &piece.machine)));
    let pin = |piece: &Operation| {
        let Operation { task, machine, step, item, start, .. } = piece.clone();
        json!(crate::input::Pin { task, step, item, machine: Some(machine), start: Some(start) })
    };
    random.choose_multiple(firsts, count).into_iter().map(pin).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::generate;
    use crate::problem::testing::{repeatable, solve};

    #[test]
    fn every_timed_family_gets_conditions_that_a_plan_can_keep() {
        for &family in Family::ALL.iter().filter(|family| !family.repair_algorithms().is_empty()) {
            let mut given = json!({"tasks": 5, "machines": 2, "break_every": 300, "pausable": 0.5, "deadlines": 1});
            if family != Family::BatchFlowShop {
                given["pins"] = 2.into();
            }
            let instance = generate(family, given.as_object().unwrap(), 1).unwrap();
            assert_eq!(instance["machines"][1]["unavailable"][0]["every"], 300, "{family}");
            assert!(instance["tasks"][4]["deadline"].is_number(), "{family}");
            assert_eq!(
                instance["pins"].as_array().map(Vec::len),
                given["pins"].as_u64().map(|n| n as usize)
            );
            assert!(
                solve(family, &instance, &repeatable("auto", 300)).solution.is_some(),
                "{family}"
            );
        }
    }
}
