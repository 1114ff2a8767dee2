//! Taillard's flow shops, against the best makespans known.

use serde_json::json;

use super::{Set, USUAL};
use crate::cli::bench::case::{Case, Reference};
use crate::cli::bench::table::Column::{Figure, Plotted};
use crate::cli::bench::table::{FINE_PERCENT, SECONDS, WHOLE};
use crate::families::Family;
use crate::families::flow_shop::taillard::Taillard;

pub(super) const SET: Set = Set {
    name: "taillard",
    title: "Taillard's 120 permutation flow shops, against the best makespans known",
    cases: || (1..=Taillard::COUNT).filter_map(case).collect(),
    row_heading: "Tasks x machines",
    columns: &[
        Figure("Runs", WHOLE, |row| row.count(|_| true)),
        Plotted("Above best known", FINE_PERCENT, |row| {
            row.mean(|run| Some(run.value? / run.reference? - 1.0))
        }),
        Figure("Matched", WHOLE, |row| {
            row.count(|run| run.value.is_some() && run.value <= run.reference)
        }),
        Figure("Proved", WHOLE, |row| row.proved()),
        Plotted("Mean time", SECONDS, |row| row.mean(|run| Some(run.search_seconds))),
    ],
    ..USUAL
};

fn case(number: usize) -> Option<Case> {
    let Taillard { tasks, machines, best_makespan, .. } = Taillard::numbered(number)?;
    let row = format!("{tasks}x{machines}");
    let name = format!("ta{number:03}-{row}");
    Some(Case {
        row,
        summary: Some("all".to_owned()),
        reference: Reference::BestKnown(best_makespan.into()),
        ..Case::generated(Family::FlowShop, name, json!({"taillard": number}))
    })
}
