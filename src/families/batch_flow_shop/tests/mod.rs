//! Small random instances, and a plain item-by-item search that the solvers are held against.

mod algorithms;
mod failures;
mod input;
mod pricing;

use serde_json::{Value, json};

use super::BatchFlowShop;
use super::layout;
use super::problem::{Batch, Plan, Problem};
use super::sizes::random_plan;
use crate::families::{Definition, Family};
use crate::input::{Limits, Validation};
use crate::model::{Faults, Scale};
use crate::search::Random;

const FAMILY: Family = Family::BatchFlowShop;

/// Uses every field of an instance now and then, with zeros and decimals. It has a plan.
fn random_instance(random: &mut Random, tasks: usize, most_items: u32) -> Value {
    let (machines, step) = (random.usize(1..=4), if random.u8(..4) == 0 { 0.25 } else { 1.0 });
    let times = |random: &mut Random, length: usize| -> Value {
        let time = |_| f64::from(random.u8(..12).saturating_sub(2)) * step;
        (0..length).map(time).collect()
    };
    let rows =
        |random: &mut Random, count| (0..count).map(|_| times(random, tasks)).collect::<Value>();
    let task =
        |_| json!({"count": random.u32(1..=most_items), "durations": times(random, machines)});
    let mut instance = json!({
        "tasks": (0..tasks).map(task).collect::<Value>(),
        "transfer": if random.bool() { "item" } else { "batch" },
        "objective": if random.bool() { "makespan" } else { "idle_time" },
    });
    if random.u8(..4) > 0 {
        instance["setup_times"] = (0..machines).map(|_| rows(random, tasks)).collect();
    }
    if random.bool() {
        instance["initial_setup_times"] = rows(random, machines);
    }
    let least = random.u32(1..=2);
    instance["min_batch_size"] = least.into();
    if random.u8(..3) == 0 {
        instance["max_batch_size"] = (2 * least - 1 + random.u32(..2)).into();
    }
    instance
}

fn indexed(instance: &Value) -> Problem {
    let mut faults = Faults::default();
    let mut validation = Validation::new(&mut faults, &Limits::OFFLINE, Scale::WHOLE);
    let instance = serde_json::from_value(instance.clone()).unwrap();
    BatchFlowShop::validate(&instance, &mut validation).unwrap()
}

/// Every plan of a problem.
fn all_plans(problem: &Problem) -> Vec<Plan> {
    fn extend(problem: &Problem, plan: &mut Plan, left: &mut [u32], plans: &mut Vec<Plan>) {
        if left.iter().all(|&left| left == 0) {
            plans.push(plan.clone());
        }
        for task in problem.tasks() {
            for size in problem.lots[task].least..=problem.lots[task].most.min(left[task]) {
                plan.push(Batch { task, size });
                left[task] -= size;
                extend(problem, plan, left, plans);
                left[task] += size;
                plan.pop();
            }
        }
    }
    let mut plans = Vec::new();
    for size in problem.history.lead_sizes.clone() {
        let lead = Batch { size, ..problem.history.lead };
        extend(problem, &mut vec![lead], &mut problem.counts_after(lead), &mut plans);
    }
    plans
}

/// The value of a plan of a whole problem, from the times of its single items.
fn value_by_items(problem: &Problem, plan: &[Batch]) -> f64 {
    let mut work = 0;
    let ends =
        layout::walk(&problem.shop, problem.transfer, &problem.history, &plan[1..], |piece| {
            work += piece.end - piece.start;
        });
    problem.shop.frame.scale.value(match BatchFlowShop::goal(problem).name {
        "makespan" => ends[ends.len() - 1],
        _ => ends.iter().sum::<i64>() - work,
    })
}

fn least_value(problem: &Problem, allowed: impl Fn(&Plan) -> bool) -> f64 {
    let plans = all_plans(problem).into_iter().filter(allowed);
    plans.map(|plan| value_by_items(problem, &plan)).fold(f64::INFINITY, f64::min)
}
