//! A plan that has passed its family's checker, and the report that is made of it.

use crate::families::{Definition, Goal};
use crate::model::{
    Assessment, Calendar, Error, Invalid, MAX_SCORE, Objective, Outcome, Report, Score, Solution,
    Stats, Violations, number,
};

/// The only way into a [`Report`], so no unchecked plan is ever stored or printed.
#[derive(Clone)]
pub(super) struct Checked {
    pub(super) solution: Solution,
    pub(super) assessment: Assessment,
}

impl Checked {
    /// A plan from the user, which stands at `pointer`.
    pub(super) fn given<D: Definition>(
        problem: &D::Problem,
        solution: &Solution,
        calendar: &Calendar,
        pointer: &str,
    ) -> Result<Self, Invalid> {
        let refuse = |violations| {
            Invalid::at(pointer, format_args!("is not a valid plan: {}", list(violations)))
        };
        let assessment = assess::<D>(problem, solution, calendar).map_err(refuse)?;
        Ok(Self { solution: solution.clone(), assessment })
    }

    /// A plan of our own making.
    pub(super) fn made<D: Definition>(
        problem: &D::Problem,
        solution: Solution,
        calendar: &Calendar,
    ) -> Result<Self, Error> {
        let withhold =
            |violations| Error::Internal(format!("a plan failed its check: {}", list(violations)));
        let assessment = D::check(problem, &solution, calendar).map_err(withhold)?;
        Ok(Self { solution, assessment })
    }

    pub(super) fn score(&self) -> Score {
        self.assessment.score
    }
}

/// Checks a plan made elsewhere. It may wait far longer than validation allowed for, so its sums
/// can saturate.
pub(super) fn assess<D: Definition>(
    problem: &D::Problem,
    solution: &Solution,
    calendar: &Calendar,
) -> Result<Assessment, Violations> {
    let (assessment, mut violations) =
        (D::check(problem, solution, calendar)?, Violations::default());
    if assessment.score > MAX_SCORE {
        violations.add("overflow", "the plan ends so late that its value cannot be computed");
    }
    violations.or_assess(|| assessment)
}

fn list(violations: Violations) -> String {
    let details: Vec<String> = violations.0.into_iter().take(5).map(|found| found.detail).collect();
    details.join("; ")
}

/// A report of `best`, which is `unknown` if there is none.
pub(super) fn report<D: Definition>(
    Goal { name, units }: Goal,
    algorithm: &str,
    best: Option<Checked>,
    bound: Score,
    stats: Stats,
) -> Report {
    let score = best.as_ref().map(Checked::score);
    let (outcome, bound) = match score {
        Some(score) if units.closes(bound, score) => (Outcome::Optimal, score),
        Some(_) => (Outcome::Feasible, bound),
        None => (Outcome::Unknown, bound),
    };
    let (solution, metrics) = best.map(|best| (best.solution, best.assessment.metrics)).unzip();
    Report {
        family: D::DESCRIPTION.name.to_owned(),
        algorithm: algorithm.to_owned(),
        outcome,
        reason: None,
        objective: Objective {
            name: name.to_owned(),
            value: score.map(|score| units.value(score)),
            lower_bound: Some(units.value(bound)),
            gap: score.map(|score| number::rounded(units.gap(bound, score))),
        },
        metrics: metrics.unwrap_or_default(),
        solution,
        rescheduling: None,
        stats,
        warnings: Vec::new(),
    }
}
