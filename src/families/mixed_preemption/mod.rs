//! Preemptive tasks with time windows beside non-preemptive ones, on machines of different speeds
//! (Gonchar and Furugyan 2012).
//!
//! Times are floats here, since work / speed is rarely a whole number of ticks. Both objectives are
//! a lateness: for `makespan`, every task is due at 0. "Rigid" is short for non-preemptive.

mod auto;
mod bounds;
mod check;
mod congestion;
mod exact;
mod flow;
mod generate;
mod improve;
mod instance;
mod layout;
mod network;
mod problem;
mod published;
mod rigid_assignment;
mod schedule;
#[cfg(test)]
mod tests;

use serde_json::Value;

use crate::families::{Algorithm, Definition, Description, Goal, Method};
use crate::input::{Parameter, ParameterKind, Parameters, Validation};
use crate::model::{Assessment, Events, Invalid, Score, Solution, Violations};
use crate::search::{Random, Search};
use instance::MixedPreemptionInstance;
use problem::Problem;
use published::Variant;
use schedule::Schedule;

pub(crate) struct MixedPreemption;

const PRIORITY: &[Parameter] = &[Parameter::new(
    "priority",
    ParameterKind::Choice(&["deadline", "slack"]),
    "What makes a task urgent: an early due date, or little slack in its window; deadline by \
     default.",
)];

const ALGORITHMS: &[Algorithm] = &[
    Algorithm {
        name: "auto",
        summary: "Searches the places of the non-preemptive tasks, and fits the rest exactly by a \
                  maximum flow.",
        parameters: &[],
    },
    Algorithm {
        name: "interleaved",
        summary: "Gonchar and Furugyan's Algorithm 1: urgent tasks may push non-preemptive ones \
                  back.",
        parameters: PRIORITY,
    },
    Algorithm {
        name: "appended",
        summary: "Their Algorithm 2: a machine takes preemptive tasks only after its \
                  non-preemptive ones.",
        parameters: PRIORITY,
    },
];

impl Definition for MixedPreemption {
    type Instance = MixedPreemptionInstance;
    type Problem = Problem;
    type Plan = Schedule;

    const DESCRIPTION: &'static Description = &Description {
        name: "mixed-preemption",
        summary: "Fit work that may be interrupted around work that may not, on machines of \
                  different speeds.",
        objectives: &["max_tardiness", "makespan"],
        algorithms: ALGORITHMS,
        repair_algorithms: &[],
        generator: generate::PARAMETERS,
        example: include_str!("../../../examples/mixed-preemption.json"),
    };

    fn validate(instance: &Self::Instance, validation: &mut Validation<'_>) -> Option<Problem> {
        instance.validate(validation)
    }

    fn goal(problem: &Problem) -> Goal {
        let name = if problem.is_makespan { "makespan" } else { "max_tardiness" };
        Goal { name, units: problem.units() }
    }

    fn lower_bound(problem: &Problem) -> Score {
        problem::score(bounds::lower_bound(problem))
    }

    fn solve(problem: &Problem, method: &Method, search: &mut Search<'_, Schedule>) {
        if method.algorithm == "auto" {
            return auto::solve(problem, search);
        }
        let variant = Variant {
            interleaves: method.algorithm == "interleaved",
            by_slack: method.parameters.choice("priority") == Some("slack"),
        };
        published::solve(problem, variant, search);
    }

    fn render(problem: &Problem, plan: &Schedule) -> Solution {
        plan.write(problem)
    }

    fn adopt(problem: &Problem, solution: &Solution) -> Option<(Score, Schedule)> {
        let plan = Schedule::read(problem, solution)?;
        Some((problem::score(plan.lateness(problem)), plan))
    }

    fn check(problem: &Problem, solution: &Solution, _: &Events) -> Result<Assessment, Violations> {
        check::check(problem, solution)
    }

    fn generate(parameters: &Parameters, random: &mut Random) -> Result<Value, Invalid> {
        generate::generate(parameters, random)
    }
}
