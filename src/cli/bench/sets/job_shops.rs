//! Taillard's job shops, against the best makespans known.

use serde_json::json;

use super::{Set, taillard};
use crate::cli::bench::case::{Case, Reference};
use crate::families::Family;
use crate::families::job_shop::taillard::Taillard;

pub(super) const SET: Set = Set {
    name: "job-shops",
    title: "Taillard's 80 job shops, against the best makespans known",
    cases: || (1..=Taillard::COUNT).filter_map(case).collect(),
    ..taillard::SET
};

fn case(number: usize) -> Option<Case> {
    let Taillard { tasks, machines, best_makespan, .. } = Taillard::numbered(number)?;
    let row = format!("{tasks}x{machines}");
    let name = format!("ta{number:02}-{row}");
    Some(Case {
        row,
        summary: Some("all".to_owned()),
        reference: Reference::BestKnown(best_makespan.into()),
        ..Case::generated(Family::JobShop, name, json!({"taillard": number}))
    })
}
