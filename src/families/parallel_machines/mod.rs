//! Independent tasks on identical, unrelated or restricted machines, for the least makespan
//! (Furugyan 2012).

mod auto;
mod bounds;
mod branch_and_bound;
mod check;
mod ejection;
mod generate;
mod greedy;
mod instance;
mod knapsack;
mod prices;
mod problem;
mod prover;
mod resplit;
mod shortlist;
mod targets;
#[cfg(test)]
mod tests;
mod workload;

use serde_json::Value;

pub(super) use auto::solve as balance;
pub(super) use workload::{Assignment, Workload};

use crate::families::{Algorithm, Definition, Description, Goal, Method, Timed};
use crate::input::{Parameter, ParameterKind, Parameters, Validation};
use crate::model::{Assessment, Events, Invalid, Past, Score, Solution, Units, Violations};
use crate::search::{Random, Search};
use instance::ParallelMachinesInstance;
use problem::Problem;

pub(crate) struct ParallelMachines;

const ALGORITHMS: &[Algorithm] = &[
    Algorithm {
        name: "auto",
        summary: "Local search guided by the LP's machine prices, beside a Lagrangian branch and \
                  bound that proves optima.",
        parameters: &[],
    },
    Algorithm {
        name: "greedy",
        summary: "Each task, in the order given, goes to the machine that finishes it first.",
        parameters: &[],
    },
    Algorithm {
        name: "branch_and_bound",
        summary: "Furugyan's exact search, with the bounds L1, L2 and L3 and greedy completions.",
        parameters: &[
            Parameter::new(
                "strategy",
                ParameterKind::Choice(&["depth_first", "best_first"]),
                "Which open node is expanded next; depth_first by default.",
            ),
            Parameter::new(
                "max_nodes",
                ParameterKind::Integer(1, 10_000_000),
                "Nodes that best_first stores before it goes on depth first; 2000000 by default.",
            ),
        ],
    },
];

impl Definition for ParallelMachines {
    type Instance = ParallelMachinesInstance;
    type Problem = Problem;
    type Plan = Assignment;

    const DESCRIPTION: &'static Description = &Description {
        name: "parallel-machines",
        summary: "Spread independent tasks over machines, so that the last ends soonest.",
        objectives: &["makespan"],
        algorithms: ALGORITHMS,
        repair_algorithms: &["auto", "greedy", "branch_and_bound"],
        generator: generate::PARAMETERS,
        example: include_str!("../../../examples/parallel-machines.json"),
    };

    fn validate(instance: &Self::Instance, validation: &mut Validation<'_>) -> Option<Problem> {
        instance.validate(validation)
    }

    fn goal(problem: &Problem) -> Goal {
        Goal { name: "makespan", units: Units::of(problem.frame.scale) }
    }

    fn lower_bound(problem: &Problem) -> Score {
        bounds::lower_bound(&problem.workload)
    }

    fn solve(problem: &Problem, method: &Method, search: &mut Search<'_, Assignment>) {
        let (workload, parameters) = (&problem.workload, &method.parameters);
        match (method.algorithm, parameters.choice("strategy")) {
            ("greedy", _) => greedy::offer(workload, workload.tasks(), search),
            ("branch_and_bound", Some("best_first")) => {
                let most_nodes = parameters.integer("max_nodes").unwrap_or(2_000_000);
                branch_and_bound::best_first(workload, most_nodes, search);
            }
            ("branch_and_bound", _) => {
                let order: Vec<_> = workload.tasks().collect();
                branch_and_bound::depth_first(workload, &order, u64::MAX, search);
            }
            _ => auto::solve(workload, search),
        }
    }

    fn render(problem: &Problem, plan: &Assignment) -> Solution {
        problem.render(plan)
    }

    fn adopt(problem: &Problem, solution: &Solution) -> Option<(Score, Assignment)> {
        let plan = problem.adopt(solution)?;
        Some((problem.workload.makespan(&plan), plan))
    }

    fn check(
        problem: &Problem,
        solution: &Solution,
        events: &Events,
    ) -> Result<Assessment, Violations> {
        check::check(problem, solution, events)
    }

    fn timed(problem: &Problem) -> Option<&dyn Timed> {
        Some(problem)
    }

    fn remaining(problem: &Problem, past: &Past) -> Option<Problem> {
        Some(problem.remaining(past))
    }

    fn generate(parameters: &Parameters, random: &mut Random) -> Result<Value, Invalid> {
        generate::generate(parameters, random)
    }
}
