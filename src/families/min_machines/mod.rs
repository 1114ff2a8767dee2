//! The fewest identical machines that run every task, uninterrupted, inside its window.

mod auto;
mod bounds;
mod check;
mod dispatch;
mod ejection;
mod exact;
mod generate;
mod instance;
mod line;
mod matching;
mod packing;
mod pairs;
mod patterns;
mod pricing;
mod profile;
#[cfg(test)]
mod tests;
mod threshold;

use rustc_hash::FxHashMap;
use serde_json::Value;

use self::instance::{MinMachinesInstance, Problem};
use crate::families::{Algorithm, Definition, Description, Goal, Method};
use crate::input::{Parameters, Validation};
use crate::model::{
    Assessment, Events, Id, Invalid, Operation, Scale, Score, Solution, TaskIndex, Units,
    Violations,
};
use crate::search::{Random, Search};

pub(crate) struct MinMachines;

/// Each machine's tasks in order, each as early as it can be. No machine is empty.
type Plan = Vec<Vec<TaskIndex>>;

fn offer(search: &mut Search<'_, Plan>, mut plan: Plan) {
    plan.retain(|tasks| !tasks.is_empty());
    search.offer(plan.len() as Score, || plan);
}

impl Definition for MinMachines {
    type Instance = MinMachinesInstance;
    type Problem = Problem;
    type Plan = Plan;

    const DESCRIPTION: &'static Description = &Description {
        name: "min-machines",
        summary: "The fewest machines that run every task inside its window.",
        objectives: &["machines"],
        algorithms: &[
            Algorithm {
                name: "auto",
                summary: "Any windows: takes away one machine at a time, until a bound is met.",
                parameters: &[],
            },
            Algorithm {
                name: "threshold",
                summary: "Kozyrev and Sokolova's exact reduction, where no three tasks fit on one \
                          machine and each pair fits in both orders or in neither.",
                parameters: &[],
            },
            Algorithm {
                name: "matching",
                summary: "A maximum matching: exact where no three tasks fit on one machine.",
                parameters: &[],
            },
        ],
        repair_algorithms: &[],
        generator: generate::PARAMETERS,
        example: include_str!("../../../examples/min-machines.json"),
    };

    fn validate(instance: &Self::Instance, validation: &mut Validation<'_>) -> Option<Problem> {
        instance.validate(validation)
    }

    fn goal(problem: &Problem) -> Goal {
        Goal { name: problem.objective.name(), units: Units::of(Scale::WHOLE) }
    }

    fn admit(problem: &Problem, method: &Method) -> Result<(), Invalid> {
        let name = method.algorithm;
        let refuse = |detail| Err(Invalid::at("/options/algorithm", detail));
        if name == "auto" {
            return Ok(());
        }
        if let Some(triple) = pairs::triple(&problem.tasks) {
            let [first, second, third] = triple.map(|task| problem.name(task.get()));
            return refuse(format!(
                "`{name}` needs that no three tasks fit on one machine, but `{first}`, `{second}` \
                 and `{third}` do; use `auto`"
            ));
        }
        if name == "threshold"
            && let Some(pair) = pairs::one_way(&problem.tasks)
        {
            let [first, second] = pair.map(|task| problem.name(task.get()));
            return refuse(format!(
                "`threshold` needs that each pair fits in both orders or in neither, but `{first}` \
                 fits only before `{second}`; use `matching` or `auto`"
            ));
        }
        Ok(())
    }

    fn lower_bound(problem: &Problem) -> Score {
        bounds::quick(&problem.tasks)
    }

    fn solve(problem: &Problem, method: &Method, search: &mut Search<'_, Plan>) {
        match method.algorithm {
            "threshold" => threshold::solve(&problem.tasks, search),
            "matching" => matching::solve(&problem.tasks, search),
            _ => auto::solve(&problem.tasks, search),
        }
    }

    fn render(problem: &Problem, plan: &Plan) -> Solution {
        let mut operations = Vec::with_capacity(problem.tasks.len());
        for (position, tasks) in plan.iter().enumerate() {
            let (machine, mut free) = (Id::from(format!("M{}", position + 1)), 0);
            for &task in tasks {
                free = problem.tasks[task].end_after(free);
                let [start, end] =
                    [free - problem.tasks[task].duration, free].map(|time| problem.value(time));
                let (id, item) = problem.origin(task.get());
                let operation = Operation::new(id.clone(), machine.clone(), start, end);
                operations.push(Operation { item, ..operation });
            }
        }
        Solution { operations, ..Solution::default() }
    }

    fn adopt(problem: &Problem, solution: &Solution) -> Option<(Score, Plan)> {
        let ticks = |time| problem.scale.ticks(time);
        let mut copies = Vec::with_capacity(solution.operations.len());
        for operation in &solution.operations {
            let task = problem.ids.position(&operation.task)?;
            copies.push((operation, problem.copy(task, operation.item.unwrap_or(0))?));
        }
        copies.sort_by_key(|&(operation, copy)| {
            (ticks(operation.start), ticks(operation.end), problem.tasks[copy].deadline)
        });
        let mut plan = Plan::new();
        let mut positions = FxHashMap::default();
        for (operation, copy) in copies {
            let machine = *positions.entry(&operation.machine).or_insert_with(|| {
                plan.push(Vec::new());
                plan.len() - 1
            });
            plan[machine].push(copy);
        }
        Some((plan.len() as Score, plan))
    }

    fn check(
        problem: &Problem,
        solution: &Solution,
        events: &Events,
    ) -> Result<Assessment, Violations> {
        check::check(problem, solution, events)
    }

    fn generate(parameters: &Parameters, random: &mut Random) -> Result<Value, Invalid> {
        generate::generate(parameters, random)
    }
}
