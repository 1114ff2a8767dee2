//! Small random instances with whole numbers, and with every id written out.

use serde_json::{Value, json};

use crate::families::Family;
use crate::search::Random;

pub(crate) const FAMILIES: [Family; 4] =
    [Family::FlowShop, Family::BatchFlowShop, Family::TaskGraph, Family::ParallelMachines];

fn duration(random: &mut Random, allows_zero: bool) -> u8 {
    if allows_zero && random.u8(..8) == 0 { 0 } else { random.u8(1..8) }
}

/// One with a duration for some machines, and null for the others.
fn row(random: &mut Random, machines: usize, null_chance: f32, allows_zero: bool) -> Value {
    let kept = random.usize(..machines);
    let cell = |machine| {
        (machine == kept || random.f32() >= null_chance).then(|| duration(random, allows_zero))
    };
    (0..machines).map(cell).collect()
}

/// Without calendars, deadlines and pins.
pub(crate) fn plain(family: Family, random: &mut Random, allows_zero: bool) -> Value {
    let machines = if family == Family::TaskGraph { random.usize(2..=3) } else { 2 };
    let ids: Value = (1..=machines).map(|number| json!({"id": format!("M{number}")})).collect();
    let mut instance = match family {
        Family::FlowShop => flow_shop(random, machines, allows_zero),
        Family::BatchFlowShop => batch_flow_shop(random, machines, allows_zero),
        Family::TaskGraph => task_graph(random, machines, allows_zero),
        _ => {
            let task = |count| json!({"durations": row(random, machines, 0.2, allows_zero), "count": count});
            json!({"tasks": ([1, 2, 1, 1].map(task))})
        }
    };
    instance["machines"] = ids;
    for (number, task) in (1..).zip(instance["tasks"].as_array_mut().unwrap()) {
        task["id"] = format!("T{number}").into();
    }
    instance
}

fn timed_task(random: &mut Random, durations: Value) -> Value {
    json!({"durations": durations, "release": random.u8(..6) * random.u8(..2), "due": random.u8(..15), "weight": random.u8(..4)})
}

fn flow_shop(random: &mut Random, machines: usize, allows_zero: bool) -> Value {
    let null_chance = if random.u8(..3) == 0 { 0.4 } else { 0.0 };
    let objective = random.choice(Family::FlowShop.description().objectives);
    let permutation = random.bool();
    let task = |_| {
        let durations = row(random, machines, null_chance, allows_zero);
        timed_task(random, durations)
    };
    json!({"objective": objective, "permutation": permutation, "tasks": (0..3).map(task).collect::<Value>()})
}

fn batch_flow_shop(random: &mut Random, machines: usize, allows_zero: bool) -> Value {
    let task = |_| json!({"count": random.u8(1..=3), "durations": row(random, machines, 0.0, allows_zero)});
    let mut instance = json!({"tasks": (0..2).map(task).collect::<Value>()});
    let mut pair = || json!([random.u8(..4), random.u8(..4)]);
    instance["setup_times"] = (0..machines).map(|_| json!([pair(), pair()])).collect();
    instance["initial_setup_times"] = (0..machines).map(|_| pair()).collect();
    instance["objective"] = json!(random.choice(Family::BatchFlowShop.description().objectives));
    instance["transfer"] = json!(random.choice(["item", "batch"]));
    if random.u8(..3) == 0 {
        instance["min_batch_size"] = 2.into();
        instance["max_batch_size"] = 2.into();
        instance["remainder"] = true.into();
    }
    instance
}

fn task_graph(random: &mut Random, machines: usize, allows_zero: bool) -> Value {
    let has_transfers = random.bool();
    let is_identical = random.u8(..3) == 0;
    let mut transfers = Vec::new();
    let task = |position: usize| {
        let same = json!(vec![duration(random, allows_zero); machines]);
        let durations = if is_identical { same } else { row(random, machines, 0.2, allows_zero) };
        let mut task = timed_task(random, durations);
        let before: Vec<String> =
            (1..=position).filter(|_| random.u8(..3) == 0).map(|n| format!("T{n}")).collect();
        for from in before.iter().filter(|_| has_transfers) {
            transfers.push(json!({"from": from, "to": format!("T{}", position + 1), "size": 2 * random.u8(..5)}));
        }
        task["depends_on"] = before.into();
        task
    };
    let tasks: Value = (0..7 - machines).map(task).collect();
    let objective = random.choice(Family::TaskGraph.description().objectives);
    let mut instance = json!({"objective": objective, "tasks": tasks, "transfers": transfers});
    if random.u8(..3) == 0 {
        instance["bandwidth"] = (0..machines)
            .map(|_| (0..machines).map(|_| random.u8(1..=2)).collect::<Value>())
            .collect();
    }
    instance
}

/// Adds calendars, in which every operation fits somewhere, pausable tasks and nodes.
pub(crate) fn add_calendars(instance: &mut Value, random: &mut Random) {
    for machine in instance["machines"].as_array_mut().unwrap() {
        let window = |_| {
            let start = random.u8(..14);
            let mut window = json!({"start": start, "end": start + random.u8(1..5)});
            if random.u8(..3) == 0 {
                window["every"] = 24.into();
            }
            window
        };
        let count = 2;
        let mut windows: Vec<Value> = (0..count).map(window).collect();
        windows.truncate(random.usize(..=count));
        machine["unavailable"] = windows.into();
        if random.u8(..3) == 0 {
            machine["node"] = "host".into();
        }
    }
    for task in instance["tasks"].as_array_mut().unwrap() {
        task["pausable"] = (random.u8(..3) == 0).into();
    }
}

/// Adds deadlines and pins, which may well be impossible to keep.
pub(crate) fn add_promises(family: Family, instance: &mut Value, random: &mut Random) {
    let mut pins = Vec::new();
    for task in instance["tasks"].as_array_mut().unwrap() {
        if random.u8(..4) == 0 {
            task["deadline"] = random.u8(8..40).into();
        }
        if family == Family::BatchFlowShop || random.u8(..5) > 0 {
            continue;
        }
        let allowed =
            (1..).zip(task["durations"].as_array().unwrap()).filter(|(_, cell)| !cell.is_null());
        let machine =
            random.choice(allowed.map(|(number, _)| format!("M{number}")).collect::<Vec<_>>());
        let mut pin =
            json!({"task": task["id"], "machine": machine, "start": random.u8(..20), "item": 0});
        if family != Family::FlowShop {
            pin.as_object_mut().unwrap().remove(["machine", "start", ""][random.usize(..3)]);
        }
        pins.push(pin);
    }
    if !pins.is_empty() {
        instance["pins"] = pins.into();
    }
}
