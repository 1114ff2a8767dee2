//! `auto`: a short opening that settles easy cases, then exact and heuristic search in turn.

use std::ops::RangeInclusive;

use super::beam::{self, Layout};
use super::instance::FlowShopObjective as Objective;
use super::local::{self, Recipe};
use super::shop::{Plan, Shop};
use super::{exact, greedy, rules};
use crate::search::{Search, TreeSearch};

/// How `auto` divides its budget. A share is of what is left when its step begins. The shares that
/// depend on the shop are in the functions at the end of this file.
struct Tuning {
    /// Up to this many operations, a proof usually takes less time than starting a thread.
    tiny_operations: usize,
    tiny_proof_share: f64,
    /// Up to this many, the opening and the Greedy Scheduler take a few milliseconds.
    small_operations: usize,
    /// For the opening's beams and iterated greedy together.
    opening_share: f64,
    /// The widths of its beams before the threads start, and on each thread.
    narrow_widths: RangeInclusive<usize>,
    opening_widths: RangeInclusive<usize>,
    opening_beam_share: f64,
    /// The most work of its iterated greedy, per thread.
    opening_work: usize,
    greedy_share: f64,
    /// The most that the opening gives to the exact search.
    opening_proof_share: f64,
    opening_proof_rounds: usize,
    /// For each turn of exact and heuristic search.
    turn_shares: [f64; 3],
    /// For NEH, in a shop with too many machines for a beam.
    neh_share: f64,
    /// Above this many tasks, beams on stretches of the best order improve the makespan.
    stretch_tasks: usize,
    stretch_share: f64,
    /// Less, since a beam's guide knows no releases.
    stretch_share_with_releases: f64,
}

const TUNING: Tuning = Tuning {
    tiny_operations: 30,
    tiny_proof_share: 0.3,
    small_operations: 1000,
    opening_share: 0.2,
    narrow_widths: 1..=4,
    opening_widths: 16..=64,
    opening_beam_share: 0.5,
    opening_work: 4_000_000,
    greedy_share: 0.25,
    opening_proof_share: 0.1,
    opening_proof_rounds: 20,
    turn_shares: [0.03, 0.15, 1.0],
    neh_share: 0.5,
    stretch_tasks: 32,
    stretch_share: 0.7,
    stretch_share_with_releases: 0.3,
};

pub(super) fn solve(shop: &Shop, search: &mut Search<'_, Plan>) {
    if rules::johnson_is_exact(shop) {
        return rules::johnson(shop, search);
    }
    let mut tree = exact::tree_search(shop);
    if opening_proves(shop, &mut tree, search) {
        return;
    }
    let may_prove =
        exact::takes(shop) && (exact::is_two_ended(shop) || proof_share(shop, search) > 0.0);
    let turn_shares: &[f64] = if may_prove { &TUNING.turn_shares } else { &[1.0] };
    let mut beam_width = 1;
    for &share in turn_shares {
        if search.within(share, |search| turn_proves(shop, &mut tree, &mut beam_width, search)) {
            return;
        }
    }
}

/// Gives a small shop a short run of each method, and tells whether the tree is exhausted.
fn opening_proves(
    shop: &Shop,
    tree: &mut TreeSearch<'_, Plan>,
    search: &mut Search<'_, Plan>,
) -> bool {
    let operations = shop.durations.len();
    if operations <= TUNING.tiny_operations
        && search.within(TUNING.tiny_proof_share, |search| tree.advance(1, search))
    {
        return true;
    }
    if operations > TUNING.small_operations {
        return false;
    }
    search.within(TUNING.opening_share, |search| shop.with_one_order(search, find_first_order));
    search.within(TUNING.greedy_share, |search| greedy::solve(shop, None, search));
    let share = proof_share(shop, search).min(TUNING.opening_proof_share);
    search.within(share, |search| tree.advance(TUNING.opening_proof_rounds, search))
}

fn find_first_order(shop: &Shop, search: &mut Search<'_, Plan>) {
    let layout = Layout::new(shop);
    beam::widen(&layout, TUNING.narrow_widths, search);
    let recipe = Recipe { work: Some(TUNING.opening_work), ..Recipe::default() };
    search.portfolio(|search| {
        search.within(TUNING.opening_beam_share, |search| {
            beam::widen(&layout, TUNING.opening_widths, search)
        });
        local::improve_one_order(shop, recipe, search);
    });
}

