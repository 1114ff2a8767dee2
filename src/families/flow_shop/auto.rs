//! The portfolio: a short opening that settles easy cases, then proof and search in turn.

use super::beam::{self, Layout};
use super::instance::FlowShopObjective as Objective;
use super::local::{self, Recipe};
use super::shop::{Plan, Shop};
use super::{exact, greedy, rules};
use crate::search::Search;

/// Up to this many operations, a proof usually takes less time than starting a thread.
const TINY: usize = 30;
/// Up to here the opening, and the Greedy Scheduler, take a few milliseconds.
const SMALL: usize = 1000;
const OPENING_WORK: usize = 4_000_000;
const OPENING_ROUNDS: usize = 20;
/// The shares of what is left for each turn of proof and search.
const TURNS: [f64; 3] = [0.03, 0.15, 1.0];

pub(super) fn solve(shop: &Shop, search: &mut Search<'_, Plan>) {
    if rules::johnson_is_exact(shop) {
        return rules::johnson(shop, search);
    }
    let mut proof = exact::tree_search(shop);
    let operations = shop.durations.len();
    if operations <= TINY && search.within(0.3, |search| proof.advance(1, search)) {
        return;
    }
    if operations <= SMALL {
        search.within(0.2, |search| open(shop, search));
        search.within(0.25, |search| greedy::solve(shop, None, search));
        let share = proof_share(shop, search).min(0.1);
        if search.within(share, |search| proof.advance(OPENING_ROUNDS, search)) {
            return;
        }
    }
    let hopeful =
        exact::takes(shop) && (exact::is_two_ended(shop) || proof_share(shop, search) > 0.0);
    let mut width = 1;
    for turn in if hopeful { &TURNS[..] } else { &[1.0] } {
        let proved = search.within(*turn, |search| {
            let share = proof_share(shop, search);
            search.within(share, |search| proof.advance(usize::MAX, search)) || {
                improve(shop, &mut width, search);
                false
            }
        });
        if proved {
            return;
        }
    }
}

fn open(shop: &Shop, search: &mut Search<'_, Plan>) {
    shop.with_one_order(search, |shop, search| {
        let layout = Layout::new(shop);
        beam::widen(&layout, 1..=4, search);
        search.portfolio(|search| {
            search.within(0.5, |search| beam::widen(&layout, 16..=64, search));
            local::improve_one_order(
                shop,
                Recipe { work: Some(OPENING_WORK), ..Recipe::default() },
                search,
            );
        });
    });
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

/// Beams from `width` on, beams on stretches, iterated greedy and overtaking, each on all threads.
fn improve(shop: &Shop, width: &mut usize, search: &mut Search<'_, Plan>) {
    search.within(one_order_share(shop), |search| {
        shop.with_one_order(search, |shop, search| {
            if shop.machine_count() <= beam::MOST_MACHINES {
                let layout = Layout::new(shop);
                let widen = |search: &mut Search<'_, Plan>| {
                    beam::widen(&layout, *width..=usize::MAX, search)
                };
                *width = search.within(beam_share(shop), |search| search.portfolio(widen))[0];
                if shop.objective == Objective::Makespan && shop.task_count() > 32 {
                    search.within(if shop.has_releases() { 0.3 } else { 0.7 }, |search| {
                        search.portfolio(|search| beam::rework(shop, search))
                    });
                }
            } else {
                search.within(0.5, |search| local::neh(shop, search));
            }
            search.portfolio(|search| local::improve_one_order(shop, Recipe::default(), search));
        });
    });
    if shop.invites_overtaking() {
        search.portfolio(|search| local::improve_orders(shop, Recipe::default(), search));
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
