//! One run of the beam, from the empty order to whole ones.

use rustc_hash::FxHashMap;

use super::expansion::{Child, Expander, Parent, expander};
use super::guide::{Guide, GuideParameters};
use super::node::{End, Layout, order_of};
use crate::families::flow_shop::instance::FlowShopObjective as Objective;
use crate::families::flow_shop::narrow::{MOST_LANES, set_bits};
use crate::families::flow_shop::rules;
use crate::families::flow_shop::shop::Plan;
use crate::model::{TaskIndex, Time};
use crate::search::{Random, Search, WorkMeter};

/// In a large shop a node chooses among the tasks of this many operations; the others wait.
const MOST_OPEN_OPERATIONS: usize = 1 << 16;
/// The choice also shrinks in a long order, so that a narrow beam soon gets to its end.
const MOST_CHILDREN_PER_PATH: usize = 1 << 23;
/// The children gathered per place in the beam, where only one of each set of tasks may stay.
const CANDIDATES_PER_PLACE: usize = 3;

/// The nodes of one depth.
#[derive(Default)]
struct Level {
    nodes: Vec<Time>,
    /// Per node: a bit for each column that it has yet to place, and a hash of what it has placed.
    open: Vec<u64>,
    hashes: Vec<u64>,
}

pub(super) struct Beam<'a> {
    layout: &'a Layout<'a>,
    expander: Box<dyn Expander + 'a>,
    guide: Guide,
    /// The tasks that some node may place next, and those that none may yet, the next one last.
    columns: Vec<TaskIndex>,
    waiting: Vec<TaskIndex>,
    level: Level,
    spare: Level,
    children: Vec<Child>,
    /// Per depth and node: its parent, and its choice of task and end.
    trail: Vec<Vec<(u32, u32)>>,
    best_of_set: FxHashMap<u64, usize>,
    /// Whether only one node of each set of tasks may stay.
    distinct: bool,
    /// Whether this run has dropped a node that its bound did not rule out.
    pub(super) has_dropped: bool,
    /// Over all runs.
    pub(super) work: usize,
    /// When the guide was fitted: the work done, and the tasks left.
    fitted: (usize, usize),
}

impl<'a> Beam<'a> {
    pub(super) fn new(layout: &'a Layout<'a>) -> Self {
        Self {
            layout,
            expander: expander(layout),
            guide: Guide::new(layout),
            columns: Vec::new(),
            waiting: Vec::new(),
            level: Level::default(),
            spare: Level::default(),
            children: Vec::new(),
            trail: Vec::new(),
            best_of_set: FxHashMap::default(),
            distinct: layout.shop.objective != Objective::Makespan,
            has_dropped: false,
            work: 0,
            fitted: (0, 0),
        }
    }

    pub(super) fn start(&mut self, random: &mut Random) {
        let shop = self.layout.shop;
        self.waiting = rules::first_order(shop);
        self.waiting.reverse();
        if !shop.objective.sums_tasks() && !shop.has_releases() {
            random.shuffle(&mut self.waiting);
        }
        self.columns.clear();
        self.trail.clear();
        self.level = Level { nodes: self.layout.root(), open: Vec::new(), hashes: vec![0] };
        self.fitted = (0, usize::MAX);
        self.has_dropped = false;
    }

    pub(super) fn tasks_left(&self) -> usize {
        self.layout.shop.task_count() - self.trail.len()
    }

    pub(super) fn size(&self) -> usize {
        self.level.hashes.len()
    }

    pub(super) fn bytes_per_node(&self) -> usize {
        let tasks = self.layout.shop.task_count();
        16 * self.layout.length + 9 * tasks + 2 * CANDIDATES_PER_PLACE * size_of::<Child>() + 100
    }

    fn most_open(&self) -> usize {
        let by_machines = (MOST_OPEN_OPERATIONS / self.layout.machines).clamp(256, 1024);
        by_machines.min(MOST_CHILDREN_PER_PATH / self.layout.shop.task_count()).max(128)
    }

