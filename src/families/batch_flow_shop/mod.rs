//! The family's place in the list; it refuses every instance until its solvers arrive.

use serde_json::Value;

use crate::families::{Definition, Description, Goal, Method};
use crate::input::{Parameters, Validation};
use crate::model::{Assessment, Calendar, Invalid, Score, Solution, Violations};
use crate::search::{Random, Search};

pub(crate) struct BatchFlowShop;

#[derive(serde::Deserialize, utoipa::ToSchema)]
pub(crate) struct BatchFlowShopInstance {}

impl Definition for BatchFlowShop {
    type Instance = BatchFlowShopInstance;
    type Problem = std::convert::Infallible;
    type Plan = ();

    const DESCRIPTION: &'static Description = &Description {
        name: "batch-flow-shop",
        summary: "",
        objectives: &[],
        algorithms: &[],
        generator: &[],
        example: "{}",
    };

    fn validate(_: &Self::Instance, validation: &mut Validation<'_>) -> Option<Self::Problem> {
        validation.fault("", "this family is not available");
        None
    }

    fn goal(problem: &Self::Problem) -> Goal {
        match *problem {}
    }

    fn lower_bound(problem: &Self::Problem) -> Score {
        match *problem {}
    }

    fn solve(problem: &Self::Problem, _: &Method, _: &mut Search<'_, ()>) {
        match *problem {}
    }

    fn render(problem: &Self::Problem, _: &()) -> Solution {
        match *problem {}
    }

    fn adopt(problem: &Self::Problem, _: &Solution) -> Option<(Score, ())> {
        match *problem {}
    }

    fn check(
        problem: &Self::Problem,
        _: &Solution,
        _: &Calendar,
    ) -> Result<Assessment, Violations> {
        match *problem {}
    }

    fn generate(_: &Parameters, _: &mut Random) -> Result<Value, Invalid> {
        Err(Invalid::at("", "this family is not available"))
    }
}
