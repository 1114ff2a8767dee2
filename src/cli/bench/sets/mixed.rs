//! Gonchar and Furugyan (2012): the table of errors for the makespan of mixed work.

use serde_json::json;

use super::{Set, USUAL};
use crate::cli::bench::case::{Case, Reference, Solver};
use crate::cli::bench::table::Column::{Figure, Plotted};
use crate::cli::bench::table::{FINE_PERCENT, Row};
use crate::families::Family;

pub(super) const SET: Set = Set {
    name: "mixed",
    title: "Makespan above ⌈total work / machines⌉, beside Gonchar and Furugyan's Algorithms 1 to 3",
    cases,
    solvers: &[Solver::timed("interleaved"), Solver::timed("appended"), Solver::AUTO],
    seconds: 0.2,
    row_heading: "Non-preemptive x preemptive x machines",
    columns: &[
        Plotted("interleaved", FINE_PERCENT, |row| error(row, "interleaved")),
        Figure("Paper's 1", FINE_PERCENT, |row| published(row, 0)),
        Plotted("appended", FINE_PERCENT, |row| error(row, "appended")),
        Figure("Paper's 2", FINE_PERCENT, |row| published(row, 1)),
        Plotted("auto", FINE_PERCENT, |row| error(row, "auto")),
        Plotted("Paper's 3", FINE_PERCENT, |row| published(row, 2)),
        Figure("Bound", FINE_PERCENT, |row| {
            row.of("auto").mean(|run| above(run.bound?, run.reference?))
        }),
    ],
    ..USUAL
};

/// The paper's makespans are whole numbers, so ours are rounded up.
fn above(makespan: f64, even_load: f64) -> Option<f64> {
    (even_load > 0.0).then(|| (makespan - 1e-5).ceil() / even_load - 1.0)
}

fn error(row: &Row<'_>, algorithm: &str) -> Option<f64> {
    row.of(algorithm).mean(|run| above(run.value?, run.reference?))
}

fn published(row: &Row<'_>, algorithm: usize) -> Option<f64> {
    row.mean_over_cases(|case| case.published[algorithm] / 100.0)
}

/// Machines, non-preemptive tasks, preemptive tasks, and the three algorithms' errors in percent.
static TABLE: [(u64, u64, u64, [f64; 3]); 31] = [
    (20, 99, 1, [12.8758, 12.8758, 5.3422]),
    (20, 90, 10, [10.5927, 9.9584, 1.8969]),
    (20, 80, 20, [11.6868, 9.7330, 0.1402]),
    (20, 70, 30, [12.5248, 8.3514, 0.0350]),
    (20, 60, 40, [13.5868, 7.4849, 0.0485]),
    (20, 50, 50, [14.8923, 6.5079, 0.0110]),
    (20, 40, 60, [16.1697, 5.3710, 0.0100]),
    (20, 30, 70, [17.3155, 4.9975, 0.0017]),
    (20, 20, 80, [18.3677, 4.9338, 0.0000]),
    (20, 10, 90, [20.3087, 3.8595, 0.0000]),
    (20, 1, 99, [20.1817, 2.2781, 0.0001]),
    (60, 399, 1, [10.7130, 10.7130, 2.1668]),
    (60, 350, 50, [10.5679, 9.1204, 0.2786]),
    (60, 300, 100, [13.6249, 7.7860, 0.0975]),
    (60, 250, 150, [13.0765, 6.6231, 0.0641]),
    (60, 200, 200, [14.1618, 4.9706, 0.0060]),
    (60, 150, 250, [14.8607, 3.4407, 0.0014]),
    (60, 100, 300, [15.3573, 2.8331, 0.0061]),
    (60, 50, 350, [15.8864, 2.1975, 0.0006]),
    (60, 1, 399, [16.6970, 1.2249, 0.0000]),
    (100, 999, 1, [7.0942, 7.0942, 1.2892]),
    (100, 900, 100, [7.1364, 6.1736, 0.0746]),
    (100, 800, 200, [7.7099, 5.4968, 0.0662]),
    (100, 700, 300, [8.7774, 5.0084, 0.0172]),
    (100, 600, 400, [9.1372, 3.9406, 0.0218]),
    (100, 500, 500, [9.7690, 3.3775, 0.0215]),
    (100, 400, 600, [10.2068, 2.6450, 0.0002]),
    (100, 300, 700, [10.5510, 0.5969, 0.0041]),
    (100, 200, 800, [10.6646, 2.1021, 0.0000]),
    (100, 100, 900, [11.0718, 1.0274, 0.0005]),
    (100, 1, 999, [11.6089, 0.4214, 0.0006]),
];

fn cases() -> Vec<Case> {
    let mut cases = Vec::new();
    for (first, (machines, rigid, preemptive, published)) in (0..).step_by(3).zip(&TABLE) {
        let name = format!("{rigid}x{preemptive}x{machines}");
        let parameters =
            json!({"machines": machines, "non_preemptive": rigid, "preemptive": preemptive});
        cases.extend((first..first + 3).map(|draw| Case {
            summary: Some("all".to_owned()),
            reference: Reference::EvenLoad,
            published,
            ..Case::generated(Family::MixedPreemption, name.clone(), parameters.clone()).drawn(draw)
        }));
    }
    cases
}
