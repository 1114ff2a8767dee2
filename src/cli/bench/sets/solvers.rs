//! `auto` on every family: its quality, its growth with size, and its use of threads.

use serde_json::{Value, json};

use super::{Set, USUAL};
use crate::cli::bench::case::{Case, Solver};
use crate::cli::bench::table::Column::{self, Figure, Plotted, Text};
use crate::cli::bench::table::{
    FINE_PERCENT, MEGABYTES, MILLISECONDS, Row, SECONDS, TIMES, VALUE, WHOLE,
};
use crate::cli::text::word;
use crate::families::Family::{
    self, BatchFlowShop, FileLayout, FlowShop, JobShop, MinMachines, MixedPreemption,
    ParallelMachines, TaskGraph,
};

const FIRST_ANSWER: Column =
    Plotted("First answer", MILLISECONDS, |row| row.mean(|run| run.first_answer_seconds));
const OUTCOME: Column = Text("Outcome", |row| row.texts(|run| word(run.measured.outcome)));

pub(super) const FAMILIES: Set = Set {
    name: "families",
    title: "Plans and proven bounds in every family",
    cases: families,
    columns: &[
        Text("Objective", |row| row.texts(|run| run.measured.objective.clone())),
        Figure("Value", VALUE, |row| row.mean(|run| run.value)),
        Figure("Bound", VALUE, |row| row.mean(|run| run.bound)),
        Plotted("Gap", FINE_PERCENT, |row| row.mean(|run| run.gap)),
        OUTCOME,
        FIRST_ANSWER,
        Figure("Time", SECONDS, |row| row.mean(|run| Some(run.search_seconds))),
    ],
    ..USUAL
};

pub(super) const SCALE: Set = Set {
    name: "scale",
    title: "Time to a first answer and peak memory, at usual and at large sizes",
    cases: scale,
    measures_memory: true,
    columns: &[
        Figure("Validation", MILLISECONDS, |row| row.mean(|run| Some(run.validation_seconds))),
        FIRST_ANSWER,
        Figure("Whole run", SECONDS, |row| row.mean(|run| Some(run.total_seconds))),
        Plotted("Peak memory", MEGABYTES, |row| row.mean(|run| run.peak_bytes)),
        Figure("Gap", FINE_PERCENT, |row| row.mean(|run| run.gap)),
    ],
    ..USUAL
};

pub(super) const THREADS: Set = Set {
    name: "threads",
    title: "Iterations per second, on one thread and on all",
    cases: threads,
    solvers: &[Solver { on_one_thread: true, ..Solver::AUTO }, Solver::AUTO],
    columns: &[
        Figure("One thread", WHOLE, |row| pace(row, true)),
        Figure("All threads", WHOLE, |row| pace(row, false)),
        Plotted("Ratio", TIMES, |row| Some(pace(row, false)? / pace(row, true)?)),
        OUTCOME,
    ],
    ..USUAL
};

fn pace(row: &Row<'_>, on_one_thread: bool) -> Option<f64> {
    let runs = row.with(|solver| solver.on_one_thread == on_one_thread);
    let pace = runs.mean(|run| Some(run.iterations as f64 / run.search_seconds));
    pace.filter(|pace| pace.is_normal())
}

/// A case whose name is its family, its sizes and `kind`, with further parameters in `others`.
fn case(family: Family, sizes: &[u64], kind: &str, mut others: Value) -> Case {
    let names: &[&str] = match family {
        FlowShop | TaskGraph | ParallelMachines | JobShop => &["tasks", "machines"],
        BatchFlowShop => &["tasks", "machines", "items"],
        MinMachines => &["tasks"],
        MixedPreemption => &["non_preemptive", "preemptive", "machines"],
        FileLayout => &["modules", "fields", "max_files"],
    };
    for (&name, &size) in names.iter().zip(sizes) {
        others[name] = size.into();
    }
    let sizes = sizes.iter().map(u64::to_string).collect::<Vec<_>>().join("x");
    let name = format!("{family}-{sizes}-{kind}").trim_end_matches('-').to_owned();
    Case::generated(family, name, others)
}

fn plain(family: Family, sizes: &[u64]) -> Case {
    case(family, sizes, "", json!({}))
}

