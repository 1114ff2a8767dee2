use std::time::Duration;

use super::*;
use crate::model::StopReason;

fn rules(iterations: u64, threads: usize) -> Rules {
    Rules { iteration_limit: Some(iterations), threads, ..Rules::within(Duration::from_secs(600)) }
}

/// Runs `solver` with this budget and no other limit in reach.
pub(crate) fn with_iterations<P, R>(
    iterations: u64,
    threads: usize,
    solver: impl FnOnce(&mut Search<'_, P>) -> R,
) -> R {
    Incumbent::new(rules(iterations, threads)).search(solver)
}

/// Each step builds on the shared best, so any race would show in the plan.
fn wander(search: &mut Search<'_, Vec<usize>>) {
    while search.next_iteration() {
        let (score, mut trail) =
            search.best().map_or((1 << 40, Vec::new()), |(score, trail)| (score, trail.to_vec()));
        trail.push(search.thread());
        let gain = search.random.i64(-50..50);
        search.offer(score - gain, || trail);
        if gain % 7 == 0 {
            std::thread::yield_now();
        }
    }
}

#[test]
fn a_portfolio_with_an_iteration_limit_is_repeatable() {
    let run = || {
        let incumbent = Incumbent::new(rules(1001, 3));
        incumbent.search(|search| search.portfolio(wander));
        assert_eq!(incumbent.iterations(), 1001);
        assert_eq!(incumbent.stop_reason(), StopReason::IterationLimit);
        incumbent.with_record(|record| record.best.clone())
    };
    let first = run();
    assert!(first.is_some());
    for _ in 0..10 {
        assert_eq!(run(), first);
    }
}

#[test]
fn a_proof_by_one_thread_stops_all() {
    for iteration_limit in [None, Some(u64::MAX)] {
        let incumbent = Incumbent::new(Rules { iteration_limit, ..rules(0, 3) });
        incumbent.search(|search| {
            search.portfolio(|search| {
                if search.thread() == 2 {
                    search.offer(7, || ());
                    search.raise_bound(7);
                }
                while search.next_iteration() {}
            })
        });
        assert_eq!(incumbent.stop_reason(), StopReason::Optimal);
    }
}

#[test]
fn a_panic_in_one_thread_reaches_the_caller() {
    let incumbent = Incumbent::<()>::new(rules(u64::MAX, 2));
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
        incumbent.search(|search| {
            search.portfolio(|search| {
                assert_eq!(search.thread(), 0, "the second thread gives up");
                while search.next_iteration() {}
            })
        })
    }));
    assert!(outcome.is_err());
}

#[test]
fn phases_and_nested_searches_draw_on_one_budget() {
    let incumbent = Incumbent::<()>::new(rules(100, 1));
    incumbent.search(|search| {
        let found = search.within(0.25, |search| search.nested(wander));
        assert!(found.best.is_some());
        assert_eq!(search.spent(), 0.25);
        assert_eq!(search.best_score(), i64::MAX);
        assert_eq!(std::iter::from_fn(|| search.next_iteration().then_some(())).count(), 75);
    });
}

#[test]
fn each_stop_rule_gives_its_reason() {
    let open = || rules(u64::MAX, 1);
    let cancelled = open();
    cancelled.cancellation.cancel();
    let cases = [
        (Rules { target_value: Some(100.0), ..open() }, StopReason::TargetValue),
        (Rules { gap_limit: Some(0.1), ..open() }, StopReason::GapLimit),
        (Rules { patience: Some(Duration::from_millis(1)), ..open() }, StopReason::NoImprovement),
        (Rules::within(Duration::from_millis(1)), StopReason::TimeLimit),
        (cancelled, StopReason::Cancelled),
    ];
    for (rules, reason) in cases {
        let incumbent = Incumbent::new(rules);
        incumbent.search(|search| {
            search.raise_bound(90);
            search.offer(100, || ());
            while search.next_iteration() {}
        });
        assert_eq!(incumbent.stop_reason(), reason);
    }
}
