//! Batches in a pipeline: how many items go into each batch, and in which order (Krotov 2017).

mod annealing;
mod auto;
mod bounds;
mod branch_and_bound;
mod check;
mod fixed_batches;
mod generate;
mod genetic;
mod history;
mod insertion;
mod instance;
mod iterated_greedy;
mod layout;
mod links;
mod moves;
mod neighborhood_search;
mod problem;
mod relocation;
mod sizes;
#[cfg(test)]
mod tests;
mod timed;
mod timeline;

use serde_json::Value;

use self::instance::{BatchFlowShopInstance, BatchFlowShopObjective};
use self::problem::{Plan, Problem};
use crate::families::{Algorithm, Definition, Description, Goal, Method, Timed};
use crate::input::{Parameters, Validation};
use crate::model::{
    Assessment, Events, Invalid, Metrics, Past, Score, Solution, Units, Violations, number,
};
use crate::search::{Random, Search};

const OBJECTIVES: &[&str] = &["makespan", "idle_time"];

pub(crate) struct BatchFlowShop;

impl Definition for BatchFlowShop {
    type Instance = BatchFlowShopInstance;
    type Problem = Problem;
    type Plan = Plan;

    const DESCRIPTION: &'static Description = &Description {
        name: "batch-flow-shop",
        summary: "Split items of several types into batches, and order them through a pipeline with setups.",
        objectives: OBJECTIVES,
        algorithms: &[
            Algorithm {
                name: "auto",
                summary: "Searches sizes and order together on every thread, from fixed batches on; proves small cases.",
                parameters: &[],
            },
            Algorithm {
                name: "neighborhood_search",
                summary: "Krotov's two levels: a search over batch sizes, each ordered by greedy insertion.",
                parameters: neighborhood_search::PARAMETERS,
            },
            Algorithm {
                name: "fixed_batches",
                summary: "One batch per task, in a good order.",
                parameters: &[],
            },
            Algorithm {
                name: "genetic",
                summary: "A genetic algorithm over sizes and order.",
                parameters: genetic::PARAMETERS,
            },
            Algorithm {
                name: "branch_and_bound",
                summary: "Exact search, for a few dozen items.",
                parameters: &[],
            },
        ],
        repair_algorithms: &["auto", "neighborhood_search", "genetic", "branch_and_bound"],
        generator: generate::PARAMETERS,
        example: include_str!("../../../examples/batch-flow-shop.json"),
    };

    fn validate(instance: &Self::Instance, validation: &mut Validation<'_>) -> Option<Problem> {
        instance.validate(validation)
    }

    fn goal(problem: &Problem) -> Goal {
        let name = match problem.objective {
            BatchFlowShopObjective::Makespan => "makespan",
            BatchFlowShopObjective::IdleTime => "idle_time",
        };
        Goal { name, units: Units::of(problem.shop.frame.scale) }
    }

    fn admit(problem: &Problem, method: &Method) -> Result<(), Invalid> {
        let applies =
            method.algorithm == "fixed_batches" && sizes::infeasibility(problem).is_none();
        let Some(task) = fixed_batches::obstacle(problem).filter(|_| applies) else {
            return Ok(());
        };
        let (id, lot) = (&problem.shop.frame.tasks[task], problem.lots[task]);
        let detail = format!(
            "`fixed_batches` needs one batch per task, but `{id}` has {} items and `max_batch_size` is {}",
            lot.count, lot.most
        );
        Err(Invalid::at("/options/algorithm", detail))
    }

    fn lower_bound(problem: &Problem) -> Score {
        bounds::Bounds::new(problem).root()
    }

    fn solve(problem: &Problem, method: &Method, search: &mut Search<'_, Plan>) {
        if let Some(reason) = sizes::infeasibility(problem) {
            return search.prove_infeasible(reason);
        }
        match method.algorithm {
            "auto" => auto::solve(problem, search),
            "fixed_batches" => fixed_batches::start(problem, search),
            "branch_and_bound" => {
                fixed_batches::start(problem, search);
                branch_and_bound::tree_search(problem, search).advance(usize::MAX, search);
            }
            // The paper's methods are compared with fixed batches, so they do not start from them.
            rival => {
                fixed_batches::measure(problem, search);
                let solve =
                    if rival == "genetic" { genetic::solve } else { neighborhood_search::solve };
                solve(problem, &method.parameters, search);
            }
        }
        fixed_batches::conclude(problem, search);
    }

    fn render(problem: &Problem, plan: &Plan) -> Solution {
        layout::render(problem, plan)
    }

    fn adopt(problem: &Problem, solution: &Solution) -> Option<(Score, Plan)> {
        layout::adopt(problem, solution)
    }

    fn check(
        problem: &Problem,
        solution: &Solution,
        events: &Events,
    ) -> Result<Assessment, Violations> {
        check::check(problem, solution, events)
    }

    fn complete_metrics(metrics: &mut Metrics, value: f64) {
        if let Some(fixed) = metrics.get(fixed_batches::METRIC).and_then(Value::as_f64) {
            let saving = if fixed > 0.0 { number::rounded(1.0 - value / fixed) } else { 0.0 };
            metrics.insert("saving_over_fixed_batches".to_owned(), number::json(saving));
        }
    }

    fn timed(problem: &Problem) -> Option<&dyn Timed> {
        Some(problem)
    }

    fn remaining(problem: &Problem, past: &Past) -> Option<Problem> {
        Some(history::remaining(problem, past))
    }

    fn generate(parameters: &Parameters, random: &mut Random) -> Result<Value, Invalid> {
        generate::generate(parameters, random)
    }
}
