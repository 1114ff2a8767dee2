//! Small random shops, and their optima by trying every order and every machine, tick by tick.

use serde_json::{Value, json};

use crate::search::Random;

/// What a random shop may have, besides routes and releases.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Features {
    pub(crate) choices: bool,
    /// Lags, dependencies, and work of no length.
    pub(crate) links: bool,
    pub(crate) setups: bool,
    pub(crate) breaks: bool,
    /// One calendar for all machines, with all work pausable.
    pub(crate) shifts: bool,
    pub(crate) sums: bool,
}

impl Features {
    pub(crate) fn random(random: &mut Random) -> Self {
        let mut sometimes = || random.u8(..3) == 0;
        Self {
            choices: sometimes(),
            links: sometimes(),
            setups: sometimes(),
            breaks: sometimes(),
            shifts: sometimes(),
            sums: sometimes(),
        }
    }
}

pub(crate) fn random_shop(
    tasks: usize,
    steps: usize,
    features: Features,
    random: &mut Random,
) -> Value {
    let names = ["A", "B", "C"];
    let mut machine = |id| {
        let start = if features.shifts { 9 } else { random.u8(..12) };
        let window = json!({"start": start, "end": start + 4, "every": 13});
        json!({"id": id, "unavailable": if features.breaks || features.shifts { vec![window] } else { vec![] }})
    };
    let mut instance = json!({"machines": names.map(&mut machine), "tasks": []});
    for number in 0..tasks {
        let step = |_| {
            let mut step = json!({"durations": {}});
            for _ in 0..=u8::from(features.choices && random.bool()) {
                let least = u8::from(
                    !features.links || features.setups || features.breaks || features.shifts,
                );
                step["durations"][names[random.usize(..3)]] = random.u8(least..8).into();
            }
            if features.links && random.bool() {
                step["lag"] = random.u8(..4).into();
            }
            step
        };
        let mut task =
            json!({"id": number.to_string(), "steps": (0..steps).map(step).collect::<Value>()});
        task["release"] = (random.u8(..6) * random.u8(..2)).into();
        task["due"] = random.u8(..20).into();
        task["weight"] = random.u8(..4).into();
        task["group"] = random.u8(..2).into();
        task["pausable"] = (features.shifts || random.bool()).into();
        if features.links && number > 0 && random.u8(..3) == 0 {
            task["depends_on"] = json!([random.usize(..number).to_string()]);
        }
        instance["tasks"].as_array_mut().unwrap().push(task);
    }
    if features.setups {
        instance["setups"] = json!([
            {"machine": "A", "from": 0, "to": 1, "duration": random.u8(..6)},
            {"from": 1, "to": random.u8(..2), "duration": random.u8(..6)},
            {"machine": "B", "to": 1, "duration": random.u8(..4)},
            {"to": random.u8(..2), "duration": random.u8(..4)},
        ]);
    }
    if features.sums {
        instance["objective"] =
            ["total_completion_time", "total_tardiness"][random.usize(..2)].into();
    }
    instance
}

fn number(value: &Value) -> u64 {
    value.as_u64().unwrap_or(0)
}

fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

#[derive(Clone)]
struct State<'a> {
    /// Per task: its steps that are done, and when the last of them ended.
    progress: Vec<(usize, u64)>,
    /// Per machine: when it is free, and its last group, which is null at first.
    machines: Vec<(u64, &'a Value)>,
}

/// For an instance of [`random_shop`].
pub(crate) fn optimum(instance: &Value) -> f64 {
    let state = State {
        progress: list(&instance["tasks"])
            .iter()
            .map(|task| (0, number(&task["release"])))
            .collect(),
        machines: vec![(0, &Value::Null); list(&instance["machines"]).len()],
    };
    least_from(instance, &state) as f64
}

fn least_from<'a>(instance: &'a Value, state: &State<'a>) -> u64 {
    let tasks = list(&instance["tasks"]);
    let mut values = Vec::new();
    for (index, task) in tasks.iter().enumerate() {
        let (done, previous_end) = state.progress[index];
        let Some(step) = task["steps"].get(done) else { continue };
        let awaited = || {
            list(&task["depends_on"])
                .iter()
                .map(|id| id.as_str().unwrap().parse::<usize>().unwrap())
        };
        if awaited().any(|other| state.progress[other].0 < list(&tasks[other]["steps"]).len()) {
            continue;
        }
        let arrival = awaited()
            .map(|other| state.progress[other].1)
            .fold(previous_end + number(&step["lag"]), u64::max);
        for (position, machine) in list(&instance["machines"]).iter().enumerate() {
            let Some(duration) = step["durations"][machine["id"].as_str().unwrap()].as_u64() else {
                continue;
            };
            let (free, group_before) = state.machines[position];
            let setup = setup(instance, &machine["id"], group_before, &task["group"]);
            let ready = arrival.max(finish(machine, free, setup));
            let is_whole = |start: &u64| {
                task["pausable"] == true || finish(machine, *start, duration) == start + duration
            };
            let end = finish(machine, (ready..).find(is_whole).unwrap(), duration);
            let mut next = state.clone();
            next.progress[index] = (done + 1, end);
            next.machines[position] = (end, &task["group"]);
            values.push(least_from(instance, &next));
        }
    }
    values.into_iter().min().unwrap_or_else(|| objective(instance, state))
}

fn finish(machine: &Value, mut time: u64, mut work: u64) -> u64 {
    let covers = |window: &Value, time: u64| {
        let start = number(&window["start"]);
        time >= start && (time - start) % number(&window["every"]) < number(&window["end"]) - start
    };
    while work > 0 {
        work -= u64::from(!list(&machine["unavailable"]).iter().any(|window| covers(window, time)));
        time += 1;
    }
    time
}

fn setup(instance: &Value, machine: &Value, from: &Value, to: &Value) -> u64 {
    let any = &Value::Null;
    let mut keys = vec![(machine, from), (any, from)];
    if from != to {
        keys.extend([(machine, any), (any, any)]);
    }
    let entry = |(machine, from): (&Value, &Value)| {
        let mut entries = list(&instance["setups"]).iter();
        entries
            .find(|entry| (&entry["machine"], &entry["from"], &entry["to"]) == (machine, from, to))
    };
    keys.into_iter().find_map(entry).map_or(0, |entry| number(&entry["duration"]))
}

fn objective(instance: &Value, state: &State<'_>) -> u64 {
    let ends =
        list(&instance["tasks"]).iter().zip(&state.progress).map(|(task, &(_, end))| (task, end));
    match instance["objective"].as_str() {
        None => ends.map(|(_, end)| end).max().unwrap(),
        Some("total_completion_time") => {
            ends.map(|(task, end)| number(&task["weight"]) * end).sum()
        }
        Some(_) => ends
            .map(|(task, end)| number(&task["weight"]) * end.saturating_sub(number(&task["due"])))
            .sum(),
    }
}
