//! What a set is made of: instances, and the algorithms that run on them.

use serde_json::{Map, Value};

use crate::families::Family;
use crate::model::{Invalid, Solution};
use crate::problem;

/// One instance, what is done with it, and where it counts.
pub(super) struct Case {
    /// Unique in its set, and fit for a file's name.
    pub(super) name: String,
    /// The row of the table that it counts in.
    pub(super) row: String,
    /// A closing row that it counts in too.
    pub(super) summary: Option<String>,
    pub(super) family: Family,
    /// Makes the instance from a seed.
    pub(super) make: Box<dyn Fn(u64) -> Result<Value, Invalid>>,
    /// Tells apart the instances of one kind; below [`Self::DRAWS`].
    pub(super) draw: u64,
    pub(super) work: Work,
    pub(super) reference: Reference,
    /// In place of the set's time limit.
    pub(super) seconds: Option<f64>,
    /// In place of the set's solvers.
    pub(super) solvers: Option<&'static [Solver]>,
    /// What a paper says of this row, and the figures that it gives.
    pub(super) claim: &'static str,
    pub(super) published: &'static [f64],
}

pub(super) enum Work {
    Solve,
    /// Solve, take the second machine down for this long, and repair the plan.
    Repair(f64),
    /// Only judge this plan.
    Check(Solution),
    /// Solve with hindsight, and run a simulated cluster for this objective in several ways.
    Simulate(&'static str),
}

/// What a plan's value is compared with. For a repair, that is the shifted plan.
pub(super) enum Reference {
    None,
    BestKnown(f64),
    /// ⌈total work / machines⌉.
    EvenLoad,
}

impl Case {
    const DRAWS: u64 = 1000;

    /// A case with a row of its own.
    pub(super) fn new(
        family: Family,
        name: String,
        make: impl Fn(u64) -> Result<Value, Invalid> + 'static,
    ) -> Self {
        Self {
            row: name.clone(),
            name,
            summary: None,
            family,
            make: Box::new(make),
            draw: 0,
            work: Work::Solve,
            reference: Reference::None,
            seconds: None,
            solvers: None,
            claim: "",
            published: &[],
        }
    }

    pub(super) fn generated(family: Family, name: String, parameters: Value) -> Self {
        Self::new(family, name, move |seed| generate(family, &parameters, seed))
    }

    /// One of several cases that share a row.
    pub(super) fn drawn(self, draw: u64) -> Self {
        Self { name: format!("{}-{draw}", self.name), draw, ..self }
    }

    /// The generator's seed. No two seeds of the command share one.
    pub(super) fn seed(&self, command_seed: u64) -> u64 {
        command_seed.wrapping_mul(Self::DRAWS).wrapping_add(self.draw)
    }
}

pub(super) fn generate(family: Family, parameters: &Value, seed: u64) -> Result<Value, Invalid> {
    problem::generate(family, parameters.as_object().unwrap_or(&Map::new()), seed)
}

/// An algorithm, and how it is run.
pub(super) struct Solver {
    pub(super) algorithm: &'static str,
    /// It is given the time to reach its end, rather than the set's time limit.
    pub(super) ends_by_itself: bool,
    /// Whatever `--threads` says.
    pub(super) on_one_thread: bool,
}

impl Solver {
    pub(super) const AUTO: Self = Self::timed("auto");

    pub(super) const fn timed(algorithm: &'static str) -> Self {
        Self { algorithm, ends_by_itself: false, on_one_thread: false }
    }

    pub(super) const fn whole(algorithm: &'static str) -> Self {
        Self { ends_by_itself: true, ..Self::timed(algorithm) }
    }
}

impl Reference {
    pub(super) fn of(&self, instance: &Value) -> Option<f64> {
        match self {
            Self::None => None,
            Self::BestKnown(value) => Some(*value),
            Self::EvenLoad => {
                let works = instance["tasks"].as_array()?.iter().map(|task| task["work"].as_f64());
                let machines = instance["machines"].as_array()?.len();
                Some((works.sum::<Option<f64>>()? / machines as f64).ceil())
            }
        }
    }
}
