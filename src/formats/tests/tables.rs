use serde_json::json;

use super::*;
use crate::families::Family::*;

fn plain() -> Value {
    json!({"machines": [{"id": "Saw"}, {"id": "Drill"}], "tasks": [
        {"id": "lid", "due": 9, "durations": [1.5, 1200]},
        {"id": "box", "durations": [3, 4]}
    ]})
}

#[test]
fn a_table_reads_the_same_however_it_was_saved() {
    for text in [
        "task,Saw,Drill,due\nlid,1.5,1200,9\nbox,3,4,\n",
        "ID;Saw;Drill;Due date (h)\nlid;1,5;1.200;9\nbox;3;4;-",
        "sep=;\nJob;Saw;Drill;DUE\nlid;1,5;1\u{a0}200;9\nbox;3;4\n",
        "\tSaw\tDrill\tdue\nlid\t1.5\t1,200\t9\nbox\t3\t4\t\n",
        "Week 12, all lines\nExported,2024\n\n,,,\nTask , Saw , Drill , Due ,\n lid , 1.5 , 1.2E+03 , 9 ,\n\n \nbox,3,4,,\n,,,\n",
        "\"due\",\"Saw\",\"Drill\",\"name\",\"notes\"\n\"9\",\"1.5\",\"1,200.0\",\"lid\",\"a, b\"\n,3,4,box,\n",
        ",Durations,,\nAuftragsname,Saw,Drill,due\nlid,1.5,1200,9\nbox,3,4,\nTotal,4.5,1204,\n",
        ",task,Saw,Drill,due,total\n0,lid,1.5,1200,9,1201.5\n1,box,3,4,,7\n",
        "| task | Saw | Drill | due |\n|---|---|---|---|\n| lid | 1.5 | 1200 | 9 |\n| box | 3 | 4 | |\n",
        "task  Saw  Drill  due\nlid   1.5  1200   9\nbox   3    4      -\n",
        "machine,lid,box\nSaw,1.5,3\nDrill,1200,4\ndue,9,\n",
    ] {
        assert_eq!(
            attempt(FlowShop, text, "").map(|read| read.value).ok(),
            Some(plain()),
            "{text}"
        );
    }
}

#[test]
fn a_workbook_gives_its_one_sheet_of_data_or_asks_which() {
    let data =
        "B2=Plan C4=Saw D4=Drill E4=due B5=lid C5=1.5000000000000002 D5=1200 E5=9 B7=box C7=3 D7=4";
    let notes = ("Notes", "A1=Checked A2=2024");
    assert_eq!(instance(FlowShop, workbook(&[notes, ("Data", data)]), ""), plain());
    let two =
        workbook(&[("May", "A1=id B1=Saw A2=a B2=1 A3=b B3=oops"), ("June", data), ("July", data)]);
    assert_refused(FlowShop, &two, "", &["--sheet", "`May`, `June`"]);
    assert_eq!(instance(FlowShop, &two, "--sheet june"), plain());
    assert_refused(FlowShop, &two, "--sheet 1", &["row 3, column B"]);
}

#[test]
fn a_formula_without_a_saved_value_is_not_an_empty_cell() {
    let sheet = workbook(&[("S", "A1=id B1=M1 C1=M2 A2=a B2=1 C2=4 A3=b B3=3 C3==B3*2")]);
    assert_refused(Family::ParallelMachines, &sheet, "", &["row 3, column C", "formula"]);
}

