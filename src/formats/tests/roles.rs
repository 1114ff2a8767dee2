//! Columns get their roles from names and cells; where those leave doubt, the reader asks.

use serde_json::json;

use super::*;
use crate::families::Family::*;

fn machines(family: Family, file: &str, flags: &str) -> Vec<String> {
    let instance = instance(family, file, flags);
    let names = instance["machines"].as_array().unwrap().iter();
    names.map(|machine| machine["id"].as_str().unwrap().to_owned()).collect()
}

#[test]
fn a_clean_table_of_machines_needs_no_flag() {
    for text in [
        "Task,Alpha,Bravo,Kilo\nlid,3,6,2\nbox,5,2,4\n",
        "Task,Cut,Weld,Finish\nlid,3,6,2\nbox,5,2,4\n",
        "Task,Design,Code,Test\nlid,3,6,2\nbox,5,2,4\n",
        "Task,Mix,Pour,Oven\nlid,3,6,200\nbox,5,2,400\n",
        "Task,A,B,C\nlid,3,6,9\nbox,5,2,7\n",
        "Task,P1,P2,P3\nlid,3,6,90\nbox,5,2,70\n",
        "Task,press_s,press_m,press_l\nlid,3,6,2\nbox,5,2,4\n",
        "Task,Line A,Line D,Line H\nlid,3,6,2\nbox,5,2,4\n",
        "Task,Cost P1,Cost P2,Cost P3\nlid,3,6,2\nbox,5,2,4\n",
        "Task,Saw time,Drill time,Paint time\nlid,3,6,2\nbox,5,2,4\n",
    ] {
        let read = attempt(FlowShop, text, "").unwrap();
        assert_eq!(read.value["machines"].as_array().unwrap().len(), 3, "{text}");
        assert_eq!(read.warnings, [""; 0], "{text}");
    }
    let related = "task,alder,birch,cedar\na,1,2,3\nb,4,8,12\n";
    assert_eq!(machines(ParallelMachines, related, "").len(), 3);
}

#[test]
fn what_is_clearly_no_machine_is_left_out() {
    for (name, first, second) in [
        ("Order value", "1250", "980"),
        ("Auftragswert", "12", "9"),
        ("Erlös", "12 €", "9 €"),
        ("Scrap %", "1", "3"),
        ("Invoice no", "4", "7"),
        ("Suma", "11", "11"),
        ("Jumlah", "9", "7"),
    ] {
        let text = format!("Order,Saw,Drill,{name}\nlid,3,6,{first}\nbox,5,2,{second}\n");
        assert_eq!(machines(FlowShop, &text, ""), ["Saw", "Drill"], "{name}");
        assert_warns(FlowShop, &text, "", name);
    }
    let retries = "test,seconds,retries\nlogin,41,0\ncart,120,1\nsearch,75,0\n";
    assert_eq!(
        each(&instance(ParallelMachines, retries, "--machines 2"), "duration"),
        json!([41, 120, 75])
    );
}

/// The `--columns` flags that a message offers, by their last role.
fn advice(message: &str, role: &str) -> String {
    let offers = message.split("--columns '").skip(1).filter_map(|rest| rest.split('\'').next());
    offers.into_iter().find(|offer| offer.ends_with(&format!("={role}"))).unwrap().to_owned()
}

#[test]
fn a_column_in_doubt_is_refused_and_the_advice_settles_it() {
    for (header, name, first, second) in [
        ("Saw,Drill", "Zorp", "1250", "980"),
        ("Saw,Drill", "Zorp", "0.2", "0.1"),
        ("Saw,Drill", "Zorp", "14", "12"),
        ("Saw,Drill", "Zorp", "0", "1"),
        ("M1,M2", "Zorp", "4", "3"),
        ("Saw (min),Drill (min)", "Zorp, net", "4", "3"),
        ("Saw,Drill", "setup", "4", "3"),
        ("Saw,Drill", "Rüstzeit", "4", "3"),
        ("Saw,Drill", "Units", "4", "3"),
        ("Saw,Drill", "Width", "4", "3"),
        ("Saw,Drill", "Paint cost", "4", "3"),
        ("Saw,Drill", "Time", "4", "3"),
    ] {
        let text = format!("Order,{header},\"{name}\"\nlid,3,6,{first}\nbox,5,2,{second}\n");
        let message = attempt(FlowShop, &text, "").unwrap_err().to_string();
        assert!(message.contains(&format!("line 1, column 4: `{name}`")), "{message}");
        for (role, count) in [("ignore", 2), ("machine", 3)] {
            let settled = ReadOptions {
                columns: Some(advice(&message, role)),
                ..options("--time-unit minutes")
            };
            let read = read(FlowShop, text.as_bytes(), &settled, &Limits::OFFLINE).unwrap();
            assert_eq!(read.value["machines"].as_array().unwrap().len(), count, "{message}");
        }
    }
}

