//! Random instances, and Kozyrev's instances with a given optimum.

use std::ops::RangeInclusive;

use serde_json::{Value, json};

use super::instance::Task;
use crate::input::ParameterKind::{Choice, Integer};
use crate::input::{Parameter, Parameters};
use crate::model::{Invalid, Time};
use crate::search::Random;

pub(super) const PARAMETERS: &[Parameter] = &[
    Parameter::new("tasks", Integer(1, 1_000_000), "The number of tasks; 50 by default."),
    Parameter::new(
        "machines",
        Integer(1, 1_000_000),
        "Builds an instance whose optimum is exactly this, at most the number of tasks; by default the optimum is not known.",
    ),
    Parameter::new(
        "windows",
        Choice(&["random", "common"]),
        "A window per task, or one for all, which is bin packing; random by default.",
    ),
    Parameter::new(
        "horizon",
        Integer(1, 1_000_000_000),
        "The latest release of random windows, or the length of the common one; by default 60 × √tasks, or 150.",
    ),
    Parameter::new(
        "slack",
        Integer(0, 1_000_000_000),
        "The most by which a random window is longer than its task; 100 by default.",
    ),
];

pub(super) fn generate(parameters: &Parameters, random: &mut Random) -> Result<Value, Invalid> {
    let count = parameters.integer("tasks").unwrap_or(50);
    let time = |name| parameters.integer(name).map(|value| value as Time);
    let (horizon, slack, windows) = (time("horizon"), time("slack"), parameters.choice("windows"));
    let mut tasks = match parameters.integer("machines") {
        Some(machines) if machines > count => {
            let detail = format_args!("{count} tasks cannot need {machines} machines");
            return Err(Invalid::at("/machines", detail));
        }
        Some(_) if horizon.or(slack).is_some() || windows.is_some() => {
            let detail = "chooses the windows itself: leave out `windows`, `horizon` and `slack`";
            return Err(Invalid::at("/machines", detail));
        }
        Some(machines) if 2 * machines >= count => in_pairs(count, machines, random),
        Some(machines) => around_a_peak(count, machines, random),
        None if windows == Some("common") => {
            let length = horizon.unwrap_or(150);
            common(count, length, (length * 2 / 15).max(1)..=(length * 2 / 3).max(1), random)
        }
        None => {
            let horizon = horizon.unwrap_or((60.0 * (count as f64).sqrt()) as Time);
            let task = |_| {
                let (release, duration) = (random.i64(0..=horizon), random.i64(1..100));
                let deadline = release + duration + random.i64(0..=slack.unwrap_or(100));
                Task { release, deadline, duration }
            };
            (0..count).map(task).collect()
        }
    };
    random.shuffle(&mut tasks);
    let write = |(number, Task { release, deadline, duration }): (usize, Task)| {
        let id = format!("T{number}");
        json!({"id": id, "release": release, "deadline": deadline, "duration": duration})
    };
    Ok(Value::from_iter([("tasks", (1..).zip(tasks).map(write).collect::<Value>())]))
}

fn common(
    count: usize,
    deadline: Time,
    durations: RangeInclusive<Time>,
    random: &mut Random,
) -> Vec<Task> {
    let task = |_| Task { release: 0, deadline, duration: random.i64(durations.clone()) };
    (0..count).map(task).collect()
}

/// Statement 1 or 2 of the paper. Every task takes over a third of the window, so no three fit.
fn in_pairs(count: usize, machines: usize, random: &mut Random) -> Vec<Task> {
    let layers = if random.bool() {
        // G(1; n1, n2): n1 tasks fit with any other, and no two of the n2 fit together.
        [(count - machines, 34..=40), (machines, 51..=60)]
    } else {
        // G(0; n1, n2): n1 tasks fit with no other, and any two of the n2 fit together. Where n2
        // is odd, the paper's n1 is one too many.
        let alone = (2 * machines - count).saturating_sub(random.usize(..2));
        [(alone, 67..=100), (count - alone, 34..=50)]
    };
    layers
        .into_iter()
        .flat_map(|(count, durations)| common(count, 100, durations, random))
        .collect()
}

/// With over two tasks a machine: one task per machine must run across the same moment, and the
/// others are cut from the time before and after.
fn around_a_peak(count: usize, machines: usize, random: &mut Random) -> Vec<Task> {
    let peak = 100 * (count.div_ceil(machines) as Time + 2);
    let mut tasks = Vec::with_capacity(count);
    for machine in 0..machines {
        let (mut begin, mut end) = (peak - random.i64(20..50), peak + random.i64(20..50));
        let (release, deadline) = (begin - random.i64(0..20), end + random.i64(0..20));
        tasks.push(Task { release, deadline, duration: end - begin });
        for _ in 1..(count + machine) / machines {
            let duration = random.i64(1..100);
            let start = if random.bool() { begin - duration } else { end };
            (begin, end) = (begin.min(start), end.max(start + duration));
            let (release, deadline) =
                (start - random.i64(0..100), start + duration + random.i64(0..100));
            tasks.push(Task { release, deadline, duration });
        }
    }
    tasks
}
