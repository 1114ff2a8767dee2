//! The rules and figures that all checkers of uninterruptible work share. No solver uses this.

mod lost_work;
mod promises;
mod reported;

use std::fmt;

pub(crate) use lost_work::check_lost_work;
pub(crate) use promises::broken_promises;

use crate::model::{
    Events, Frame, MachineIndex, Metrics, Piece, Solution, Span, TaskIndex, Time, Timetable,
    Violations, number,
};

/// A plan that has been read and held against the rules that know no family: ids exist, a machine
/// does one thing at a time and nothing while it is down, and only downtime splits an operation.
///
/// What was reported wins over every rule, so a family asks [`Self::is_reported`] before it objects.
pub(super) struct Audit<'a> {
    pub(super) frame: &'a Frame,
    pub(super) events: &'a Events,
    solution: &'a Solution,
    /// Task and size, in processing order.
    pub(super) batches: Vec<(TaskIndex, u32)>,
    /// Each machine that is used, with the time that it works and the time that it waits while up.
    loads: Vec<(MachineIndex, Time, Time)>,
    /// Sorted by task, item, step and machine.
    pub(super) spans: Vec<Span>,
}

impl<'a> Audit<'a> {
    pub(super) fn new(
        frame: &'a Frame,
        solution: &'a Solution,
        events: &'a Events,
        violations: &mut Violations,
    ) -> Self {
        let mut timetable = Timetable::read(solution, frame, violations);
        timetable.sort_by_machine();
        let Timetable { pieces, batches } = timetable;
        let queues = pieces.chunk_by(|a, b| a.machine == b.machine);
        let loads = queues.clone().map(|queue| load(queue, events)).collect();
        let doubtful: Vec<Piece> =
            queues.filter(|queue| is_doubtful(queue, events)).flatten().copied().collect();
        // Reading the plan again is quick, and a huge one has no room for both pieces and spans.
        drop(pieces);
        let spans = Span::all(Timetable::pieces_in(solution, frame));
        let audit = Self { frame, events, solution, batches, loads, spans };
        audit.check_machines(&doubtful, violations);
        for span in &audit.spans {
            audit.check_span(span, violations);
        }
        audit.check_reports(violations);
        audit
    }

    /// Sorted by machine, then by time.
    pub(super) fn pieces(&self) -> Vec<Piece> {
        let mut timetable = Timetable::read_valid(self.solution, self.frame);
        timetable.sort_by_machine();
        timetable.pieces
    }

    pub(super) fn is_reported(&self, span: &Span) -> bool {
        !self.events.attempts.is_empty() && self.events.reported(span).is_some()
    }

    /// Whether the piece belongs to a reported attempt, lost or not.
    pub(super) fn shows_report(&self, piece: &Piece) -> bool {
        match piece.lost {
            _ if self.events.attempts.is_empty() => false,
            true => self.events.reports_loss(piece),
            false => self.span_of(piece.key()).is_some_and(|span| self.is_reported(span)),
        }
    }

    fn span_of(&self, key: (TaskIndex, u32, u32, MachineIndex)) -> Option<&Span> {
        self.spans.binary_search_by_key(&key, Span::key).ok().map(|position| &self.spans[position])
    }

    /// `pieces` are sorted by machine, then by time.
    fn check_machines(&self, pieces: &[Piece], violations: &mut Violations) {
        let Frame { tasks, machines, scale, .. } = self.frame;
        for pieces in pieces.chunk_by(|a, b| a.machine == b.machine) {
            let machine = &machines[pieces[0].machine];
            let downtime = self.events.calendar.of(pieces[0].machine);
            // The pieces so far that end last: of all, and of those that nobody reported.
            let mut latest: Option<&Piece> = None;
            let mut latest_planned: Option<&Piece> = None;
            for piece in pieces {
                let task = &tasks[piece.task];
                let is_reported = self.shows_report(piece);
                if is_down(piece, self.events) && !is_reported {
                    let in_outage =
                        downtime.outages.downtime(piece.start, piece.end.max(piece.start + 1)) > 0;
                    let (rule, state) =
                        if in_outage { ("outage", "down") } else { ("unavailable", "unavailable") };
                    violations
                        .add(rule, format_args!("{task} runs on {machine} while it is {state}"));
                }
                if piece.lost && !self.events.is_repair {
                    violations.add(
                        "lost",
                        format_args!("{task} is lost on {machine}, but nothing failed"),
                    );
                }
                let rival = if is_reported { latest_planned } else { latest };
                if let Some(other) = rival.filter(|other| other.end > piece.start) {
                    let start = scale.value(piece.start);
                    let other = &tasks[other.task];
                    violations.add(
                        "overlap",
                        format_args!("{other} and {task} overlap on {machine} at {start}"),
                    );
                }
                latest = latest.filter(|latest| latest.end > piece.end).or(Some(piece));
                if !is_reported {
                    latest_planned =
                        latest_planned.filter(|latest| latest.end > piece.end).or(Some(piece));
                }
            }
        }
    }

    fn check_span(&self, span: &Span, violations: &mut Violations) {
        let Span { task, machine, start, end, work, .. } = *span;
        let conditions = &self.frame.conditions;
        let is_removed =
            conditions.removed_at(machine).is_some_and(|removed_at| start >= removed_at);
        let is_split = end - start != work;
        if !(is_removed || is_split) || self.is_reported(span) {
            return;
        }
        if is_removed {
            violations.add(
                "removed",
                format_args!("{} starts after that machine was removed", self.name(span)),
            );
        }
        if !is_split {
            return;
        }
        let name = self.name(span);
        let downtime = self.events.calendar.of(machine);
        if downtime.uptime_between(start, end) > work {
            violations.add("interruption", format_args!("{name} stops while its machine is up"));
        } else if downtime.destroyer(start, end).is_some() {
            violations.add(
                "restart",
                format_args!("{name} goes on after an outage that destroyed its work"),
            );
        } else if downtime.breaks.downtime(start, end) > 0
            && !conditions.is_pausable(task)
            && !downtime.surprises(start, end)
        {
            violations.add("pausable", format_args!("{name} spans a break, but is not pausable"));
        }
    }

