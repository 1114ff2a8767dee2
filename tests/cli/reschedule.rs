use super::*;

const BUILD: &str = "task-graph build.csv - --machines 2 --objective makespan";

fn reschedule(flags: &str, plan: &str) -> Outcome {
    run(&format!("reschedule {BUILD} --threads 1 --iteration-limit 500 {flags}"), plan)
}

#[test]
fn failures_add_up_and_can_be_corrected() {
    let failure = "--machine M2 --at 5 --id fan --output json";
    let first = reschedule(&format!("{failure} --duration 20"), BUILD_PLAN).json();
    assert_eq!(first["rescheduling"]["shifted_value"], 30);
    assert_eq!(first["objective"]["value"], 13);
    run(&format!("check {BUILD}"), &first.to_string()).assert_ends(0, &[]);

    let repeat = reschedule(&format!("{failure} --duration 20"), &first.to_string());
    repeat.assert_ends(0, &["already works around"]);
    assert_eq!(repeat.json()["solution"], first["solution"]);

    let corrected =
        reschedule(&format!("{failure} --duration 1 --now 6"), &first.to_string()).json();
    assert_eq!(corrected["objective"]["value"], 11);
    let second =
        reschedule("--machine M1 --at 7 --duration 5 --output json", &corrected.to_string()).json();
    assert_eq!(second["rescheduling"]["failures"].as_array().unwrap().len(), 2);
    assert_eq!(second["objective"]["value"], 14);
}

#[test]
fn a_restart_shows_its_lost_and_moved_work() {
    let flags = "--machine M1 --at 4 --duration 50 --interrupted restart --output";
    let csv = reschedule(&format!("{flags} csv"), BUILD_PLAN).text();
    assert!(csv.contains("compile,M1,2,4,true"), "{csv}");
    let svg = reschedule(&format!("{flags} svg"), BUILD_PLAN).text();
    assert!(svg.contains("M1 is down, 4 – 54") && svg.contains("was on M1, 2 – 8"), "{svg}");
}

#[test]
fn a_bad_failure_names_its_flag_and_a_bad_plan_ends_with_status_1() {
    let faults = ["--machine: unknown machine `M3`", "--at: must be"];
    reschedule("--machine M3 --at -1 --duration 1", BUILD_PLAN).assert_ends(2, &faults);
    let broken = BUILD_PLAN.replace("10", "11");
    reschedule("--machine M1 --at 1 --duration 1", &broken).assert_ends(1, &["not valid"]);
}

#[test]
fn a_price_on_moves_and_a_frozen_stretch_keep_the_shifted_plan() {
    for flag in ["--move-cost 100", "--frozen 100"] {
        let flags = format!("--machine M2 --at 5 --duration 20 --output json {flag}");
        let calm = reschedule(&flags, BUILD_PLAN).json();
        assert_eq!(calm["objective"]["value"], 30, "{flag}");
        assert_eq!(calm["rescheduling"]["moves"], 0, "{flag}");
    }
}

#[test]
fn a_file_of_changes_gives_a_plan_and_the_instance_that_it_belongs_to() {
    let folder = tempfile::tempdir().unwrap();
    let [changes, instance] =
        ["changes.json", "instance.json"].map(|name| folder.path().join(name));
    let apply = |list: Value| {
        std::fs::write(&changes, serde_json::json!({"now": 9, "changes": list}).to_string())
            .unwrap();
        let line = format!("reschedule {BUILD} --output json --iteration-limit 500 --changes");
        finish(start(&line, &[&changes, "--write-instance".as_ref(), &instance], BUILD_PLAN))
    };
    let result = apply(serde_json::json!([
        {"type": "finished", "task": "compile", "machine": "M1", "at": 7},
        {"type": "add_task", "task": {"id": "publish", "duration": 3, "depends_on": ["package"]}}
    ]))
    .json();
    assert_eq!(result["objective"]["value"], 13);
    finish(start("check task-graph", &[&instance, "-".as_ref()], &result.to_string()))
        .assert_ends(0, &[]);
    let unknown = serde_json::json!([{"type": "remove_task", "task": "ghost"}]);
    apply(unknown).assert_ends(2, &["changes.json", "/changes/0/task: unknown task `ghost`"]);
}
