//! Takes a list of changes, and answers with the changed instance and the shifted plan.

use std::sync::Arc;
use std::time::{Duration, Instant};

use rustc_hash::FxHashSet;
use serde_json::Value;

use super::Problem;
use super::checked::{Checked, report, write};
use super::instance::takes_no_failures;
use super::outlook::Outlook;
use super::scaled::Scaled;
use crate::changes::{self, Change, Edit, Editor, Event, Mode, Reports, Update};
use crate::model::{
    Error, Events, Fact, FactState, Failure, Faults, Id, Invalid, MAX_SCORE, Report, Rescheduling,
    Scale, Solution, StopReason, Timetable, Tracking, number,
};
use crate::search::{Rules, Summary};
use crate::sequencing::{Hint, Shop};

/// Each turn from reports back to edits validates the instance again.
const MOST_TURNS: usize = 100;

pub(crate) struct Revised {
    /// Where the changes edited it.
    pub(crate) instance: Option<(Value, Problem)>,
    pub(crate) shifted: Report,
    /// False if every change was a repeat.
    pub(crate) is_news: bool,
}

/// Lets a caller refuse edits before they take memory.
pub(crate) trait EditLimits {
    /// Asked before an edit writes out about this many more JSON values.
    fn allow_values(&self, values: usize) -> Result<(), Invalid>;
    /// Asked before a plan is made for the edited instance.
    fn validate(&self, instance: &Value) -> Result<Problem, Invalid>;
}

/// A plan on its way through a list of changes.
struct Revision<'a> {
    limits: Option<&'a dyn EditLimits>,
    problem: Problem,
    stored_instance: &'a dyn Fn() -> Value,
    edited_instance: Option<Value>,
    plan: Solution,
    failures: Vec<Failure>,
    facts: Vec<Fact>,
    /// The present before the changes, and after them.
    earlier_now: f64,
    now: f64,
    tracking: Tracking,
    history: Option<f64>,
    shifted_operations: usize,
    warnings: Vec<String>,
    is_news: bool,
    /// Whether anything has happened that could call for another plan.
    touches_work: bool,
}

/// Changes that are taken together, each with its place in the list: edits, and then events.
#[derive(Default)]
struct Turn {
    edits: Vec<(usize, Edit)>,
    events: Vec<(usize, Event)>,
}

/// A problem in the ticks of one step of a revision.
struct InTicks {
    scaled: Arc<dyn Scaled>,
    shop: Arc<Shop>,
    events: Events,
}

pub(super) fn apply(
    problem: &Problem,
    instance: &dyn Fn() -> Value,
    mut previous: Report,
    update: Update,
    limits: Option<&dyn EditLimits>,
) -> Result<Revised, Error> {
    let began = Instant::now();
    let mut revision = Revision::new(problem, instance, &mut previous, &update)?;
    revision.limits = limits;
    for Turn { edits, events } in turns(update.changes)? {
        let is_edited = revision.edit(edits)?;
        if !events.is_empty() || !is_edited {
            revision.record(events)?;
        }
    }
    revision.retire()?;
    revision.finish(&previous, began)
}

/// A task or machine that is added can go ahead of the events before it, which cannot name it.
fn turns(changes: Vec<Change>) -> Result<Vec<Turn>, Invalid> {
    let mut turns = Vec::new();
    let mut turn = Turn::default();
    for (position, change) in changes.into_iter().enumerate() {
        match change {
            Change::Event(event) => turn.events.push((position, event)),
            Change::Edit(edit) => {
                if !turn.events.is_empty()
                    && !matches!(edit, Edit::AddTask(_) | Edit::AddMachine(_))
                {
                    turns.push(std::mem::take(&mut turn));
                }
                turn.edits.push((position, edit));
            }
        }
    }
    if turns.len() >= MOST_TURNS {
        let detail = format_args!(
            "turns from reports to edits more than {MOST_TURNS} times; send shorter lists"
        );
        return Err(Invalid::at("/changes", detail));
    }
    turns.push(turn);
    Ok(turns)
}

/// The latest moment that the changes show to have come.
fn latest_time(update: &Update, known: &[Failure]) -> f64 {
    let time = |change: &Change| match change {
        Change::Event(Event::Failure(failure, _)) => {
            let earlier = known.iter().find(|old| old.id.is_some() && old.id == failure.id);
            failure.now.or(Some(failure.at).filter(|_| earlier.is_none() && update.now.is_none()))
        }
        Change::Event(event) => event.time().filter(|_| update.now.is_none()),
        Change::Edit(_) => None,
    };
    update.changes.iter().filter_map(time).chain(update.now).fold(0.0, f64::max)
}

