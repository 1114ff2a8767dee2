//! A problem of a known family, behind an interface that hides which.

use std::sync::Arc;

use super::checked::assess;
use super::repair::Disruption;
use super::run::{Run, Solve};
use crate::families::{Definition, Repair};
use crate::input::{self, Json, Limits, Validation};
use crate::model::{
    Calendar, Error, Failure, Faults, Frame, Invalid, Metrics, ObjectiveValue, Options, Report,
    Scale, Solution, Verdict,
};
use crate::reschedule;

pub(super) trait AnyProblem: Send + Sync {
    fn prepare(&self, options: &Options, shifted: Option<&Report>)
    -> Result<Arc<dyn Run>, Invalid>;
    fn check(&self, solution: &Solution, failures: &[Failure]) -> Result<Verdict, Invalid>;
    fn shift(&self, previous: &Report, failures: Vec<Failure>) -> Result<Report, Error>;
    /// An error for a family that takes no failures.
    fn frame(&self) -> Result<&Frame, Invalid>;
    fn linear_program(&self) -> Result<String, Invalid>;
}

pub(super) struct Typed<D: Definition> {
    /// Kept because a failure or a given plan may need finer ticks than the instance alone.
    instance: D::Instance,
    problem: Arc<D::Problem>,
    pub(super) limits: Limits,
    pub(super) warnings: Vec<String>,
}

impl<D: Definition> Typed<D> {
    pub(super) fn new(instance: &Json<'_>, limits: &Limits) -> Result<Self, Invalid> {
        let mut faults = Faults::default();
        let typed = input::read_instance(instance, limits, &mut faults).and_then(|instance| {
            let mut validation = Validation::new(&mut faults, limits, Scale::WHOLE);
            let problem = Arc::new(D::validate(&instance, &mut validation)?);
            Some(Self { instance, problem, limits: *limits, warnings: validation.warnings() })
        });
        faults.finish(typed)
    }

    pub(super) fn repair() -> Result<Repair<D::Problem>, Invalid> {
        D::REPAIR.ok_or_else(|| {
            let detail = format_args!(
                "{} takes no failures; flow-shop, batch-flow-shop, task-graph and parallel-machines do",
                D::DESCRIPTION.name
            );
            Invalid::at("", detail)
        })
    }

    /// The problem in ticks fine enough for these plans and failures too, with its calendar.
    pub(super) fn scaled<'s>(
        &self,
        solutions: impl IntoIterator<Item = &'s Solution>,
        failures: &[Failure],
    ) -> Result<(Arc<D::Problem>, Calendar), Invalid> {
        let operations = solutions.into_iter().flat_map(|solution| &solution.operations);
        let times = operations.flat_map(|operation| [operation.start, operation.end]);
        let scale = Scale::of(times).max(reschedule::scale_of(failures));
        let own_scale = self.frame().map_or(Scale::WHOLE, |frame| frame.scale);
        let mut faults = Faults::default();
        let problem = if scale <= own_scale {
            Some(self.problem.clone())
        } else {
            let mut validation = Validation::new(&mut faults, &self.limits, scale);
            D::validate(&self.instance, &mut validation).map(Arc::new)
        };
        for (position, failure) in failures.iter().enumerate() {
            let pointer = format!("/failures/{position}");
            reschedule::validate(failure, &self.frame()?.machines, &pointer, &mut faults);
        }
        let problem = faults.finish(problem)?;
        if failures.is_empty() {
            return Ok((problem, Calendar::default()));
        }
        let calendar = reschedule::calendar(failures, (Self::repair()?.frame)(&problem))?;
        Ok((problem, calendar))
    }
}

impl<D: Definition> AnyProblem for Typed<D> {
    fn prepare(
        &self,
        options: &Options,
        shifted: Option<&Report>,
    ) -> Result<Arc<dyn Run>, Invalid> {
        Ok(Arc::new(Solve::new(self, options, shifted)?))
    }

    fn check(&self, solution: &Solution, failures: &[Failure]) -> Result<Verdict, Invalid> {
        let (problem, calendar) = self.scaled([solution], failures)?;
        let goal = D::goal(&problem);
        let (violations, value, metrics) = match assess::<D>(&problem, solution, &calendar) {
            Ok(found) => (Vec::new(), Some(goal.units.value(found.score)), found.metrics),
            Err(violations) => (violations.0, None, Metrics::new()),
        };
        let objective = ObjectiveValue { name: goal.name.to_owned(), value };
        Ok(Verdict { valid: violations.is_empty(), violations, objective, metrics })
    }

    fn shift(&self, previous: &Report, failures: Vec<Failure>) -> Result<Report, Error> {
        Disruption::shift(self, previous, failures)
    }

    fn frame(&self) -> Result<&Frame, Invalid> {
        Ok((Self::repair()?.frame)(&self.problem))
    }

    fn linear_program(&self) -> Result<String, Invalid> {
        D::linear_program(&self.problem)
    }
}
