//! The paper's second rival: a steady-state genetic algorithm whose genes are the batches.

use super::moves::Change;
use super::problem::{Batch, Plan, Problem};
use super::{fixed_batches, sizes};
use crate::input::{Parameter, ParameterKind, Parameters};
use crate::model::Score;
use crate::search::{Random, Search};

pub(super) const PARAMETERS: &[Parameter] = &[
    Parameter::new("population", ParameterKind::Integer(2, 10_000), "Plans that live at once; 60."),
    Parameter::new(
        "mutation_rate",
        ParameterKind::Number(0.0, 1.0),
        "The chance that a child is changed at random; 0.8.",
    ),
];

/// Batches in the whole population, past which it stays smaller than asked for.
const MOST_GENES: usize = 8_000_000;
/// Batches × machines bred in one iteration.
const EFFORT: usize = 4_000;

pub(super) fn solve(problem: &Problem, parameters: &Parameters, search: &mut Search<'_, Plan>) {
    let size = parameters.integer("population").unwrap_or(60);
    let mutation_rate = parameters.number("mutation_rate").unwrap_or(0.8);
    fixed_batches::offer_unordered(problem, search);
    let Some((score, best)) = search.best() else { return };
    let mut population = vec![(score, best.to_vec())];
    let mut genes = 0;
    let mut change = Change::default();
    while search.next_iteration() {
        let mut effort = 0;
        while effort < EFFORT {
            let random = &mut search.random;
            let growing = population.len() < size && genes < MOST_GENES;
            let mut child = if growing {
                sizes::random_plan(problem, random)
            } else {
                let parents = (tournament(&population, random), tournament(&population, random));
                cross(problem, parents.0, parents.1, random)
            };
            if random.f64() < mutation_rate
                && change.draw(problem, &child, random.usize(..child.len()), random)
            {
                child.splice(change.range.clone(), change.batches.iter().copied());
            }
            effort += child.len() * problem.ready.len() + population.len();
            let score = problem.score(&child);
            search.offer(score, || child.clone());
            if growing {
                genes += child.len();
                population.push((score, child));
            } else {
                admit(&mut population, score, child);
            }
        }
    }
}

/// The child takes the place of its equal, which keeps the population varied, or of the worst.
fn admit(population: &mut [(Score, Plan)], score: Score, child: Plan) {
    let rival = population.iter_mut().max_by_key(|(other, _)| (*other == score, *other));
    if let Some(rival) = rival.filter(|(other, _)| score <= *other) {
        *rival = (score, child);
    }
}

fn tournament<'a>(population: &'a [(Score, Plan)], random: &mut Random) -> &'a [Batch] {
    let [first, second] = [(); 2].map(|()| &population[random.usize(..population.len())]);
    if first.0 <= second.0 { &first.1 } else { &second.1 }
}

/// The start of one parent, then the other items as the other parent orders and batches them.
fn cross(problem: &Problem, mother: &[Batch], father: &[Batch], random: &mut Random) -> Plan {
    let mut wishes = mother[..random.usize(1..=mother.len())].to_vec();
    let mut taken = vec![0; problem.lots.len()];
    for batch in &wishes {
        taken[batch.task] += batch.size;
    }
    for &Batch { task, size } in father {
        let skipped = size.min(taken[task]);
        taken[task] -= skipped;
        if skipped < size {
            wishes.push(Batch { task, size: size - skipped });
        }
    }
    sizes::assemble(problem, &wishes, u32::MAX)
}
