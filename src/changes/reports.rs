//! Turns reports of progress into attempts. Reports may come twice, late or out of order.

use std::collections::BTreeMap;

use super::attempts::RunningTime;
use super::change::{Ended, Started};
use crate::input::suggestion;
use crate::model::{
    Assumed, Attempt, Events, FactState, Id, Ids, Interruption, Invalid, MachineIndex, TaskIndex,
    Time,
};
use crate::sequencing::{Hint, Key, Shop};

const MOST_WARNINGS: usize = 20;

/// Pointers in errors start at the report.
pub(crate) struct Reports<'a> {
    shop: &'a Shop,
    events: &'a Events,
    plan: &'a Hint,
    running_time: RunningTime,
    /// Those of each operation that a report has named, by start. The others are in `events`.
    changed: BTreeMap<Key, Vec<Attempt>>,
    new_starts: Vec<(Key, MachineIndex, Time)>,
    warnings: Vec<String>,
}

/// A report, in indices and ticks.
#[derive(Clone, Copy)]
struct Told {
    key: Key,
    machine: MachineIndex,
    at: Time,
    /// Without `at`, a repeat cannot be told by its time.
    is_timed: bool,
    /// The operation's duration on that machine.
    estimate: Time,
}

impl<'a> Reports<'a> {
    pub(crate) fn new(shop: &'a Shop, events: &'a Events, plan: &'a Hint) -> Self {
        let running_time = RunningTime::new(shop, events);
        Self {
            shop,
            events,
            plan,
            running_time,
            changed: BTreeMap::new(),
            new_starts: Vec::new(),
            warnings: Vec::new(),
        }
    }

    /// The operation's, by start.
    fn attempts(&self, key: Key) -> Vec<Attempt> {
        if let Some(attempts) = self.changed.get(&key) {
            return attempts.clone();
        }
        let step = if self.shop.frame.labels.go_by_machine() { 0 } else { key.step };
        let known = self.events.attempts_at(key.task, key.item, step).iter().copied();
        known.filter(|attempt| self.shop.key_of(attempt.key()) == Some(key)).collect()
    }

    /// Tells whether the report said anything new.
    pub(crate) fn started(&mut self, report: &Started) -> Result<bool, Invalid> {
        let Started { task, machine, step, item, at, expected_end } = report;
        let told = self.locate(task, machine, *step, *item, *at)?;
        let expected_end = expected_end.map(|end| self.ticks(end, "/expected_end")).transpose()?;
        let before = self.attempts(told.key);
        let mut attempts = without_assumed(&before);
        let position = self.attempt_begun(told, &mut attempts)?;
        let attempt = &mut attempts[position];
        if let Some(end) = expected_end.filter(|_| attempt.is_open()) {
            if end < attempt.start {
                return Err(self.refusal("/expected_end", "is before the start at", attempt.start));
            }
            attempt.expected_work = self.running_time.work(attempt, end);
        }
        Ok(self.store(told.key, attempts, &before))
    }

    /// The position of the attempt whose start is told, which is added if it is new.
    fn attempt_begun(&mut self, told: Told, attempts: &mut Vec<Attempt>) -> Result<usize, Invalid> {
        let Told { key, machine, at, is_timed, .. } = told;
        let here = |attempt: &Attempt| attempt.machine == machine;
        let lacks_start =
            |a: &Attempt| here(a) && a.assumed == Some(Assumed::Start) && Some(at) <= a.end;
        let is_same = |a: &Attempt| {
            here(a) && a.assumed.is_none() && a.start == at && (is_timed || a.is_open())
        };
        if let Some(position) = attempts.iter().position(is_same) {
            return Ok(position);
        }
        if let Some(position) = attempts.iter().position(lacks_start).filter(|_| is_timed) {
            attempts[position] = Attempt { start: at, assumed: None, ..attempts[position] };
            return Ok(position);
        }
        let covers = |a: &Attempt| match a.state {
            FactState::Running => a.start >= at || !self.may_have_lost(a, told),
            FactState::Finished if !is_timed => true,
            _ => is_timed && a.start <= at && Some(at) < a.end,
        };
        if let Some(position) =
            attempts.iter().rposition(|attempt| here(attempt) && covers(attempt))
        {
            if is_timed {
                let start = self.value(attempts[position].start);
                self.warnings.push(format!(
                    "{} was reported as started at {start}, which stands",
                    self.shop.name(key)
                ));
            }
            return Ok(position);
        }
        let finished = attempts.iter().find(|attempt| attempt.state == FactState::Finished);
        if let Some(end) = finished.and_then(|attempt| attempt.end).filter(|&end| end <= at) {
            return Err(self.refusal("/at", "is not before the operation's reported end at", end));
        }
        self.new_starts.push((key, machine, at));
        attempts.push(self.attempt(told, at, None, FactState::Running));
        Ok(attempts.len() - 1)
    }

