//! Tasks with routes of their own, and a choice of machines at each step.
//!
//! This is only a wire form and a checker. All its solvers are those of [`crate::sequencing`].

mod check;
mod generate;
mod instance;
mod kernel;
mod problem;
mod setups;
mod step;
pub(crate) mod taillard;
#[cfg(test)]
pub(crate) mod tests;
mod timed;

use serde_json::Value;

use self::instance::JobShopInstance;
#[cfg(test)]
pub(crate) use self::kernel::generated_subproblem;
pub use self::kernel::with_tabu_move;
use self::problem::{JobShopObjective, Problem};
use crate::families::{Algorithm, Definition, Description, Goal, Method, Timed};
use crate::input::{Parameter, ParameterKind, Parameters, Validation};
use crate::model::{Assessment, Events, Invalid, Score, Solution, Timetable, Violations};
use crate::search::{Random, Search};
use crate::sequencing::{self, DispatchRule, Schedule};

pub(crate) struct JobShop;

const ALGORITHMS: &[Algorithm] = &[
    Algorithm {
        name: "auto",
        summary: "Priority rules, then tabu search, iterated greedy or annealing on all threads; exact for small shops.",
        parameters: &[],
    },
    Algorithm {
        name: "dispatch",
        summary: "Whenever a machine is free, it takes the waiting operation that a priority rule puts first.",
        parameters: &[Parameter::new(
            "rule",
            ParameterKind::Choice(DispatchRule::NAMES),
            "The priority rule; by default all are tried, and the best plan is kept.",
        )],
    },
    Algorithm {
        name: "tabu_search",
        summary: "Moves operations of the critical path, and relinks the best plans. For the makespan.",
        parameters: &[],
    },
    Algorithm {
        name: "branch_and_bound",
        summary: "Proves the optimum of a small shop.",
        parameters: &[],
    },
];

impl Definition for JobShop {
    type Instance = JobShopInstance;
    type Problem = Problem;
    type Plan = Schedule;

    const DESCRIPTION: &'static Description = &Description {
        name: "job-shop",
        summary: "Tasks with routes of their own, and a choice of machines at each step.",
        objectives: JobShopObjective::NAMES,
        algorithms: ALGORITHMS,
        repair_algorithms: &["auto", "dispatch", "tabu_search", "branch_and_bound"],
        generator: generate::PARAMETERS,
        example: include_str!("../../../examples/job-shop.json"),
    };

    fn validate(instance: &Self::Instance, validation: &mut Validation<'_>) -> Option<Problem> {
        instance.validate(validation)
    }

    fn goal(problem: &Problem) -> Goal {
        Goal { name: problem.objective.name(), units: problem.units() }
    }

    fn admit(problem: &Problem, method: &Method) -> Result<(), Invalid> {
        if method.algorithm == "tabu_search" && problem.objective != JobShopObjective::Makespan {
            let objective = problem.objective.name();
            let detail =
                format_args!("`tabu_search` minimises the makespan, not `{objective}`; use `auto`");
            return Err(Invalid::at("/options/algorithm", detail));
        }
        Ok(())
    }

    fn lower_bound(problem: &Problem) -> Score {
        sequencing::lower_bound(problem.whole())
    }

    fn solve(problem: &Problem, method: &Method, search: &mut Search<'_, Schedule>) {
        match problem.general_solver(method.algorithm) {
            Some(solver) => solver(problem.whole(), &method.parameters, search),
            None => sequencing::improve(problem.whole(), &[], search),
        }
    }

    fn render(problem: &Problem, plan: &Schedule) -> Solution {
        problem.whole().timetable(plan).write(&problem.frame)
    }

    fn adopt(problem: &Problem, solution: &Solution) -> Option<(Score, Schedule)> {
        let whole = problem.whole();
        let schedule = whole.follow(&Timetable::read_valid(solution, &problem.frame));
        Some((whole.rank(&schedule).score, schedule))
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

    fn generate(parameters: &Parameters, random: &mut Random) -> Result<Value, Invalid> {
        generate::generate(parameters, random)
    }
}