impl<'a> Revision<'a> {
    /// Takes the plan and the events out of `previous`.
    fn new(
        problem: &Problem,
        instance: &'a dyn Fn() -> Value,
        previous: &mut Report,
        update: &Update,
    ) -> Result<Self, Invalid> {
        problem.machines()?;
        let plan = previous
            .solution
            .take()
            .ok_or_else(|| Invalid::at("", "there is no plan to repair"))?;
        let earlier = previous.rescheduling.as_mut();
        let (failures, facts, now) = earlier.map_or_else(Default::default, |earlier| {
            (std::mem::take(&mut earlier.failures), std::mem::take(&mut earlier.facts), earlier.now)
        });
        if update.now.is_some_and(|now| Scale::WHOLE.ticks(now).is_none()) {
            return Err(Invalid::at(
                "/now",
                format_args!("must be from 0 to {:e}", Scale::MAX_TICKS),
            ));
        }
        let earlier_now = changes::present(&failures).max(now);
        Ok(Self {
            limits: None,
            problem: problem.clone(),
            stored_instance: instance,
            edited_instance: None,
            now: latest_time(update, &failures).max(earlier_now),
            plan,
            failures,
            facts,
            earlier_now,
            tracking: update.tracking,
            history: update.history,
            shifted_operations: 0,
            warnings: Vec::new(),
            is_news: false,
            touches_work: update.changes.is_empty() && !update.tracking.is_assumed(),
        })
    }

    fn in_ticks(&self, more_times: impl Iterator<Item = f64>) -> Result<InTicks, Invalid> {
        let times =
            changes::times_of(&self.failures, &self.facts).chain([self.now]).chain(more_times);
        let scaled = self.problem.inner.scaled([&self.plan], times, &self.failures)?;
        let shop = scaled.shop().ok_or_else(|| takes_no_failures(&*scaled))?.clone();
        let events =
            changes::events(&shop.frame, &self.failures, &self.facts, self.now, self.tracking)?;
        Ok(InTicks { scaled, shop, events })
    }

    fn editor(&mut self) -> Result<Editor, Invalid> {
        let instance = self.edited_instance.clone().unwrap_or_else(self.stored_instance);
        Ok(Editor::new(instance, self.problem.inner.frame()?, self.now))
    }

    /// Tells whether the instance changed.
    fn edit(&mut self, edits: Vec<(usize, Edit)>) -> Result<bool, Invalid> {
        if edits.is_empty() {
            return Ok(false);
        }
        let mut editor = self.editor()?;
        for (position, edit) in edits {
            if let Some(limits) = self.limits {
                limits.allow_values(editor.values_added_by(&edit))?;
            }
            editor.apply(edit, format!("/changes/{position}"))?;
        }
        if editor.has_changed {
            let is_assumed = self.tracking.is_assumed();
            changes::keep_as_lost(
                &editor.removed_tasks,
                &mut self.plan,
                &mut self.facts,
                self.now,
                is_assumed,
            );
            self.is_news = true;
            self.touches_work = true;
            self.adopt(&editor)?;
        }
        Ok(editor.has_changed)
    }

    /// Validates the edited instance, and fits the plan to it.
    fn adopt(&mut self, editor: &Editor) -> Result<(), Invalid> {
        let instance = editor.instance();
        let problem = match self.limits {
            Some(limits) => limits.validate(&instance),
            None => {
                Problem::within(self.problem.family, instance.clone(), &self.problem.inner.limits)
            }
        };
        self.problem = problem.map_err(|invalid| editor.trace(&instance, invalid))?;
        self.edited_instance = Some(instance);
        let InTicks { shop, mut events, .. } = self.in_ticks(std::iter::empty())?;
        if let Some(key) = shop.pinned_twice() {
            return Err(Invalid::at(
                "/changes",
                format_args!("two pins want {} in different places", shop.name(key)),
            ));
        }
        if let Some(reason) = shop.unbatchable() {
            return Err(Invalid::at("/changes", reason));
        }
        let plan = Timetable::read_valid(&std::mem::take(&mut self.plan), &shop.frame);
        self.shift(&shop, plan, &events.clone(), &mut events, Mode::KeepBegun)
    }

    fn record(&mut self, events: Vec<(usize, Event)>) -> Result<(), Invalid> {
        let earlier = self.failures.clone();
        let mut reports = Vec::new();
        for (position, event) in events {
            match event {
                Event::Failure(failure, states_interrupted) => {
                    self.record_failure(failure, states_interrupted)
                        .map_err(|e| e.under(&format!("/changes/{position}")))?;
                }
                report => reports.push((position, report)),
            }
        }
        self.shift_after_events(earlier, reports)
    }

