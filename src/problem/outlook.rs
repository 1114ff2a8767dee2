//! What can be said of a shifted plan's future without any search.

use std::sync::Arc;

use super::checked::Checked;
use super::relaxation::Relaxation;
use super::scaled::Scaled;
use crate::model::{Events, Score, Timetable};
use crate::sequencing::{self, Objective, Shop, Situation, Subproblem};

/// Above this many operations, the general bound would hold the answer up.
const MOST_BOUNDED: usize = 200_000;

pub(super) struct Outlook {
    /// On all plans with the same past.
    pub(super) bound: Score,
    /// The part of the plan's score that lies after the present.
    pub(super) remaining_score: Score,
}

impl Outlook {
    pub(super) fn new(
        scaled: &dyn Scaled,
        shop: &Arc<Shop>,
        events: &Events,
        plan: &Checked,
    ) -> Self {
        let timetable = Timetable::read_valid(&plan.solution, &shop.frame);
        let remaining_score = remaining_score(shop, events, &timetable);
        let situation = Situation::new(shop, events, timetable, events.now);
        if situation.is_settled() {
            return Self { bound: plan.score(), remaining_score };
        }
        let relaxation =
            Relaxation::new(scaled, &situation).filter(|relaxation| relaxation.gives_bounds);
        let mut bound =
            relaxation.as_ref().map_or(0, |relaxation| relaxation.problem.lower_bound());
        if !relaxation.is_some_and(|relaxation| relaxation.is_exact)
            && shop.operation_count() <= MOST_BOUNDED
        {
            bound =
                bound.max(sequencing::lower_bound(&Subproblem::new(shop.clone(), situation, None)));
        }
        Self { bound, remaining_score }
    }
}

/// The pieces are by machine, in order of time.
fn remaining_score(shop: &Shop, events: &Events, plan: &Timetable) -> Score {
    let now = events.now;
    let later = plan.pieces.iter().filter(|piece| piece.end > now);
    match shop.objective {
        Objective::Makespan => later.map(|piece| piece.end - now).max().unwrap_or(0),
        Objective::WeightedSum => {
            let mut ends = vec![now; shop.terms.len()];
            later.for_each(|piece| ends[piece.task] = piece.end.max(ends[piece.task]));
            let costs =
                shop.terms.iter().zip(ends).map(|(terms, end)| {
                    terms.weight.saturating_mul((end - terms.due.max(now)).max(0))
                });
            costs.fold(0, Score::saturating_add)
        }
        Objective::IdleTime => {
            let mut free = vec![now; shop.machine_count()];
            let waits = later.map(|piece| {
                let since = std::mem::replace(&mut free[piece.machine], piece.end);
                events.calendar.of(piece.machine).uptime_between(since, piece.start)
            });
            waits.fold(0, Score::saturating_add)
        }
    }
}
