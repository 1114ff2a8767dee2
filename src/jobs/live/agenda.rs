//! What each machine is doing and should do next, for whoever carries a plan out.

use std::time::Duration;

use jiff::Timestamp;
use rustc_hash::FxHashMap;
use serde::Serialize;
use tokio::time::Instant;
use utoipa::ToSchema;
use uuid::Uuid;

use super::{Life, key_of, keys_of_facts};
use crate::input::suggestion;
use crate::jobs::execution::{Clock, Execution};
use crate::jobs::follow::POLL;
use crate::jobs::{JobError, JobResult, Service, encode, hex_digest, unpack};
use crate::model::{FactState, Id, Invalid, Operation, Report, number};
use crate::problem::Problem;
use crate::store::{self, JobRow, Micros};

/// Hexadecimal digits.
const TAG_LENGTH: usize = 20;

#[derive(Clone)]
pub(crate) struct AgendaFilter {
    pub(crate) machine: Option<String>,
    /// The most entries in each machine's `next`.
    pub(crate) limit: usize,
}

/// What runs and what comes next.
#[derive(Serialize, ToSchema)]
pub(crate) struct Agenda {
    /// The revision that it was read from.
    revision: i64,
    /// As the job's. Once it is false, no more work is to be started.
    live: bool,
    machines: Vec<MachineAgenda>,
    /// Changes with `live` and `machines`.
    #[serde(skip)]
    pub(crate) tag: String,
    /// When the clock alone may change it.
    #[serde(skip)]
    expires_at: Option<Micros>,
}

/// One machine's part of an agenda.
#[derive(Serialize, ToSchema)]
struct MachineAgenda {
    machine: Id,
    /// What has begun and not ended; one operation, unless reports say otherwise.
    running: Vec<AgendaEntry>,
    /// What has not begun, in the order of the plan.
    next: Vec<AgendaEntry>,
}

/// An operation, from the start of its first piece to the end of its last.
#[derive(Serialize, ToSchema)]
struct AgendaEntry {
    task: Id,
    #[serde(skip_serializing_if = "Option::is_none")]
    step: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    item: Option<u32>,
    #[serde(serialize_with = "number::serialize")]
    start: f64,
    #[serde(serialize_with = "number::serialize")]
    end: f64,
    /// `start` by the wall clock, for a job with an `execution`.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>, format = DateTime)]
    starts_at: Option<Timestamp>,
    /// `end` by the wall clock.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>, format = DateTime)]
    ends_at: Option<Timestamp>,
    /// Whether all the work that it waits for is finished, apart from its machine's. An outage, a
    /// break or a release may still hold it back until `start`.
    ready: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Waiting,
    Running,
    Finished,
}

/// The pieces of one operation.
struct Work<'a> {
    first: &'a Operation,
    start: f64,
    end: f64,
    /// Positions in the plan's operations.
    pieces: Vec<usize>,
    state: State,
}

/// The plan's operations without lost work, by start. `now` is given where the plan's word counts.
fn work_of(report: &Report, now: Option<f64>) -> Vec<Work<'_>> {
    let mut work: Vec<Work<'_>> = Vec::new();
    let mut positions = FxHashMap::default();
    let operations = report.solution.iter().flat_map(|plan| &plan.operations);
    for (piece, operation) in operations.enumerate().filter(|(_, operation)| !operation.lost) {
        let position = *positions.entry(key_of(operation)).or_insert(work.len());
        if position == work.len() {
            let Operation { start, end, .. } = *operation;
            work.push(Work {
                first: operation,
                start,
                end,
                pieces: Vec::new(),
                state: State::Waiting,
            });
        }
        let whole = &mut work[position];
        whole.start = whole.start.min(operation.start);
        whole.end = whole.end.max(operation.end);
        whole.pieces.push(piece);
    }
    let finished = keys_of_facts(report, FactState::Finished);
    let running = keys_of_facts(report, FactState::Running);
    for whole in &mut work {
        let key = key_of(whole.first);
        let has_begun = now.is_some_and(|now| whole.start < now);
        if finished.contains(&key) || (has_begun && now.is_some_and(|now| whole.end <= now)) {
            whole.state = State::Finished;
        } else if has_begun || running.contains(&key) {
            whole.state = State::Running;
        }
    }
    work.sort_by(|a, b| a.start.total_cmp(&b.start).then(a.end.total_cmp(&b.end)));
    work
}

impl Work<'_> {
    fn entry(&self, ready: bool, clock: Option<Clock>) -> AgendaEntry {
        AgendaEntry {
            task: self.first.task.clone(),
            step: self.first.step,
            item: self.first.item,
            start: self.start,
            end: self.end,
            starts_at: clock.map(|clock| clock.timestamp(self.start)),
            ends_at: clock.map(|clock| clock.timestamp(self.end)),
            ready,
        }
    }
}

