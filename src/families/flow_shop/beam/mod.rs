//! Iterative beam search on one order for all machines, after Libralesso, Focke, Secardin and Jost.

mod expansion;
mod guide;
mod node;
pub(super) mod reference;
mod run;

use std::ops::RangeInclusive;

use guide::GuideParameters;
pub(super) use node::{End, Layout, order_of};
use run::Beam;

use super::shop::{Plan, Shop};
use crate::search::{Search, WorkMeter};

/// Fitting the guide takes time and memory by the square of this.
pub(super) const MOST_MACHINES: usize = 1000;
/// For all threads together.
const MOST_BYTES: usize = 256 << 20;
/// Each run is this many times wider than the last.
const GROWTH: usize = 4;
/// The share of its budget by which a run plans to end.
const DEADLINE: f64 = 0.98;
/// Until this share of the budget is spent, the pace is too uncertain to plan by.
const LEAST_MEASURED_SHARE: f64 = 0.002;
const STRETCH_LENGTHS: RangeInclusive<usize> = 20..=80;
const FIRST_STRETCH_WIDTH: usize = 32;
/// Beams on stretches widen by this for each pass over the whole order that gains nothing.
const WIDTH_PER_FAILURE: usize = 4;

/// Runs ever wider beams, up to the last of `widths`, and gives the widest. When the budget has no
/// room for two more runs, the next one takes all that is left, and narrows as needed to end in
/// time.
pub(super) fn widen(
    layout: &Layout<'_>,
    widths: RangeInclusive<usize>,
    search: &mut Search<'_, Plan>,
) -> usize {
    if search.finished() {
        return *widths.start();
    }
    let shop = layout.shop;
    let mut beam = Beam::new(layout);
    let limit = (MOST_BYTES / search.threads() / beam.bytes_per_node()).clamp(1, *widths.end());
    let mut width = limit.min(*widths.start());
    let mut widest = 0;
    let mut meter = WorkMeter::new(shop.work_per_iteration());
    let began = search.spent();
    loop {
        let mut parameters = GuideParameters::usual(layout);
        if search.thread() > 0 || width <= widest || shop.has_releases() || shop.restricted {
            parameters = parameters.varied(layout, &mut search.random);
        }
        beam.start(&mut search.random);
        while beam.tasks_left() > 0 && beam.size() > 0 && !meter.is_spent() {
            let affordable = affordable(&beam, beam.tasks_left(), began, search.spent());
            beam.deepen(affordable.clamp(1, width), parameters, &mut meter, search);
        }
        if let Some(order) = beam.order() {
            shop.offer(Plan::single(order), search);
        }
        let exhausted = !beam.has_dropped && !meter.is_spent();
        if exhausted && shop.one_order_suffices() {
            shop.prove(search.best_score(), search);
        }
        widest = widest.max(width);
        let affordable = affordable(&beam, shop.task_count(), began, search.spent());
        let done = width == *widths.end() || widths.start() == widths.end();
        if done || exhausted || meter.is_spent() || affordable <= widest / GROWTH {
            return widest;
        }
        let is_last = affordable < width * GROWTH * (GROWTH + 1);
        width = limit.min(if is_last { affordable } else { width * GROWTH });
    }
}

/// For the makespan: orders random stretches of the best plan anew, with beams that widen as gains
/// grow rare. The rest of the plan gives a stretch exact heads and tails.
pub(super) fn improve_stretches(shop: &Shop, search: &mut Search<'_, Plan>) {
    let tasks = shop.task_count();
    let mut failures = 0_usize;
    while search.next_iteration() {
        let order = shop.best_order(search);
        let before = search.best_score();
        let length = search.random.usize(STRETCH_LENGTHS).min(tasks * 3 / 4);
        // The two ends of a plan matter most, and so get more than their share.
        let first = search.random.usize(..tasks).saturating_sub(length / 2).min(tasks - length);
        let width = FIRST_STRETCH_WIDTH + WIDTH_PER_FAILURE * failures * length / tasks;
        widen(&Layout::new(&shop.window(&order, first..first + length)), width..=width, search);
        failures = if search.best_score() < before { failures / 2 } else { failures + 1 };
    }
}

/// The width at which `tasks` more levels would use up the budget, at the pace since `began`.
fn affordable(beam: &Beam<'_>, tasks: usize, began: f64, spent: f64) -> usize {
    if spent < began + LEAST_MEASURED_SHARE && spent < DEADLINE {
        return usize::MAX;
    }
    let work_left = beam.work as f64 * (DEADLINE - spent) / (spent - began);
    let per_node = beam.work_per_node(tasks / 2) as f64;
    (work_left / per_node / tasks as f64) as usize
}
