//! The random numbers from which Taillard's benchmarks are drawn: Park and Miller's generator.

const MULTIPLIER: u64 = 16807;
const MODULUS: u64 = (1 << 31) - 1;

pub(super) struct TaillardRandom {
    state: u64,
}

impl TaillardRandom {
    pub(super) fn new(seed: u64) -> Self {
        Self { state: seed }
    }

    /// Both ends are included.
    pub(super) fn between(&mut self, least: u64, most: u64) -> u64 {
        self.state = self.state * MULTIPLIER % MODULUS;
        least + (most - least + 1) * self.state / MODULUS
    }
}
