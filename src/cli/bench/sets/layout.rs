//! Miroshnik and Furugyan (2012): the worked example.

use serde_json::{Value, json};

use super::{CLAIM, Set, USUAL};
use crate::cli::bench::case::{Case, Solver, Work};
use crate::cli::bench::table::Column::{Figure, Plotted};
use crate::cli::bench::table::{Row, VALUE, WHOLE};
use crate::families::Family;
use crate::families::file_layout::worked_example::{FIELDS, MODULES};
use crate::model::{File, Id, Solution};

pub(super) const SET: Set = Set {
    name: "layout",
    title: "Redundancy in Miroshnik and Furugyan's worked example, of its layouts and of ours",
    cases,
    row_heading: "Layout",
    columns: &[
        Figure("Files", VALUE, |row| metric(row, "file_count")),
        Figure("Within files", VALUE, |row| metric(row, "within_file_redundancy")),
        Figure("Between files", VALUE, |row| metric(row, "between_file_redundancy")),
        Plotted("Total", VALUE, |row| row.mean(|run| run.value)),
        CLAIM,
        Figure("Proved", WHOLE, |row| row.proved()),
    ],
    ..USUAL
};

fn metric(row: &Row<'_>, name: &str) -> Option<f64> {
    row.mean(|run| run.metrics.get(name)?.as_f64())
}

static SOLVERS: [Solver; 3] =
    [Solver::whole("anchor"), Solver::timed("boolean_program"), Solver::AUTO];

fn ids(prefix: char, numbers: impl IntoIterator<Item = u8>) -> Vec<Id> {
    numbers.into_iter().map(|number| format!("{prefix}{number}").as_str().into()).collect()
}

fn example(name: &str) -> Case {
    let fields: Value = (0..FIELDS).map(|_| json!({"size": 1})).collect();
    let modules = MODULES.map(|fields| json!({"fields": ids('F', fields.iter().copied())}));
    let instance = json!({"record": "span", "fields": fields, "modules": modules});
    Case::new(Family::FileLayout, name.to_owned(), move |_| Ok(instance.clone()))
}

/// A layout from the paper. The checker cuts each record down to what its modules need.
fn given(name: &str, groups: &[&[u8]], claim: &'static str) -> Case {
    let file = |group: &&[u8]| File {
        fields: ids('F', 1..=FIELDS),
        modules: ids('M', group.iter().copied()),
    };
    let solution = Solution { files: groups.iter().map(file).collect(), ..Solution::default() };
    Case { work: Work::Check(solution), claim, ..example(name) }
}

fn cases() -> Vec<Case> {
    let modules = [1, 2, 3, 4, 5, 6, 7, 8];
    let mut cases = vec![
        given("one-file", &[&modules], "74 + 0"),
        given("file-per-module", &modules.chunks(1).collect::<Vec<_>>(), "13 + 24"),
        given("paper-grouping", &[&[1, 2, 3], &[4, 5, 6], &[7], &[8]], "24 + 10"),
    ];
    let solved =
        |solver: &'static [Solver]| Case { solvers: Some(solver), ..example(solver[0].algorithm) };
    cases.extend(SOLVERS.chunks(1).map(solved));
    cases
}
