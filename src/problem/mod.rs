//! A problem of any family, and what can be done with it: solve, check, repair.

mod checked;
mod general_run;
mod generator;
mod instance;
mod outlook;
mod own_run;
mod relaxation;
mod revision;
mod run;
mod scaled;
mod settings;
mod size;
#[cfg(test)]
pub(crate) mod testing;
mod waits;

use std::fmt;
use std::sync::Arc;

use serde_json::{Map, Value};

pub(crate) use generator::generator_parameters;
use instance::Instance;
pub(crate) use revision::{EditLimits, Revised};
pub(crate) use run::Run;
pub(crate) use settings::{REPAIR_SECONDS, SOLVE_SECONDS};
pub(crate) use size::Size;

use crate::changes::{self, Change, Update};
use crate::families::{Definition, Family, with_definition};
use crate::input::{Json, Limits, Parameters};
use crate::model::{
    Error, Events, Fact, Failure, Faults, Ids, Invalid, Metrics, ObjectiveValue, Options, Report,
    Solution, Tracking, Verdict,
};
use crate::search::Random;

/// A valid instance of one family. Cheap to clone.
#[derive(Clone)]
pub struct Problem {
    family: Family,
    size: Size,
    inner: Arc<Instance>,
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
        let inner = Arc::new(with_definition!(family, D => Instance::new::<D>(&instance, limits)?));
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
        self.check_with(solution, failures, &[])
    }

    /// As [`Self::check`], for a plan that also follows reported work.
    ///
    /// # Errors
    /// Faults of `failures` and `facts`. What is wrong with the plan is in the verdict.
    pub fn check_with(
        &self,
        solution: &Solution,
        failures: &[Failure],
        facts: &[Fact],
    ) -> Result<Verdict, Invalid> {
        self.judge(solution, failures, facts, !failures.is_empty() || !facts.is_empty())
    }

    /// A repair may miss deadlines and pins.
    pub(crate) fn judge(
        &self,
        solution: &Solution,
        failures: &[Failure],
        facts: &[Fact],
        is_repair: bool,
    ) -> Result<Verdict, Invalid> {
        self.validate_failures(failures)?;
        let scaled = self.inner.scaled([solution], changes::times_of(failures, facts), failures)?;
        let events = match instance::frame_of(&*scaled) {
            Ok(frame) if is_repair => changes::events(
                frame,
                failures,
                facts,
                changes::present(failures),
                Tracking::Assumed,
            )?,
            Ok(frame) => Events::none(frame),
            Err(invalid) if is_repair => return Err(invalid),
            Err(_) => Events::default(),
        };
        let goal = scaled.goal();
        let objective = |value| ObjectiveValue { name: goal.name.to_owned(), value };
        Ok(match checked::assess(&*scaled, solution, &events) {
            Ok((found, broken)) => {
                let objective = objective(Some(goal.units.value(found.score)));
                Verdict {
                    valid: true,
                    violations: Vec::new(),
                    broken,
                    objective,
                    metrics: found.metrics,
                }
            }
            Err(violations) => Verdict {
                valid: false,
                violations: violations.0,
                broken: Vec::new(),
                objective: objective(None),
                metrics: Metrics::new(),
            },
        })
    }

    fn validate_failures(&self, failures: &[Failure]) -> Result<(), Invalid> {
        let mut faults = Faults::default();
        for (position, failure) in failures.iter().enumerate() {
            changes::validate(
                failure,
                self.machines()?,
                &format!("/failures/{position}"),
                &mut faults,
            );
        }
        faults.finish(Some(()))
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
        self.machines()?;
        self.vouch_for(previous)?;
        let tracking = previous
            .rescheduling
            .as_ref()
            .map_or_else(Tracking::default, |earlier| earlier.tracking);
        let update = Update {
            changes: vec![Change::failure(failure.clone(), true)],
            tracking,
            ..Update::default()
        };
        let revised =
            self.apply(&Value::default, previous.clone(), update).map_err(without_list_position)?;
        if !revised.is_news {
            return Ok(previous.clone());
        }
        self.prepare_repair(&revised.shifted, options)?.execute()
    }

    /// Refuses a result from elsewhere whose plan is not valid. Lost work is not held against it,
    /// since a shift keeps only what can be explained.
    pub(crate) fn vouch_for(&self, report: &Report) -> Result<(), Invalid> {
        let Some(plan) = &report.solution else { return Ok(()) };
        let verdict =
            self.judge(plan, report.failures(), report.facts(), report.rescheduling.is_some())?;
        match verdict.violations.iter().find(|violation| violation.rule != "lost") {
            Some(first) => {
                Err(Invalid::at("/solution", format_args!("is not a valid plan: {}", first.detail)))
            }
            None => Ok(()),
        }
    }

    /// A search that has not begun, for callers that watch or cancel it.
    pub(crate) fn prepare(&self, options: &Options) -> Result<Arc<dyn Run>, Invalid> {
        run::prepare(&self.inner, options)
    }

    /// A search for a better plan than `shifted`, which [`Self::apply`] gave.
    pub(crate) fn prepare_repair(
        &self,
        shifted: &Report,
        options: &Options,
    ) -> Result<Arc<dyn Run>, Invalid> {
        run::prepare_repair(&self.inner, options, shifted, true)
    }

    /// As [`Self::prepare_repair`], for a first plan: nobody follows `shifted`, so moves are free.
    pub(crate) fn prepare_around(
        &self,
        shifted: &Report,
        options: &Options,
    ) -> Result<Arc<dyn Run>, Invalid> {
        run::prepare_repair(&self.inner, options, shifted, false)
    }

    /// Answers a list of changes with the shifted plan. `previous` is trusted to be valid. `instance`
    /// gives this problem's JSON, and is called only if that is to be edited.
    pub(crate) fn apply(
        &self,
        instance: &dyn Fn() -> Value,
        previous: Report,
        update: Update,
    ) -> Result<Revised, Error> {
        self.apply_within(instance, previous, update, None)
    }

    /// As [`Self::apply`], with edits held to `limits` instead of this problem's own.
    pub(crate) fn apply_within(
        &self,
        instance: &dyn Fn() -> Value,
        previous: Report,
        update: Update,
        limits: Option<&dyn EditLimits>,
    ) -> Result<Revised, Error> {
        revision::apply(self, instance, previous, update, limits)
    }

    /// `known` with `failure` added or corrected; `None` if it says nothing new.
    pub(crate) fn record_failure(
        &self,
        known: &[Failure],
        failure: &Failure,
    ) -> Result<Option<Vec<Failure>>, Invalid> {
        let mut faults = Faults::default();
        changes::validate(failure, self.machines()?, "", &mut faults);
        faults.finish(Some(()))?;
        let mut failures = known.to_vec();
        Ok(changes::record(&mut failures, failure.clone(), changes::present(known))?
            .then_some(failures))
    }

    /// Without their nodes.
    pub(crate) fn working_machines(&self) -> Result<&Ids, Invalid> {
        Ok(&self.inner.frame()?.machines)
    }

    /// What can fail: the machines, and then their nodes.
    pub(crate) fn machines(&self) -> Result<&Ids, Invalid> {
        self.inner.names_that_can_fail()
    }

    pub(crate) fn linear_program(&self) -> Result<String, Invalid> {
        self.inner.own.linear_program()
    }
}

/// For an error about a list of one change, which the caller gave by itself.
pub(crate) fn without_list_position(error: Error) -> Error {
    let Error::Invalid(mut invalid) = error else { return error };
    for fault in &mut invalid.faults {
        let pointer = &fault.pointer;
        fault.pointer = pointer
            .strip_prefix("/changes/0")
            .or(pointer.strip_prefix("/changes"))
            .unwrap_or(pointer)
            .to_owned();
    }
    invalid.into()
}

/// A bare instance from the family's generator.
pub(crate) fn generate(
    family: Family,
    given: &Map<String, Value>,
    seed: u64,
) -> Result<Value, Invalid> {
    let mut faults = Faults::default();
    let parameters = Parameters::read(given, &generator_parameters(family), "", &mut faults);
    faults.finish(Some(()))?;
    let random = &mut Random::with_seed(seed);
    let instance = with_definition!(family, D => D::generate(&parameters, random))?;
    generator::add_conditions(family, instance, &parameters, random)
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
