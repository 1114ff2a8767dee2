//! Ways to run a simulated cluster, against a plan that is made with hindsight.

use super::{Set, USUAL};
use crate::cli::bench::case::{Case, Work};
use crate::cli::bench::simulation::{DISPATCHING, REPLANNING, SHIFTING, Workload};
use crate::cli::bench::table::Column::Plotted;
use crate::cli::bench::table::{PERCENT, Row};
use crate::families::Family;

const DRAWS: u64 = 12;

pub(super) const SET: Set = Set {
    name: "live",
    title: "Excess over hindsight, where durations are estimates and work keeps arriving",
    cases: || ["makespan", "total_completion_time"].into_iter().flat_map(cases).collect(),
    seconds: 0.02,
    row_heading: "Objective",
    columns: &[
        Plotted("One plan, shifted", PERCENT, |row| excess(row, SHIFTING)),
        Plotted("Dispatcher", PERCENT, |row| excess(row, DISPATCHING)),
        Plotted("Search at each event", PERCENT, |row| excess(row, REPLANNING)),
    ],
    ..USUAL
};

fn excess(row: &Row<'_>, way: &str) -> Option<f64> {
    row.mean(|run| Some(run.metrics.get(way)?.as_f64()? / run.value? - 1.0))
}

fn cases(objective: &'static str) -> impl Iterator<Item = Case> {
    (0..DRAWS).map(move |draw| {
        let make = move |seed| Ok(Workload::new(objective, seed).with_hindsight());
        let case = Case::new(Family::TaskGraph, objective.to_owned(), make);
        Case { work: Work::Simulate(objective), ..case.drawn(draw) }
    })
}
