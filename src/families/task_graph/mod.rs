//! Tasks that depend on each other, on machines of different speeds (Turchyna & Rothauz 2016).

mod anneal;
mod assignment;
mod auto;
mod balance;
mod bounds;
mod check;
mod dispatch;
mod exact;
mod generate;
mod instance;
mod list;
mod network;
mod packing;
mod plan;
mod problem;
mod relaxation;
mod staged;
#[cfg(test)]
mod tests;
mod timed;

use serde_json::Value;

use self::instance::{TaskGraphInstance, TaskGraphObjective};
use self::plan::Plan;
use self::problem::Problem;
use self::relaxation::Relaxation;
use crate::families::{Algorithm, Definition, Description, Goal, Method, Timed};
use crate::input::{Parameter, ParameterKind, Parameters, Validation};
use crate::model::{Assessment, Events, Invalid, Past, Score, Solution, Units, Violations};
use crate::search::{Random, Search};

pub(crate) struct TaskGraph;

const OBJECTIVES: &[&str] = &["total_completion_time", "makespan", "total_tardiness"];

const ALGORITHMS: &[Algorithm] = &[
    Algorithm {
        name: "auto",
        summary: "Priority lists, then annealing on all threads; exact for independent tasks and small graphs.",
        parameters: &[],
    },
    Algorithm {
        name: "assignment",
        summary: "Successive shortest paths: the least total completion time of independent tasks.",
        parameters: &[],
    },
    Algorithm {
        name: "staged",
        summary: "Solves each level of the graph as an assignment, and waits for the slowest machine between levels.",
        parameters: &[],
    },
    Algorithm {
        name: "staged_packing",
        summary: "As `staged`, but fills each wait with later tasks, by branch and bound.",
        parameters: &[Parameter::new(
            "node_limit",
            ParameterKind::Integer(1, 1_000_000_000),
            "The most branches to try for one wait; 10000 by default.",
        )],
    },
    Algorithm {
        name: "heft",
        summary: "Heterogeneous earliest finish time: longest remaining path first, into the gap where it ends soonest.",
        parameters: &[],
    },
];

impl Definition for TaskGraph {
    type Instance = TaskGraphInstance;
    type Problem = Problem;
    type Plan = Plan;

    const DESCRIPTION: &'static Description = &Description {
        name: "task-graph",
        summary: "Tasks that depend on each other, on machines of different speeds.",
        objectives: OBJECTIVES,
        algorithms: ALGORITHMS,
        repair_algorithms: &["auto", "assignment", "staged", "staged_packing", "heft"],
        generator: generate::PARAMETERS,
        example: include_str!("../../../examples/task-graph.json"),
    };

    fn validate(instance: &Self::Instance, validation: &mut Validation<'_>) -> Option<Problem> {
        instance.validate(validation)
    }

    fn goal(problem: &Problem) -> Goal {
        match problem.objective {
            TaskGraphObjective::TotalCompletionTime => {
                Goal { name: OBJECTIVES[0], units: problem.weighted_units }
            }
            TaskGraphObjective::TotalTardiness => {
                Goal { name: OBJECTIVES[2], units: problem.weighted_units }
            }
            TaskGraphObjective::Makespan => {
                Goal { name: OBJECTIVES[1], units: Units::of(problem.frame.scale) }
            }
        }
    }

    fn admit(problem: &Problem, method: &Method) -> Result<(), Invalid> {
        let obstacle = (method.algorithm == "assignment").then(|| assignment::obstacle(problem));
        obstacle.flatten().map_or(Ok(()), |reason| {
            let detail = format_args!("`assignment` does not apply: {reason}; use `auto`");
            Err(Invalid::at("/options/algorithm", detail))
        })
    }

    fn lower_bound(problem: &Problem) -> Score {
        bounds::paths(problem).max(Relaxation::rough(problem).bound(problem))
    }

    fn solve(problem: &Problem, method: &Method, search: &mut Search<'_, Plan>) {
        let plan = match method.algorithm {
            "auto" => return auto::solve(problem, search),
            "assignment" => return assignment::solve(problem, search),
            "staged" => staged::plan(problem, None, search),
            "staged_packing" => {
                let node_limit = method.parameters.integer("node_limit");
                staged::plan(problem, node_limit.or(Some(packing::NODE_LIMIT)), search)
            }
            _ => list::heft(problem, search),
        };
        plan.offer(problem, search);
    }

    fn render(problem: &Problem, plan: &Plan) -> Solution {
        plan.render(problem)
    }

    fn adopt(problem: &Problem, solution: &Solution) -> Option<(Score, Plan)> {
        Plan::adopt(problem, solution).map(|plan| (plan.score(problem), plan))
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
