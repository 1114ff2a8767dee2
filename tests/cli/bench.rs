use std::collections::HashMap;
use std::path::Path;

use serde_json::Value;

use crate::{finish, run, start};

type Line = HashMap<String, String>;

/// Each line after the first, by the names in the first.
fn named(lines: Vec<Vec<&str>>) -> Vec<Line> {
    let line = |cells: &Vec<&str>| {
        assert_eq!(cells.len(), lines[0].len(), "{cells:?}");
        lines[0]
            .iter()
            .zip(cells)
            .map(|(name, cell)| (name.trim().into(), cell.trim().into()))
            .collect()
    };
    lines[1..].iter().map(line).collect()
}

/// The rows of the one table in `output`.
fn table(output: &str) -> Vec<Line> {
    let mut lines: Vec<_> = output.lines().filter(|line| line.starts_with('|')).collect();
    assert!(lines.iter().all(|line| line.chars().count() == lines[0].chars().count()), "{output}");
    assert!(lines.remove(1).chars().all(|letter| "|-: ".contains(letter)), "{output}");
    named(lines.iter().map(|line| line.trim_matches('|').split('|').collect()).collect())
}

/// The table and the CSV of `taktd bench`, whose last flag may take `folder`.
fn bench(flags: &str, folder: Option<&Path>) -> (Vec<Line>, Vec<Line>) {
    let file = tempfile::NamedTempFile::new().unwrap();
    let paths: Vec<_> = folder.into_iter().chain([Path::new("--csv"), file.path()]).collect();
    let output = finish(start(&format!("bench {flags}"), &paths, "")).text();
    let text = std::fs::read_to_string(file.path()).unwrap();
    (table(&output), named(text.lines().map(|line| line.split(',').collect()).collect()))
}

fn number(line: &Line, name: &str) -> f64 {
    line[name].trim_end_matches('%').parse().unwrap()
}

fn column<'a>(lines: &'a [Line], name: &str) -> Vec<&'a str> {
    lines.iter().map(|line| line[name].as_str()).collect()
}

#[track_caller]
fn assert_mean_percent(shown: f64, shares: impl Iterator<Item = f64>) {
    let shares: Vec<_> = shares.collect();
    let mean = 100.0 * shares.iter().sum::<f64>() / shares.len() as f64;
    assert!((shown - mean).abs() <= 0.051, "{shown} is not {mean}");
}

#[test]
fn taillard_is_summed_up_by_size() {
    let (rows, runs) =
        bench("taillard --filter 20x5,20×10 --time-limit 0 --repeats 2 --seed 7", None);
    assert_eq!(column(&rows, "Tasks x machines"), ["20x5", "20x10", "all"]);
    assert_eq!(column(&rows, "Runs"), ["20", "20", "40"]);
    assert_eq!(column(&runs[..3], "seed"), ["7", "8", "7"]);
    assert_eq!((&*runs[0]["instance"], &*runs[0]["reference"]), ("ta001-20x5", "1278"));
    let above = |run: &Line| number(run, "value") / number(run, "reference") - 1.0;
    assert_mean_percent(number(&rows[1], "Above best known"), runs[20..].iter().map(above));
    let matched = runs.iter().filter(|run| above(run) <= 0.0).count();
    assert_eq!(rows[2]["Matched"], matched.to_string());
}

#[test]
fn saved_instances_are_those_that_ran() {
    let folder = tempfile::tempdir().unwrap();
    let (rows, runs) = bench("--time-limit 0 --seed 3 --write-instances", Some(folder.path()));
    assert_eq!(column(&rows, "Instance"), column(&runs, "instance"));
    let mut families = column(&runs, "family");
    families.dedup();
    assert_eq!(families.len(), taktd::Family::ALL.len());

    let graph = runs.iter().find(|run| run["instance"] == "task-graph-40x3").unwrap();
    let saved =
        std::fs::read_to_string(folder.path().join("families/task-graph-40x3.json")).unwrap();
    let generate =
        format!("generate task-graph --tasks 40 --machines 3 --seed {}", graph["instance_seed"]);
    assert_eq!(saved, run(&generate, "").text());
    let result = run("solve task-graph - --time-limit 0 --seed 3 --output json", &saved).json();
    assert_eq!(result["objective"]["value"].to_string(), graph["value"]);
}