impl Agenda {
    fn of(
        job: &JobRow,
        problem: &Problem,
        report: &Report,
        filter: &AgendaFilter,
    ) -> JobResult<Self> {
        let life = Life::of(job)?;
        let clock = life.execution.as_ref().and_then(Execution::clock);
        let told_now = report.rescheduling.as_ref().map_or(0.0, |repair| repair.now);
        let now = clock.map_or(told_now, |clock| clock.plan_time(store::now()).max(told_now));
        let work = work_of(report, (!life.is_reported()).then_some(now));

        let waits = problem.waits(report)?;
        let mut is_unfinished = vec![false; waits.len()];
        for whole in work.iter().filter(|whole| whole.state != State::Finished) {
            whole.pieces.iter().for_each(|&piece| is_unfinished[piece] = true);
        }
        let is_ready = |whole: &Work<'_>| {
            let mut awaited = whole.pieces.iter().flat_map(|&piece| &waits[piece]);
            awaited.all(|piece| !is_unfinished[*piece] || whole.pieces.contains(piece))
        };

        let mut machines = machines_of(problem, filter)?;
        let rows: FxHashMap<Id, usize> = machines
            .iter()
            .enumerate()
            .map(|(row, agenda)| (agenda.machine.clone(), row))
            .collect();
        for whole in &work {
            let Some(&row) = rows.get(&whole.first.machine) else { continue };
            let agenda = &mut machines[row];
            match whole.state {
                State::Running => agenda.running.push(whole.entry(true, clock)),
                State::Waiting if agenda.next.len() < filter.limit => {
                    agenda.next.push(whole.entry(is_ready(whole), clock));
                }
                State::Waiting | State::Finished => {}
            }
        }

        let to_come =
            work.iter().flat_map(|whole| [whole.start, whole.end]).filter(|&time| time >= now);
        let next_event = to_come.reduce(f64::min).filter(|_| !life.is_reported());
        let live = job.is_live();
        let mut tag = hex_digest(&encode(&(live, &machines))?);
        tag.truncate(TAG_LENGTH);
        let expires_at = clock.zip(next_event).map(|(clock, time)| clock.wall_time(time));
        Ok(Self { revision: job.revision, live, machines, tag, expires_at })
    }
}

/// An empty agenda for each machine that `filter` asks for.
fn machines_of(problem: &Problem, filter: &AgendaFilter) -> Result<Vec<MachineAgenda>, Invalid> {
    let all = problem.working_machines()?;
    let empty = |machine: &Id| MachineAgenda {
        machine: machine.clone(),
        running: Vec::new(),
        next: Vec::new(),
    };
    let Some(name) = &filter.machine else { return Ok(all.iter().map(empty).collect()) };
    let Some(position) = all.position(name) else {
        let advice = suggestion(name, all.iter().map(|id| &**id));
        return Err(Invalid::at("", format_args!("the query names an unknown machine; {advice}")));
    };
    Ok(vec![empty(&all[position])])
}

impl Service {
    /// The agenda once its tag is none of `known_tags`, or as it stands after `wait`.
    pub(crate) async fn agenda(
        &self,
        id: Uuid,
        filter: &AgendaFilter,
        known_tags: &[&str],
        wait: Duration,
    ) -> JobResult<Agenda> {
        /// Spares the clock's rounding, and a plan of very short work, a busy loop.
        const LEAST_PAUSE: Duration = Duration::from_millis(10);
        let deadline = Instant::now() + wait;
        let mut watch = self.watch(id);
        let mut last: Option<(i64, Agenda)> = None;
        loop {
            let job = self.store.job(id).await?.ok_or_else(|| JobError::no_such_job(id))?;
            let stands = last.as_ref().is_some_and(|(plan_version, agenda)| {
                *plan_version == job.plan_version
                    && agenda.live == job.is_live()
                    && agenda.expires_at.is_none_or(|time| store::now() < time)
            });
            if !stands {
                last = self.read_agenda(id, filter).await?;
            }
            let mut pause = deadline.saturating_duration_since(Instant::now()).min(POLL);
            let is_over = pause.is_zero() || self.shutdown.is_cancelled();
            let is_news = |agenda: &Agenda| !known_tags.contains(&agenda.tag.as_str());
            if let Some((_, agenda)) = last.take_if(|(_, agenda)| is_over || is_news(agenda)) {
                return Ok(agenda);
            }
            if last.is_none() && (is_over || job.status.is_finished()) {
                let status = job.status.name();
                return Err(JobError::Conflict(format!("job {id} is {status} and has no plan")));
            }
            if let Some(time) = last.as_ref().and_then(|(_, agenda)| agenda.expires_at) {
                let left = u64::try_from(time - store::now()).unwrap_or(0);
                pause = pause.min(Duration::from_micros(left).max(LEAST_PAUSE));
            }
            self.shutdown.run_until_cancelled(watch.changed(pause)).await;
        }
    }

    /// With the version of its plan; `None` while there is no plan to follow.
    async fn read_agenda(
        &self,
        id: Uuid,
        filter: &AgendaFilter,
    ) -> JobResult<Option<(i64, Agenda)>> {
        let job = self.store.job_with_result(id, false).await?;
        let mut job = job.ok_or_else(|| JobError::no_such_job(id))?;
        let Some(plan) = job.result.take() else { return Ok(None) };
        let instance = self.valid_instance(&job).await?;
        let filter = filter.clone();
        let memory = instance.problem.size().memory_bytes;
        let read = move || {
            let report = unpack(&plan)?;
            let agenda = report
                .solution
                .as_ref()
                .map(|_| Agenda::of(&job, &instance.problem, &report, &filter));
            Ok(agenda.transpose()?.map(|agenda| (job.plan_version, agenda)))
        };
        self.compute_in(memory, read).await?
    }
}
