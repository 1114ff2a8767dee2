//! The shifted plan: every order and machine kept, and work pushed past the outages.

use crate::model::{Calendar, Interruption, Piece, Span, Steps, Time, Timetable};

/// How early work that has not begun may start.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Floor {
    /// No earlier than planned.
    Planned,
    /// From now on: an outage turned out shorter than planned for.
    Now,
}

pub(crate) fn shift(
    plan: &Timetable,
    steps: &Steps,
    calendar: &Calendar,
    machine_count: usize,
    now: Time,
    floor: Floor,
) -> Timetable {
    let mut layout = Layout { calendar, now, pieces: Vec::with_capacity(plan.pieces.len() + 1) };
    let mut machine_free = vec![0; machine_count];
    let mut ends = Vec::with_capacity(plan.pieces.len());
    for (step, predecessors) in steps.iter() {
        let Span { machine, start: planned, .. } = step.span;
        let earliest = match floor {
            Floor::Planned => planned,
            // A setup that was planned for later cannot have run before now.
            Floor::Now => planned.min(calendar.finish(machine, now, step.setup)),
        };
        let set_up = calendar.finish(machine, machine_free[machine], step.setup);
        let arrivals = predecessors.iter().map(|&predecessor| ends[predecessor]);
        let ready = arrivals.fold(earliest.max(step.release).max(set_up), Time::max);
        machine_free[machine] = layout.place(&step.span, ready);
        ends.push(machine_free[machine]);
    }
    for lost in plan.pieces.iter().filter(|piece| piece.lost) {
        layout.keep_lost(lost);
    }
    Timetable { pieces: layout.pieces, batches: plan.batches.clone() }
}

struct Layout<'a> {
    calendar: &'a Calendar,
    now: Time,
    pieces: Vec<Piece>,
}

impl Layout<'_> {
    /// Lays out an operation from `ready` on, and gives its end.
    fn place(&mut self, span: &Span, ready: Time) -> Time {
        let Span { task, item, batch, machine, work, .. } = *span;
        let piece = |start, end, lost| Piece { task, item, batch, machine, start, end, lost };
        if work == 0 {
            // What ends exactly at a failure is done.
            let was_up = ready > 0 && self.calendar.next_up(machine, ready - 1) == ready - 1;
            let time = if was_up { ready } else { self.calendar.next_up(machine, ready) };
            self.pieces.push(piece(time, time, false));
            return time;
        }
        let mut start = ready;
        loop {
            start = self.calendar.next_up(machine, start);
            let end = self.calendar.finish(machine, start, work);
            let fatal = self.calendar.outages().iter().find(|outage| {
                outage.machine == machine
                    && outage.interrupted == Interruption::Restart
                    && (start + 1..end).contains(&outage.start)
            });
            let Some(fatal) = fatal else {
                self.push_while_up(piece(start, end, false));
                return end;
            };
            // Nobody starts what is already known to be doomed.
            if start < self.now {
                self.push_while_up(piece(start, fatal.start, true));
            }
            start = fatal.start;
        }
    }

    fn push_while_up(&mut self, piece: Piece) {
        let windows = self.calendar.windows(piece.machine);
        push_outside(piece, windows, &mut self.pieces);
    }

    /// Keeps work lost earlier, except where a late failure shows that it cannot have run.
    fn keep_lost(&mut self, lost: &Piece) {
        let neighbours = self.pieces.iter().filter(|piece| piece.machine == lost.machine);
        let mut taken: Vec<_> = neighbours.map(|piece| (piece.start, piece.end)).collect();
        taken.extend(self.calendar.windows(lost.machine));
        taken.sort_unstable();
        push_outside(*lost, &taken, &mut self.pieces);
    }
}

/// Pushes the parts of `piece` that lie outside the sorted intervals `taken`.
fn push_outside(mut piece: Piece, taken: &[(Time, Time)], pieces: &mut Vec<Piece>) {
    for &(start, end) in taken {
        if start < piece.end && end > piece.start {
            if start > piece.start {
                pieces.push(Piece { end: start, ..piece });
            }
            piece.start = end;
        }
    }
    if piece.start < piece.end {
        pieces.push(piece);
    }
}
