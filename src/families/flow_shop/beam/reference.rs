//! The expansion kernel beside scalar code that gives the same, for tests and benchmarks.

use super::expansion::{Child, Expander, Parent, SAMPLE, dot, expander, summing_shift};
use super::guide::{Guide, GuideParameters};
use super::node::{End, Layout};
use crate::families::flow_shop::narrow::{all_bits, set_bits};
use crate::model::{Score, TaskIndex, Time};
use crate::search::SortByNumber;

/// The children that a beam would usually keep of one node.
const KEPT: usize = 4;

/// Expands a node with a task at each end, and gives its best children's choices and rises.
pub(in crate::families::flow_shop) fn expand_a_node<'a>(
    layout: &'a Layout<'a>,
    vector: bool,
) -> Box<dyn FnMut() -> Vec<Score> + 'a> {
    let mut node = layout.root();
    let mut columns = layout.shop.tasks().collect::<Vec<_>>();
    for (end, task) in End::BOTH.into_iter().zip(columns.split_off(columns.len() - 2)) {
        layout.place(&mut node, task, end);
    }
    node[layout.bound()] = layout.spans(&node).fold(node[layout.bound()], Time::max);
    let open = all_bits(columns.len());
    let mut guide = Guide::new(layout);
    guide.fit(layout, GuideParameters::usual(layout), &node, &columns);
    guide.price(layout, &columns);
    guide.rebase(&node);

    let plain =
        || Box::new(Plain { layout, columns: columns.clone(), shift: summing_shift(layout) });
    let mut children = Vec::new();
    let room = Time::MAX;
    plain().expand(
        Parent { number: 0, node: &node, open: &open, room },
        &guide,
        f32::INFINITY,
        &mut children,
    );
    children.sort_by_float(|child| child.guide.into());
    let threshold = children.get(KEPT).map_or(f32::INFINITY, |child| child.guide);
    let mut kernel = if vector { expander(layout) } else { plain() };
    kernel.set_columns(&columns);
    Box::new(move || {
        children.clear();
        kernel.expand(
            Parent { number: 0, node: &node, open: &open, room },
            &guide,
            threshold,
            &mut children,
        );
        children
            .iter()
            .flat_map(|child| [child.column.into(), child.end as Score, child.rise])
            .collect()
    })
}

/// Times each child on the clock, one after another.
struct Plain<'a> {
    layout: &'a Layout<'a>,
    columns: Vec<TaskIndex>,
    shift: u32,
}

impl Plain<'_> {
    /// Visits the idle time that a task adds at each step, and gives the bound's rise.
    #[inline(always)]
    fn sweep(
        &self,
        node: &[Time],
        spans: &[Time],
        task: TaskIndex,
        end: End,
        mut visit: impl FnMut(usize, Time),
    ) -> Time {
        let layout = self.layout;
        let row = self.layout.shop.row(task);
        let release = layout.shop.terms[task].release;
        let own_bound = node[layout.bound()];
        let mut time = if end == End::Front { release } else { 0 };
        let mut bound = own_bound;
        for (step, &reach) in node[layout.reach(end)].iter().enumerate() {
            let machine = layout.machine(end, step);
            let idle = (time - reach).max(0);
            bound = bound.max(spans[machine] + idle);
            time = reach + idle + row[machine];
            visit(step, idle);
        }
        if end == End::Back { bound.max(time + release) - own_bound } else { bound - own_bound }
    }
}

impl Expander for Plain<'_> {
    fn set_columns(&mut self, tasks: &[TaskIndex]) {
        tasks.clone_into(&mut self.columns);
    }

    fn expand(
        &mut self,
        parent: Parent<'_>,
        guide: &Guide,
        threshold: f32,
        children: &mut Vec<Child>,
    ) {
        let layout = self.layout;
        let node = parent.node;
        let spans: Vec<Time> = layout.spans(node).collect();

        let height = |end| {
            let sample = set_bits(parent.open).take_while(|&column| column < SAMPLE);
            sample
                .map(|column| {
                    self.sweep(node, &spans, self.columns[column], end, |_, _| {}) >> self.shift
                })
                .sum::<Time>()
        };
        let end = if guide.both_ends && height(End::Back) > height(End::Front) {
            End::Back
        } else {
            End::Front
        };
        let own = (dot(node, &guide.factors) - guide.baseline) as f32;
        for column in set_bits(parent.open) {
            let mut value = guide.prices[end as usize][column];
            let mut last = 0;
            let rise = self.sweep(node, &spans, self.columns[column], end, |step, idle| {
                value += guide.idle_weights[end as usize][step] * idle as f32;
                last = idle;
            });
            value += guide.rise_weight * rise as f32;
            value += guide.weights[column]
                * (node[layout.machines - 1] as f32 + last as f32 - guide.dues[column]).max(0.0);
            if value < threshold - own {
                children.push(Child {
                    guide: own + value,
                    parent: parent.number,
                    column: column as u32,
                    end,
                    rise,
                });
            }
        }
    }
}