    /// Whether an outage since the attempt's start explains a second start.
    fn may_have_lost(&self, attempt: &Attempt, told: Told) -> bool {
        let outages =
            self.events.calendar.of(told.machine).outages_within(attempt.start, told.at + 1);
        outages.iter().any(|outage| {
            outage.destroys_work() || told.is_timed && outage.interrupted == Interruption::Best
        })
    }

    /// `state` is `Finished` or `Failed`. Tells whether the report said anything new.
    pub(crate) fn ended(&mut self, report: &Ended, state: FactState) -> Result<bool, Invalid> {
        let told =
            self.locate(&report.task, &report.machine, report.step, report.item, report.at)?;
        let Told { key, machine, at, is_timed, .. } = told;
        let before = self.attempts(key);
        let mut attempts = without_assumed(&before);
        let is_alike = |attempt: &Attempt| attempt.machine == machine && attempt.state == state;
        let is_repeat = match is_timed {
            true => attempts.iter().any(|attempt| is_alike(attempt) && attempt.end == Some(at)),
            false => {
                attempts.iter().rfind(|attempt| attempt.machine == machine).is_some_and(is_alike)
            }
        };
        if is_repeat {
            return Ok(false);
        }
        let finished = attempts.iter().find(|attempt| attempt.state == FactState::Finished);
        if let Some(done) =
            finished.filter(|done| state == FactState::Finished || Some(at) >= done.end)
        {
            let machine = &self.shop.frame.machines[done.machine];
            let detail = format!("contradicts the report that it finished on `{machine}` at");
            return Err(self.refusal("", &detail, done.end.unwrap_or(0)));
        }
        let is_open_here = |attempt: &Attempt| attempt.machine == machine && attempt.is_open();
        match attempts.iter().rposition(|attempt| is_open_here(attempt) && attempt.start <= at) {
            Some(open) => {
                attempts[open] =
                    Attempt { end: Some(at), state, expected_work: 0, ..attempts[open] }
            }
            None => {
                if let Some(open) = attempts.iter().find(|attempt| is_open_here(attempt)) {
                    return Err(self.refusal("/at", "is before the reported start at", open.start));
                }
                let start = self.likely_start(told, state, &attempts);
                let assumed = Some(Assumed::Start);
                attempts.push(Attempt { assumed, ..self.attempt(told, start, Some(at), state) });
            }
        }
        Ok(self.store(key, attempts, &before))
    }

    /// Its estimate earlier, or when the plan or its own earlier attempts left it room, if later.
    fn likely_start(&self, told: Told, state: FactState, attempts: &[Attempt]) -> Time {
        let Told { key, machine, at, estimate, .. } = told;
        let own_ends = attempts.iter().map(|attempt| attempt.end.unwrap_or(attempt.start));
        let start = own_ends.filter(|&end| end <= at).fold((at - estimate).max(0), Time::max);
        if !self.events.tracking.is_assumed() {
            return start;
        }
        let own = self.plan.of(self.shop, key);
        if state == FactState::Failed && own.machine == machine && own.start <= at {
            return start.max(own.start);
        }
        let ahead = self.plan.operations.iter().filter(|other| {
            let is_ahead = own.machine != machine || other.priority() < own.priority();
            other.machine == machine && other.end <= at && **other != own && is_ahead
        });
        ahead.map(|other| other.end).fold(start, Time::max)
    }

    /// All attempts, sorted, and what is odd about the new ones.
    pub(crate) fn finish(mut self) -> (Vec<Attempt>, Vec<String>) {
        for position in 0..self.new_starts.len().min(MOST_WARNINGS) {
            let (key, machine, at) = self.new_starts[position];
            let warning = self.oddity(key, machine, at).map(|oddity| {
                let machine = &self.shop.frame.machines[machine];
                let task = &self.shop.frame.tasks[key.task];
                format!("`{task}` started on `{machine}` at {}, {oddity}", self.value(at))
            });
            self.warnings.extend(warning);
        }
        self.warnings.truncate(MOST_WARNINGS);
        let is_unchanged = |attempt: &Attempt| {
            self.shop.key_of(attempt.key()).is_some_and(|key| !self.changed.contains_key(&key))
        };
        let unchanged = self.events.attempts.iter().copied().filter(is_unchanged);
        let mut attempts: Vec<Attempt> = unchanged.collect();
        attempts.extend(self.changed.into_values().flatten());
        if attempts.iter().any(|attempt| attempt.assumed == Some(Assumed::Start)) {
            delay_assumed_starts(&mut attempts);
        }
        attempts.sort_by_key(Attempt::sort_key);
        (attempts, self.warnings)
    }