/// Resumes the exact search. Unless that exhausts the tree, improves the best plan: first with one
/// order on all machines, and then with overtaking.
fn turn_proves(
    shop: &Shop,
    tree: &mut TreeSearch<'_, Plan>,
    beam_width: &mut usize,
    search: &mut Search<'_, Plan>,
) -> bool {
    if search.within(proof_share(shop, search), |search| tree.advance(usize::MAX, search)) {
        return true;
    }
    search.within(one_order_share(shop), |search| {
        shop.with_one_order(search, |shop, search| improve_order(shop, beam_width, search));
    });
    if shop.invites_overtaking() {
        search.portfolio(|search| local::improve_orders(shop, Recipe::default(), search));
    }
    false
}

/// Beams from `beam_width` on, then iterated greedy, each on all threads.
fn improve_order(shop: &Shop, beam_width: &mut usize, search: &mut Search<'_, Plan>) {
    if shop.machine_count() <= beam::MOST_MACHINES {
        *beam_width = run_beams(shop, *beam_width, search);
    } else {
        search.within(TUNING.neh_share, |search| local::neh(shop, search));
    }
    search.portfolio(|search| local::improve_one_order(shop, Recipe::default(), search));
}

/// Beams on the whole order, and then on stretches of it. Gives the width that the former reached.
fn run_beams(shop: &Shop, first_width: usize, search: &mut Search<'_, Plan>) -> usize {
    let layout = Layout::new(shop);
    let widths = search.within(beam_share(shop), |search| {
        search.portfolio(|search| beam::widen(&layout, first_width..=usize::MAX, search))
    });
    if shop.objective == Objective::Makespan && shop.task_count() > TUNING.stretch_tasks {
        let share = if shop.has_releases() {
            TUNING.stretch_share_with_releases
        } else {
            TUNING.stretch_share
        };
        search.within(share, |search| {
            search.portfolio(|search| beam::improve_stretches(shop, search))
        });
    }
    widths[0]
}

/// The share of the budget that the tree deserves, by its size and by the gap to close.
fn proof_share(shop: &Shop, search: &Search<'_, Plan>) -> f64 {
    let tasks = shop.task_count();
    let best = search.best_score() as f64;
    let (likely, possible) = if exact::is_two_ended(shop) {
        (tasks <= 24, best - (search.bound() as f64) < 0.02 * best)
    } else if shop.one_order_suffices() {
        (tasks <= 16, tasks <= 30)
    } else {
        (shop.durations.len() <= 40, shop.durations.len() <= 80)
    };
    match (likely, possible) {
        _ if !exact::takes(shop) => 0.0,
        (true, _) => 0.9,
        (false, true) if tasks <= 200 => 0.2,
        // Even a few nodes of this tree raise the bound.
        _ if exact::is_two_ended(shop) => 0.02,
        _ => 0.0,
    }
}

/// Overtaking gains most on few tasks, and where tasks differ in urgency.
pub(super) fn one_order_share(shop: &Shop) -> f64 {
    match (shop.task_count(), shop.objective) {
        _ if !shop.invites_overtaking() => 1.0,
        (..=32, _) => 0.2,
        (..=64, _) => 0.35,
        (..=500, Objective::TotalTardiness) => 0.65,
        _ => 0.8,
    }
}

/// The beam wins on large shops, unless releases, weights or due dates mislead its guide.
fn beam_share(shop: &Shop) -> f64 {
    let alike =
        shop.terms.iter().all(|terms| (terms.weight, terms.due) == (shop.terms[0].weight, 0));
    match (shop.task_count(), shop.objective) {
        (1000.., _) | (400.., Objective::IdleTime | Objective::TotalTardiness) => 0.8,
        _ if shop.has_releases() || !alike => 0.15,
        (..=32, _) | (..=150, Objective::IdleTime) => 0.35,
        (_, Objective::IdleTime | Objective::Makespan) => 0.6,
        _ => 0.8,
    }
}
