//! The tree in which a branch sends one more lot through a pipeline.

use super::node::Node;
use crate::model::{Score, TaskIndex};
use crate::search::{Branch, Search, Tree};
use crate::sequencing::pipeline::{Head, append_lot, rules_of};
use crate::sequencing::{BatchRules, Lot, NO_GROUP, PlacedLot, Schedule};

pub(super) struct LotTree<'a> {
    node: Node<'a>,
    head: Head,
    lots: Vec<Lot>,
    /// Per task: the items in `lots`, and the rules for the rest.
    progress: Vec<(u32, BatchRules)>,
    /// Per lot: its task's progress before it.
    earlier_progress: Vec<(u32, BatchRules)>,
    /// Per task: the items of all tasks before it. A branch is named by this plus its size − 1.
    first_choices: Vec<u32>,
}

impl<'a> LotTree<'a> {
    pub(super) fn new(node: Node<'a>) -> Self {
        let problem = node.problem;
        let first_choice = |next: &mut u32, terms: &crate::sequencing::Terms| {
            Some(std::mem::replace(next, *next + terms.count))
        };
        let mut this = Self {
            node,
            head: Head::new(problem),
            lots: Vec::new(),
            progress: problem.shop.tasks().map(|task| (0, rules_of(problem, task))).collect(),
            earlier_progress: Vec::new(),
            first_choices: problem.shop.terms.iter().scan(0, first_choice).collect(),
        };
        for &lot in &problem.shifted_lots[..this.head.length.saturating_sub(1)] {
            this.push(lot);
        }
        this
    }

    fn push(&mut self, lot: Lot) {
        let (first_item, rules) = self.progress[lot.task];
        let group_before = self.lots.last().map_or(NO_GROUP, |last| last.task.get() as u32);
        let placed_lot = PlacedLot { task: lot.task, first_item, size: lot.size, group_before };
        let Node { problem, states, placed, totals, order, is_placed, .. } = &mut self.node;
        append_lot(problem, placed_lot, states, placed, |operation, times| {
            problem.add_to(totals, operation, times);
            order.push(operation);
            is_placed[operation] = true;
        });
        self.earlier_progress.push((first_item, rules));
        self.progress[lot.task] = (first_item + lot.size, rules.after(lot.size).unwrap_or(rules));
        self.lots.push(lot);
    }
}

impl Tree<Schedule> for LotTree<'_> {
    fn branch(&mut self, _cutoff: Score, branches: &mut Vec<Branch>) -> usize {
        let problem = self.node.problem;
        if !self.node.is_promising(0) {
            return problem.len();
        }
        for task in problem.shop.tasks() {
            let (done, rules) = self.progress[task];
            let left = problem.shop.terms[task].count - done;
            for size in 1..=left.min(rules.most) {
                let is_allowed = rules.after(size).is_some_and(|rest| rest.can_hold(left - size));
                if is_allowed && self.head.admits(self.lots.len(), Lot { task, size }) {
                    let choice = self.first_choices[task] + size - 1;
                    branches.push(Branch { bound: -Score::from(size), choice });
                }
            }
        }
        2 * problem.len()
    }

    fn enter(&mut self, choice: u32) {
        let task = TaskIndex::new(self.first_choices.partition_point(|&first| first <= choice) - 1);
        self.node.save();
        self.push(Lot { task, size: choice - self.first_choices[task] + 1 });
    }

    fn leave(&mut self) {
        self.node.restore();
        if let Some((lot, progress)) = self.lots.pop().zip(self.earlier_progress.pop()) {
            self.progress[lot.task] = progress;
        }
    }

    fn offer_leaf(&mut self, search: &mut Search<'_, Schedule>) -> bool {
        self.lots.len() >= self.head.length && self.node.offer(&self.lots, search)
    }

    fn cutoff(&self, search: &Search<'_, Schedule>) -> Score {
        self.node.cutoff(search)
    }
}
