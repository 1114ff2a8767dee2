use std::path::Path;

use serde_json::{Map, json};

use super::*;
use crate::families::Family;
use crate::model::{Assumed, FactState, Options, Rescheduling};
use crate::problem::{self, Problem};

fn solved(family: Family, instance: serde_json::Value) -> Report {
    let problem = Problem::new(family, instance).unwrap();
    problem.solve(&Options::default().with_time_limit(0.0)).unwrap()
}

fn flow_shop(tasks: usize, machines: usize) -> Report {
    let mut random = fastrand::Rng::with_seed(1);
    let mut task =
        |_| json!({"durations": (0..machines).map(|_| random.u32(1..100)).collect::<Vec<_>>()});
    solved(Family::FlowShop, json!({"tasks": (0..tasks).map(&mut task).collect::<Vec<_>>()}))
}

/// Adds a fact for each operation, which says that it ran as planned.
fn with_facts(mut report: Report) -> Report {
    let fact = |work: &Operation| Fact {
        task: work.task.clone(),
        step: work.step,
        item: work.item,
        machine: work.machine.clone(),
        start: work.start,
        end: Some(work.end),
        expected_duration: None,
        state: FactState::Finished,
        assumed: None,
    };
    let mut facts: Vec<Fact> =
        report.solution.as_ref().unwrap().operations.iter().map(fact).collect();
    facts.sort_by(|a, b| a.task.cmp(&b.task));
    report.rescheduling = Some(Rescheduling { facts, ..Rescheduling::default() });
    report
}

/// Gives the stored text, and the number of pieces of its JSON.
#[track_caller]
fn assert_survives(mut report: Report) -> (String, usize) {
    let original = report.clone();
    let stored = pack(&mut report).unwrap();
    assert_eq!(report, original);
    assert_eq!(unpack(&stored).unwrap(), original);
    let mut json = PlanJson::new("[".to_owned(), Some(stored.clone()), None, "]");
    let mut pieces = Vec::new();
    while !json.is_done() {
        pieces.push(json.next_piece().unwrap());
    }
    assert!(pieces.concat() == serde_json::to_vec(&[original]).unwrap());
    (stored, pieces.len())
}

#[test]
fn a_result_of_every_family_comes_back_as_it_was() {
    for &family in Family::ALL {
        assert_survives(solved(family, problem::generate(family, &Map::new(), 1).unwrap()));
    }
}

#[test]
fn any_times_ids_and_counts_come_back_as_they_were() {
    let mut random = fastrand::Rng::with_seed(2);
    for time in [0.5, 0.000_001, 1.0 / 3.0, 2e15, 1e300, 1_999_999_999.999_999] {
        let mut report = flow_shop(10, 3);
        report.reason = Some(r#","solution":{"#.to_owned());
        for operation in &mut report.solution.as_mut().unwrap().operations {
            operation.task = random.choice(["é\"\n", "", "T1"]).unwrap().into();
            operation.end = if random.bool() { time } else { operation.end };
            operation.item = random.choice([None, Some(0), Some(u32::MAX)]).unwrap();
            operation.batch = random.bool().then(|| random.u32(..));
            operation.lost = random.bool();
        }
        let mut report = with_facts(report);
        for fact in &mut report.rescheduling.as_mut().unwrap().facts {
            use FactState::{Failed, Finished, Lost, Running};
            fact.end = fact.end.filter(|_| random.bool());
            fact.expected_duration = random.choice([None, Some(0.25), Some(time)]).unwrap();
            fact.state = random.choice([Running, Finished, Failed, Lost]).unwrap();
            fact.assumed = random.choice([None, Some(Assumed::Start), Some(Assumed::All)]).unwrap();
        }
        assert_survives(report);
    }
}

#[test]
fn a_plan_takes_under_ten_bytes_an_operation_and_its_json_comes_in_pieces() {
    let (stored, pieces) = assert_survives(with_facts(flow_shop(200, 20)));
    assert!(stored.len() < 10 * 4000, "{}", stored.len());
    assert_eq!(pieces, 1);
    assert!(assert_survives(flow_shop(20, 1500)).1 > 1);
}

/// A round trip would not notice a change of the layout.
#[test]
fn text_that_was_stored_earlier_is_still_read() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/packed-1");
    for family in ["job-shop", "batch-flow-shop", "mixed-preemption"] {
        let read = |extension: &str| {
            std::fs::read_to_string(folder.join(family).with_extension(extension)).unwrap()
        };
        let expected: Report = decode(&read("json")).unwrap();
        assert_eq!(unpack(read("txt").trim_end()).unwrap(), expected, "{family}");
    }
}

#[test]
fn damaged_text_is_an_error() {
    let stored = pack(&mut flow_shop(20, 5)).unwrap();
    for length in [0, MARK.len(), stored.len() / 2, stored.len() - 40] {
        assert!(unpack(&stored[..length]).is_err(), "{length}");
    }
}