    /// The work of expanding a node with this many tasks left.
    pub(super) fn work_per_node(&self, tasks_left: usize) -> usize {
        60 + self.layout.machines * (8 + tasks_left.min(self.most_open()) / 12)
    }

    fn words(&self) -> usize {
        self.columns.len().div_ceil(64)
    }

    /// The tasks that the first node has yet to place.
    fn left(&self) -> impl Iterator<Item = TaskIndex> {
        let open = set_bits(&self.level.open[..self.words()]).map(|column| self.columns[column]);
        open.chain(self.waiting.iter().rev().copied())
    }

    /// Goes one level down, unless the budget runs out.
    pub(super) fn deepen(
        &mut self,
        width: usize,
        parameters: GuideParameters,
        meter: &mut WorkMeter,
        search: &mut Search<'_, Plan>,
    ) {
        let layout = self.layout;
        let shop = self.layout.shop;
        let left = self.tasks_left();
        self.update_guide(parameters);
        let words = self.words();
        let work = self.work_per_node(left);
        let gathered =
            if self.distinct && width > 1 { CANDIDATES_PER_PLACE * width } else { width };
        let mut threshold = f32::INFINITY;
        let cutoff = search.best_score().saturating_sub(shop.offset);
        self.children.clear();
        let nodes =
            self.level.nodes.chunks_exact(layout.length).zip(self.level.open.chunks_exact(words));
        for ((node, open), number) in nodes.zip(0..) {
            if !meter.spend(work, search) {
                return;
            }
            let bounded = shop.objective == Objective::Makespan;
            let room = if bounded { cutoff - node[layout.bound()] } else { Time::MAX };
            let parent = Parent { number, node, open, room };
            self.expander.expand(parent, &self.guide, threshold, &mut self.children);
            if self.children.len() > 2 * gathered {
                threshold = keep_best(&mut self.children, gathered);
            }
        }
        self.work += work * self.size();
        self.has_dropped |= threshold.is_finite() || self.children.len() > width;
        self.has_dropped |= self.distinct || !self.waiting.is_empty();
        if self.distinct {
            self.keep_one_per_set();
        }
        keep_best(&mut self.children, width);
        self.grow();
    }

    fn update_guide(&mut self, parameters: GuideParameters) {
        let layout = self.layout;
        let left = self.tasks_left();
        let changed = self.update_columns();
        let fitting = 15 * layout.machines.pow(2) + left;
        let pricing = 3 * layout.machines * self.columns.len();
        let stale =
            self.work - self.fitted.0 > 8 * (fitting + pricing) || left + left / 8 < self.fitted.1;
        if stale {
            let tasks: Vec<TaskIndex> = self.left().collect();
            self.guide.fit(layout, parameters, &self.level.nodes, &tasks);
            self.work += fitting;
            self.fitted = (self.work, left);
        }
        if stale || changed {
            self.guide.price(layout, &self.columns);
            self.work += pricing;
        }
        self.guide.rebase(&self.level.nodes[..layout.length]);
    }

    /// Drops the columns that no node needs, and lets waiting tasks in, if that is worth the work.
    fn update_columns(&mut self) -> bool {
        let words = self.words();
        let mut needed = vec![0_u64; words];
        for open in self.level.open.chunks_exact(words.max(1)) {
            needed.iter_mut().zip(open).for_each(|(needed, open)| *needed |= open);
        }
        let count: usize = needed.iter().map(|word| word.count_ones() as usize).sum();
        let lacking = self.most_open().saturating_sub(self.tasks_left() - self.waiting.len());
        let worthwhile = if self.waiting.is_empty() {
            count.div_ceil(MOST_LANES) < self.columns.len().div_ceil(MOST_LANES)
        } else {
            lacking >= self.most_open() / 4
        };
        if !worthwhile {
            return false;
        }
        let mut moved_to = vec![0; self.columns.len()];
        let mut columns = Vec::new();
        for column in set_bits(&needed) {
            moved_to[column] = columns.len();
            columns.push(self.columns[column]);
        }
        columns.extend(self.waiting.drain(self.waiting.len().saturating_sub(lacking)..).rev());
        self.columns = columns;
        let new_words = self.words();
        let open = &mut self.spare.open;
        open.clear();
        open.resize(self.level.hashes.len() * new_words, 0);
        for (node, new) in open.chunks_exact_mut(new_words).enumerate() {
            let kept = set_bits(&self.level.open[node * words..][..words]).map(|old| moved_to[old]);
            kept.chain(count..self.columns.len()).for_each(|bit| new[bit / 64] |= 1 << (bit % 64));
        }
        std::mem::swap(&mut self.level.open, open);
        self.expander.set_columns(&self.columns);
        true
    }

