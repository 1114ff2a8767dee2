//! A problem of any family, and what can be done with it: solve, check, repair.

mod checked;
mod repair;
mod run;
mod settings;
mod size;
#[cfg(test)]
pub(crate) mod testing;
mod typed;

use std::fmt;
use std::sync::Arc;

use serde_json::{Map, Value};

pub(crate) use run::Run;
pub(crate) use settings::{REPAIR_SECONDS, SOLVE_SECONDS};
pub(crate) use size::Size;
use typed::{AnyProblem, Typed};

use crate::families::{Definition, Family, with_definition};
use crate::input::{Json, Limits, Parameters};
use crate::model::{Error, Failure, Faults, Ids, Invalid, Options, Report, Solution, Verdict};
use crate::reschedule;
use crate::search::Random;

/// A valid instance of one family. Cheap to clone.
#[derive(Clone)]
pub struct Problem {
    family: Family,
    size: Size,
    inner: Arc<dyn AnyProblem>,
}

impl fmt::Debug for Problem {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Problem").field("family", &self.family).finish_non_exhaustive()
    }
}

impl Problem {
    /// Validates an instance, given as the JSON that the service takes.
    ///
    /// # Errors
    /// Every fault of the instance, each with a pointer that starts at `/instance`.
    pub fn new(family: Family, instance: Value) -> Result<Self, Invalid> {
        Self::within(family, instance, &Limits::OFFLINE)
    }

    pub(crate) fn within<'a>(
        family: Family,
        instance: impl Into<Json<'a>>,
        limits: &Limits,
    ) -> Result<Self, Invalid> {
        let instance = instance.into();
        let inner: Arc<dyn AnyProblem> =
            with_definition!(family, D => Arc::new(Typed::<D>::new(&instance, limits)?));
        let size = Size::of(family, &instance).map_err(|error| Invalid::at("/instance", error))?;
        Ok(Self { family, size, inner })
    }

    /// What its result is expected to take.
    pub(crate) fn size(&self) -> Size {
        self.size
    }

    /// The family that it belongs to.
    pub fn family(&self) -> Family {
        self.family
    }

    /// Searches until a stop rule is met, and returns the best plan, checked.
    ///
    /// # Errors
    /// [`Error::Invalid`] for options that do not suit the problem.
    pub fn solve(&self, options: &Options) -> Result<Report, Error> {
        self.prepare(options)?.execute()
    }

    /// Judges a plan made anywhere. `failures` are those that it must work around.
    ///
    /// # Errors
    /// Faults of `failures`. What is wrong with the plan is in the verdict.
    pub fn check(&self, solution: &Solution, failures: &[Failure]) -> Result<Verdict, Invalid> {
        self.inner.check(solution, failures)
    }

    /// Repairs `previous` after one more failure. What has begun stays, and the result is never
    /// worse than pushing the rest back.
    ///
    /// # Errors
    /// [`Error::Invalid`] for a family without failures, or a failure or plan that does not fit.
    pub fn reschedule(
        &self,
        previous: &Report,
        failure: &Failure,
        options: &Options,
    ) -> Result<Report, Error> {
        match self.record_failure(previous.failures(), failure)? {
            None => Ok(previous.clone()),
            Some(failures) => {
                self.prepare_repair(&self.shift(previous, failures)?, options)?.execute()
            }
        }
    }

    /// A search that has not begun, for callers that watch or cancel it.
    pub(crate) fn prepare(&self, options: &Options) -> Result<Arc<dyn Run>, Invalid> {
        self.inner.prepare(options, None)
    }

    /// A search for a better plan than `shifted`, a result of [`Self::shift`].
    pub(crate) fn prepare_repair(
        &self,
        shifted: &Report,
        options: &Options,
    ) -> Result<Arc<dyn Run>, Invalid> {
        self.inner.prepare(options, Some(shifted))
    }

    /// `known` with `failure` added or corrected; `None` if it says nothing new.
    pub(crate) fn record_failure(
        &self,
        known: &[Failure],
        failure: &Failure,
    ) -> Result<Option<Vec<Failure>>, Invalid> {
        let mut faults = Faults::default();
        reschedule::validate(failure, &self.inner.frame()?.machines, "", &mut faults);
        faults.finish(Some(()))?;
        reschedule::record(known, failure)
    }

    /// `previous` with its work pushed past all of `failures`.
    pub(crate) fn shift(&self, previous: &Report, failures: Vec<Failure>) -> Result<Report, Error> {
        self.inner.shift(previous, failures)
    }

    /// The machines that can fail.
    pub(crate) fn machines(&self) -> Result<&Ids, Invalid> {
        Ok(&self.inner.frame()?.machines)
    }

    pub(crate) fn linear_program(&self) -> Result<String, Invalid> {
        self.inner.linear_program()
    }
}

/// A bare instance from the family's generator.
pub(crate) fn generate(
    family: Family,
    given: &Map<String, Value>,
    seed: u64,
) -> Result<Value, Invalid> {
    let mut faults = Faults::default();
    let parameters = Parameters::read(given, family.description().generator, "", &mut faults);
    faults.finish(Some(()))?;
    with_definition!(family, D => D::generate(&parameters, &mut Random::with_seed(seed)))
}

/// The faults that options have whatever the instance is.
pub(crate) fn validate_options(
    family: Family,
    options: &Options,
    limits: &Limits,
    faults: &mut Faults,
) {
    settings::method(family.description(), options, faults);
    settings::rules(options, limits, SOLVE_SECONDS, faults);
}
