//! Random sequences of reports, edits and failures. Every result has passed its check, as all do.

use serde_json::{Value, json};

use super::Job;
use crate::families::Family;
use crate::model::{Assumed, Error, Fact, FactState, Operation, Report, Tracking};
use crate::search::Random;
use crate::sequencing::tests::instances::{FAMILIES, add_calendars, add_promises, plain};
use crate::sequencing::tests::operations;

fn random_event(job: &Job, now: u16, random: &mut Random) -> Value {
    let piece = random.choice(operations(&job.plan)).unwrap();
    let other = random.choice(job.problem.machines().unwrap().iter()).unwrap();
    let at = now.saturating_sub(random.u16(..6) * random.u16(..2));
    if random.u8(..4) == 0 {
        let interrupted = random.choice(["resume", "restart", "best"]);
        let mut failure =
            json!({"machine": other, "at": at + 3 * random.u16(..2), "id": random.u64(..)});
        if let Some(earlier) = random.choice(job.plan.failures()).filter(|_| random.bool()) {
            failure = json!({"machine": earlier.machine, "at": earlier.at, "id": earlier.id});
        }
        failure["type"] = "failure".into();
        failure["duration"] = random.u8(..12).into();
        failure["interrupted"] = json!(interrupted);
        return failure;
    }
    let kind = random.choice(["started", "started", "finished", "finished", "failed"]).unwrap();
    let machine = if random.u8(..4) == 0 { other } else { &piece.machine };
    let mut report = json!({"type": kind, "task": piece.task, "machine": machine, "item": piece.item, "step": piece.step});
    report["at"] = json!(random.bool().then_some(at));
    if kind == "started" && random.u8(..3) == 0 {
        report["expected_end"] = (now + random.u16(..9)).into();
    }
    report
}

fn random_edit(job: &Job, now: u16, random: &mut Random) -> Value {
    let piece = random.choice(operations(&job.plan)).unwrap();
    let Operation { task, machine, item, step, .. } = piece;
    let mut template = random.choice(job.instance["tasks"].as_array().unwrap()).unwrap().clone();
    template.as_object_mut().unwrap().remove("id");
    let start = now.saturating_sub(4) + random.u16(..12);
    match random.u8(..9) {
        0 if job.problem.family() == Family::BatchFlowShop => {
            json!({"type": "add_task", "task": template, "setups": [{"to": task, "duration": 2}]})
        }
        0 | 1 => json!({"type": "add_task", "task": template}),
        2 | 3 => json!({"type": "update_task", "task": task, "set": template}),
        4 => json!({"type": "remove_task", "task": task}),
        5 => json!({"type": "add_machine", "machine": {}, "like": machine}),
        6 => {
            json!({"type": "update_machine", "machine": machine, "set": {"unavailable": [{"start": start, "end": start + 3}]}})
        }
        7 => json!({"type": "remove_machine", "machine": machine}),
        _ => {
            json!({"type": "pin", "task": task, "machine": machine, "item": item, "step": step, "start": start})
        }
    }
}

/// Where and when each attempt that began before `now` did so.
fn starts_before(report: &Report, now: f64) -> Vec<String> {
    // A removed task leaves no trace of work that had no length.
    let has_begun = |piece: &&Operation| piece.start < now && piece.start < piece.end;
    let mut pieces: Vec<_> = operations(report).iter().filter(has_begun).collect();
    let operation = |piece: &Operation| {
        format!("{} {:?} {:?} {}", piece.task, piece.item, piece.step, piece.machine)
    };
    pieces.sort_by_key(|piece| (operation(piece), piece.start as u64));
    pieces.dedup_by_key(|piece| operation(piece));
    pieces.into_iter().map(|piece| format!("{} {}", operation(piece), piece.start)).collect()
}

fn assert_facts_stand(before: &Job, after: &Job, context: &str) {
    let has_task = |fact: &&Fact| {
        after.instance["tasks"].as_array().unwrap().iter().any(|task| task["id"] == *fact.task)
    };
    for old in before
        .plan
        .facts()
        .iter()
        .filter(|fact| fact.assumed != Some(Assumed::All))
        .filter(has_task)
    {
        let is_same = |new: &Fact| {
            let is_open = matches!(old.state, FactState::Running | FactState::Lost);
            (&new.task, new.item, new.step, &new.machine)
                == (&old.task, old.item, old.step, &old.machine)
                && (old.assumed.is_some() || new.start == old.start)
                && (is_open || (new.end, new.state) == (old.end, old.state))
        };
        assert!(after.plan.facts().iter().any(is_same), "{old:?} has changed: {context}");
    }
}

pub(crate) fn assert_changes_hold(family: Family, instance: Value, seed: u64) -> usize {
    let random = &mut Random::with_seed(seed);
    let tracking = if random.bool() { Tracking::Assumed } else { Tracking::Reported };
    let mut job = Job { iterations: 12, ..Job::new(family, instance, tracking) };
    let mut log = format!("seed {seed}, {tracking:?}: {}", job.instance);
    let mut now = 0;
    let mut accepted = 0;
    for _ in 0..if job.plan.solution.is_some() { 12 } else { 0 } {
        now += random.u16(..5);
        let is_edit = random.u8(..3) == 0;
        let change =
            if is_edit { random_edit(&job, now, random) } else { random_event(&job, now, random) };
        let before = job.clone();
        let context = format!("{log}\n{now}: {change}\n{:?}", operations(&before.plan));
        match job.try_changes(now.into(), json!([change])) {
            Ok(_) => log += &format!("\n{now}: {change}"),
            Err(Error::Invalid(_)) => continue,
            Err(error) => panic!("{error}\n{context}"),
        }
        accepted += 1;
        let now = f64::from(now);
        assert_facts_stand(&before, &job, &context);
        assert_eq!(starts_before(&job.shifted, now), starts_before(&job.plan, now), "{context}");
        if is_edit && tracking.is_assumed() {
            assert_eq!(
                starts_before(&before.plan, now),
                starts_before(&job.shifted, now),
                "{context}"
            );
        }
        let misses = |report: &Report| !report.rescheduling.as_ref().unwrap().broken.is_empty();
        assert!(
            job.plan.objective.value <= job.shifted.objective.value || misses(&job.shifted),
            "{context}"
        );
        assert!(job.shifted.objective.lower_bound <= job.plan.objective.value, "{context}");
        let verdict = job.problem.judge(
            job.plan.solution.as_ref().unwrap(),
            job.plan.failures(),
            job.plan.facts(),
            true,
        );
        assert_eq!(verdict.unwrap().objective.value, job.plan.objective.value, "{context}");
    }
    accepted
}

#[test]
fn facts_and_the_past_stand_through_any_sequence_of_changes() {
    let seeds = std::env::var("TAKTD_TEST_SEEDS").map_or(240, |count| count.parse().unwrap());
    let mut accepted = 0;
    for seed in 0..seeds {
        let random = &mut Random::with_seed(seed + 1000);
        let family = FAMILIES[seed as usize % FAMILIES.len()];
        let mut instance = plain(family, random, seed % 3 == 0);
        if random.bool() {
            add_calendars(&mut instance, random);
        }
        if random.u8(..4) == 0 {
            add_promises(family, &mut instance, random);
        }
        accepted += assert_changes_hold(family, instance, seed);
    }
    assert!(accepted > 7 * seeds as usize, "{accepted}");
}
