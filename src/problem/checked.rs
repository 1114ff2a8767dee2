//! A plan that has passed its checks, and the report that is made of it.

use std::borrow::Cow;

use super::scaled::Scaled;
use crate::families::{Goal, broken_promises, check_lost_work};
use crate::model::{
    Assessment, Broken, Error, Events, Fact, Frame, MAX_SCORE, Objective, Operation, Outcome,
    Report, Score, Solution, Stats, StopReason, Timetable, Violations, number,
};
use crate::search::{Rules, Summary};

/// How many violations a message lists.
const MOST_QUOTED: usize = 5;

/// The only way into a [`Report`], so no unchecked plan is ever stored or printed.
#[derive(Clone)]
pub(super) struct Checked {
    pub(super) solution: Solution,
    pub(super) assessment: Assessment,
    pub(super) broken: Vec<Broken>,
}

impl Checked {
    /// A plan from the user; else what is wrong with it, in a line.
    pub(super) fn given(
        scaled: &dyn Scaled,
        solution: &Solution,
        events: &Events,
    ) -> Result<Self, String> {
        let (assessment, broken) = assess(scaled, solution, events).map_err(quote)?;
        Ok(Self { solution: solution.clone(), assessment, broken })
    }

    /// A plan of our own making.
    pub(super) fn made(
        scaled: &dyn Scaled,
        solution: Solution,
        events: &Events,
    ) -> Result<Self, Error> {
        let withhold =
            |violations| Error::Internal(format!("a plan failed its check: {}", quote(violations)));
        let (assessment, broken) = apply_all_rules(scaled, &solution, events).map_err(withhold)?;
        Ok(Self { solution, assessment, broken })
    }

    /// Withholds a plan that its solver scores differently, or that lies below the solver's bound.
    pub(super) fn confirm(self, goal: Goal, claimed: Score, bound: Score) -> Result<Self, Error> {
        let score = self.score();
        if score.abs_diff(claimed) > goal.units.tolerance.unsigned_abs()
            || !goal.units.closes(score, bound)
        {
            let detail = format!(
                "a plan scores {score}, but its solver claims {claimed} and a bound of {bound}"
            );
            return Err(Error::Internal(detail));
        }
        Ok(self)
    }

    pub(super) fn score(&self) -> Score {
        self.assessment.score
    }
}

/// Checks a plan made elsewhere. It may wait far longer than validation allowed for, so its sums
/// can saturate.
pub(super) fn assess(
    scaled: &dyn Scaled,
    solution: &Solution,
    events: &Events,
) -> Result<(Assessment, Vec<Broken>), Violations> {
    let found = apply_all_rules(scaled, solution, events)?;
    if found.0.score > MAX_SCORE {
        let mut violations = Violations::default();
        violations.add("overflow", "the plan ends so late that its value cannot be computed");
        return Err(violations);
    }
    Ok(found)
}

/// The family's rules, and then those that all timed families share.
fn apply_all_rules(
    scaled: &dyn Scaled,
    solution: &Solution,
    events: &Events,
) -> Result<(Assessment, Vec<Broken>), Violations> {
    let mut solution = Cow::Borrowed(solution);
    if !events.removed_work.is_empty() {
        let removed: rustc_hash::FxHashSet<_> =
            events.removed_work.iter().map(|fact| &fact.task).collect();
        solution.to_mut().operations.retain(|piece| !piece.lost || !removed.contains(&piece.task));
    }
    let assessment = scaled.check(&solution, events)?;
    let mut violations = Violations::default();
    let has_lost_work = solution.operations.iter().any(|piece| piece.lost);
    if let Some(shop) = has_lost_work.then(|| scaled.shop()).flatten() {
        check_lost_work(shop, &solution, events, &mut violations);
    }
    let broken =
        scaled.timed().map_or_else(Vec::new, |timed| broken_promises(timed.frame(), &solution));
    for promise in broken.iter().filter(|_| !events.is_repair) {
        violations.add(&promise.rule, &promise.detail);
    }
    if violations.is_empty() { Ok((assessment, broken)) } else { Err(violations) }
}

fn quote(violations: Violations) -> String {
    let details: Vec<String> =
        violations.0.into_iter().take(MOST_QUOTED).map(|found| found.detail).collect();
    details.join("; ")
}

/// The plan in the users' form, with the lost work of tasks that have left the instance.
pub(super) fn write(plan: Timetable, frame: &Frame, events: &Events) -> Solution {
    let mut solution = plan.write(frame);
    if events.removed_work.is_empty() {
        return solution;
    }
    let lost = |fact: &Fact| {
        let end = fact.end.filter(|&end| end > fact.start)?;
        let piece = Operation::new(fact.task.clone(), fact.machine.clone(), fact.start, end);
        Some(Operation { step: fact.step, item: fact.item, lost: true, ..piece })
    };
    solution.operations.extend(events.removed_work.iter().filter_map(lost));
    solution.operations.sort_by_key(|piece| {
        (frame.machines.position(&piece.machine), frame.scale.ticks(piece.start))
    });
    solution
}

/// A report of `best`, which is `unknown` if there is none.
pub(super) fn report(
    scaled: &dyn Scaled,
    algorithm: &str,
    rules: &Rules,
    best: Option<Checked>,
    summary: Summary,
) -> Report {
    let Goal { name, units } = scaled.goal();
    let score = best.as_ref().map(Checked::score);
    let reason = summary.infeasible.filter(|_| score.is_none());
    let (outcome, bound) = match score {
        Some(score) if units.closes(summary.bound, score) => (Outcome::Optimal, Some(score)),
        Some(_) => (Outcome::Feasible, Some(summary.bound)),
        None if reason.is_some() => (Outcome::Infeasible, None),
        None => (Outcome::Unknown, Some(summary.bound)),
    };
    let stopped_by = match (summary.stopped_by, outcome) {
        (StopReason::Completed, Outcome::Optimal) => StopReason::Optimal,
        (StopReason::Optimal, Outcome::Feasible | Outcome::Unknown) => StopReason::Completed,
        (stopped_by, _) => stopped_by,
    };
    let (solution, metrics) = best.map(|best| (best.solution, best.assessment.metrics)).unzip();
    let mut metrics = metrics.unwrap_or_default();
    metrics.extend(summary.notes);
    if let Some(score) = score {
        scaled.complete_metrics(&mut metrics, units.value(score));
    }
    Report {
        family: scaled.description().name.to_owned(),
        algorithm: algorithm.to_owned(),
        outcome,
        reason,
        objective: Objective {
            name: name.to_owned(),
            value: score.map(|score| units.value(score)),
            lower_bound: bound.map(|bound| units.value(bound)),
            gap: score.zip(bound).map(|(score, bound)| number::rounded(units.gap(bound, score))),
        },
        metrics,
        solution,
        rescheduling: None,
        stats: Stats {
            seconds: summary.seconds,
            first_answer_seconds: summary.first_answer_seconds,
            seed: rules.seed,
            threads: rules.threads,
            iterations: summary.iterations,
            stopped_by,
            history: summary.history,
        },
        warnings: summary.warnings,
    }
}