    /// The rule of the plan that a start breaks, if any.
    fn oddity(&self, key: Key, machine: MachineIndex, at: Time) -> Option<String> {
        let is_unfinished = |key: Key| match &self.attempts(key)[..] {
            [] => !self.events.tracking.is_assumed() || self.plan.of(self.shop, key).end > at,
            all => !all.iter().any(|a| a.state == FactState::Finished && a.end <= Some(at)),
        };
        let planned = self.plan.of(self.shop, key);
        if let Some(wait) = self.shop.waits(key).find(|wait| is_unfinished(wait.key)) {
            Some(format!("before {} was finished", self.shop.name(wait.key)))
        } else if self.events.calendar.downtime(machine, at, at + 1) > 0 {
            Some("while that machine was down".to_owned())
        } else if planned.is_present() && planned.machine != machine {
            Some(format!(
                "though it was planned on `{}`",
                self.shop.frame.machines[planned.machine]
            ))
        } else {
            None
        }
    }

    fn store(&mut self, key: Key, mut attempts: Vec<Attempt>, before: &[Attempt]) -> bool {
        attempts.sort_by_key(|attempt| attempt.start);
        let is_news = attempts != before;
        self.changed.insert(key, attempts);
        is_news
    }

    fn attempt(&self, told: Told, start: Time, end: Option<Time>, state: FactState) -> Attempt {
        let piece = self.shop.piece(told.key, told.machine, start, start);
        let expected_work = if end.is_none() { told.estimate } else { 0 };
        Attempt { expected_work, end, ..Attempt::of(&piece, state) }
    }

    fn locate(
        &self,
        task: &Id,
        machine: &Id,
        step: Option<u32>,
        item: Option<u32>,
        at: Option<f64>,
    ) -> Result<Told, Invalid> {
        let shop = self.shop;
        let task_index = TaskIndex::new(position_in(&shop.frame.tasks, task, "task")?);
        let machine_index =
            MachineIndex::new(position_in(&shop.frame.machines, machine, "machine")?);
        let count = shop.terms[task_index].count;
        let Some(item) = item.or((count == 1).then_some(0)).filter(|&item| item < count) else {
            let detail = format_args!("must name one of the {count} items of `{task}`, from 0");
            return Err(Invalid::at("/item", detail));
        };
        let keys =
            (0..shop.step_count(task_index)).map(|step| Key { task: task_index, item, step });
        let mut candidates =
            keys.filter(|key| step.is_none_or(|step| step == key.step)).filter_map(|key| {
                // What has begun stays, even if an edit has since barred its machine.
                let begun_here =
                    || self.attempts(key).into_iter().find(|a| a.machine == machine_index);
                let estimate =
                    shop.duration(key, machine_index).or_else(|| Some(begun_here()?.expected_work));
                Some((key, estimate?))
            });
        let Some((key, estimate)) = candidates.next() else {
            let which = step.map_or(String::new(), |step| format!("step {step} of "));
            return Err(Invalid::at(
                "/machine",
                format_args!("{which}`{task}` does not run on `{machine}`"),
            ));
        };
        if candidates.next().is_some() {
            let detail =
                format_args!("is required, since several steps of `{task}` may run on `{machine}`");
            return Err(Invalid::at("/step", detail));
        }
        let ticks = at.map(|at| self.ticks(at, "/at")).transpose()?.unwrap_or(self.events.now);
        if ticks > self.events.now {
            return Err(self.refusal("/at", "lies ahead: `now` is", self.events.now));
        }
        Ok(Told { key, machine: machine_index, at: ticks, is_timed: at.is_some(), estimate })
    }

    fn ticks(&self, time: f64, pointer: &str) -> Result<Time, Invalid> {
        let ticks = self.shop.frame.scale.ticks(time);
        ticks.ok_or_else(|| Invalid::at(pointer, "is negative, or later than a plan can reach"))
    }

    fn value(&self, time: Time) -> f64 {
        self.shop.frame.scale.value(time)
    }

    fn refusal(&self, pointer: &str, words: &str, time: Time) -> Invalid {
        Invalid::at(pointer, format_args!("{words} {}", self.value(time)))
    }
}

/// An attempt without a reported start began no earlier than its machine came free.
fn delay_assumed_starts(attempts: &mut [Attempt]) {
    attempts.sort_by_key(|attempt| (attempt.machine, attempt.end, attempt.start));
    for position in 1..attempts.len() {
        let before = attempts[position - 1];
        let attempt = &mut attempts[position];
        if attempt.assumed == Some(Assumed::Start) && attempt.machine == before.machine {
            attempt.start = attempt.start.max(before.end.unwrap_or(0));
        }
    }
}

/// A report replaces what was only taken from the plan.
fn without_assumed(attempts: &[Attempt]) -> Vec<Attempt> {
    let stands = |a: &&Attempt| a.assumed != Some(Assumed::All) || a.state == FactState::Failed;
    attempts.iter().filter(stands).copied().collect()
}

/// `kind` is also the name of the field.
pub(super) fn position_in(ids: &Ids, id: &Id, kind: &str) -> Result<usize, Invalid> {
    ids.position(id).ok_or_else(|| {
        let advice = suggestion(id, ids.iter().map(|id| &**id));
        Invalid::at(format_args!("/{kind}"), format_args!("unknown {kind} `{id}`; {advice}"))
    })
}
