//! Small random instances, and their optima by enumeration.

mod checker;
mod failures;
mod input;
mod kernels;
mod solvers;

use serde_json::{Value, json};

use super::instance::FlowShopObjective as Objective;
use crate::families::Family;
use crate::model::{Options, Report};
use crate::problem::testing;
use crate::search::Random;

fn solve(instance: &Value, options: &Options) -> Report {
    testing::solve(Family::FlowShop, instance, options)
}

fn generated(parameters: Value, seed: u64) -> Value {
    crate::problem::generate(Family::FlowShop, parameters.as_object().unwrap(), seed).unwrap()
}

/// The seed picks the objective, `permutation`, and whether there are zeros, decimals, large
/// numbers, releases and weights.
fn small_instance(seed: u64, tasks: usize, machines: usize) -> Value {
    let mut random = Random::with_seed(seed);
    let unit = [1.0, 1.0, 0.25, 1e3, 1e9][random.usize(..5)];
    let (zeros, releases, weights) = (random.bool(), random.bool(), random.bool());
    let task = |_| {
        let duration = |_| if zeros && random.u8(..3) == 0 { 0 } else { random.u8(1..20) };
        let durations: Vec<f64> =
            (0..machines).map(duration).map(|time| unit * f64::from(time)).collect();
        let mut task = json!({"durations": durations});
        if releases {
            task["release"] = (unit * f64::from(random.u8(..25))).into();
        }
        if weights {
            task["weight"] = (f64::from(random.u8(..6)) / 2.0).into();
        }
        if random.u8(..5) > 0 {
            task["due"] = (unit * f64::from(random.u8(..60))).into();
        }
        task
    };
    let tasks: Value = (0..tasks).map(task).collect();
    json!({"objective": Objective::NAMES[seed as usize % 4], "permutation": seed % 8 < 4, "tasks": tasks})
}

fn permutations(count: usize) -> Vec<Vec<usize>> {
    let mut all = vec![Vec::new()];
    for next in 0..count {
        let insert = |order: &Vec<usize>, slot| [&order[..slot], &[next], &order[slot..]].concat();
        all =
            all.iter().flat_map(|order| (0..=next).map(move |slot| insert(order, slot))).collect();
    }
    all
}

fn number(task: &Value, field: &str) -> Option<f64> {
    task.get(field).and_then(Value::as_f64)
}

fn durations(instance: &Value) -> Vec<Vec<f64>> {
    let row = |task: &Value| serde_json::from_value(task["durations"].clone()).unwrap();
    instance["tasks"].as_array().unwrap().iter().map(row).collect()
}

/// The least `value` of any choice of an order for each machine.
fn least_over_orders(instance: &Value, mut value: impl FnMut(&[&Vec<usize>]) -> f64) -> f64 {
    let rows = durations(instance);
    let (orders, machines) = (permutations(rows.len()), rows[0].len() as u32);
    let free = if instance["permutation"] == true { 1 } else { machines };
    let of_choice = |choice: usize| {
        let order =
            |machine: u32| &orders[choice / orders.len().pow(machine % free) % orders.len()];
        value(&(0..machines).map(order).collect::<Vec<_>>())
    };
    (0..orders.len().pow(free)).map(of_choice).fold(f64::INFINITY, f64::min)
}

fn optimum(instance: &Value) -> f64 {
    let (rows, tasks) = (durations(instance), instance["tasks"].as_array().unwrap());
    let field =
        |name, default| tasks.iter().map(|task| number(task, name).unwrap_or(default)).collect();
    let (releases, weights, dues): (Vec<f64>, Vec<f64>, Vec<f64>) =
        (field("release", 0.0), field("weight", 1.0), field("due", f64::INFINITY));
    let objective = instance["objective"].as_str().unwrap();
    least_over_orders(instance, |orders| {
        let (mut ends, mut idle) = (releases.clone(), 0.0);
        for (machine, order) in orders.iter().enumerate() {
            let mut free = 0.0;
            for &task in *order {
                idle += (ends[task] - free).max(0.0);
                free = ends[task].max(free) + rows[task][machine];
                ends[task] = free;
            }
        }
        let all = 0..ends.len();
        match objective {
            "makespan" => ends.iter().copied().fold(0.0, f64::max),
            "idle_time" => idle,
            "total_completion_time" => all.map(|task| weights[task] * ends[task]).sum(),
            _ => all.map(|task| weights[task] * (ends[task] - dues[task]).max(0.0)).sum(),
        }
    })
}
