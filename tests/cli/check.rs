use super::*;

const CHECK: &str = "check task-graph build.csv - --machines 2 --output json";

#[test]
fn a_plan_may_be_a_solution_a_result_or_a_job() {
    let result = format!(r#"{{"objective": {{"name": "makespan"}}, "solution": {BUILD_PLAN}}}"#);
    let job = format!(r#"{{"status": "succeeded", "result": {result}}}"#);
    assert_eq!(run(CHECK, BUILD_PLAN).json()["objective"]["value"], 2 + 8 + 5 + 9 + 10);
    for plan in [result, job] {
        assert_eq!(run(CHECK, &plan).json()["objective"]["value"], 10);
    }
    run(CHECK, r#"{"status": "queued"}"#).assert_ends(2, &["no solution"]);
    run(CHECK, r#"{"operation": []}"#).assert_ends(2, &["did you mean `operations`"]);
    run("check task-graph - -", "").assert_ends(2, &["only one file"]);
}

#[test]
fn a_broken_rule_ends_with_status_1() {
    let early = BUILD_PLAN.replace(r#""start": 2, "end": 5"#, r#""start": 1, "end": 4"#);
    let outcome = run(CHECK, &early);
    outcome.assert_ends(1, &["not valid"]);
    assert!(outcome.output.contains("lint"), "{}", outcome.output);
}

#[test]
fn a_result_is_held_to_its_failures_and_its_claim() {
    let failures = r#""rescheduling": {"failures": [{"machine": "M1", "at": 3, "duration": 1}]}"#;
    run(CHECK, &format!(r#"{{"solution": {BUILD_PLAN}, {failures}}}"#)).assert_ends(1, &[]);
    let claim = r#""objective": {"name": "makespan", "value": 9}"#;
    run(CHECK, &format!(r#"{{"solution": {BUILD_PLAN}, {claim}}}"#))
        .assert_ends(0, &["of 9, but has 10"]);
}

#[test]
fn a_plan_written_as_csv_is_read_back() {
    for source in [
        "flow-shop orders.csv",
        "job-shop orders.csv",
        "batch-flow-shop setups.xlsx",
        "file-layout modules.csv",
    ] {
        let solve = |form| run(&format!("solve {source} --iteration-limit 20 --output {form}"), "");
        let verdict = run(&format!("check {source} - --output json"), &solve("csv").text()).json();
        assert_eq!(
            verdict["objective"]["value"],
            solve("json").json()["objective"]["value"],
            "{source}"
        );
    }
    let early = "task;machine;start;end\nfetch;M1;0;1,5\n";
    run(CHECK, early).assert_ends(1, &["not valid"]);
    run(CHECK, "task,machine,start\nfetch,M1,0\n").assert_ends(2, &["column `end`"]);
    run(CHECK, "task,machine,start,end,lost\nfetch,M1,0,1,true\n")
        .assert_ends(2, &["line 2", "JSON"]);
}
