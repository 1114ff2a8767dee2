//! The flow shop: every task passes through all machines, in the same order.

mod annealing;
mod auto;
mod bounds;
mod branch_and_bound;
mod check;
mod forward_tree;
mod generate;
mod genetic;
mod greedy;
mod instance;
mod problem;
mod rules;
mod shop;
pub(crate) mod taillard;

use serde_json::Value;

use branch_and_bound::Proof;
use instance::FlowShopInstance;
use problem::Problem;
use shop::Plan;

use crate::families::{Algorithm, Definition, Description, Goal, Method, Repair};
use crate::input::ParameterKind::{Integer, Number};
use crate::input::{Parameter, Parameters, Validation};
use crate::model::{Assessment, Calendar, Invalid, Score, Solution, Violations};
use crate::search::{Random, Search};

/// Beyond this, one node of the tree takes too long to watch the clock, and no proof is in reach.
const MOST_BRANCHED_OPERATIONS: usize = 2_000;

const ALGORITHMS: &[Algorithm] = &[
    Algorithm {
        name: "auto",
        summary: "Beam search, iterated greedy, overtaking and branch and bound, on all threads.",
        parameters: &[],
    },
    Algorithm {
        name: "greedy",
        summary: "Krotov's Greedy Scheduler: appends each task, and moves it forward on some machines.",
        parameters: &[Parameter::new(
            "max_neighborhood",
            Integer(1, 100_000),
            "The most machines in one move; by default all of up to 10, else 3.",
        )],
    },
    Algorithm {
        name: "johnson",
        summary: "Johnson's rule, exact for the makespan on two machines; on more, as in CDS.",
        parameters: &[],
    },
    Algorithm {
        name: "frontal",
        summary: "Each machine takes the shortest operation that is waiting for it.",
        parameters: &[],
    },
    Algorithm {
        name: "genetic",
        summary: "A genetic algorithm on one order for all machines.",
        parameters: &[
            Parameter::new("population", Integer(2, 10_000), "Members per thread; 60 by default."),
            Parameter::new(
                "mutation",
                Number(0.0, 1.0),
                "The share of children that mutate; 0.6 by default.",
            ),
        ],
    },
    Algorithm {
        name: "annealing",
        summary: "Simulated annealing on one order for all machines.",
        parameters: &[Parameter::new(
            "temperature",
            Number(0.0, 100.0),
            "The first temperature, as a share of a random move's mean harm; 0.1 by default.",
        )],
    },
    Algorithm {
        name: "branch_and_bound",
        summary: "Exact search, for small instances.",
        parameters: &[],
    },
];

pub(crate) struct FlowShop;

impl Definition for FlowShop {
    type Instance = FlowShopInstance;
    type Problem = Problem;
    type Plan = Plan;

    const DESCRIPTION: &'static Description = &Description {
        name: "flow-shop",
        summary: "Every task passes through all machines, in the same order.",
        objectives: instance::FlowShopObjective::NAMES,
        algorithms: ALGORITHMS,
        generator: generate::PARAMETERS,
        example: include_str!("../../../examples/flow-shop.json"),
    };

    const REPAIR: Option<Repair<Problem>> = Some(Repair {
        algorithms: &["auto", "greedy", "frontal", "branch_and_bound"],
        frame: |problem| &problem.frame,
        steps: Problem::steps,
        remaining: Problem::remaining,
    });

    fn validate(instance: &FlowShopInstance, validation: &mut Validation<'_>) -> Option<Problem> {
        instance::validate(instance, validation)
    }

    fn goal(problem: &Problem) -> Goal {
        Goal { name: problem.shop.objective.name(), units: problem.units }
    }

    fn admit(problem: &Problem, method: &Method) -> Result<(), Invalid> {
        let operations = problem.shop.durations.len();
        if method.algorithm == "branch_and_bound" && operations > MOST_BRANCHED_OPERATIONS {
            let detail = format_args!(
                "`branch_and_bound` takes at most {MOST_BRANCHED_OPERATIONS} operations, not {operations}; use `auto`"
            );
            return Err(Invalid::at("/options/algorithm", detail));
        }
        Ok(())
    }

    fn lower_bound(problem: &Problem) -> Score {
        problem.lower_bound()
    }

    fn solve(problem: &Problem, method: &Method, search: &mut Search<'_, Plan>) {
        let (shop, parameters) = (&problem.shop, &method.parameters);
        // A constructive method answers with its own plan, however poor.
        match method.algorithm {
            "greedy" => return greedy::solve(shop, parameters.integer("max_neighborhood"), search),
            "johnson" => return rules::johnson(shop, search),
            "frontal" => return shop.offer(rules::frontal(shop), search),
            _ => shop.offer(Plan::single(rules::first_order(shop)), search),
        }
        if shop.task_count() <= 1 {
            return shop.prove(search.best_score(), search);
        }
        match method.algorithm {
            _ if search.finished() => {}
            "genetic" => {
                let population = parameters.integer("population");
                genetic::solve(shop, population, parameters.number("mutation"), search);
            }
            "annealing" => annealing::solve(shop, parameters.number("temperature"), search),
            "branch_and_bound" => {
                Proof::new(shop, forward_tree::plant).advance(usize::MAX, search);
            }
            _ => auto::solve(shop, search),
        }
    }

    fn render(problem: &Problem, plan: &Plan) -> Solution {
        problem.render(plan)
    }

    fn adopt(problem: &Problem, solution: &Solution) -> Option<(Score, Plan)> {
        Some(problem.adopt(solution))
    }

    fn check(
        problem: &Problem,
        solution: &Solution,
        calendar: &Calendar,
    ) -> Result<Assessment, Violations> {
        check::check(problem, solution, calendar)
    }

    fn generate(parameters: &Parameters, random: &mut Random) -> Result<Value, Invalid> {
        generate::generate(parameters, random)
    }
}