    fn choice(&self, child: &Child) -> u32 {
        child.end.encode(self.columns[child.column as usize])
    }

    fn hash(&self, child: &Child) -> u64 {
        self.level.hashes[child.parent as usize]
            ^ Random::with_seed(self.choice(child).into()).u64(..)
    }

    /// Keeps the best child for each set of tasks, so that the beam stays diverse.
    fn keep_one_per_set(&mut self) {
        self.best_of_set.clear();
        let mut kept = 0;
        for position in 0..self.children.len() {
            let child = self.children[position];
            let hash = self.hash(&child);
            let place = *self.best_of_set.entry(hash).or_insert(kept);
            if place == kept || child.guide < self.children[place].guide {
                self.children[place] = child;
            }
            kept += usize::from(place == kept);
        }
        self.children.truncate(kept);
    }

    fn grow(&mut self) {
        let layout = self.layout;
        let words = self.words();
        let mut next = std::mem::take(&mut self.spare);
        next.nodes.clear();
        next.open.clear();
        next.hashes.clear();
        next.nodes.reserve_exact(self.children.len() * layout.length);
        for child in &self.children {
            let parent = child.parent as usize;
            let column = child.column as usize;
            let first = next.nodes.len();
            let first_word = next.open.len();
            let task = self.columns[column];
            next.nodes
                .extend_from_slice(&self.level.nodes[parent * layout.length..][..layout.length]);
            let node = &mut next.nodes[first..];
            let end = layout.place(node, task, child.end);
            node[layout.bound()] += child.rise;
            let terms = &layout.shop.terms[task];
            for (sum, end) in [(layout.cost(), end), (layout.expected(), self.guide.usual_end)] {
                node[sum] = node[sum].saturating_add(terms.cost(end));
            }
            next.open.extend_from_slice(&self.level.open[parent * words..][..words]);
            next.open[first_word + column / 64] ^= 1 << (column % 64);
            next.hashes.push(self.hash(child));
        }
        self.trail
            .push(self.children.iter().map(|child| (child.parent, self.choice(child))).collect());
        self.spare = std::mem::replace(&mut self.level, next);
    }

    /// The best whole order; if the run was cut short, the first node's with the rest in the
    /// middle.
    pub(super) fn order(&self) -> Option<Vec<TaskIndex>> {
        let nodes = self.level.nodes.chunks_exact(self.layout.length);
        let judged = if self.tasks_left() == 0 { self.size() } else { 1 };
        let best =
            nodes.take(judged).enumerate().min_by_key(|(_, node)| self.layout.final_value(node));
        let mut node = best?.0;
        let mut placed = Vec::with_capacity(self.trail.len());
        for level in self.trail.iter().rev() {
            let (parent, choice) = level[node];
            placed.push(End::decode(choice));
            node = parent as usize;
        }
        Some(order_of(placed.iter().rev().copied(), self.left()))
    }
}

/// Keeps the `count` best children, and gives a guide that no other child was below.
fn keep_best(children: &mut Vec<Child>, count: usize) -> f32 {
    if children.len() <= count {
        return f32::INFINITY;
    }
    let first_dropped =
        children.select_nth_unstable_by(count, |a, b| a.guide.total_cmp(&b.guide)).1.guide;
    children.truncate(count);
    first_dropped
}
