use serde_json::json;

use super::*;

const QUICK: &str = "--threads 1 --iteration-limit 200";

#[test]
fn a_benchmark_file_is_solved_with_what_the_flags_supply() {
    let line = format!("solve flow-shop taillard.txt --permutation --output json {QUICK}");
    run(&line, "").assert_ends(2, &["taillard.txt", "2 instances", "--instance"]);
    assert_eq!(run(&format!("{line} --instance 1"), "").json()["objective"]["value"], 12);
    let total = run(&format!("{line} --instance 2 --objective total_completion_time"), "").json();
    assert_eq!(total["objective"]["value"], 8 + 12 + 16);
}

#[test]
fn every_form_of_output_holds_the_plan() {
    let folder = tempfile::tempdir().unwrap();
    let (picture, input) = (folder.path().join("a plan.svg"), "id,Saw,Drill\nlid,3,1.5\n");
    let solve = |form| {
        finish(start(&format!("solve flow-shop - --output {form} --gantt"), &[&picture], input))
            .text()
    };
    assert_eq!(solve("csv"), "task,machine,start,end\r\nlid,Saw,0,3\r\nlid,Drill,3,4.5\r\n");
    let table = solve("table");
    assert!(table.starts_with("task  machine  start  end\nlid   Saw          0    3\n"), "{table}");
    assert!(table.lines().any(|line| line.split_whitespace().eq(["makespan", "4.5"])), "{table}");
    let svg = solve("svg");
    assert!(svg.contains("lid on Drill, 3 – 4.5"));
    assert_eq!(svg, std::fs::read_to_string(&picture).unwrap());

    assert!(run("solve file-layout modules.csv --output lp", "").text().contains("Minimize"));
    run("solve flow-shop orders.csv --output lp", "").assert_ends(2, &["no LP form"]);
}

#[test]
fn flags_overrule_the_options_of_a_request() {
    let body = json!({
        "name": "night shift", "instance": {"tasks": [{"durations": [1, 2]}, {"durations": [2, 1]}]},
        "options": {"algorithm": "greedy", "parameters": {"max_neighborhood": 2}, "seed": 7, "threads": 1}
    });
    let solve =
        |flags| run(&format!("solve flow-shop - --output json {flags}"), &body.to_string()).json();
    let own = solve("");
    assert_eq!((&own["algorithm"], &own["stats"]["seed"]), (&json!("greedy"), &json!(7)));
    let other = solve("--algorithm johnson --seed 8");
    assert_eq!((&other["algorithm"], &other["stats"]["seed"]), (&json!("johnson"), &json!(8)));
}

#[test]
fn bad_input_ends_with_status_2_and_every_fault() {
    let body =
        r#"{"instance": {"tasks": [{"durations": [-1]}]}, "options": {"sead": 1}, "nam": ""}"#;
    let faults = ["/instance/tasks/0/durations/0", "did you mean `seed`", "did you mean `name`"];
    run("solve flow-shop -", body).assert_ends(2, &faults);
    run("solve flow-shop absent.csv", "").assert_ends(2, &["absent.csv"]);
    run("solve flow-shop orders.csv --gap-limit 2", "").assert_ends(2, &["--gap-limit: must be"]);
    run("solve flow-shop orders.csv --parameter x=1", "").assert_ends(2, &["--parameter x: "]);
    run("solve flow-shop orders.csv --gantt absent/a.svg", "").assert_ends(2, &["no folder"]);
}

#[test]
fn no_plan_ends_with_status_1_after_the_result() {
    let outcome = run("solve file-layout modules.csv --max-total-size 10 --output json", "");
    outcome.assert_ends(1, &["no plan exists"]);
    assert!(outcome.output.contains(r#""outcome":"infeasible""#));
}

#[test]
fn an_initial_solution_is_never_made_worse() {
    let line = "solve task-graph build.csv --machines 2 --objective makespan --time-limit 0 \
                --initial-solution - --output json";
    assert_eq!(run(line, BUILD_PLAN).json()["objective"]["value"], 10);
    run(line, &BUILD_PLAN.replace("10", "11")).assert_ends(0, &["only a hint", "lasts 2"]);
}

#[cfg(target_os = "linux")]
#[test]
fn ctrl_c_prints_the_best_so_far() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut task =
        |_| json!({"durations": (0..20).map(|_| random.u32(1..100)).collect::<Vec<_>>()});
    let instance = json!({"tasks": (0..40).map(&mut task).collect::<Vec<_>>()}).to_string();
    let child =
        start("solve flow-shop - --time-limit 60 --threads 1 --output json", &[], &instance);
    // Until the handler is set, the signal would end the process.
    let catches_interrupt = || {
        let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
        let mask = status.lines().find_map(|line| line.strip_prefix("SigCgt:")).unwrap();
        u64::from_str_radix(mask.trim(), 16).unwrap() & 2 != 0
    };
    for _ in (0..3000).take_while(|_| !catches_interrupt()) {
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
    let result = finish(child).json();
    assert_eq!(result["stats"]["stopped_by"], "cancelled");
    assert_eq!(result["solution"]["operations"].as_array().unwrap().len(), 800);
}
