//! Splits a shifted plan at the present.

use crate::model::{Calendar, MachineIndex, Past, Piece, Span, Time, Timetable};

/// The past of `shifted`, and whether any operation remains.
pub(crate) fn split(
    shifted: Timetable,
    calendar: &Calendar,
    machine_count: usize,
    now: Time,
) -> (Past, bool) {
    let mut spans = shifted.spans();
    let total = spans.len();
    // An operation of no length that falls on the present is done, unless nothing has begun yet.
    spans.retain(|span| span.start < now || (span.end == now && now > 0));
    let is_fixed = |piece: &&Piece| {
        piece.lost
            || spans.binary_search_by_key(&(piece.task, piece.item, piece.machine), key).is_ok()
    };
    let pieces: Vec<Piece> = shifted.pieces.iter().filter(is_fixed).copied().collect();
    let mut machine_ready = vec![now; machine_count];
    for piece in &pieces {
        machine_ready[piece.machine] = piece.end.max(machine_ready[piece.machine]);
    }
    for machine in MachineIndex::all(machine_count) {
        machine_ready[machine] = calendar.next_up(machine, machine_ready[machine]);
    }
    let remains = spans.len() < total;
    (Past { now, spans, pieces, machine_ready, shifted, calendar: calendar.clone() }, remains)
}

/// The starts, in order, of the outages that ready times cannot express: those announced ahead.
pub(crate) fn later_outages(past: &Past) -> Vec<Time> {
    let outages = past.calendar.outages().iter();
    let later = outages.filter(|outage| outage.start > past.machine_ready[outage.machine]);
    let mut starts: Vec<Time> = later.map(|outage| outage.start).collect();
    starts.sort_unstable();
    starts.dedup();
    starts
}

/// The operations of `after` that `before` has on another machine or at other times.
pub(crate) fn changed_spans(before: &Timetable, after: &Timetable) -> Vec<Span> {
    let before = before.spans();
    let unchanged = |span: &Span| {
        let twin = before.binary_search_by_key(&key(span), key).map(|position| before[position]);
        twin.is_ok_and(|twin| (twin.start, twin.end) == (span.start, span.end))
    };
    after.spans().into_iter().filter(|span| !unchanged(span)).collect()
}

fn key(span: &Span) -> (crate::model::TaskIndex, u32, MachineIndex) {
    (span.task, span.item, span.machine)
}
