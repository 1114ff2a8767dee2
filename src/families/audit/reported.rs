//! A plan must show what was reported, and under `reported` tracking nothing else in the past.

use super::Audit;
use crate::model::{Attempt, FactState, Interruption, Violations};

impl Audit<'_> {
    pub(super) fn check_reports(&self, violations: &mut Violations) {
        let events = self.events;
        let is_standing =
            |attempt: &&Attempt| matches!(attempt.state, FactState::Running | FactState::Finished);
        for attempt in events.attempts.iter().filter(is_standing) {
            if !self.shows(attempt) {
                let task = &self.frame.tasks[attempt.task];
                let machine = &self.frame.machines[attempt.machine];
                let start = self.frame.scale.value(attempt.start);
                violations.add(
                    "fact",
                    format_args!("{task} does not run as reported, on {machine} from {start}"),
                );
            }
        }
        if events.tracking.is_assumed() {
            return;
        }
        for span in
            self.spans.iter().filter(|span| span.start < events.now && !self.is_reported(span))
        {
            violations.add(
                "fact",
                format_args!("{} starts in the past, but was not reported", self.name(span)),
            );
        }
    }

    fn shows(&self, attempt: &Attempt) -> bool {
        let span = self.span_of(attempt.key()).filter(|span| span.start == attempt.start);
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
