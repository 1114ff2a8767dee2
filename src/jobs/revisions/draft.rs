//! Works out a job's next revision, without the database.

use std::sync::Arc;

use serde_json::{Map, Value, json};

use super::allowance::Allowance;
use super::cause::{Cause, CauseKind};
use super::request::{Reading, Request};
use crate::changes::{Change, Update};
use crate::input;
use crate::jobs::cache::ValidInstance;
use crate::jobs::execution::Clock;
use crate::jobs::live::Life;
use crate::jobs::{JobError, JobResult, decode, encode, unpack};
use crate::model::{Failure, Faults, Invalid, Options, Report};
use crate::problem::{self, EditLimits, Problem, Revised};
use crate::store::{JobRow, Micros, OutageRow};

/// A job as it stands just before a revision.
pub(super) struct Present {
    /// Without its plan.
    pub(super) job: JobRow,
    /// As stored.
    pub(super) plan: String,
    pub(super) instance: Arc<ValidInstance>,
    pub(super) life: Life,
    pub(super) wall_clock: Micros,
}

/// A revision that is not stored yet.
pub(super) struct Draft {
    pub(super) shifted: Report,
    /// Where it differs from the one before.
    pub(super) instance: Option<Arc<ValidInstance>>,
    pub(super) cause: Cause,
    pub(super) options: Options,
    /// False if every change was a repeat.
    is_news: bool,
}

impl Draft {
    /// The instance that its plan is for.
    pub(super) fn problem<'a>(&'a self, present: &'a Present) -> &'a Problem {
        &self.instance.as_ref().unwrap_or(&present.instance).problem
    }
}

impl Present {
    pub(super) fn clock(&self) -> Option<Clock> {
        self.life.clock_or(self.wall_clock)
    }

    /// `None` if the request says nothing new. `earlier` are the causes that its id may have made.
    pub(super) fn after_request(
        &self,
        request: &Request,
        earlier: &[String],
        allowance: &Allowance,
    ) -> JobResult<Option<Draft>> {
        // New work brings a job whose plan has run out back to life; a failure is only history.
        let follows_clock = match request {
            Request::Failure(_) => self.job.is_live(),
            Request::Changes(_) => !self.job.retired,
        };
        let mut faults = Faults::default();
        let reading =
            request.read(self.clock(), follows_clock.then_some(self.wall_clock), &mut faults);
        let mut options = Options::default();
        if faults.is_empty() {
            options = self.options(reading.options.as_ref())?;
        }
        if reading.options.is_some() {
            problem::validate_options(
                self.instance.problem.family(),
                &options,
                allowance.limits(),
                &mut faults,
            );
        }
        let Reading { changes, now, failure, listed, frozen, warnings, .. } = reading;
        if let Some((failure, _)) = failure.as_ref().filter(|_| !faults.is_empty()) {
            // A refusal lists all faults at once.
            faults.take(self.instance.problem.record_failure(&[], failure));
        }
        faults.finish(Some(()))?;
        if let Some((failure, gives_interrupted)) = &failure {
            // Delivered again after its correction, a report must not undo that.
            for cause in earlier {
                if decode::<Cause>(cause)?.holds(failure, *gives_interrupted) {
                    return Ok(None);
                }
            }
        }
        options.frozen = options.frozen.into_iter().chain(frozen).reduce(f64::max);

        let previous = unpack(&self.plan)?;
        let earlier_now = previous.rescheduling.as_ref().map_or(0.0, |repair| repair.now);
        // The wall clock has always moved on, which must not make news of a repeat.
        let is_now_given = !follows_clock || self.clock().is_none();
        let time_passes = now > Some(earlier_now) && (is_now_given || changes.is_empty());
        // Only a revision remembers an id, and a repeat might be news by the time it comes.
        let has_id = listed.is_some() && request.id().is_some();
        let draft = self.apply(previous, changes, now, options, Some(allowance));
        let mut draft = match failure {
            Some(_) => draft.map_err(as_faults_of_the_body)?,
            None => draft?,
        };
        if !(draft.is_news || time_passes || has_id) {
            return Ok(None);
        }
        draft.shifted.warnings.extend(warnings);
        if listed.is_some() {
            draft.cause.kind = CauseKind::Changes;
            draft.cause.id = request.id();
            draft.cause.now = draft.shifted.rescheduling.as_ref().map(|repair| repair.now);
            draft.cause.changes = listed;
        }
        if draft.options.algorithm.is_some() || draft.options.initial_solution.is_some() {
            draft.problem(self).prepare_repair(&draft.shifted, &draft.options)?;
        }
        Ok(Some(draft))
    }