#[test]
fn an_ambiguity_names_the_flag_that_settles_it() {
    let durations = |text, flags| each(&instance(FlowShop, text, flags), "durations");
    let square = "5,2\n7,4\n";
    assert_refused(FlowShop, square, "", &["--rows"]);
    assert_eq!(durations(square, "--rows tasks"), json!([[5, 2], [7, 4]]));
    assert_eq!(durations(square, "--rows machines"), json!([[5, 7], [2, 4]]));

    for text in ["id;A\na;1,234\n", "id;A\na;1.234\n", "id,A\na,\"1,234\"\n"] {
        assert_refused(FlowShop, text, "", &["line 2, column 2", "--decimal"]);
    }
    assert_eq!(durations("id;A\na;1,234\n", "--decimal comma"), json!([[1.234]]));
    assert_eq!(durations("id;A\na;1,234\n", "--decimal point"), json!([[1234]]));
    assert_eq!(durations("id,A\na,1.234\n", ""), json!([[1.234]]));
    assert_warns(FlowShop, "id\tA\na\t1.234\n", "", "--decimal comma");

    let numbered = "Los,1,2,3\na,5,6,7\n";
    assert_refused(FlowShop, numbered, "", &["line 1", "--header"]);
    assert_eq!(durations(numbered, "--header true"), json!([[5, 6, 7]]));
    assert_eq!(durations(numbered, "--header false"), json!([[1, 2, 3], [5, 6, 7]]));
    assert_eq!(durations("job,1,2,3\na,5,6,7\n", ""), json!([[5, 6, 7]]));
    assert_refused(FlowShop, "A,B\n1,5\n2,6\n3,9\n", "", &["'A=id'", "'A=machine'"]);
}

#[test]
fn every_guess_is_a_warning() {
    let wide = "5,2,9\n7,4,8\n";
    assert_eq!(each(&instance(FlowShop, wide, ""), "durations"), json!([[5, 7], [2, 4], [9, 8]]));
    assert_warns(FlowShop, wide, "", "3 tasks on 2 machines");
    assert_warns(FlowShop, ",Job 1,Job 2\nM1,5,6\nM2,7,8\n", "", "rows were read as machines");
    assert_warns(FlowShop, "Los,A\n7,5\n4,6\n", "", "`Los` was not read as ids");
    assert_warns(FlowShop, "id,A,notes\na,5,rush\n", "", "`notes` was left out");
    assert_warns(FlowShop, "id,M2,M1\na,5,6\n", "", "from `M2` to `M1`");
    assert_warns(FlowShop, "id,A\na,1\nb,2\nsum,7\n", "", "line 4 was read as a task");
}

#[test]
fn a_wrong_cell_is_placed() {
    for (text, parts) in [
        (
            "id,A,B\r\n\r\n\r\na,1,2\r\nb,3,4 mni\r\n",
            ["line 5, column 3 (`B`)", "`4 mni` is not a number"],
        ),
        ("id,A\n\"two\nlines\",1\nb,-2\n", ["line 4, column 2", "negative"]),
        ("id,A,B\na,1,\nb,2,3\n", ["line 2, column 3", "write 0"]),
        ("id,A,B\na,1,1:30\n", ["line 2, column 2", "--time-unit"]),
        ("id,A,B\na,1,5,2\n", ["line 2, column 4", "no name"]),
        ("id,A\na,1\n,2\n", ["line 3, column 1", "no id"]),
        ("id,A,B\na,1,2\nWeek two\nb,3,4\n", ["line 3", "subtitles"]),
        ("id,A,A\na,1,2\n", ["line 1, column 3", "second column"]),
        ("id,A,relase\na,1,2\n", ["line 1, column 3", "`release`"]),
        ("id,A,quantity\na,1,2\n", ["line 1, column 3", "'quantity=ignore'"]),
        ("id,A\n\"a,1\nb,2\n", ["line 2", "never closed"]),
    ] {
        assert_refused(FlowShop, text, "", &parts);
    }
    assert_refused(ParallelMachines, "id,A,B\na,1,2\nb,3\n", "", &["line 3", "ends before"]);
    let kept =
        instance(FlowShop, "id,machine:Weight,quantity\na,1,2\n", "--ignore-columns Quantity");
    assert_eq!(kept["machines"], json!([{"id": "Weight"}]));
}

