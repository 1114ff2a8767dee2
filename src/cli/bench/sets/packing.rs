//! Turchyna and Rothauz (2016): filling the waits between the levels of a graph.

use serde_json::json;

use super::{CLAIM, Set, USUAL};
use crate::cli::bench::case::{Case, Solver};
use crate::cli::bench::table::Column::{Figure, Plotted};
use crate::cli::bench::table::PERCENT;
use crate::families::Family;

const PACKING: &str = "staged_packing";

pub(super) const SET: Set = Set {
    name: "packing",
    title: "Total completion time saved over staged, on sparse graphs of 40 tasks",
    cases,
    solvers: &[Solver::whole("staged"), Solver::whole(PACKING), Solver::AUTO],
    seconds: 0.05,
    row_heading: "Tasks x machines, dependencies per task",
    columns: &[
        Plotted(PACKING, PERCENT, |row| row.mean_saving(PACKING, "staged")),
        Figure("At best", PERCENT, |row| row.best_saving(PACKING, "staged")),
        CLAIM,
        Plotted("auto", PERCENT, |row| row.mean_saving("auto", "staged")),
    ],
    ..USUAL
};

fn cases() -> Vec<Case> {
    let mut cases = Vec::new();
    for (machines, density) in [(3, 0.5), (3, 1.0), (5, 0.5), (5, 1.0)] {
        let name = format!("40x{machines}-density{density}");
        let parameters = json!({"tasks": 40, "machines": machines, "density": density});
        cases.extend((0..20).map(|draw| Case {
            summary: Some("all".to_owned()),
            claim: "18% on one graph",
            ..Case::generated(Family::TaskGraph, name.clone(), parameters.clone()).drawn(draw)
        }));
    }
    cases
}
