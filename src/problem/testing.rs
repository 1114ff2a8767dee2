//! What the families' tests share.

use serde_json::Value;

use super::Problem;
use crate::changes::{Change, Update};
use crate::families::Family;
use crate::model::{Error, Failure, Interruption, Operation, Options, Outcome, Report};
use crate::search::Random;

/// Options that give the same answer on any machine, however slow.
pub(crate) fn repeatable(algorithm: &str, iterations: u64) -> Options {
    let options = Options::default().with_algorithm(algorithm).with_time_limit(600.0);
    Options { iteration_limit: Some(iterations), threads: Some(2), ..options }
}

/// The result has passed the family's checker, as every result has.
pub(crate) fn solve(family: Family, instance: &Value, options: &Options) -> Report {
    let problem =
        Problem::new(family, instance.clone()).unwrap_or_else(|e| panic!("{e}\n{instance}"));
    problem.solve(options).unwrap_or_else(|error| panic!("{error}\n{instance}\n{options:?}"))
}

/// Every fault of an invalid instance, as lines of `pointer: detail`.
pub(crate) fn faults(family: Family, instance: Value) -> String {
    Problem::new(family, instance).expect_err("the instance should be refused").to_string()
}

/// bound ≤ optimum ≤ value, and `optimal` only at the optimum.
pub(crate) fn assert_brackets(report: &Report, optimum: f64, instance: &Value) {
    let (bound, value) = (report.objective.lower_bound.unwrap(), report.objective.value.unwrap());
    let (name, slack) = (&report.algorithm, 1e-6);
    assert!(bound <= optimum + slack, "{name}: bound {bound} > optimum {optimum}\n{instance}");
    assert!(value >= optimum - slack, "{name}: value {value} < optimum {optimum}\n{instance}");
    let proved = report.outcome == Outcome::Optimal;
    assert!(!proved || value <= optimum + slack, "{name}: {value} is not optimal\n{instance}");
}

/// The shifted plan that answers these failures.
pub(crate) fn shift(
    problem: &Problem,
    plan: &Report,
    failures: &[Failure],
) -> Result<Report, Error> {
    let changes = failures.iter().map(|failure| Change::failure(failure.clone(), true)).collect();
    let update = Update { changes, ..Update::default() };
    Ok(problem.apply(&Value::default, plan.clone(), update)?.shifted)
}

/// Sends a random sequence of failures (timely, late, announced, overlapping, corrected, of both
/// kinds), and holds each revision to the promises of rescheduling.
pub(crate) fn assert_failures_hold(family: Family, instance: &Value, algorithm: &str, seed: u64) {
    let problem = Problem::new(family, instance.clone()).unwrap();
    let (mut random, options) = (Random::with_seed(seed), repeatable(algorithm, 40));
    let mut plan = problem.solve(&repeatable("auto", 10)).unwrap();
    let mut now = 0.0;
    for number in 0..4 {
        let failure = next_failure(&problem, &plan, now, number, &mut random);
        let context = format!("seed {seed}, {failure:?} after {:?}\n{instance}", plan.failures());
        let shifted = shift(&problem, &plan, std::slice::from_ref(&failure))
            .unwrap_or_else(|e| panic!("{e}\n{context}"));
        let repaired = problem.prepare_repair(&shifted, &options).unwrap().execute();
        let repaired = repaired.unwrap_or_else(|error| panic!("{error}\n{context}"));
        now = failure.known_at();

        let untouched = failure.at.min(now);
        assert_eq!(
            begun(&plan, untouched),
            begun(&shifted, untouched),
            "the past changed: {context}"
        );
        assert_eq!(begun(&shifted, now), begun(&repaired, now), "the past changed: {context}");
        for operation in operations(&shifted).iter().chain(operations(&repaired)) {
            for down in repaired.failures().iter().filter(|down| down.machine == operation.machine)
            {
                let overlap =
                    operation.end.min(down.at + down.duration) - operation.start.max(down.at);
                assert!(overlap <= 1e-9, "{operation:?} runs during an outage: {context}");
            }
        }
        let (value, shifted_value) = (repaired.objective.value, shifted.objective.value);
        assert!(value <= shifted_value, "worse than the shifted plan: {context}");
        assert!(
            shifted.objective.lower_bound <= value,
            "the shifted plan's bound is wrong: {context}"
        );
        if value == shifted_value {
            assert_eq!(repaired.solution, shifted.solution, "churn without a gain: {context}");
        }
        plan = repaired;
    }
}

fn next_failure(
    problem: &Problem,
    plan: &Report,
    now: f64,
    number: u32,
    random: &mut Random,
) -> Failure {
    let length = operations(plan).iter().map(|operation| operation.end).fold(4.0, f64::max);
    let stretch = |random: &mut Random| (random.f64() * length / 3.0).round();
    let (now, duration) =
        (now + stretch(random) * f64::from(random.u8(..4).min(1)), stretch(random));
    if let Some(earlier) = random.choice(plan.failures()).filter(|_| random.u8(..4) == 0) {
        return Failure { duration, now: Some(now), ..earlier.clone() };
    }
    let at = match random.u8(..8) {
        0 => (now - stretch(random)).max(0.0),
        1 => now + stretch(random),
        2 => now + 0.5,
        _ => now,
    };
    Failure {
        id: Some(format!("failure {number}").into()),
        now: Some(now),
        interrupted: [Interruption::Resume, Interruption::Restart, Interruption::Best]
            [random.usize(..3)],
        ..Failure::new(random.choice(problem.machines().unwrap().iter()).unwrap(), at, duration)
    }
}

fn operations(report: &Report) -> &[Operation] {
    &report.solution.as_ref().unwrap().operations
}

/// What was done before `time`.
fn begun(report: &Report, time: f64) -> Vec<String> {
    let describe = |operation: &Operation| {
        let Operation { task, item, machine, start, end, .. } = operation;
        format!("{task} {item:?} {machine} {start} {}", end.min(time))
    };
    let mut begun: Vec<_> =
        operations(report).iter().filter(|o| o.start < time).map(describe).collect();
    begun.sort();
    begun
}
