//! A first solve that the family's own solvers take whole.

use std::sync::{Arc, OnceLock};

use super::checked::{Checked, report};
use super::run::{Request, Run};
use super::scaled::OwnSearch;
use crate::model::{Error, Report, Sample, Score, StopReason, number};
use crate::search::Summary;

pub(super) struct OwnRun {
    request: Request,
    /// It stands unless the search does better.
    given: Option<Checked>,
    search: OnceLock<(std::time::Instant, Arc<dyn OwnSearch>)>,
}

impl OwnRun {
    pub(super) fn new(request: Request, given: Option<Checked>) -> Self {
        Self { request, given, search: OnceLock::new() }
    }

    fn given_score(&self) -> Score {
        self.given.as_ref().map_or(Score::MAX, Checked::score)
    }

    fn report(&self, search: &dyn OwnSearch, mut summary: Summary) -> Result<Report, Error> {
        let Request { scaled, events, method, rules, warnings } = &self.request;
        let best = match search.best_below(self.given_score()) {
            Some((claimed, solution)) => {
                Some(Checked::made(&**scaled, solution, events)?.confirm(
                    scaled.goal(),
                    claimed,
                    summary.bound,
                )?)
            }
            None => self.given.clone(),
        };
        summary.warnings.splice(0..0, warnings.iter().cloned());
        Ok(report(&**scaled, method.algorithm, rules, best, summary))
    }
}

impl Run for OwnRun {
    fn execute(&self) -> Result<Report, Error> {
        let Request { scaled, method, rules, .. } = &self.request;
        let (began, search) = self
            .search
            .get_or_init(|| (std::time::Instant::now(), scaled.whole().begin(rules.clone())));
        search.execute(method, self.given.as_ref().map(|given| &given.solution), None);
        let mut report = self.report(&**search, search.summary())?;
        report.stats.seconds = number::rounded(began.elapsed().as_secs_f64());
        Ok(report)
    }

    fn cancel(&self) {
        self.request.rules.cancellation.cancel();
    }

    fn progress(&self) -> Option<Sample> {
        let (began, search) = self.search.get()?;
        let units = self.request.rules.units;
        let score = search.score().min(self.given_score());
        Some(Sample {
            seconds: number::rounded(began.elapsed().as_secs_f64()),
            value: (score != Score::MAX).then(|| units.value(score)),
            lower_bound: units.value(search.bound().min(score)),
        })
    }

    fn snapshot(&self) -> Result<Option<Report>, Error> {
        let Some((_, search)) = self.search.get() else { return Ok(None) };
        let summary = Summary { stopped_by: StopReason::Running, ..search.summary() };
        Ok(Some(self.report(&**search, summary)?).filter(|report| report.solution.is_some()))
    }
}