#[test]
fn scale_takes_memory_from_a_child_process() {
    let (rows, runs) = bench("scale --filter machines-300,60x50 --time-limit 0", None);
    assert_eq!(column(&runs, "objective"), ["machines", "machines", "total_redundancy"]);
    assert_eq!(rows[0]["Peak memory"].ends_with(" MB"), cfg!(target_os = "linux"));
}

#[test]
fn threads_sets_one_against_all() {
    let (_, runs) = bench("threads --filter task-graph --threads 3 --time-limit 0", None);
    assert_eq!(column(&runs, "threads"), ["1", "3"]);
}

#[test]
fn savings_compare_runs_of_the_same_instance() {
    let sets = [
        ("greedy --filter idle_time-10x3", "frontal", "greedy", "frontal"),
        ("batches --filter batch-5x5", "auto / fixed", "auto", "fixed_batches"),
        ("packing --filter 40x3-density1-1", "staged_packing", "staged_packing", "staged"),
    ];
    for (set, heading, algorithm, rival) in sets {
        let (rows, runs) = bench(&format!("{set} --time-limit 0.01"), None);
        let saving = |run: &Line| {
            let is_rival =
                |other: &&Line| other["instance"] == run["instance"] && other["algorithm"] == rival;
            1.0 - number(run, "value") / number(runs.iter().find(is_rival).unwrap(), "value")
        };
        let own = runs.iter().filter(|run| run["algorithm"] == algorithm);
        assert_mean_percent(number(&rows[0], heading), own.map(saving));
    }
}

#[test]
fn rescheduling_follows_the_papers_grid() {
    let folder = tempfile::tempdir().unwrap();
    let (rows, runs) =
        bench("rescheduling --filter grid-5x5-down30-9 --write-instances", Some(folder.path()));
    let gain = 1.0 - number(&runs[0], "value") / number(&runs[0], "reference");
    assert_mean_percent(number(&rows[0], "greedy saves"), [gain].into_iter());

    let saved = std::fs::read(folder.path().join("rescheduling/grid-5x5-down30-9.json")).unwrap();
    let instance: Value = serde_json::from_slice(&saved).unwrap();
    let range = |machine: usize| {
        let tasks = instance["tasks"].as_array().unwrap().iter();
        let durations = tasks.map(|task| task["durations"][machine].as_u64().unwrap());
        (durations.clone().min().unwrap(), durations.max().unwrap())
    };
    assert_eq!([0, 1, 2, 3, 4].map(range), [(10, 10), (10, 20), (10, 70), (10, 10), (10, 10)]);
}

#[test]
fn mixed_stands_beside_the_papers_table() {
    let (rows, runs) = bench("mixed --filter 90x10x20 --time-limit 0.01", None);
    assert_eq!(rows[0]["Paper's 3"], "1.897%");
    let error = |run: &Line| number(run, "value").ceil() / number(run, "reference") - 1.0;
    assert!(runs.iter().all(|run| error(run) >= 0.0));
    let own = runs.iter().filter(|run| run["algorithm"] == "auto");
    assert_mean_percent(number(&rows[0], "auto"), own.map(error));
}

#[test]
fn layout_gives_the_worked_example_and_a_plot() {
    let plot = tempfile::NamedTempFile::new().unwrap();
    let (rows, _) =
        bench("layout --filter file,paper,auto --time-limit 60 --plot", Some(plot.path()));
    assert_eq!(column(&rows, "Total"), ["74", "37", "34", "33"]);
    assert_eq!(column(&rows, "Proved"), ["0", "0", "0", "1"]);
    let picture = std::fs::read_to_string(plot.path()).unwrap();
    assert!(picture.contains(">paper-grouping</text>") && picture.contains(">33</text>"));
}

#[test]
fn bad_flags_are_refused_before_any_run() {
    for (flags, part) in [
        ("tailard", "taillard"),
        ("--filter nothing", "no instance of families has `nothing`"),
        ("--time-limit=-1", "must be from 0"),
        ("--threads 0", "--threads"),
        ("--repeats 0", "--repeats"),
        ("--csv missing/runs.csv", "--csv: cannot write"),
        ("--plot missing/plot.svg", "--plot: cannot write"),
        ("--write-instances build.csv", "--write-instances: cannot write"),
    ] {
        let outcome = run(&format!("bench {flags}"), "");
        outcome.assert_ends(2, &[part]);
        assert_eq!(outcome.output, "");
    }
}
