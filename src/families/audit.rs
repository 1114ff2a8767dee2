//! The rules and figures that all checkers of uninterruptible work share. No solver uses this.

use std::fmt;

use crate::model::{
    Calendar, Frame, MachineIndex, Metrics, Piece, Solution, Span, Time, Timetable, Violations,
    number,
};

/// A plan that has been read and held against the rules that know no family: ids exist, a machine
/// does one thing at a time and nothing while it is down, and only an outage splits an operation.
pub(super) struct Audit<'a> {
    pub(super) frame: &'a Frame,
    pub(super) calendar: &'a Calendar,
    /// Its pieces are sorted by machine, then by time.
    pub(super) timetable: Timetable,
    /// Sorted by task, item and machine.
    pub(super) spans: Vec<Span>,
}

impl<'a> Audit<'a> {
    pub(super) fn new(
        frame: &'a Frame,
        solution: &Solution,
        calendar: &'a Calendar,
        violations: &mut Violations,
    ) -> Self {
        let mut timetable = Timetable::read(solution, frame, violations);
        timetable.pieces.sort_by_key(|piece| (piece.machine, piece.start, piece.end));
        let audit = Self { frame, calendar, spans: timetable.spans(), timetable };
        audit.check_machines(violations);
        for span in &audit.spans {
            let pause = calendar.downtime(span.machine, span.start, span.end);
            if span.end - span.start - pause > span.work {
                let detail = format_args!("{} stops while its machine is up", audit.name(span));
                violations.add("interruption", detail);
            }
        }
        audit
    }

    fn check_machines(&self, violations: &mut Violations) {
        let Frame { tasks, machines, scale } = self.frame;
        let mut latest: Option<&Piece> = None;
        for piece in &self.timetable.pieces {
            let (task, machine) = (&tasks[piece.task], &machines[piece.machine]);
            let start = scale.value(piece.start);
            if self.calendar.downtime(piece.machine, piece.start, piece.end) > 0 {
                violations.add("outage", format_args!("{task} runs on {machine} while it is down"));
            }
            if piece.lost && self.calendar.outages().is_empty() {
                violations
                    .add("lost", format_args!("{task} is lost on {machine}, but nothing failed"));
            }
            latest = latest.filter(|latest| latest.machine == piece.machine);
            if let Some(other) = latest.filter(|latest| latest.end > piece.start) {
                let other = &tasks[other.task];
                violations.add(
                    "overlap",
                    format_args!("{other} and {task} overlap on {machine} at {start}"),
                );
            }
            if latest.is_none_or(|latest| latest.end <= piece.end) {
                latest = Some(piece);
            }
        }
    }

    /// `T1 on M2`, for messages.
    pub(super) fn name(&self, span: &Span) -> impl fmt::Display + use<'_, 'a> {
        let Span { task, item, machine, .. } = *span;
        fmt::from_fn(move |formatter| {
            if !self.timetable.batches.is_empty() {
                write!(formatter, "item {item} of ")?;
            }
            write!(formatter, "{} on {}", self.frame.tasks[task], self.frame.machines[machine])
        })
    }

    pub(super) fn expect_work(&self, span: &Span, duration: Time, violations: &mut Violations) {
        if span.work != duration {
            let (found, wanted) =
                (self.frame.scale.value(span.work), self.frame.scale.value(duration));
            violations
                .add("duration", format_args!("{} lasts {found}, not {wanted}", self.name(span)));
        }
    }

    /// For families in which a task is one operation: each task's span, if it has exactly one.
    pub(super) fn span_per_task(&self, violations: &mut Violations) -> Vec<Option<Span>> {
        let mut found = vec![None; self.frame.tasks.len()];
        for span in &self.spans {
            if found[span.task].replace(*span).is_some() {
                let task = &self.frame.tasks[span.task];
                violations.add("duplicate", format_args!("{task} runs more than once"));
            }
        }
        for (task, _) in self.frame.tasks.iter().zip(&found).filter(|(_, span)| span.is_none()) {
            violations.add("missing", format_args!("{task} is not in the plan"));
        }
        found
    }

    pub(super) fn makespan(&self) -> Time {
        self.spans.iter().map(|span| span.end).max().unwrap_or(0)
    }

    /// Each machine that is used, with the end of its last piece and the sum of its pieces.
    fn loads(&self) -> impl Iterator<Item = (MachineIndex, Time, Time)> {
        self.timetable.pieces.chunk_by(|a, b| a.machine == b.machine).map(|pieces| {
            let busy = pieces.iter().map(|piece| piece.end - piece.start).sum();
            (pieces[0].machine, pieces[pieces.len() - 1].end, busy)
        })
    }

    /// Summed over machines: the last end, minus the time processing or down before it.
    pub(super) fn idle_time(&self) -> Time {
        let idle = |(machine, end, busy)| end - busy - self.calendar.downtime(machine, 0, end);
        self.loads().map(idle).fold(0, Time::saturating_add)
    }

    /// `makespan`, `idle_time`, and each machine's `utilisation` over the makespan.
    pub(super) fn metrics(&self) -> Metrics {
        let (makespan, Frame { machines, scale, .. }) = (self.makespan(), self.frame);
        let mut shares = vec![0.0; machines.len()];
        for (machine, _, busy) in self.loads() {
            shares[machine] = number::rounded(busy as f64 / makespan.max(1) as f64);
        }
        let entries = machines.iter().zip(shares);
        let utilisation =
            entries.map(|(id, share)| (id.to_string(), number::json(share))).collect();
        Metrics::from_iter([
            ("makespan".to_owned(), number::json(scale.value(makespan))),
            ("idle_time".to_owned(), number::json(scale.value(self.idle_time()))),
            ("utilisation".to_owned(), utilisation),
        ])
    }
}
