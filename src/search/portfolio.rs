//! Runs a solver on all of a job's threads at once.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, OnceLock};

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::handle::Budget;
use super::lockstep::Lockstep;
use super::{Random, Search, lock};

/// A job's threads besides its first. They start when first needed, which tiny jobs never do.
pub(super) struct Crew {
    size: usize,
    pool: OnceLock<Option<ThreadPool>>,
}

impl Crew {
    pub(super) fn new(threads: usize) -> Self {
        Self { size: threads.saturating_sub(1), pool: OnceLock::new() }
    }

    /// `None` also when the system refuses more threads: the job then runs on one.
    fn pool(&self) -> Option<&ThreadPool> {
        let builder = || ThreadPoolBuilder::new().thread_name(|index| format!("search-{index}"));
        let build = || (self.size > 0).then(|| builder().num_threads(self.size).build().ok());
        self.pool.get_or_init(|| build().flatten()).as_ref()
    }
}

/// Lets the other threads go on when this one returns, and stops them when it panics.
struct Member<'a, P>(Search<'a, P>);

impl<P> Drop for Member<'_, P> {
    fn drop(&mut self) {
        let search = &mut self.0;
        if std::thread::panicking() {
            search.incumbent.abandoned.store(true, Relaxed);
        }
        if let Some((lockstep, seat)) = search.lockstep {
            lockstep.leave(seat, std::mem::take(&mut search.findings), search.incumbent);
        }
    }
}

impl<P: Send + Sync> Search<'_, P> {
    /// Runs `solver` once on every thread, each with random numbers and a share of the iterations
    /// of its own, and gives the results in the order of [`Search::thread`]. Inside a portfolio,
    /// or with nothing left to spend, it runs on this thread alone.
    pub(crate) fn portfolio<R: Send>(
        &mut self,
        solver: impl Fn(&mut Search<'_, P>) -> R + Sync,
    ) -> Vec<R> {
        let results: Vec<Mutex<Option<R>>> =
            (0..self.threads.max(1)).map(|_| Mutex::default()).collect();
        self.run_on_all_threads(&|search| {
            let result = solver(search);
            *lock(&results[search.thread]) = Some(result);
        });
        results.iter().filter_map(|result| lock(result).take()).collect()
    }

    /// Takes a trait object, so that it is compiled once per type of plan and not per caller.
    fn run_on_all_threads(&mut self, solver: &(dyn Fn(&mut Search<'_, P>) + Sync)) {
        let Some(pool) = self.crew.filter(|_| !self.finished()).and_then(Crew::pool) else {
            let outer_thread = std::mem::replace(&mut self.thread, 0);
            let outer_threads = std::mem::replace(&mut self.threads, 1);
            let crew = self.crew.take();
            solver(self);
            self.thread = outer_thread;
            self.threads = outer_threads;
            self.crew = crew;
            return;
        };
        let Self { incumbent, outer_halted, budget, threads, .. } = *self;
        let left = self.iterations_left();
        let seed = self.random.u64(..);
        let lockstep = left.map(|_| Lockstep::new(threads));
        let iterations = AtomicU64::new(0);
        broadcast(pool, &|thread| {
            let share = |left: u64| {
                left / threads as u64 + u64::from((thread as u64) < left % threads as u64)
            };
            let began = std::time::Instant::now();
            let mut member = Member(Search {
                outer_halted,
                lockstep: lockstep.as_ref().map(|lockstep| (lockstep, thread)),
                budget: Budget {
                    began,
                    first_iteration: 0,
                    last_iteration: left.map(share),
                    ..budget
                },
                thread,
                threads,
                random: Random::with_seed(seed.wrapping_add(thread as u64)).fork(),
                ..Search::new(incumbent, None)
            });
            solver(&mut member.0);
            iterations.fetch_add(member.0.iterations, Relaxed);
        });
        self.iterations += iterations.into_inner();
    }
}

/// Calls `run` with each thread's number: 0 for this one, and from 1 on for those of the pool.
fn broadcast(pool: &ThreadPool, run: &(dyn Fn(usize) + Sync)) {
    pool.in_place_scope(|scope| {
        scope.spawn_broadcast(|_, context| run(context.index() + 1));
        run(0);
    });
}
