//! The flow shop: every task passes through all machines, in the same order.

mod annealing;
mod auto;
mod beam;
mod bounds;

mod check;
mod exact;
mod generate;
mod genetic;
mod greedy;
mod instance;
mod kernels;
mod local;
mod narrow;
mod part;
mod problem;
mod rules;
mod shop;
pub(crate) mod taillard;
#[cfg(test)]
mod tests;
mod timed;

use serde_json::Value;

use instance::FlowShopInstance;
pub use kernels::Kernel;
use local::Recipe;
use problem::Problem;
use shop::{Plan, Shop};

use crate::families::{Algorithm, Definition, Description, Goal, Method, Timed};
use crate::input::ParameterKind::{Integer, Number};
use crate::input::{Parameter, Parameters, Validation};
use crate::model::{Assessment, Events, Invalid, Past, Score, Solution, Violations};
use crate::search::{Random, Search};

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
        name: "neh",
        summary: "Inserts the tasks one by one, each in its best place.",
        parameters: &[],
    },
    Algorithm {
        name: "iterated_greedy",
        summary: "Takes a few tasks out and puts them back, over and over, from the NEH order on.",
        parameters: &[
            Parameter::new(
                "removed",
                Integer(1, 100),
                "The tasks taken out at once; by default 2 for the makespan, else up to 8.",
            ),
            Parameter::new(
                "temperature",
                Number(0.0, 100.0),
                "A factor on the readiness to accept a worse plan; 1 by default.",
            ),
        ],
    },
    Algorithm {
        name: "beam_search",
        summary: "Ever wider beams, on one order for all machines.",
        parameters: &[Parameter::new(
            "width",
            Integer(1, 10_000_000),
            "Run one beam of this width on each thread; by default, widen until time is up.",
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
        repair_algorithms: &[
            "auto",
            "greedy",
            "frontal",
            "genetic",
            "annealing",
            "iterated_greedy",
            "beam_search",
            "branch_and_bound",
        ],
        generator: generate::PARAMETERS,
        example: include_str!("../../../examples/flow-shop.json"),
    };

    fn validate(instance: &FlowShopInstance, validation: &mut Validation<'_>) -> Option<Problem> {
        instance::validate(instance, validation)
    }

    fn goal(problem: &Problem) -> Goal {
        Goal { name: problem.shop.objective.name(), units: problem.units }
    }

    fn admit(problem: &Problem, method: &Method) -> Result<(), Invalid> {
        let (shop, name) = (&problem.shop, method.algorithm);
        let limit = match name {
            "branch_and_bound" if !exact::takes(shop) => {
                let (tasks, operations) = exact::limits(shop);
                format!("{tasks} tasks and {operations} operations of this kind")
            }
            "beam_search" if shop.machine_count() > beam::MOST_MACHINES => {
                format!("{} machines", beam::MOST_MACHINES)
            }
            _ => return Ok(()),
        };
        Err(Invalid::at(
            "/options/algorithm",
            format_args!("`{name}` takes at most {limit}; use `auto`"),
        ))
    }

    fn lower_bound(problem: &Problem) -> Score {
        problem.lower_bound()
    }

    fn solve(problem: &Problem, method: &Method, search: &mut Search<'_, Plan>) {
        let (shop, parameters) = (&problem.shop, &method.parameters);
        // A constructive method answers with its own plan, however poor.
        match method.algorithm {
            "greedy" => greedy::solve(shop, parameters.integer("max_neighborhood"), search),
            "johnson" => rules::johnson(shop, search),
            "frontal" => {
                shop.offer(rules::frontal(shop), search);
            }
            "neh" => local::neh(shop, search),
            _ => {
                shop.offer(Plan::single(rules::first_order(shop)), search);
                if shop.task_count() <= 1 {
                    shop.prove(search.best_score(), search);
                } else if !search.finished() {
                    improve(shop, method, search);
                }
            }
        }
    }

    fn render(problem: &Problem, plan: &Plan) -> Solution {
        problem.render(plan)
    }

    fn adopt(problem: &Problem, solution: &Solution) -> Option<(Score, Plan)> {
        (!problem.has_skips()).then(|| problem.adopt(solution))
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
        (!problem.has_skips()).then(|| problem.remaining(past))
    }

    fn generate(parameters: &Parameters, random: &mut Random) -> Result<Value, Invalid> {
        generate::generate(parameters, random)
    }
}

/// Runs a method that starts from the best plan so far.
fn improve(shop: &Shop, method: &Method, search: &mut Search<'_, Plan>) {
    let parameters = &method.parameters;
    let temperature = parameters.number("temperature");
    match method.algorithm {
        "genetic" => shop.with_one_order(search, |shop, search| {
            genetic::solve(
                shop,
                parameters.integer("population"),
                parameters.number("mutation"),
                search,
            );
        }),
        "annealing" => {
            shop.with_one_order(search, |shop, search| annealing::solve(shop, temperature, search))
        }
        "iterated_greedy" => {
            let recipe = Recipe { removed: parameters.integer("removed"), temperature, work: None };
            search.within(auto::one_order_share(shop), |search| {
                shop.with_one_order(search, |shop, search| {
                    local::neh(shop, search);
                    search.portfolio(|search| local::improve_one_order(shop, recipe, search));
                });
            });
            if shop.invites_overtaking() {
                search.portfolio(|search| local::improve_orders(shop, recipe, search));
            }
        }
        "beam_search" => shop.with_one_order(search, |shop, search| {
            let widths = parameters.integer("width").map_or(1..=usize::MAX, |width| width..=width);
            let layout = beam::Layout::new(shop);
            search.portfolio(|search| beam::widen(&layout, widths.clone(), search));
        }),
        "branch_and_bound" => {
            exact::tree_search(shop).advance(usize::MAX, search);
        }
        _ => auto::solve(shop, search),
    }
}