    fn record_failure(
        &mut self,
        mut failure: Failure,
        states_interrupted: bool,
    ) -> Result<(), Invalid> {
        let mut faults = Faults::default();
        changes::validate(&failure, self.problem.machines()?, "", &mut faults);
        faults.finish(Some(()))?;
        let earlier = self.failures.iter().find(|old| old.id.is_some() && old.id == failure.id);
        match earlier {
            Some(earlier) if !states_interrupted => failure.interrupted = earlier.interrupted,
            None if self.is_forgotten(&failure) => return Ok(()),
            _ => {}
        }
        failure.now.get_or_insert(self.now);
        self.is_news |= changes::record(&mut self.failures, failure, self.earlier_now)?;
        Ok(())
    }

    /// Whether it ended so long ago that `history` would drop it at once.
    fn is_forgotten(&self, failure: &Failure) -> bool {
        self.history.is_some_and(|history| {
            let mut kept = vec![failure.clone()];
            changes::forget_failures(&mut kept, &self.plan, self.now - history);
            kept.is_empty()
        })
    }

    /// `earlier` are the failures that the plan was made for.
    fn shift_after_events(
        &mut self,
        mut earlier: Vec<Failure>,
        reports: Vec<(usize, Event)>,
    ) -> Result<(), Invalid> {
        let eases = self.eases(&earlier);
        let InTicks { shop, mut events, .. } =
            self.in_ticks(reports.iter().flat_map(|(_, report)| report.times()))?;
        self.touches_work |= eases || self.new_failures_touch_work(&earlier, &shop);
        // Only their starts matter now, and their ends may be beyond the present scale.
        earlier.iter_mut().for_each(|failure| failure.duration = 0.0);
        let earlier = Events {
            attempts: events.attempts.clone(),
            removed_work: events.removed_work.clone(),
            ..changes::events(&shop.frame, &earlier, &[], self.earlier_now, self.tracking)?
        };
        let plan = Timetable::read_valid(&std::mem::take(&mut self.plan), &shop.frame);
        let has_reports = self.record_reports(&shop, &plan, &mut events, reports)?;
        let only_delays = self.tracking.is_assumed() && !eases && !has_reports;
        self.shift(
            &shop,
            plan,
            &earlier,
            &mut events,
            if only_delays { Mode::PushBack } else { Mode::Retime },
        )
    }

    /// Whether a failure has turned out shorter, or otherwise than the plan took it to be.
    fn eases(&self, earlier: &[Failure]) -> bool {
        let by_id: rustc_hash::FxHashMap<_, _> =
            self.failures.iter().filter_map(|f| Some((f.id.as_ref()?, f))).collect();
        let is_eased = |old: &Failure| {
            let new = old.id.as_ref().map(|id| by_id.get(id));
            new.is_some_and(|new| {
                new.is_none_or(|new| {
                    new.duration < old.duration || new.interrupted != old.interrupted
                })
            })
        };
        earlier.iter().any(is_eased)
    }

    fn new_failures_touch_work(&self, earlier: &[Failure], shop: &Shop) -> bool {
        let frame = &shop.frame;
        let mut has_work_left = vec![false; frame.machines.len()];
        for piece in self.plan.operations.iter().filter(|piece| piece.end > self.now) {
            frame
                .machines
                .position(&piece.machine)
                .into_iter()
                .for_each(|machine| has_work_left[machine] = true);
        }
        let names = frame.names_that_can_fail();
        let members = frame.machines_by_name(&names);
        // What is new or corrected stands at the end of the list.
        let new = self.failures.iter().rev().take_while(|failure| !earlier.contains(failure));
        let mut machines = new
            .filter(|failure| failure.duration > 0.0)
            .filter_map(|failure| names.position(&failure.machine));
        machines.any(|name| members[name].iter().any(|&machine| has_work_left[machine]))
    }

    /// Tells whether any report said something new.
    fn record_reports(
        &mut self,
        shop: &Shop,
        plan: &Timetable,
        events: &mut Events,
        list: Vec<(usize, Event)>,
    ) -> Result<bool, Invalid> {
        if list.is_empty() {
            return Ok(false);
        }
        let hint = Hint::new(shop, plan);
        let mut reports = Reports::new(shop, events, &hint);
        let mut is_news = false;
        for (position, report) in list {
            let recorded = match report {
                Event::Started(report) => reports.started(&report),
                Event::Finished(report) => reports.ended(&report, FactState::Finished),
                Event::Failed(report) => reports.ended(&report, FactState::Failed),
                Event::Failure(..) => Ok(false),
            };
            is_news |=
                recorded.map_err(|invalid| invalid.under(&format!("/changes/{position}")))?;
        }
        let (attempts, warnings) = reports.finish();
        events.attempts = attempts;
        self.warnings.extend(warnings);
        self.is_news |= is_news;
        self.touches_work |= is_news;
        Ok(is_news)
    }

