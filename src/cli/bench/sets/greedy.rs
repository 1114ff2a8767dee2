//! Krotov (2015), figures 3 to 6: the Greedy Scheduler against its rivals.

use serde_json::json;

use super::{CLAIM, Set, USUAL};
use crate::cli::bench::case::{Case, Solver};
use crate::cli::bench::table::Column::Plotted;
use crate::cli::bench::table::PERCENT;
use crate::families::Family;

pub(super) const SET: Set = Set {
    name: "greedy",
    title: "What Krotov's Greedy Scheduler saves over each rival; below zero, the rival is better",
    cases,
    solvers: &[
        Solver::whole("greedy"),
        Solver::whole("johnson"),
        Solver::whole("frontal"),
        Solver::timed("genetic"),
        Solver::timed("annealing"),
        Solver::AUTO,
    ],
    seconds: 0.1,
    row_heading: "Objective, tasks x machines",
    columns: &[
        Plotted("johnson", PERCENT, |row| row.mean_saving("greedy", "johnson")),
        Plotted("frontal", PERCENT, |row| row.mean_saving("greedy", "frontal")),
        Plotted("genetic", PERCENT, |row| row.mean_saving("greedy", "genetic")),
        Plotted("annealing", PERCENT, |row| row.mean_saving("greedy", "annealing")),
        Plotted("auto", PERCENT, |row| row.mean_saving("greedy", "auto")),
        CLAIM,
    ],
    ..USUAL
};

/// The objective, the machines, and the claim for up to 15 tasks.
const FIGURES: [(&str, u64, &str); 4] = [
    ("idle_time", 3, "5–8%"),
    ("idle_time", 6, "5–8%"),
    ("idle_time", 9, "5–8%"),
    ("makespan", 3, "3–8%"),
];

fn cases() -> Vec<Case> {
    let mut cases = Vec::new();
    for (objective, machines, claim) in FIGURES {
        for tasks in [5, 10, 15, 20, 30] {
            let name = format!("{objective}-{tasks}x{machines}");
            let parameters = json!({"tasks": tasks, "machines": machines, "objective": objective});
            cases.extend((0..5).map(|draw| Case {
                summary: Some(format!("{objective}, all")),
                claim: if tasks <= 15 { claim } else { "10–15%" },
                ..Case::generated(Family::FlowShop, name.clone(), parameters.clone()).drawn(draw)
            }));
        }
    }
    cases
}