#[test]
fn with_machines_given_the_durations_are_not_guessed() {
    for text in ["test,Zorp,Blip\na,41,10\nb,52,20\n", "test,avg_ms,Blip\na,41,10\nb,52,20\n"] {
        assert_refused(ParallelMachines, text, "--machines 2", &["'Blip=ignore'"]);
        let read = instance(ParallelMachines, text, "--machines 2 --columns Blip=ignore");
        assert_eq!(each(&read, "duration"), json!([41, 52]));
    }
}

#[test]
fn advice_keeps_the_roles_that_were_given() {
    let text = "id,duration,Zorp,Blip\na,3,4,7\nb,5,2,9\n";
    assert_refused(ParallelMachines, text, "--machines 2", &["'Zorp=count'", "'Blip=ignore'"]);
    assert_refused(
        ParallelMachines,
        text,
        "--machines 2 --columns Zorp=count",
        &["'Zorp=count,Blip=ignore'"],
    );
    let read = instance(ParallelMachines, text, "--machines 2 --columns zorp=count,4=deadline");
    assert_eq!(read["tasks"][1], json!({"id": "b", "count": 2, "deadline": 9, "duration": 5}));
}

#[test]
fn a_wrong_assignment_is_explained() {
    let text = "id,Saw,Drill\na,3,4\nb,5,2\n";
    for (flag, part) in [
        ("Sav=ignore", "did you mean `Saw`"),
        ("9=due", "no column is named `9`"),
        ("Saw=boss", "none of the roles id, machine"),
        ("Saw", "expected NAME=ROLE"),
        ("Saw=depends_on", "task-graph"),
        ("a=due", "no column's name"),
    ] {
        assert_refused(FlowShop, text, &format!("--columns {flag}"), &[part]);
    }
    assert_refused(FlowShop, r#"{"tasks": []}"#, "--columns a=due", &["for tables"]);
}

#[test]
fn names_are_known_in_many_languages() {
    let chinese = instance(FlowShop, "工件,机器1,机器2,交货期\nA,3,6,14\nB,5,2,12\n", "");
    assert_eq!(chinese["tasks"][1], json!({"id": "B", "due": 12, "durations": [5, 2]}));
    let numbered = instance(FlowShop, "Zlecenie,M1,M2\n1,3,6\n2,5,2\n3,4,4\n", "");
    assert_eq!(each(&numbered, "durations"), json!([[3, 6], [5, 2], [4, 4]]));
    assert_eq!(instance(FlowShop, "Zorp,M1,M2\n1,3,6\n2,5,2\n3,4,4\n", ""), numbered);
    for header in ["Product,Units", "Artikel,Stückzahl", "Produit,Qté", "製品,個数"] {
        let text = format!("{header},Saw,Drill\nlid,100,3,6\nbox,200,5,2\n");
        assert_eq!(each(&instance(BatchFlowShop, text, ""), "count"), json!([100, 200]));
    }
}

#[test]
fn dependencies_are_found_by_name_or_by_their_cells() {
    for text in [
        "Activity,Immediate predecessors,Duration (days)\n1,-,3\n2,1,5\n3,\"1,2\",2\n",
        "task_id,duration,upstream_task_ids\n1,3,[]\n2,5,['1']\n3,2,\"['1', '2']\"\n",
        "Actividad,Duración,Predecesora\n1,3,\n2,5,1\n3,2,1;2\n",
        "タスク,所要時間,先行タスク\n1,3,なし\n2,5,1\n3,2,1、2\n",
        "task,duration,successors\n1,3,\"2,3\"\n2,5,3\n3,2,\n",
        "task,duration,Pred 1,Pred 2\n1,3,,\n2,5,1.0,\n3,2,1.0,2.0\n",
        "task,duration,Prerequisite for\n1,3,2 and 3\n2,5,3\n3,2,/\n",
        "Zorp,Blip,Quux\n1,3,\n2,5,1\n3,2,1 2\n",
        "task,duration,depends_on\n1,3,\n2,5,1\n3,2,1\n3,2,2\n",
        "from,to,duration\n1,2,3\n1,3,3\n2,3,5\n3,,2\n",
        "source,target,duration\n,1,3\n1,2,5\n1,3,2\n2,3,2\n",
        "ID,Name,Duration,Start,Finish,Predecessors\n1,Design,3 days,Mon 1/4/27,Wed 1/6/27,\n\
         2,Build,5 days?,Thu 1/7/27,Wed 1/13/27,1\n3,Ship,2 days,Thu 1/14/27,Fri 1/15/27,\"1,2\"\n",
        "id,name,duration,needs\nx,1,3,\ny,2,5,1\nz,3,2,1 2\n",
    ] {
        let read = attempt(TaskGraph, text, "--machines 2")
            .unwrap_or_else(|error| panic!("{text}{error}"));
        assert_eq!(each(&read.value, "depends_on"), json!([[], ["1"], ["1", "2"]]), "{text}");
        assert_eq!(each(&read.value, "duration"), json!([3, 5, 2]), "{text}");
    }
    let unknown = "task,duration,Zorp\na,3,b\nb,5,\nc,2,b\n";
    assert_refused(TaskGraph, unknown, "--machines 2", &["'Zorp=depends_on'", "'Zorp=successors'"]);
    assert_refused(ParallelMachines, unknown, "--machines 2", &["`Zorp`", "task-graph"]);
    assert_refused(TaskGraph, "from,to,duration\na,b,3\n", "--machines 2", &["`b` no duration"]);
    assert_refused(
        TaskGraph,
        "task,a,b,c\na,0,1,1\nb,0,0,1\nc,0,0,0\n",
        "",
        &["`duration`", "matrix"],
    );
}

#[test]
fn a_lone_deadline_is_a_due_date_where_tardiness_is_minimised() {
    let text = "id,Saw,Frist,Pausable\nlid,3,9,yes\n";
    let task = |flags| instance(FlowShop, text, flags)["tasks"][0].take();
    assert_eq!(task(""), json!({"id": "lid", "deadline": 9, "pausable": true, "durations": [3]}));
    assert_eq!(task("--objective total_tardiness")["due"], 9);
    assert_eq!(task("--objective total_tardiness --columns Frist=deadline")["deadline"], 9);
    let hard = "id,Saw,Hard deadline\nlid,3,9\n";
    assert_eq!(instance(FlowShop, hard, "--objective total_tardiness")["tasks"][0]["deadline"], 9);
}

#[test]
fn a_flow_shops_lone_column_named_deadline_holds_due_dates() {
    let task = |family, text: &str, flags: &str| instance(family, text, flags)["tasks"][0].take();
    for name in ["Deadline", "latest_end"] {
        let text = format!("id,Saw,{name}\nlid,3,2\n");
        assert_eq!(task(FlowShop, &text, ""), json!({"id": "lid", "due": 2, "durations": [3]}));
        assert_warns(FlowShop, &text, "", &format!("'{name}=deadline'"));
        assert_eq!(task(FlowShop, &text, &format!("--columns {name}=deadline"))["deadline"], 2);
        assert_eq!(task(JobShop, &text, "")["deadline"], 2);
    }
    assert_eq!(
        task(FlowShop, "id,Saw,Due,Deadline\nlid,3,2,9\n", ""),
        json!({"id": "lid", "due": 2, "deadline": 9, "durations": [3]})
    );
}

#[test]
fn the_reading_is_told_in_a_line() {
    let text = "Order,Saw (min),Oven (h),Due (days),Price,Note\nlid,30,2,1,9,rush\n";
    assert_eq!(
        attempt(FlowShop, text, "--columns Note=ignore").unwrap().origin.reading.unwrap(),
        "read a table as 1 task on 2 machines (`Saw (min)`, `Oven (h)`); used `Order` as id, \
         `Due (days)` as due; left out `Note`, `Price`; times in minutes"
    );
    assert_eq!(attempt(FlowShop, r#"{"tasks": []}"#, "").unwrap().origin.reading, None);
}

#[test]
fn a_header_may_have_two_rows() {
    let expected = json!({"id": "lid", "due": 1440, "durations": [30, 120]});
    for header in [
        "Task,Saw,Oven,Due\n,min,h,days",
        "TASK,Saw,OVEN (H),DUE (D)\n-,min,-,-",
        "Task,Saw,Oven,Due\n-,[min],[h],[d]",
        "Task,Times (min),,Due (days)\n,Saw,Oven (h),",
        ",Saw,Oven,\nTask,Time (min),Time (h),Due (d)",
    ] {
        let read = instance(FlowShop, format!("{header}\nlid,30,2,1\nbox,50,1.5,2\n"), "");
        assert_eq!(read["tasks"][0], expected, "{header}");
        assert_eq!(read["machines"][0]["id"], "Saw", "{header}");
    }
    let grouped = "Product,Saw,,Drill,\n,setup,run,setup,run\nlid,1,3,2,6\nbox,4,5,7,2\n";
    let read = instance(BatchFlowShop, grouped, "");
    assert_eq!(each(&read, "durations"), json!([[3, 6], [5, 2]]));
    assert_eq!(read["initial_setup_times"], json!([[1, 4], [2, 7]]));
}
