//! Pooled speeds, which only large instances would otherwise reach.

use std::time::Duration;

use serde_json::json;

use super::super::instance::MixedPreemptionInstance;
use super::super::network::Demand;
use super::super::problem::score;
use super::super::schedule::Schedule;
use super::super::{check, exact};
use super::FAMILY;
use super::generated;
use crate::input::{Limits, Validation};
use crate::model::{Faults, Scale};
use crate::search::{Incumbent, Rules};

#[test]
fn pooling_gives_valid_plans_and_bounds_on_either_side_of_the_optimum() {
    let mut gaps = 0;
    for seed in 0..12 {
        let parameters = json!({
            "machines": 12, "non_preemptive": 0, "preemptive": 8 + 2 * seed, "max_speed": 99,
            "objective": "max_tardiness", "max_work": 9999, "load": 1.0, "slack": 0.0,
        });
        let instance: MixedPreemptionInstance =
            serde_json::from_value(generated(FAMILY, parameters, seed)).unwrap();
        let mut faults = Faults::default();
        let mut validation = Validation::new(&mut faults, &Limits::OFFLINE, Scale::WHOLE);
        let problem = instance.validate(&mut validation).unwrap();
        let tasks = problem.urgent_tasks(false);
        let nothing = Schedule::empty(&problem);
        let [(bound, value), (proved, optimum)] = [0, usize::MAX].map(|pools_above| {
            let demand = Demand { pools_above, ..Demand::new(&problem, &tasks, &nothing) };
            let incumbent = Incumbent::new(Rules::within(Duration::from_secs(600)));
            incumbent.search(|search| {
                let fit = exact::offer_best_plan(demand, 0.0, search);
                let solution = search.best().unwrap().1.write(&problem);
                (score(fit.bound), check::check(&problem, &solution).unwrap().score)
            })
        });
        assert!(proved.abs_diff(optimum) <= 1, "seed {seed}");
        assert!(bound <= optimum + 1 && optimum <= value + 1, "seed {seed}");
        gaps += usize::from(value > optimum + 1);
    }
    assert!(gaps > 0, "no instance told pooled speeds from exact ones");
}