#[test]
fn dependencies_are_a_list_in_a_cell() {
    let text = "id,duration,Depends on\na,1,\nb c,2,a\n3,1,\"a, b c\"\n4,1,a;3\n5,1,3 4\n6,1,\"['a', '3']\"\n";
    assert_eq!(
        each(&instance(TaskGraph, text, "--machines 2"), "depends_on"),
        json!([[], ["a"], ["a", "b c"], ["a", "3"], ["3", "4"], ["a", "3"]])
    );
    assert_refused(TaskGraph, text, "", &["--machines N"]);
    assert_refused(
        TaskGraph,
        "id,duration,after\na,1\nb,1\nc,1,a,b\n",
        "--machines 2",
        &["line 4", "quotes"],
    );
}

#[test]
fn each_family_has_its_columns() {
    let restricted = instance(ParallelMachines, "id,cpu,gpu\na,4,\nb,-,1\n", "");
    assert_eq!(each(&restricted, "durations"), json!([[4, null], [null, 1]]));
    for list in
        ["7\n5\n9\n4\n", "duration\n7\n5\n9\n4\n", "7 5 9 4", "id,minutes\na,7\nb,5\nc,9\nd,4"]
    {
        assert_eq!(
            each(&instance(ParallelMachines, list, "--machines 2"), "duration"),
            json!([7, 5, 9, 4])
        );
    }
    assert_eq!(
        instance(MinMachines, "name,release,deadline,duration\na,1,9,3\n", ""),
        json!({"tasks": [{"id": "a", "release": 1, "deadline": 9, "duration": 3}]})
    );
    assert_refused(MinMachines, "name,duration\na,3\n", "", &["line 1", "`deadline`"]);
    assert_eq!(
        instance(MixedPreemption, "id,work,preemptive,due\na,4,Yes,9\nb,2,no,\n", "--machines 1")["tasks"],
        json!([{"id": "a", "work": 4, "preemptive": true, "due": 9}, {"id": "b", "work": 2, "preemptive": false}])
    );
    let batches = instance(
        BatchFlowShop,
        "id,count,A,B,setup,setup B,initial setup A\na,3,1,2,5,7,0\nb,4,1,2,6,8,1\n",
        "",
    );
    assert_eq!(each(&batches, "count"), json!([3, 4]));
    assert_eq!(batches["setup_times"], json!([[[5, 6], [5, 6]], [[7, 8], [7, 8]]]));
    assert_eq!(batches["initial_setup_times"], json!([[0, 1], [7, 8]]));
}

#[test]
fn a_layout_is_a_grid_or_a_list() {
    let modules = json!([
        {"id": "pay", "fields": ["id", "name"], "weight": 3}, {"id": "audit", "fields": ["id"], "weight": 1}
    ]);
    let sized = json!({"fields": [{"id": "id", "size": 4}, {"id": "name", "size": 32}], "modules": modules});
    for text in [
        "module,id,name,weight\nsize,4,32,\npay,x,X,3\naudit,1,0,1\n",
        ",id,name,weight\npay,1,1,3\naudit,1,,1\nSize,4,32,\n",
        "id,name,module,weight,notes\n4,32,size,,\nx,x,pay,3,monthly\nx,,audit,1,\n",
        "field,size,pay,audit\nid,4,x,x\nname,32,x,\nweight,,3,1\n",
    ] {
        assert_eq!(instance(FileLayout, text, ""), sized, "{text}");
    }
    assert_eq!(
        instance(FileLayout, "module,fields,weight\npay,id; name,3\naudit,id,1\n", "")["modules"],
        modules
    );
    let axes = instance(FileLayout, "report,x,y,z\nplot,1,1,0\nlevel,0,0,1\n", "");
    assert_eq!(axes["modules"][0]["fields"], json!(["x", "y"]));
    let marked = instance(FileLayout, "module,height,weight\na,x,\nb,,x\n", "");
    assert_eq!(marked["modules"][1]["fields"], json!(["weight"]));
    assert_refused(FileLayout, "module,a,b\npay,x,7\n", "", &["line 2, column 3", "not a mark"]);
}
