//! The flow shop's vector kernels against scalar code, by tasks and machines.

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

fn main() {
    divan::main();
}