    /// The revision that answers `outages`, if they hold news; and why any of them was left out.
    pub(super) fn after_outages(
        &self,
        outages: &[OutageRow],
    ) -> JobResult<(Option<Draft>, Option<String>)> {
        let Some(clock) = self.clock() else { return Ok((None, None)) };
        let previous = unpack(&self.plan)?;
        let news = clock.news_of(outages, self.instance.problem.machines()?, previous.failures());
        if news.is_empty() {
            return Ok((None, None));
        }
        let answer = |previous: Report, failures: &[Failure]| {
            let changes = failures.iter().map(|failure| Change::failure(failure.clone(), true));
            let now = clock.plan_time(self.wall_clock);
            let options = self.options(None)?;
            let draft = self.apply(previous, changes.collect(), Some(now), options, None)?;
            JobResult::Ok(draft.is_news.then_some(draft))
        };
        if let Ok(draft) = answer(previous, &news) {
            return Ok((draft, None));
        }
        // One outage that cannot be answered must not keep the job from answering the others.
        let mut usable = Vec::new();
        let mut draft = None;
        let mut left_out = None;
        for failure in news {
            let machine = failure.machine.clone();
            usable.push(failure);
            match answer(unpack(&self.plan)?, &usable) {
                Ok(longer) => draft = longer,
                Err(error) => {
                    usable.pop();
                    left_out = Some(format!(
                        "the plan ignores an outage of `{machine}`: {}",
                        detail(error)
                    ));
                }
            }
        }
        Ok((draft, left_out))
    }

    fn apply(
        &self,
        previous: Report,
        changes: Vec<Change>,
        now: Option<f64>,
        options: Options,
        limits: Option<&dyn EditLimits>,
    ) -> JobResult<Draft> {
        if previous.solution.is_none() {
            return Err(no_plan(&self.job));
        }
        let known = previous.failures().to_vec();
        let settings = &self.life.settings;
        let update =
            Update { changes, now, tracking: settings.tracking, history: settings.history };
        // The text was validated, so it is JSON.
        let tree = || serde_json::from_str(&self.instance.text).unwrap_or_default();
        let Revised { instance, shifted, is_news } =
            self.instance.problem.apply_within(&tree, previous, update, limits)?;
        let edited = |(tree, problem): (Value, Problem)| {
            let inherited = self.instance.inherited.clone();
            JobResult::Ok(Arc::new(ValidInstance { text: encode(&tree)?, problem, inherited }))
        };
        let cause = Cause::of_failures(&known, &shifted);
        Ok(Draft { shifted, instance: instance.map(edited).transpose()?, cause, options, is_news })
    }

    /// The `given` fields, laid over the job's `repair_options`.
    fn options(&self, given: Option<&Map<String, Value>>) -> JobResult<Options> {
        let defaults = self.life.settings.repair_options.clone();
        let Some(given) = given else {
            let inherited = &self.instance.inherited;
            let mut options = defaults.unwrap_or_default();
            options.threads = options.threads.or(inherited.threads);
            if options.seed == 0 {
                options.seed = inherited.seed;
            }
            return Ok(options);
        };
        let mut defaults = defaults.unwrap_or_default();
        let algorithm = given.get("algorithm").and_then(Value::as_str);
        if algorithm.is_some() && algorithm != defaults.algorithm.as_deref() {
            defaults.parameters.clear();
        }
        let mut options = json!(defaults);
        for (name, value) in given.iter().filter(|(_, value)| !value.is_null()) {
            options[name] = value.clone();
        }
        let mut faults = Faults::default();
        let options = input::read(options, "/options", &mut faults);
        Ok(faults.finish(options)?)
    }
}

pub(super) fn no_plan(job: &JobRow) -> JobError {
    JobError::Conflict(format!("job {} has no plan to repair", job.id))
}

/// Without pointers, since no client sent the request that they point into.
fn detail(error: JobError) -> String {
    match error {
        JobError::Invalid(Invalid { faults }) if !faults.is_empty() => faults[0].detail.clone(),
        error => error.to_string(),
    }
}

/// The route for one failure has no list around it.
fn as_faults_of_the_body(error: JobError) -> JobError {
    let JobError::Invalid(invalid) = error else { return error };
    problem::without_list_position(invalid.into()).into()
}
