//! Krotov (2017): choosing batch sizes, against fixed batches and a genetic algorithm.

use serde_json::json;

use super::{CLAIM, Set, USUAL};
use crate::cli::bench::case::{Case, Solver};
use crate::cli::bench::table::Column::{Figure, Plotted};
use crate::cli::bench::table::PERCENT;
use crate::families::Family;

const SEARCH: &str = "neighborhood_search";
const FIXED: &str = "fixed_batches";

pub(super) const SET: Set = Set {
    name: "batches",
    title: "Makespan that Krotov's neighborhood_search (NS) and auto save over fixed batches and \
            over genetic",
    cases,
    solvers: &[Solver::timed(FIXED), Solver::timed("genetic"), Solver::timed(SEARCH), Solver::AUTO],
    seconds: 0.25,
    row_heading: "Transfer, tasks x machines",
    columns: &[
        Plotted("NS / fixed", PERCENT, |row| row.mean_saving(SEARCH, FIXED)),
        Figure("At best", PERCENT, |row| row.best_saving(SEARCH, FIXED)),
        Plotted("NS / genetic", PERCENT, |row| row.mean_saving(SEARCH, "genetic")),
        Plotted("auto / fixed", PERCENT, |row| row.mean_saving("auto", FIXED)),
        Figure("At best", PERCENT, |row| row.best_saving("auto", FIXED)),
        Plotted("auto / genetic", PERCENT, |row| row.mean_saving("auto", "genetic")),
        CLAIM,
    ],
    ..USUAL
};

const RATIOS: [u64; 5] = [1, 2, 4, 8, 16];
const ITEMS: [u64; 3] = [12, 16, 24];

/// Five of the grid's 75 points for each size, in which every value of either ratio comes once.
fn cases() -> Vec<Case> {
    let mut cases = Vec::new();
    for transfer in ["item", "batch"] {
        for (turn, (tasks, machines)) in
            [(5, 5), (5, 10), (10, 5), (10, 10)].into_iter().enumerate()
        {
            for (point, duration_ratio) in RATIOS.into_iter().enumerate() {
                let parameters = json!({
                    "transfer": transfer,
                    "tasks": tasks,
                    "machines": machines,
                    "items": ITEMS[(point + turn) % ITEMS.len()],
                    "duration_ratio": duration_ratio,
                    "setup_ratio": RATIOS[(2 * point + turn) % RATIOS.len()],
                });
                let name = format!("{transfer}-{tasks}x{machines}");
                cases.push(Case {
                    summary: Some(format!("{transfer}, all")),
                    claim: "10–80% / fixed, 30% / genetic",
                    ..Case::generated(Family::BatchFlowShop, name, parameters).drawn(point as u64)
                });
            }
        }
    }
    cases
}
