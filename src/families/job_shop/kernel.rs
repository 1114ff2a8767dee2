//! Generated shops as the solvers read them, for benchmarks and the solvers' tests.

use std::sync::Arc;

use serde_json::{Value, json};

use super::generate::{PARAMETERS, generate};
use super::instance::JobShopInstance;
use crate::families::Timed;
use crate::input::{Limits, Parameters, Validation};
use crate::model::{Faults, Scale};
use crate::search::Random;
use crate::sequencing::{Subproblem, with_one_move};

/// `None` if the generator refuses the parameters.
pub(crate) fn generated_subproblem(parameters: &Value, seed: u64) -> Option<Subproblem> {
    let mut faults = Faults::default();
    let parameters = Parameters::read(parameters.as_object()?, PARAMETERS, "", &mut faults);
    let instance = generate(&parameters, &mut Random::with_seed(seed)).ok()?;
    let instance: JobShopInstance = serde_json::from_value(instance).ok()?;
    let problem =
        instance.validate(&mut Validation::new(&mut faults, &Limits::OFFLINE, Scale::WHOLE))?;
    Some(Subproblem::whole(Arc::new(problem.shop())))
}

/// Gives `measure` a function that makes one move of the tabu search, in a random shop of this
/// `kind` of the generator's.
pub fn with_tabu_move(
    kind: &str,
    (tasks, machines): (usize, usize),
    measure: impl FnOnce(&mut dyn FnMut() -> bool),
) {
    let parameters = json!({"kind": kind, "tasks": tasks, "machines": machines});
    if let Some(problem) = generated_subproblem(&parameters, 1) {
        with_one_move(&problem, measure);
    }
}
