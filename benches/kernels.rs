//! The flow shop's vector kernels against scalar code, and the job shop's tabu search, by tasks and
//! machines.

use divan::Bencher;
use taktd::Kernel;

const SIZES: [(usize, usize); 4] = [(30, 9), (100, 20), (200, 20), (800, 60)];

macro_rules! compare {
    ($($name:ident: $kernel:ident,)*) => {$(
        mod $name {
            use super::{Bencher, Kernel, SIZES};

            #[divan::bench(args = SIZES, max_time = 0.2)]
            fn scalar(bencher: Bencher<'_, '_>, size: (usize, usize)) {
                Kernel::$kernel.run(size, false, |kernel| bencher.bench_local(kernel));
            }

            #[divan::bench(args = SIZES, max_time = 0.2)]
            fn vector(bencher: Bencher<'_, '_>, size: (usize, usize)) {
                Kernel::$kernel.run(size, true, |kernel| bencher.bench_local(kernel));
            }
        }
    )*};
}

compare! {
    beam_expansion: Expansion,
    makespan_insertion: MakespanInsertion,
    idle_time_insertion: IdleTimeInsertion,
    completion_time_insertion: CompletionInsertion,
}

/// An item is one move: its choice among all of a critical path, and the timing after it.
mod tabu_search {
    use divan::counter::ItemsCount;

    use super::Bencher;

    /// A classic shop with many more tasks than machines soon has no move left to measure.
    const SHOPS: [(usize, usize); 3] = [(10, 10), (15, 15), (30, 20)];

    fn moves(bencher: Bencher<'_, '_>, kind: &str, size: (usize, usize)) {
        let bencher = bencher.counter(ItemsCount::new(1_usize));
        taktd::with_tabu_move(kind, size, |one_move| bencher.bench_local(one_move));
    }

    #[divan::bench(args = SHOPS, sample_size = 200)]
    fn classic(bencher: Bencher<'_, '_>, size: (usize, usize)) {
        moves(bencher, "classic", size);
    }

    #[divan::bench(args = SHOPS, sample_size = 200)]
    fn flexible(bencher: Bencher<'_, '_>, size: (usize, usize)) {
        moves(bencher, "flexible", size);
    }
}

fn main() {
    divan::main();
}
