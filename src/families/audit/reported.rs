//! A plan must show what was reported, and under `reported` tracking nothing else in the past.

use super::Audit;
use crate::model::{Attempt, FactState, Interruption, Span, Violations};

impl Audit<'_> {
    pub(super) fn check_reports(&self, violations: &mut Violations) {
        let events = self.events;
        let is_standing =
            |attempt: &&Attempt| matches!(attempt.state, FactState::Running | FactState::Finished);
        let mut is_shown = vec![false; self.spans.len()];
        for of_task in events.attempts.chunk_by(|a, b| a.task == b.task) {
            let first_of_task = self.spans.partition_point(|span| span.task < of_task[0].task);
            let spans = &self.spans[first_of_task..];
            let spans = &spans[..spans.partition_point(|span| span.task == of_task[0].task)];
            for attempt in of_task.iter().filter(is_standing) {
                let position = spans.binary_search_by_key(&attempt.key(), Span::key).ok();
                let position = position.filter(|&at| spans[at].start == attempt.start);
                position.into_iter().for_each(|at| is_shown[first_of_task + at] = true);
                if !self.shows(position.map(|at| &spans[at]), attempt) {
                    let task = &self.frame.tasks[attempt.task];
                    let machine = &self.frame.machines[attempt.machine];
                    let start = self.frame.scale.value(attempt.start);
                    violations.add(
                        "fact",
                        format_args!("{task} does not run as reported, on {machine} from {start}"),
                    );
                }
            }
        }
        if events.tracking.is_assumed() {
            return;
        }
        let others = self.spans.iter().zip(is_shown).filter(|(_, is_shown)| !is_shown);
        for (span, _) in
            others.filter(|(span, _)| span.start < events.now && !self.is_reported(span))
        {
            violations.add(
                "fact",
                format_args!("{} starts in the past, but was not reported", self.name(span)),
            );
        }
    }

    /// `span` is the one that starts with the attempt, if there is one.
    fn shows(&self, span: Option<&Span>, attempt: &Attempt) -> bool {
        let may_be_given_up = || {
            let mut later = self
                .events
                .calendar
                .of(attempt.machine)
                .outages_within(attempt.start, i64::MAX)
                .iter();
            later.any(|outage| outage.interrupted == Interruption::Best)
        };
        match (span, attempt.end) {
            (Some(span), Some(end)) => span.end == end,
            (Some(span), None) => self.events.tracking.is_assumed() || span.end > self.events.now,
            (None, end) => end.is_none() && may_be_given_up(),
        }
    }
}
