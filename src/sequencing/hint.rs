//! What an earlier plan says of each operation. It may be partial, stale or invalid.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{Flow, Key, Lot, Shop};
use crate::model::{Lists, MachineIndex, NEVER, TaskIndex, Time, Timetable};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Planned {
    pub(crate) start: Time,
    pub(crate) end: Time,
    /// Of its first piece in the plan, which orders operations of no length that coincide.
    pub(crate) position: u32,
    pub(crate) machine: MachineIndex,
}

impl Planned {
    /// For an operation that the plan lacks, which so comes after all others.
    pub(crate) const ABSENT: Self =
        Self { start: NEVER, end: NEVER, position: 0, machine: MachineIndex::new(0) };

    pub(crate) fn is_present(&self) -> bool {
        self.start < NEVER
    }

    pub(crate) fn priority(&self) -> (Time, Time, u32) {
        (self.start, self.end, self.position)
    }
}

pub(crate) struct Hint {
    /// By [`Shop::index`].
    pub(crate) operations: Vec<Planned>,
    batches: Vec<Lot>,
}

impl Hint {
    /// Lost pieces, and those of operations that the shop lacks, are left out.
    pub(crate) fn new(shop: &Shop, plan: &Timetable) -> Self {
        let mut operations = vec![Planned::ABSENT; shop.operation_count()];
        for (position, piece) in (0..).zip(&plan.pieces).filter(|(_, piece)| !piece.lost) {
            let Some(key) = shop.key_of(piece.key()) else { continue };
            let planned = &mut operations[shop.index(key)];
            let end = if planned.is_present() { planned.end.max(piece.end) } else { piece.end };
            if piece.start < planned.start {
                *planned = Planned { start: piece.start, end, position, machine: piece.machine };
            }
            planned.end = end;
        }
        let batches = plan.batches.iter().map(|&(task, size)| Lot { task, size }).collect();
        Self { operations, batches }
    }

    pub(crate) fn of(&self, shop: &Shop, key: Key) -> Planned {
        self.operations[shop.index(key)]
    }

    /// The valid lots nearest to the plan's; none where each machine has its own order. Operations
    /// that `is_exempt` names say nothing of the order.
    pub(crate) fn lots(&self, shop: &Shop, is_exempt: impl Fn(Key) -> bool) -> Vec<Lot> {
        match shop.flow {
            Flow::Free => Vec::new(),
            Flow::Batches(rules) => rules.conform(shop, &self.batches),
            Flow::OneOrder => {
                let order = self.task_order(shop, is_exempt).into_iter();
                order.map(|task| Lot { task, size: 1 }).collect()
            }
        }
    }

    /// One order that agrees with every machine's queue, as far as there is one.
    fn task_order(&self, shop: &Shop, is_exempt: impl Fn(Key) -> bool) -> Vec<TaskIndex> {
        let times =
            |task| shop.keys_of(task).map(|key| self.of(shop, key)).map(|p| (p.start, p.end));
        let mut by_time: Vec<TaskIndex> = shop.tasks().collect();
        by_time.sort_by(|&first, &second| times(first).cmp(times(second)));
        let has_skips = shop.operation_count() < by_time.len() * shop.machine_count();
        if !has_skips && !shop.keys().any(&is_exempt) {
            return by_time;
        }
        let mut queues = vec![Vec::new(); shop.machine_count()];
        for (rank, &task) in (0_u32..).zip(&by_time) {
            for planned in
                shop.keys_of(task).filter(|&key| !is_exempt(key)).map(|k| self.of(shop, k))
            {
                if planned.is_present() {
                    queues[planned.machine].push((planned.priority(), rank));
                }
            }
        }
        let mut edges = Vec::new();
        for queue in &mut queues {
            queue.sort_unstable();
            edges.extend(queue.windows(2).map(|pair| (pair[0].1, pair[1].1)));
        }
        let ranks = least_order_after(by_time.len(), edges);
        ranks.into_iter().map(|rank| by_time[rank as usize]).collect()
    }
}

/// The numbers below `count`, each as early as the edges allow. A cycle is broken at its least.
fn least_order_after(count: usize, edges: Vec<(u32, u32)>) -> Vec<u32> {
    let mut waiting = vec![0_u32; count];
    edges.iter().for_each(|&(_, to)| waiting[to as usize] += 1);
    let successors = Lists::grouped(count, edges);
    let mut all = 0..count as u32;
    let is_free = |&number: &u32| waiting[number as usize] == 0;
    let mut available: BinaryHeap<_> = all.clone().filter(is_free).map(Reverse).collect();
    let mut is_listed = vec![false; count];
    let mut order = Vec::with_capacity(count);
    while let Some(number) = available.pop().map(|least| least.0).or_else(|| all.next()) {
        if std::mem::replace(&mut is_listed[number as usize], true) {
            continue;
        }
        order.push(number);
        for &next in successors.get(number as usize) {
            waiting[next as usize] -= 1;
            if waiting[next as usize] == 0 {
                available.push(Reverse(next));
            }
        }
    }
    order
}
