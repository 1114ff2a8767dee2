//! A valid instance in ticks of one size, behind interfaces that hide its family.

use std::sync::{Arc, OnceLock};

use crate::families::{Definition, Description, Goal, Method, Timed};
use crate::model::{Assessment, Events, Invalid, Metrics, Past, Score, Solution, Violations};
use crate::search::{Incumbent, Rules, Search, Summary};
use crate::sequencing::{Schedule, Shop};

pub(super) trait Scaled: Send + Sync {
    fn description(&self) -> &'static Description;
    fn goal(&self) -> Goal;
    fn timed(&self) -> Option<&dyn Timed>;
    /// Made when first needed. `None` for a family without a time axis of this kind.
    fn shop(&self) -> Option<&Arc<Shop>>;
    fn admit(&self, method: &Method) -> Result<(), Invalid>;
    fn check(&self, solution: &Solution, events: &Events) -> Result<Assessment, Violations>;
    fn complete_metrics(&self, metrics: &mut Metrics, value: f64);
    fn linear_program(&self) -> Result<String, Invalid>;
    /// The family's own solvers on the whole instance.
    fn whole(&self) -> Box<dyn OwnProblem>;
    /// The same on what is left after `past`, if they can take that.
    fn remaining(&self, past: &Past) -> Option<Box<dyn OwnProblem>>;
}

/// A problem as its family's own solvers read it.
pub(super) trait OwnProblem: Send + Sync {
    fn lower_bound(&self) -> Score;
    /// Starts the clock.
    fn begin(&self, rules: Rules) -> Arc<dyn OwnSearch>;
}

/// One call of a family's own solver, open to other threads while it lasts.
pub(super) trait OwnSearch: Send + Sync {
    /// `start` is a valid plan. Within `outer`, it runs on that search's threads and iterations.
    fn execute(
        &self,
        method: &Method,
        start: Option<&Solution>,
        outer: Option<&mut Search<'_, Schedule>>,
    );
    /// `Score::MAX` before the first plan.
    fn score(&self) -> Score;
    fn bound(&self) -> Score;
    /// The best plan, with the score that its solver claims, if that is less than `limit`.
    fn best_below(&self, limit: Score) -> Option<(Score, Solution)>;
    fn summary(&self) -> Summary;
}

pub(super) struct Typed<D: Definition> {
    problem: Arc<D::Problem>,
    shop: OnceLock<Arc<Shop>>,
}

impl<D: Definition> Typed<D> {
    pub(super) fn new(problem: D::Problem) -> Self {
        Self { problem: Arc::new(problem), shop: OnceLock::new() }
    }
}

impl<D: Definition> Scaled for Typed<D> {
    fn description(&self) -> &'static Description {
        D::DESCRIPTION
    }

    fn goal(&self) -> Goal {
        D::goal(&self.problem)
    }

    fn timed(&self) -> Option<&dyn Timed> {
        D::timed(&self.problem)
    }

    fn shop(&self) -> Option<&Arc<Shop>> {
        self.timed().map(|timed| self.shop.get_or_init(|| Arc::new(timed.shop())))
    }

    fn admit(&self, method: &Method) -> Result<(), Invalid> {
        D::admit(&self.problem, method)
    }

    fn check(&self, solution: &Solution, events: &Events) -> Result<Assessment, Violations> {
        D::check(&self.problem, solution, events)
    }

    fn complete_metrics(&self, metrics: &mut Metrics, value: f64) {
        D::complete_metrics(metrics, value);
    }

    fn linear_program(&self) -> Result<String, Invalid> {
        D::linear_program(&self.problem)
    }

    fn whole(&self) -> Box<dyn OwnProblem> {
        Box::new(Own::<D>(self.problem.clone()))
    }

    fn remaining(&self, past: &Past) -> Option<Box<dyn OwnProblem>> {
        Some(Box::new(Own::<D>(Arc::new(D::remaining(&self.problem, past)?))))
    }
}

struct Own<D: Definition>(Arc<D::Problem>);

impl<D: Definition> OwnProblem for Own<D> {
    fn lower_bound(&self) -> Score {
        D::lower_bound(&self.0)
    }

    fn begin(&self, rules: Rules) -> Arc<dyn OwnSearch> {
        Arc::new(Running::<D> { problem: self.0.clone(), incumbent: Incumbent::new(rules) })
    }
}

struct Running<D: Definition> {
    problem: Arc<D::Problem>,
    incumbent: Incumbent<D::Plan>,
}

impl<D: Definition> OwnSearch for Running<D> {
    fn execute(
        &self,
        method: &Method,
        start: Option<&Solution>,
        outer: Option<&mut Search<'_, Schedule>>,
    ) {
        self.incumbent.raise_bound(D::lower_bound(&self.problem));
        if let Some((score, plan)) = start.and_then(|start| D::adopt(&self.problem, start)) {
            self.incumbent.offer(score, Arc::new(plan));
        }
        let solver = |search: &mut Search<'_, D::Plan>| D::solve(&self.problem, method, search);
        match outer {
            Some(outer) => outer.delegate(&self.incumbent, solver),
            None => self.incumbent.search(solver),
        }
    }

    fn score(&self) -> Score {
        self.incumbent.score()
    }

    fn bound(&self) -> Score {
        self.incumbent.bound()
    }

    fn best_below(&self, limit: Score) -> Option<(Score, Solution)> {
        let best = self.incumbent.with_record(|record| record.best.clone());
        best.filter(|(score, _)| *score < limit)
            .map(|(score, plan)| (score, D::render(&self.problem, &plan)))
    }

    fn summary(&self) -> Summary {
        self.incumbent.summary()
    }
}