/// `scripts/compare_with_cpsat.py` has a model for each of these.
fn families() -> Vec<Case> {
    let identical = json!({"identical": true, "objective": "makespan", "density": 3});
    let tight = json!({"objective": "max_tardiness", "slack": 0.1, "load": 1, "tardiness": 500});
    vec![
        case(FlowShop, &[30, 15], "permutation", json!({"permutation": true})),
        case(FlowShop, &[20, 10], "idle", json!({"objective": "idle_time"})),
        case(FlowShop, &[30, 5], "tardiness", json!({"objective": "total_tardiness"})),
        case(BatchFlowShop, &[5, 5, 12], "sizing", json!({"transfer": "batch"})),
        case(
            BatchFlowShop,
            &[20, 10, 1],
            "setups",
            json!({"duration_ratio": 50, "setup_ratio": 25}),
        ),
        plain(JobShop, &[20, 15]),
        case(JobShop, &[20, 10], "flexible", json!({"kind": "flexible"})),
        plain(TaskGraph, &[40, 3]),
        case(TaskGraph, &[100, 8], "identical", identical),
        plain(ParallelMachines, &[500, 20]),
        case(ParallelMachines, &[200, 10], "correlated", json!({"kind": "correlated"})),
        plain(MinMachines, &[300]),
        case(MinMachines, &[120], "packing", json!({"windows": "common"})),
        plain(MixedPreemption, &[97, 3, 20]),
        case(MixedPreemption, &[30, 30, 6], "tardiness", tight),
        plain(FileLayout, &[20, 20, 5]),
        plain(FileLayout, &[60, 50, 8]),
    ]
}

/// For each family: its usual size, ten times that, and the largest that it is built for.
fn scale() -> Vec<Case> {
    const STAGED: &[Solver] = &[Solver::whole("staged")];
    const PACKING: &[Solver] = &[Solver::whole("staged_packing")];
    let graph = |solvers: &'static [Solver]| Case {
        solvers: Some(solvers),
        ..case(TaskGraph, &[1000, 10], solvers[0].algorithm, json!({}))
    };
    vec![
        plain(FlowShop, &[100, 20]),
        plain(FlowShop, &[1000, 20]),
        plain(FlowShop, &[800, 60]),
        plain(BatchFlowShop, &[10, 10, 24]),
        plain(BatchFlowShop, &[100, 10, 24]),
        plain(BatchFlowShop, &[20, 10, 2000]),
        plain(JobShop, &[100, 20]),
        plain(JobShop, &[1000, 20]),
        plain(JobShop, &[5000, 20]),
        case(JobShop, &[5000, 20], "flexible", json!({"kind": "flexible"})),
        plain(TaskGraph, &[100, 10]),
        plain(TaskGraph, &[1000, 10]),
        graph(STAGED),
        graph(PACKING),
        plain(TaskGraph, &[20_000, 10]),
        case(TaskGraph, &[20_000, 10], "chain", json!({"shape": "chain"})),
        plain(ParallelMachines, &[500, 20]),
        plain(ParallelMachines, &[5000, 20]),
        plain(ParallelMachines, &[10_000, 100]),
        plain(MinMachines, &[300]),
        plain(MinMachines, &[3000]),
        plain(MinMachines, &[50_000]),
        plain(MixedPreemption, &[90, 10, 20]),
        plain(MixedPreemption, &[900, 100, 20]),
        plain(MixedPreemption, &[900, 100, 100]),
        plain(FileLayout, &[60, 50]),
        plain(FileLayout, &[600, 500]),
        plain(FileLayout, &[2000, 1000]),
    ]
}

/// Too hard for a quick proof, which would end the run.
fn threads() -> Vec<Case> {
    let correlated = json!({"kind": "correlated", "max_duration": 100_000});
    vec![
        case(FlowShop, &[50, 20], "permutation", json!({"permutation": true})),
        plain(BatchFlowShop, &[10, 10, 24]),
        plain(JobShop, &[30, 20]),
        plain(TaskGraph, &[200, 6]),
        case(ParallelMachines, &[200, 20], "correlated", correlated),
        case(MinMachines, &[1000], "packing", json!({"windows": "common", "horizon": 100_000})),
        case(MixedPreemption, &[59, 1, 20], "", json!({"max_work": 1_000_000})),
        plain(FileLayout, &[300, 150]),
    ]
}
