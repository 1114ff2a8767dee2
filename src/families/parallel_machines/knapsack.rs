//! The 0-1 knapsack by dynamic programming, with what it costs to overrule each decision.

#[derive(Clone, Copy)]
pub(super) struct Item {
    pub(super) size: usize,
    pub(super) value: i32,
}

/// Sizes must not exceed the capacity, and the values' sum must fit an `i32`.
#[derive(Default)]
pub(super) struct Knapsack {
    pub(super) items: Vec<Item>,
    width: usize,
    /// Row k: for each capacity, the best value of the first k items.
    table: Vec<i32>,
    later: Vec<i32>,
    spare: Vec<i32>,
}

impl Knapsack {
    pub(super) fn solve(&mut self, capacity: usize) -> i32 {
        self.width = capacity + 1;
        let cells = self.cells();
        if self.table.len() < cells {
            self.table.resize(cells, 0);
        }
        self.table[..self.width].fill(0);
        for (row, &item) in self.items.iter().enumerate() {
            let (before, after) = self.table[row * self.width..].split_at_mut(self.width);
            add(item, before, &mut after[..self.width]);
        }
        self.table[cells - 1]
    }

    pub(super) fn cells(&self) -> usize {
        (self.items.len() + 1) * self.width
    }

    /// The positions of the items of a best packing.
    pub(super) fn packed(&self) -> impl Iterator<Item = usize> {
        let mut room = self.width - 1;
        (0..self.items.len()).rev().filter(move |&row| {
            let cell = row * self.width + room;
            let taken = self.table[cell + self.width] > self.table[cell];
            room -= if taken { self.items[row].size } else { 0 };
            taken
        })
    }

    /// Reports each item's position, with the value lost by forcing it in, and by forcing it out.
    pub(super) fn regrets(&mut self, mut report: impl FnMut(usize, i32, i32)) {
        let best = self.table[self.cells() - 1];
        self.later.clear();
        self.later.resize(self.width, 0);
        self.spare.resize(self.width, 0);
        for (row, &item) in self.items.iter().enumerate().rev() {
            // `later` holds the best values of the later items, from the greatest capacity down. So
            // equal positions in it and in a row of the table make up the whole capacity.
            let earlier = &self.table[row * self.width..][..self.width];
            let joined = |later: &[i32]| {
                earlier.iter().zip(later).fold(0, |best, (first, second)| best.max(first + second))
            };
            let with = joined(&self.later[item.size..]) + item.value;
            report(row, best - with, best - joined(&self.later));
            self.spare.copy_from_slice(&self.later);
            for (cell, smaller) in self.later.iter_mut().zip(&self.spare[item.size..]) {
                *cell = (*cell).max(smaller + item.value);
            }
        }
    }
}

fn add(item: Item, before: &[i32], after: &mut [i32]) {
    after[..item.size].copy_from_slice(&before[..item.size]);
    let pairs = before[item.size..].iter().zip(before);
    for (cell, (without, smaller)) in after[item.size..].iter_mut().zip(pairs) {
        *cell = (*without).max(smaller + item.value);
    }
}
