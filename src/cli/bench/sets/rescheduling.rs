//! Krotov and Krotova (2015): repairing a plan, against pushing it back.

use serde_json::{Value, json};

use super::{CLAIM, Set, USUAL};
use crate::cli::bench::case::{Case, Solver, Work, generate};
use crate::cli::bench::table::Column::{Figure, Plotted};
use crate::cli::bench::table::{PERCENT, Row, VALUE, saving};
use crate::families::Family;
use crate::model::Invalid;

pub(super) const SET: Set = Set {
    name: "rescheduling",
    title: "Idle time that a repair saves over the shifted plan, when the second machine fails",
    cases: || {
        on_the_grid().chain(uniform(5, 5, 30, 0.02)).chain(uniform(30, 9, 10, 0.25)).collect()
    },
    solvers: &[Solver::whole("greedy"), Solver::AUTO],
    seconds: 0.02,
    row_heading: "Durations, size, outage",
    columns: &[
        Plotted("greedy saves", PERCENT, |row| gain(row, "greedy")),
        Plotted("auto saves", PERCENT, |row| gain(row, "auto")),
        CLAIM,
        Figure("Idle after greedy", VALUE, |row| row.of("greedy").mean(|run| run.value)),
        Figure("Idle after auto", VALUE, |row| row.of("auto").mean(|run| run.value)),
    ],
    ..USUAL
};

fn gain(row: &Row<'_>, algorithm: &str) -> Option<f64> {
    row.of(algorithm).mean(|run| saving(run.value?, run.reference?))
}

const SHORTEST: f64 = 10.0;

/// The grid of figures 14 to 23: the second machine's longest duration over the shortest, and the
/// third machine's longest over the second's. The text gives the two ranges the other way round.
const RATIOS: [(f64, f64); 10] = [
    (2.0, 1.5),
    (3.0, 1.5),
    (4.0, 1.5),
    (5.0, 1.5),
    (2.0, 2.0),
    (3.0, 2.0),
    (2.0, 2.5),
    (3.0, 2.5),
    (2.0, 3.0),
    (2.0, 3.5),
];

fn parameters(tasks: u64, machines: u64) -> Value {
    json!({"tasks": tasks, "machines": machines, "objective": "idle_time"})
}

fn failing(case: Case, kind: &str, outage: f64, draw: u64) -> Case {
    Case { work: Work::Repair(outage), summary: Some(format!("{kind}, all")), ..case.drawn(draw) }
}

fn on_the_grid() -> impl Iterator<Item = Case> {
    [1.0, 3.0, 5.0, 7.0, 9.0, 11.0].into_iter().flat_map(|multiple| {
        let outage = multiple * SHORTEST;
        (0..30).zip(RATIOS.into_iter().cycle()).map(move |(draw, ratios)| {
            let make = move |seed| grid_instance(ratios, seed);
            let case = Case::new(Family::FlowShop, format!("grid-5x5-down{outage}"), make);
            Case { claim: "5–20%", ..failing(case, "grid-5x5", outage, draw) }
        })
    })
}

/// Durations from 1 to 99 on all machines.
fn uniform(tasks: u64, machines: u64, draws: u64, seconds: f64) -> impl Iterator<Item = Case> {
    [50.0, 200.0, 500.0].into_iter().flat_map(move |outage| {
        (0..draws).map(move |draw| {
            let kind = format!("uniform-{tasks}x{machines}");
            let name = format!("{kind}-down{outage}");
            let case = Case::generated(Family::FlowShop, name, parameters(tasks, machines));
            Case { seconds: Some(seconds), ..failing(case, &kind, outage, draw) }
        })
    })
}

/// A random instance, with each machine's durations stretched over the range that the paper gives.
fn grid_instance((second, third): (f64, f64), seed: u64) -> Result<Value, Invalid> {
    let mut instance = generate(Family::FlowShop, &parameters(5, 5), seed)?;
    for (machine, ratio) in [1.0, second, second * third, 1.0, 1.0].into_iter().enumerate() {
        let tasks = instance["tasks"].as_array_mut().into_iter().flatten();
        let cells: Vec<_> = tasks.map(|task| &mut task["durations"][machine]).collect();
        let drawn: Vec<_> = cells.iter().filter_map(|cell| cell.as_f64()).collect();
        let least = drawn.iter().copied().fold(f64::INFINITY, f64::min);
        let range = drawn.iter().map(|duration| duration - least).fold(1.0, f64::max);
        for (cell, duration) in cells.into_iter().zip(drawn) {
            let stretched = SHORTEST * (1.0 + (ratio - 1.0) * (duration - least) / range);
            *cell = (stretched.round() as u64).into();
        }
    }
    Ok(instance)
}
