//! Turns a user's options into an algorithm and stop rules.

use std::time::Duration;

use crate::families::{Description, Method};
use crate::input::{Limits, Parameters, suggestion};
use crate::model::{Faults, Options};
use crate::search::{Rules, cores};

pub(crate) const SOLVE_SECONDS: f64 = 5.0;
pub(crate) const REPAIR_SECONDS: f64 = 1.0;

pub(super) fn method(
    description: &Description,
    options: &Options,
    faults: &mut Faults,
) -> Option<Method> {
    let (name, algorithms) =
        (options.algorithm.as_deref().unwrap_or("auto"), description.algorithms);
    let Some(algorithm) = algorithms.iter().find(|algorithm| algorithm.name == name) else {
        let advice = suggestion(name, algorithms.iter().map(|algorithm| algorithm.name));
        let detail = format_args!("{} has no algorithm `{name}`; {advice}", description.name);
        faults.add("/options/algorithm", detail);
        return None;
    };
    let parameters =
        Parameters::read(&options.parameters, algorithm.parameters, "/options/parameters", faults);
    Some(Method { algorithm: algorithm.name, parameters })
}

/// The rules' `units` are left for the caller to set.
pub(super) fn rules(
    options: &Options,
    limits: &Limits,
    default_seconds: f64,
    faults: &mut Faults,
) -> Rules {
    let mut ranged = |name: &str, value: Option<f64>, least: f64, most: f64| {
        let fits = value.is_none_or(|value| (least..=most).contains(&value));
        if !fits {
            faults.add(
                format_args!("/options/{name}"),
                format_args!("must be from {least} to the limit of {most}"),
            );
        }
        value.filter(|_| fits)
    };
    let longest = limits.max_time_limit_seconds;
    let seconds = ranged("time_limit_seconds", options.time_limit_seconds, 0.0, longest);
    let patience = ranged("no_improvement_seconds", options.no_improvement_seconds, 0.0, 1e9);
    let threads = ranged("threads", options.threads.map(f64::from), 1.0, limits.max_threads as f64);
    ranged("move_cost", options.move_cost, 0.0, 1e18);
    ranged("frozen", options.frozen, 0.0, 1e18);
    Rules {
        iteration_limit: options.iteration_limit,
        patience: patience.map(Duration::from_secs_f64),
        target_value: options.target_value,
        gap_limit: ranged("gap_limit", options.gap_limit, 0.0, 1.0),
        seed: options.seed,
        threads: threads.map_or(limits.max_threads.min(cores()), |threads| threads as usize),
        ..Rules::within(Duration::from_secs_f64(seconds.unwrap_or(default_seconds.min(longest))))
    }
}
