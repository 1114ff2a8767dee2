use super::*;
use crate::families::Family::*;

const SMALL: Limits = Limits {
    max_body_bytes: 20_000,
    max_values: 500,
    max_tasks: 100,
    max_machines: 50,
    ..Limits::OFFLINE
};

#[track_caller]
fn assert_too_large(family: Family, file: impl AsRef<[u8]>, flags: &str, what: &str) {
    match read(family, file.as_ref(), &options(flags), &SMALL) {
        Err(ReadError::TooLarge(message)) => assert!(message.contains(what), "{message}"),
        other => panic!("{other:?}"),
    }
}

#[test]
fn bytes_count_after_decompression() {
    let long = "a".repeat(30_000);
    assert_too_large(FlowShop, gzip(long.as_bytes()), "", "once decompressed");
    assert_too_large(FlowShop, workbook(&[("S", &format!("A1={long}"))]), "", "once decompressed");
}

#[test]
fn values_and_stated_sizes_are_refused_before_they_are_built() {
    assert_too_large(FlowShop, format!("[{}0]", "0,".repeat(500)), "", "values");
    assert_too_large(FlowShop, "1,2,3,4,5,6\n".repeat(90), "", "values");
    assert_too_large(FlowShop, "1 2 3 4 5 6\n".repeat(90), "", "values");
    assert_too_large(FlowShop, "4000000000 20\n1 2 3\n", "", "tasks");
    assert_too_large(TaskGraph, "4000000000\n0 0 0\n", "", "tasks");
    assert_too_large(ParallelMachines, "duration\n1\n", "--machines 4000000000", "machines");
    let setups: String = (0..30).map(|task| format!("t{task},1,1\n")).collect();
    assert_too_large(BatchFlowShop, format!("id,A,setup\n{setups}"), "", "values");
}

#[test]
fn commas_inside_strings_are_no_values() {
    let text = format!(r#"{{"name": "\"{}"}}"#, ",".repeat(2000));
    assert!(read(FlowShop, text.as_bytes(), &options(""), &SMALL).is_ok());
}

#[test]
fn a_far_away_cell_costs_nothing() {
    let sparse = workbook(&[("S", "A1=id B1=Saw A2=a B2=1 XFD1048576=2")]);
    let message = read(FlowShop, &sparse, &options(""), &SMALL).unwrap_err().to_string();
    assert!(message.contains("row 1048576, column XFD"), "{message}");
}

#[test]
fn no_mangled_file_causes_a_panic() {
    const SAMPLES: [&str; 15] = [
        "job,step,machine,time,setup,due\na,1,s,1h30,5 min,2027-01-02\na,2,d,PT2H,,\nb,1,\"s,d\",0:45,1:00,\n",
        "Times (min)\nJob,Saw,Oven,Zorp,Route\n,min,h,,\na,1,2,3,Oven-Saw\nb,2,2,4,\nTotal,3,4,7,\n",
        "from,to,days\n1,2,3\n2,,4\n",
        "2 2 1\n1 2 1 5 2 7\n2 1 2 4 1 1 3\n",
        "2 2\n2 1\n5 6\n7 8\n",
        "digraph { node [Weight=2]; a -> {b c} [size=1]; \"d\" [label=<x>] }",
        r#"<testsuite name="s"><testcase name="a" time="1.5"/></testsuite>"#,
        "{\"id\": 1, \"secs\": 2, \"needs\": []}\n{\"id\": 2, \"secs\": 1, \"needs\": [1]}",
        "id,count,A,B,setup,due\na,1,2,3,4,5\nb,1,\"2,5\",3,4,\ntotal,2,4.5,6,8,5\n",
        "id;duration;deadline;after\n1;2,5;9;\n2;1.000;9;1\n",
        "module,a,weight\nsize,1,\nm,x,2\n",
        "2 2\n0 5 1 6\n0 7 1 8\nSSD\nM0\n0 1\n2 0\nM1\n0 3\n4 0\n",
        "2\n1\n5\n6\n",
        "1\n0 0 0\n1 8 1 0\n2 0 1 1\n",
        r#"{"workflow": {"tasks": [{"name": "a", "parents": ["a"], "runtime": 1}]}}"#,
    ];
    const FLAGS: [&str; 10] = [
        "--starts-at 2027-01-01 --time-unit hours",
        "--columns 2=machine",
        "",
        "--machines 2",
        "--rows machines",
        "--header true",
        "--header false",
        "--format braun",
        "--format stg",
        "--ignore-columns 1",
    ];
    let (mut random, flags) = (fastrand::Rng::with_seed(1), FLAGS.map(options));
    let mut accepted = 0;
    for _ in 0..6000 {
        let mut bytes = SAMPLES[random.usize(..SAMPLES.len())].as_bytes().to_vec();
        for _ in 0..random.usize(..4) {
            let start = random.usize(..=bytes.len());
            let end = bytes.len().min(start + random.usize(..12));
            bytes.splice(start..end, random.choice(*b"0129 ,;\t\n\".-x\xe4"));
        }
        let family = Family::ALL[random.usize(..Family::ALL.len())];
        accepted +=
            u32::from(read(family, &bytes, &flags[random.usize(..FLAGS.len())], &SMALL).is_ok());
    }
    assert!(accepted > 50, "only {accepted} files got through every stage");
}