    /// `T1 on M2`, for messages.
    pub(super) fn name(&self, span: &Span) -> impl fmt::Display + use<'_, 'a> {
        let Span { task, item, step, machine, .. } = *span;
        fmt::from_fn(move |formatter| {
            if self.frame.labels.has_items(task) {
                write!(formatter, "item {item} of ")?;
            }
            if self.frame.labels == crate::model::Labels::Steps {
                write!(formatter, "step {step} of ")?;
            }
            write!(formatter, "{} on {}", self.frame.tasks[task], self.frame.machines[machine])
        })
    }

    pub(super) fn expect_work(&self, span: &Span, duration: Time, violations: &mut Violations) {
        if span.work != duration && !self.is_reported(span) {
            let found = self.frame.scale.value(span.work);
            let wanted = self.frame.scale.value(duration);
            violations
                .add("duration", format_args!("{} lasts {found}, not {wanted}", self.name(span)));
        }
    }

    /// For families in which a task is one operation: each task's span, if it has exactly one.
    pub(super) fn span_per_task(&self, violations: &mut Violations) -> Vec<Option<Span>> {
        self.span_per_item(|_| 1, violations)
    }

    /// For families in which each of a task's `count` items is one operation: the span of each, task
    /// by task, if it has exactly one.
    pub(super) fn span_per_item(
        &self,
        count: impl Fn(TaskIndex) -> u32,
        violations: &mut Violations,
    ) -> Vec<Option<Span>> {
        let mut found = Vec::with_capacity(self.spans.len());
        let mut spans = self.spans.iter().copied().peekable();
        for (task, id) in TaskIndex::all(self.frame.tasks.len()).zip(self.frame.tasks.iter()) {
            for item in 0..count(task) {
                let name = fmt::from_fn(|formatter| match self.frame.labels.has_items(task) {
                    true => write!(formatter, "item {item} of {id}"),
                    false => write!(formatter, "{id}"),
                });
                let is_meant = |span: &Span| (span.task, span.item) == (task, item);
                found.push(spans.next_if(is_meant));
                if found.last() == Some(&None) {
                    violations.add("missing", format_args!("{name} is not in the plan"));
                }
                while spans.next_if(is_meant).is_some() {
                    violations.add("duplicate", format_args!("{name} runs more than once"));
                }
            }
            while let Some(span) = spans.next_if(|span| span.task == task) {
                violations.add("unknown_item", format_args!("{id} has no item {}", span.item));
            }
        }
        found
    }

    pub(super) fn makespan(&self) -> Time {
        self.spans.iter().map(|span| span.end).max().unwrap_or(0)
    }

    /// Summed over machines: the last end, minus the time processing or down before it.
    pub(super) fn idle_time(&self) -> Time {
        self.loads.iter().map(|&(_, _, idle)| idle).fold(0, Time::saturating_add)
    }

    /// `makespan`, `idle_time`, and each machine's `utilisation` over the makespan.
    pub(super) fn metrics(&self) -> Metrics {
        let Frame { machines, scale, .. } = self.frame;
        let makespan = self.makespan();
        let mut shares = vec![0.0; machines.len()];
        let mut idle_time: Time = 0;
        for &(machine, busy, idle) in &self.loads {
            shares[machine] = number::rounded(busy as f64 / makespan.max(1) as f64);
            idle_time = idle_time.saturating_add(idle);
        }
        let entries = machines.iter().zip(shares);
        let utilisation =
            entries.map(|(id, share)| (id.to_string(), number::json(share))).collect();
        Metrics::from_iter([
            ("makespan".to_owned(), number::json(scale.value(makespan))),
            ("idle_time".to_owned(), number::json(scale.value(idle_time))),
            ("utilisation".to_owned(), utilisation),
        ])
    }
}

fn is_down(piece: &Piece, events: &Events) -> bool {
    let downtime = events.calendar.of(piece.machine);
    match piece.end - piece.start {
        0 => downtime.encloses(piece.start),
        _ => downtime.between(piece.start, piece.end) > 0,
    }
}

/// Whether one machine's pieces, in order of time, break a rule unless a report excuses that.
fn is_doubtful(queue: &[Piece], events: &Events) -> bool {
    queue.windows(2).any(|pair| pair[0].end > pair[1].start)
        || queue.iter().any(|piece| (piece.lost && !events.is_repair) || is_down(piece, events))
}

/// The machine of these pieces, the time that it works, and the time that it waits while up.
fn load(queue: &[Piece], events: &Events) -> (MachineIndex, Time, Time) {
    let downtime = events.calendar.of(queue[0].machine);
    let mut free = 0;
    let mut busy = 0;
    let mut idle = 0;
    for piece in queue {
        idle += downtime.uptime_between(free, piece.start);
        busy += (piece.end - piece.start.max(free)).max(0);
        free = piece.end.max(free);
    }
    (queue[0].machine, busy, idle)
}

/// The pieces of the tasks that are marked, from a plan that has been read before.
fn pieces_of(frame: &Frame, solution: &Solution, is_marked: &[bool]) -> Timetable {
    let mut timetable = Timetable::read_valid(solution, frame);
    timetable.pieces.retain(|piece| is_marked[piece.task]);
    timetable
}
