//! The tabu list: the orders and machines that recent moves gave up, and that may not return yet.

use crate::model::MachineIndex;
use crate::sequencing::OperationIndex;

/// Only some dozen entries are in force at a time, so a small hash table that ignores collisions
/// serves any size of shop, and stays in the fastest cache.
const SLOT_BITS: u32 = 12;

pub(super) struct TabuList {
    /// Per slot: the step from which it is free again.
    expiries: Box<[u32; 1 << SLOT_BITS]>,
    step: u32,
}

impl TabuList {
    pub(super) fn new() -> Self {
        Self { expiries: Box::new([0; 1 << SLOT_BITS]), step: 0 }
    }

    pub(super) fn clear(&mut self) {
        self.expiries.fill(0);
        self.step = 0;
    }

    pub(super) fn advance(&mut self) {
        self.step += 1;
        if self.step > u32::MAX / 2 {
            self.clear();
        }
    }

    pub(super) fn forbid_order(
        &mut self,
        first: OperationIndex,
        second: OperationIndex,
        tenure: u32,
    ) {
        self.expiries[slot(first, second.get() as u32)] = self.step + tenure;
    }

    #[inline(always)]
    pub(super) fn forbids_order(&self, first: OperationIndex, second: OperationIndex) -> bool {
        self.expiries[slot(first, second.get() as u32)] > self.step
    }

    pub(super) fn forbid_machine(
        &mut self,
        operation: OperationIndex,
        machine: MachineIndex,
        tenure: u32,
    ) {
        self.expiries[slot(operation, key(machine))] = self.step + tenure;
    }

    #[inline(always)]
    pub(super) fn forbids_machine(&self, operation: OperationIndex, machine: MachineIndex) -> bool {
        self.expiries[slot(operation, key(machine))] > self.step
    }
}

/// Takes the place of the second operation. No operation has so high a number.
fn key(machine: MachineIndex) -> u32 {
    !(machine.get() as u32)
}

/// Fibonacci hashing.
#[inline(always)]
fn slot(operation: OperationIndex, other: u32) -> usize {
    let pair = u64::from(other) << 32 | operation.get() as u64;
    (pair.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (u64::BITS - SLOT_BITS)) as usize
}
