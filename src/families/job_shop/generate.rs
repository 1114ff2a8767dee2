//! Taillard's job shops, and random ones: classic, flexible, or with several machines per stage.

use serde_json::{Map, Value, json};

use super::problem::JobShopObjective as Objective;
use super::taillard::Taillard;
use crate::input::ParameterKind::{Choice, Flag, Integer};
use crate::input::{Parameter, Parameters};
use crate::model::Invalid;
use crate::search::Random;

const MOST_OPTIONS: usize = 5_000_000;

pub(super) const PARAMETERS: &[Parameter] = &[
    Parameter::new(
        "taillard",
        Integer(1, Taillard::COUNT as u64),
        "Take the routes and durations of this job shop of Taillard's; random ones by default.",
    ),
    Parameter::new(
        "kind",
        Choice(&["classic", "flexible", "hybrid"]),
        "classic (the default): each task visits every machine, in an order of its own. flexible: \
         each step has a choice of unrelated machines. hybrid: all tasks pass the same stages of \
         identical machines.",
    ),
    Parameter::new("tasks", Integer(1, 1_000_000), "The number of tasks; 15 by default."),
    Parameter::new(
        "machines",
        Integer(1, 10_000),
        "The number of machines, or in a hybrid shop of stages; 10 by default.",
    ),
    Parameter::new(
        "choices",
        Integer(1, 1000),
        "The most machines for a flexible step, or the machines of a hybrid stage; 3 by default.",
    ),
    Parameter::new(
        "max_duration",
        Integer(1, 1_000_000),
        "Durations are from 1 to this; 99 by default.",
    ),
    Parameter::new("objective", Choice(Objective::NAMES), "What to minimise; makespan by default."),
    Parameter::new(
        "groups",
        Integer(1, 1000),
        "Put the tasks into this many groups, with setups of up to half of the longest duration \
         between them; no setups by default.",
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

/// The machines that can do a step, numbered from 0, each with its duration.
type Options = Vec<(usize, u64)>;

struct Routes {
    machines: usize,
    /// Per task and step.
    tasks: Vec<Vec<Options>>,
}

pub(super) fn generate(parameters: &Parameters, random: &mut Random) -> Result<Value, Invalid> {
    let longest = parameters.integer("max_duration").unwrap_or(99) as u64;
    let routes = match parameters.integer("taillard").and_then(Taillard::numbered) {
        Some(taillard) => taillard_routes(taillard, parameters)?,
        None => random_routes(parameters, longest, random)?,
    };
    let objective = parameters.choice("objective").unwrap_or(Objective::default().name());
    let has_due_dates =
        parameters.flag("due_dates").unwrap_or(objective == Objective::TotalTardiness.name());
    let groups = parameters.integer("groups");
    let work = |route: &Vec<Options>| route.iter().map(|options| options[0].1).sum::<u64>();
    let mean_load = routes.tasks.iter().map(work).sum::<u64>() / routes.machines as u64;
    let describe = |(position, route): (usize, &Vec<Options>)| {
        let mut task = json!({"id": format!("T{}", position + 1)});
        let mut earliest_end = work(route);
        task["steps"] = route.iter().map(step).collect();
        if let Some(groups) = groups {
            task["group"] = group_id(position % groups).into();
        }
        if parameters.flag("releases") == Some(true) {
            let release = random.u64(..=mean_load / 2);
            task["release"] = release.into();
            earliest_end += release;
        }
        if has_due_dates {
            task["due"] = (earliest_end + random.u64(..=mean_load / 2)).into();
        }
        if let Some(most) = parameters.integer("max_weight") {
            task["weight"] = random.usize(1..=most).into();
        }
        task
    };
    let mut instance = json!({"objective": objective, "machines": []});
    instance["tasks"] = routes.tasks.iter().enumerate().map(describe).collect();
    instance["machines"] =
        (0..routes.machines).map(|index| json!({"id": machine_id(index)})).collect();
    if let Some(groups) = groups {
        instance["setups"] = setups(groups.min(routes.tasks.len()), longest.div_ceil(2), random);
    }
    Ok(instance)
}

fn taillard_routes(taillard: Taillard, parameters: &Parameters) -> Result<Routes, Invalid> {
    let is_given =
        |name: &&str| parameters.integer(name).is_some() || parameters.choice(name).is_some();
    if let Some(name) =
        ["kind", "tasks", "machines", "choices", "max_duration"].into_iter().find(is_given)
    {
        return Err(Invalid::at(format!("/{name}"), "is fixed for Taillard's instances"));
    }
    let route = |steps: Options| steps.into_iter().map(|only| vec![only]).collect();
    Ok(Routes {
        machines: taillard.machines,
        tasks: taillard.routes().into_iter().map(route).collect(),
    })
}

fn random_routes(
    parameters: &Parameters,
    longest: u64,
    random: &mut Random,
) -> Result<Routes, Invalid> {
    let kind = parameters.choice("kind").unwrap_or("classic");
    let tasks = parameters.integer("tasks").unwrap_or(15);
    let steps = parameters.integer("machines").unwrap_or(10);
    let choices = match (kind, parameters.integer("choices")) {
        ("classic", Some(_)) => {
            return Err(Invalid::at("/choices", "needs a flexible or hybrid `kind`"));
        }
        ("classic", None) => 1,
        (_, choices) => choices.unwrap_or(3),
    };
    if tasks.saturating_mul(steps).saturating_mul(choices) > MOST_OPTIONS {
        let detail = format_args!("tasks × machines × choices must not exceed {MOST_OPTIONS}");
        return Err(Invalid::at("/tasks", detail));
    }
    if kind == "hybrid" {
        let mut stage = |stage: usize| {
            let duration = random.u64(1..=longest);
            (0..choices).map(|replica| (stage * choices + replica, duration)).collect()
        };
        let tasks = (0..tasks).map(|_| (0..steps).map(&mut stage).collect()).collect();
        return Ok(Routes { machines: steps * choices, tasks });
    }
    let route = |_| {
        let mut order: Vec<usize> = (0..steps).collect();
        random.shuffle(&mut order);
        let options = |first: usize| {
            let mut machines = vec![first];
            machines.extend((1..random.usize(1..=choices)).map(|_| random.usize(..steps)));
            machines.sort_unstable();
            machines.dedup();
            machines.into_iter().map(|machine| (machine, random.u64(1..=longest))).collect()
        };
        order.into_iter().map(options).collect()
    };
    Ok(Routes { machines: steps, tasks: (0..tasks).map(route).collect() })
}

fn machine_id(index: usize) -> String {
    format!("M{}", index + 1)
}

fn group_id(index: usize) -> String {
    format!("G{}", index + 1)
}

/// In the shortest of the three forms.
fn step(options: &Options) -> Value {
    let (first, duration) = options[0];
    if options.len() == 1 {
        json!({"machine": machine_id(first), "duration": duration})
    } else if options.iter().all(|&(_, other)| other == duration) {
        let machines: Value = options.iter().map(|&(machine, _)| machine_id(machine)).collect();
        json!({"machines": machines, "duration": duration})
    } else {
        let entry = |&(machine, duration): &(usize, u64)| (machine_id(machine), duration.into());
        json!({"durations": options.iter().map(entry).collect::<Map<_, _>>()})
    }
}

fn setups(groups: usize, longest: u64, random: &mut Random) -> Value {
    let pairs = (0..groups).flat_map(|from| (0..groups).map(move |to| (from, to)));
    let setup = |(from, to)| {
        let mut setup = json!({"to": group_id(to), "duration": random.u64(1..=longest)});
        // An entry without `from` gives the setup before a machine's first operation.
        if from != to {
            setup["from"] = group_id(from).into();
        }
        setup
    };
    pairs.map(setup).collect()
}
