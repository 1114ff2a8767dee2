//! Solves the boolean program with microlp's branch and bound, a few nodes at a time.

use std::time::Duration;

use microlp::{
    ComparisonOp, OptimizationDirection, ResumeOptions, SolveOptions, TerminationReason, Variable,
};

use super::program::{self, Program};
use super::reduced::Reduced;
use super::{FileIndex, Plan, Size, offer};
use crate::model::{Invalid, Score};
use crate::search::Search;

/// microlp cannot be stopped inside a node, so nodes must stay quick.
const MOST_COEFFICIENTS: usize = 6_000;
/// The range of coefficients within which microlp vouches for its answers.
const LONGEST_RECORD: Size = 1_000_000;
/// An open node keeps about a byte per row and column.
const MOST_BYTES: u64 = 400_000_000;
/// Only a simplex that stalls takes this long over a few nodes.
const FIRST_PATIENCE: Duration = Duration::from_millis(250);
const NODES_PER_ITERATION: u64 = 2;

pub(super) fn admit(reduced: &Reduced) -> Result<(), Invalid> {
    let count = program::coefficients(reduced);
    let longest = program::longest_record(reduced);
    let excess = if count > MOST_COEFFICIENTS {
        format!("{MOST_COEFFICIENTS} coefficients, but this model has {count}")
    } else if longest > LONGEST_RECORD {
        format!("{LONGEST_RECORD} steps of size in a record, but these fields have {longest}")
    } else {
        return Ok(());
    };
    let detail = format_args!(
        "`boolean_program` takes up to {excess}; use `auto`, or export the LP form for another solver"
    );
    Err(Invalid::at("/options/algorithm", detail))
}

/// One solve of the model. Its objective counts `step` points of score each, on top of `settled`.
struct Stage {
    costs: Vec<Score>,
    step: Score,
    settled: Score,
}

/// Starts from the best plan, of which there is one.
pub(super) fn solve(reduced: &Reduced, tie_span: Score, search: &mut Search<'_, Plan>) {
    if let Err(error) = in_stages(reduced, tie_span, search) {
        search.warn(format!("the MIP solver gave up: {error}"));
    }
}

/// As in §3, ties are broken in a second solve, which also keeps the numbers small.
fn in_stages(
    reduced: &Reduced,
    tie_span: Score,
    search: &mut Search<'_, Plan>,
) -> Result<(), microlp::Error> {
    let mut program = Program::new(reduced);
    let split = |column: &program::Column| (column.cost / tie_span, column.cost % tie_span);
    let (first, second): (Vec<Score>, Vec<Score>) = program.columns.iter().map(split).unzip();
    let stage = Stage { costs: first, step: tie_span, settled: 0 };
    branch(reduced, &program, &stage, search)?;
    let value = search.best_score() / tie_span;
    if search.bound() < value * tie_span {
        return Ok(());
    }
    program.row(stage.costs.into_iter().zip(0..), ComparisonOp::Le, value);
    branch(reduced, &program, &Stage { costs: second, step: 1, settled: value * tie_span }, search)
}

fn translate(program: &Program, costs: &[Score]) -> (microlp::Problem, Vec<Variable>) {
    let mut model = microlp::Problem::new(OptimizationDirection::Minimize);
    let add = |(column, &cost): (&program::Column, &Score)| match column.is_binary {
        true => model.add_binary_var(cost as f64),
        false => model.add_var(cost as f64, (0.0, f64::INFINITY)),
    };
    let variables: Vec<Variable> = program.columns.iter().zip(costs).map(add).collect();
    for row in &program.rows {
        let terms = row.terms.iter().map(|&(factor, column)| (variables[column], factor as f64));
        model.add_constraint(terms, row.comparison, row.constant as f64);
    }
    (model, variables)
}

fn branch(
    reduced: &Reduced,
    program: &Program,
    stage: &Stage,
    search: &mut Search<'_, Plan>,
) -> Result<(), microlp::Error> {
    let Some((_, start)) = search.best().filter(|_| search.next_iteration()) else { return Ok(()) };
    let (model, variables) = translate(program, &stage.costs);
    let mut hint = Vec::new();
    for (file, group) in reduced.groups(&start).into_iter().enumerate() {
        hint.extend(
            group.into_iter().map(|reader| (variables[program.choices[reader][file]], 1.0)),
        );
    }
    let mut options = SolveOptions::default();
    let mut resumption = ResumeOptions::default();
    options.warm_start = Some(hint);
    options.node_limit = Some(0);
    options.time_limit = Some(FIRST_PATIENCE);
    resumption.time_limit = Some(FIRST_PATIENCE);
    resumption.node_limit = Some(NODES_PER_ITERATION);
    let costs: f64 = stage.costs.iter().map(|&cost| cost as f64).sum();
    let node_bytes = (program.rows.len() + program.columns.len() + 500) as u64;

    let mut outcome = model.solve_with(options)?;
    let mut offered = f64::INFINITY;
    loop {
        if let Some(solution) = outcome.solution().filter(|found| found.objective() < offered) {
            let file = |choices: &Vec<usize>| {
                let chosen = choices.iter().position(|&y| solution.var_value(variables[y]) > 0.5);
                FileIndex::new(chosen.unwrap_or(0))
            };
            offered = solution.objective();
            offer(reduced, &program.choices.iter().map(file).collect(), search);
        }
        if let Some(bound) = outcome.stats().best_bound {
            // Ten times microlp's tolerance, on each variable and on the whole.
            let proved = (bound - 1e-6 * (bound.abs() + costs)).ceil().max(0.0) as Score;
            search.raise_bound(stage.settled + proved * stage.step);
        }
        if outcome.is_optimal() || !search.next_iteration() {
            return Ok(());
        }
        if outcome.stats().nodes_solved * node_bytes > MOST_BYTES {
            search.warn("`boolean_program` stopped at its limit on memory".to_owned());
            return Ok(());
        }
        if outcome.termination_reason() == TerminationReason::TimeLimit {
            // An interrupted node starts over, and would never end in the same time.
            resumption.time_limit = resumption.time_limit.map(|patience| patience * 2);
        }
        outcome = outcome.resume_with(resumption.clone())?;
    }
}
