use serde_json::json;

use super::*;

#[test]
fn a_table_becomes_an_instance_that_reads_back_the_same() {
    let text = run("convert flow-shop orders.csv --objective total_tardiness", "").text();
    assert_eq!(run("convert flow-shop -", &text).text(), text);
    let instance: Value = serde_json::from_str(&text).unwrap();
    assert_eq!(instance["objective"], "total_tardiness");
    assert_eq!(instance["tasks"][2], json!({"id": "hinge", "due": 6, "durations": [1, 2, 2.5]}));
}

#[test]
fn faults_of_the_instance_lead_to_its_rows() {
    let table = "Night build\n\nid,duration,depends on\na,1,\nb,1,ghost\nc,2,spook\n";
    let faults = ["line 5, `depends_on`", "ghost", "line 6, `depends_on`", "spook"];
    run("convert task-graph - --machines 2", table).assert_ends(2, &faults);
}

#[test]
fn warnings_go_to_standard_error_and_into_the_result() {
    let table = "id,Saw,notes\nlid,3,rush\n";
    run("convert flow-shop -", table).assert_ends(0, &["warning: column `notes` was left out"]);
    let result = run("solve flow-shop - --output json", table).json();
    assert_eq!(result["warnings"], json!(["column `notes` was left out"]));
}

#[test]
fn standard_error_says_how_a_file_was_read() {
    let line = "read sheet `Orders` as 3 tasks on 2 machines (`Saw`, `Drill`); used `Product` as id, \
                `Qty` as count, sheet `Setups` as setups; times as written\n";
    assert_eq!(run("convert batch-flow-shop setups.xlsx", "").errors, line);
    assert_eq!(run("convert flow-shop -", r#"{"tasks": [{"durations": [1]}]}"#).errors, "");
}

#[test]
fn planners_tables_give_their_optimum() {
    let graph = "task-graph - --machines 2 --objective makespan";
    for (source, table, optimum) in [
        (
            "flow-shop -",
            "Order,Saw,Drill,Paint,Order value\nlid,3,6,2,1250\nbox,5,2,4,980\ntray,4,4,1,2210\n",
            17,
        ),
        ("flow-shop -", "Job,Saw,Drill,Paint,Suma\nlid,3,6,2,11\nbox,5,2,4,11\ntray,4,4,1,9\n", 17),
        (
            "flow-shop -",
            "Order,Saw (min),Oven (h),Paint (min),Due (days)\nlid,30,2,20,1\nbox,50,1.5,40,2\n",
            280,
        ),
        ("flow-shop orders.xls", "", 17),
        ("flow-shop times.xlsx", "", 205),
        ("parallel-machines - --machines 2", "task,duration\na,1:30\nb,0:45\nc,2:00\n", 135),
        ("min-machines -", "id,duration,quantity,deadline\nrail,4,6,9\npost,5,6,9\n", 6),
        (
            "task-graph - --objective makespan",
            "task,machine,duration,after\ncut1,saw,3,\nbore1,drill,2,cut1\ncut2,saw,4,\nbore2,drill,1,cut2\n",
            8,
        ),
        (
            graph,
            "task,duration,depends_on\nextract,30,\nclean,45,extract\ntrain,120,extract\ntrain,120,clean\n",
            195,
        ),
        (graph, "task,duration,successors\na,3,\"b,c\"\nb,5,c\nc,2,\n", 10),
        ("batch-flow-shop setups.xlsx", "", 172),
        (graph, "Activity,Immediate predecessors,Duration (days)\nA,-,3\nB,A,5\nC,\"A,B\",2\n", 10),
        (
            graph,
            "task_id,duration,upstream_task_ids\nget,30,[]\nclean,45,['get']\nfit,120,\"['get', 'clean']\"\n",
            195,
        ),
        ("flow-shop -", "Zlecenie,M1,M2\n1,3,6\n2,5,2\n3,4,4\n", 15),
        (
            "job-shop -",
            "job,step,machine,duration\nlid,1,saw1,3\nlid,1,saw2,4\nlid,2,drill,6\nbox,1,drill,2\nbox,2,saw1,5\n",
            9,
        ),
        (
            "parallel-machines -",
            "task,machine,duration\nunit,small,22\nunit,large,9\ne2e,small,52\ne2e,large,24\n",
            24,
        ),
        (
            "parallel-machines - --machines 2",
            "test,seconds,retries\nlogin,41,0\ncart,120,1\nsearch,75,0\n",
            120,
        ),
        ("parallel-machines - --machines 2", "task,duration\na,90 min\nb,45 min\nc,120 min\n", 135),
        (
            "parallel-machines - --machines 2",
            r#"[{"id": "a", "duration": 3}, {"id": "b", "duration": 5}]"#,
            5,
        ),
    ] {
        let result =
            run(&format!("solve {source} --iteration-limit 500 --output json"), table).json();
        assert_eq!(result["objective"]["value"], optimum, "{source}: {table}");
    }
}
