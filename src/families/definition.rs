//! The trait that makes a family. Routes, commands and the catalogue follow from it.

use serde::de::DeserializeOwned;
use serde_json::Value;
use utoipa::ToSchema;

use super::Timed;
use crate::input::{Parameter, Parameters, Validation};
use crate::model::{
    Assessment, Events, Invalid, Metrics, Past, Score, Solution, Units, Violations,
};
use crate::search::{Random, Search};

/// A family, for people.
#[derive(Debug)]
pub(crate) struct Description {
    pub(crate) name: &'static str,
    pub(crate) summary: &'static str,
    /// The default first.
    pub(crate) objectives: &'static [&'static str],
    /// `auto` first.
    pub(crate) algorithms: &'static [Algorithm],
    /// The algorithms that can repair a plan; none for a family that is not timed.
    pub(crate) repair_algorithms: &'static [&'static str],
    /// The flags of `taktd generate`, with underscores for hyphens.
    pub(crate) generator: &'static [Parameter],
    /// A request body that can be posted unchanged.
    pub(crate) example: &'static str,
}

#[derive(Debug)]
pub(crate) struct Algorithm {
    pub(crate) name: &'static str,
    pub(crate) summary: &'static str,
    pub(crate) parameters: &'static [Parameter],
}

/// One of a family's algorithms, with checked parameters.
#[derive(Clone, Debug)]
pub(crate) struct Method {
    pub(crate) algorithm: &'static str,
    pub(crate) parameters: Parameters,
}

/// What a problem minimises.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Goal {
    pub(crate) name: &'static str,
    pub(crate) units: Units,
}

pub(crate) trait Definition: 'static {
    /// The instance as users write it.
    type Instance: DeserializeOwned + ToSchema + Send + Sync + 'static;
    /// The instance as solvers read it: valid, indexed and flat.
    type Problem: Send + Sync + 'static;
    /// A solution as solvers write it.
    type Plan: Send + Sync + 'static;

    const DESCRIPTION: &'static Description;

    /// Reports every fault to `validation`. The result counts only if there was none.
    fn validate(
        instance: &Self::Instance,
        validation: &mut Validation<'_>,
    ) -> Option<Self::Problem>;

    fn goal(problem: &Self::Problem) -> Goal;

    /// Refuses a method whose conditions the problem does not meet. Pointers start at the request.
    fn admit(_problem: &Self::Problem, _method: &Method) -> Result<(), Invalid> {
        Ok(())
    }

    /// A bound that takes about as long as reading the instance. Every search starts from it.
    fn lower_bound(problem: &Self::Problem) -> Score;

    /// Offers a first plan even when the search is already interrupted, if one is easy to find.
    fn solve(problem: &Self::Problem, method: &Method, search: &mut Search<'_, Self::Plan>);

    fn render(problem: &Self::Problem, plan: &Self::Plan) -> Solution;

    /// The solvers' form of a valid solution, with the score of that form; `None` if it has none.
    fn adopt(problem: &Self::Problem, solution: &Solution) -> Option<(Score, Self::Plan)>;

    /// Judges any solution of the whole problem, without the solvers' timing code.
    fn check(
        problem: &Self::Problem,
        solution: &Solution,
        events: &Events,
    ) -> Result<Assessment, Violations>;

    /// `Some` for a family that takes calendars, pins, failures and changes.
    fn timed(_problem: &Self::Problem) -> Option<&dyn Timed> {
        None
    }

    /// What is left to plan after `past`, of which there is something, for solvers that know a ready
    /// time for each machine and no calendar. The remaining problem scores the whole plan, past
    /// included; it renders only the operations outside the past, but all batches; and it adopts a
    /// whole plan. Without one, the shared core repairs the plan alone.
    fn remaining(_problem: &Self::Problem, _past: &Past) -> Option<Self::Problem> {
        None
    }

    /// Adds the metrics that need both the final value and the solver's notes.
    fn complete_metrics(_metrics: &mut Metrics, _value: f64) {}

    /// A bare instance. Pointers in an error name a parameter, as `/tasks`.
    fn generate(parameters: &Parameters, random: &mut Random) -> Result<Value, Invalid>;

    /// The problem as a linear program in LP format, for the families that have one.
    fn linear_program(_problem: &Self::Problem) -> Result<String, Invalid> {
        Err(Invalid::at("", format_args!("{} has no LP form", Self::DESCRIPTION.name)))
    }
}
