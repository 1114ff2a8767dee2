//! Changes to a job shop, whose tasks have steps and whose machines have setups.

use serde_json::json;

use super::Job;
use super::sequences::assert_changes_hold;
use crate::families::Family;
use crate::families::job_shop::tests::oracle::{Features, random_shop};
use crate::model::Tracking;
use crate::search::Random;

#[test]
fn facts_and_the_past_stand_through_any_sequence_of_changes() {
    let mut accepted = 0;
    for seed in 0..100 {
        let random = &mut Random::with_seed(seed + 1000);
        let instance = random_shop(3, 2, Features::random(random), random);
        accepted += assert_changes_hold(Family::JobShop, instance, seed);
    }
    assert!(accepted > 600, "{accepted}");
}

#[test]
fn a_new_machine_takes_the_steps_and_setups_of_its_like() {
    let task = json!({"group": "g", "steps": [{"machine": "a", "duration": 10}, {"machine": "b", "duration": 1}]});
    let instance =
        json!({"tasks": vec![task; 4], "setups": [{"machine": "a", "to": "g", "duration": 2}]});
    let mut job = Job::new(Family::JobShop, instance, Tracking::Assumed);
    assert_eq!(job.value(), 43.0);
    job.tell(5, json!([{"type": "add_machine", "machine": {"id": "a2"}, "like": "a"}]));
    // The new machine is set up at 7, and ends two tasks at 17 and 27.
    assert_eq!(job.value(), 28.0);
}
