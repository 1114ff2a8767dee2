//! The sets, as data: their cases, their solvers and their tables' columns.

mod batches;
mod greedy;
mod job_shops;
mod layout;
mod live;
mod mixed;
mod packing;
mod rescheduling;
mod solvers;
mod taillard;

use super::case::{Case, Solver};
use super::table::Column;

pub(super) struct Set {
    pub(super) name: &'static str,
    pub(super) title: &'static str,
    pub(super) cases: fn() -> Vec<Case>,
    pub(super) solvers: &'static [Solver],
    /// The time limit of a run, unless `--time-limit` is given.
    pub(super) seconds: f64,
    pub(super) measures_memory: bool,
    pub(super) row_heading: &'static str,
    pub(super) columns: &'static [Column],
}

/// What a set has unless it says otherwise.
const USUAL: Set = Set {
    name: "",
    title: "",
    cases: Vec::new,
    solvers: &[Solver::AUTO],
    seconds: 1.0,
    measures_memory: false,
    row_heading: "Instance",
    columns: &[],
};

const CLAIM: Column = Column::Text("Paper", |row| row.texts(|run| run.trial.case.claim.to_owned()));

pub(super) static SETS: [Set; 12] = [
    solvers::FAMILIES,
    taillard::SET,
    job_shops::SET,
    live::SET,
    solvers::SCALE,
    solvers::THREADS,
    greedy::SET,
    rescheduling::SET,
    batches::SET,
    packing::SET,
    mixed::SET,
    layout::SET,
];

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn names_are_unique_and_solvers_exist() {
        for set in &SETS {
            let mut names = HashSet::new();
            for case in (set.cases)() {
                let algorithms = case.family.description().algorithms;
                for solver in case.solvers.unwrap_or(set.solvers) {
                    let name = solver.algorithm;
                    assert!(algorithms.iter().any(|algorithm| algorithm.name == name), "{name}");
                }
                assert!(names.insert(case.name.clone()), "{}: {}", set.name, case.name);
            }
        }
    }
}