    fn shift(
        &mut self,
        shop: &Shop,
        plan: Timetable,
        earlier: &Events,
        events: &mut Events,
        mode: Mode,
    ) -> Result<(), Invalid> {
        let shifted = changes::shift(shop, plan, earlier, events, mode)?;
        self.shifted_operations = shifted.changed.max(self.shifted_operations);
        self.plan = write(shifted.timetable, &shop.frame, events);
        self.facts = events.attempts.iter().map(|attempt| attempt.write(&shop.frame)).collect();
        self.facts.extend_from_slice(&events.removed_work);
        Ok(())
    }

    /// Drops what `history` no longer keeps.
    fn retire(&mut self) -> Result<(), Invalid> {
        let Some(horizon) =
            self.history.map(|history| self.now - history).filter(|&horizon| horizon > 0.0)
        else {
            return Ok(());
        };
        let InTicks { shop, events, .. } = self.in_ticks(std::iter::empty())?;
        let plan = Timetable::read_valid(&self.plan, &shop.frame);
        let retired: FxHashSet<Id> = changes::retired_tasks(&shop, &plan, &events, horizon);
        let is_removed = |task: &Id| shop.frame.tasks.position(task).is_none();
        let leaves = |task: &Id, end: Option<f64>| {
            retired.contains(task) || is_removed(task) && end < Some(horizon)
        };
        self.facts.retain(|fact| !leaves(&fact.task, fact.end));
        self.plan.operations.retain(|piece| !leaves(&piece.task, Some(piece.end)));
        if !retired.is_empty() {
            let mut editor = self.editor()?;
            editor.drop_tasks(&retired);
            self.adopt(&editor)?;
        }
        changes::forget_failures(&mut self.failures, &self.plan, horizon);
        Ok(())
    }

    fn finish(self, previous: &Report, began: Instant) -> Result<Revised, Error> {
        let InTicks { scaled, shop, events } = self.in_ticks(std::iter::empty())?;
        let units = scaled.goal().units;
        let checked = Checked::made(&*scaled, self.plan, &events)?;
        if checked.score() > MAX_SCORE {
            return Err(Invalid::at(
                "/duration",
                "the failure ends so late that the plan's sums could overflow",
            )
            .into());
        }
        let outlook = Outlook::new(&*scaled, &shop, &events, &checked);
        // A plan that is still being searched for, or is only shifted, is not one to keep.
        let stood = previous.rescheduling.as_ref().is_some_and(|earlier| earlier.unchanged);
        let was_final = stood
            || previous.algorithm != "shift" && previous.stats.stopped_by != StopReason::Running;
        let unchanged = was_final && !self.touches_work && self.shifted_operations == 0;
        // Only a first plan's bound is sure to rest on no frozen work.
        let keeps_bound = unchanged && previous.rescheduling.is_none();
        let earlier_bound = previous.objective.lower_bound.filter(|_| keeps_bound);
        let rescheduling = Rescheduling {
            shifted_value: units.value(checked.score()),
            shifted_operations: self.shifted_operations,
            now: self.now,
            failures: self.failures,
            broken: checked.broken.clone(),
            tracking: self.tracking,
            facts: self.facts,
            remaining_value: units.value(outlook.remaining_score),
            unchanged,
            ..Rescheduling::default()
        };
        let seconds = number::rounded(began.elapsed().as_secs_f64());
        let summary = Summary {
            seconds,
            first_answer_seconds: Some(seconds),
            warnings: [self.problem.inner.warnings(&*scaled), self.warnings].concat(),
            ..Summary::completed(
                outlook.bound.max(earlier_bound.map_or(0, |bound| units.score(bound))),
            )
        };
        let rules = Rules { seed: previous.stats.seed, ..Rules::within(Duration::ZERO) };
        let mut shifted = report(&*scaled, "shift", &rules, Some(checked), summary);
        shifted.stats.stopped_by = StopReason::Completed;
        shifted.rescheduling = Some(rescheduling);
        let instance = self.edited_instance.map(|instance| (instance, self.problem));
        Ok(Revised { instance, shifted, is_news: self.is_news })
    }
}
