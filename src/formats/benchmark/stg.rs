//! The Standard Task Graph Set of Tobita and Kasahara: the number of tasks, then for each its
//! number, its duration, how many predecessors it has, and theirs.

use serde_json::Value;

use super::blocks::{not_a_number, value};
use crate::families::Family;
use crate::formats::error::{at_most, within};
use crate::formats::json::object;
use crate::formats::{Origin, ReadError, Reading};
use crate::model::number;

/// The lines that are neither empty nor comments, with their numbers.
fn lines(text: &str) -> impl Iterator<Item = (&str, usize)> {
    let numbered = text.lines().map(str::trim).zip(1..);
    numbered.filter(|(line, _)| !line.is_empty() && !line.starts_with('#'))
}

pub(super) fn is_meant(text: &str) -> bool {
    let mut lines = lines(text).map(|(line, _)| line);
    lines.next().is_some_and(|count| count.parse::<u64>().is_ok())
        && lines.next().is_some_and(|entry| entry.split_whitespace().eq(["0"; 3]))
}

pub(super) fn read(text: &str, reading: &mut Reading<'_>) -> Result<Value, ReadError> {
    reading.only_for(Family::TaskGraph, "an STG file")?;
    reading.summary.source = "an STG file".to_owned();
    at_most(text.split_whitespace().count(), reading.limits.max_values, "values")?;
    let mut lines = lines(text);
    let (count, first) = lines.next().unwrap_or(("", 1));
    let count: usize = count
        .parse()
        .map_err(|_| ReadError::Malformed(format!("line {first}: expected the number of tasks")))?;
    within(count, 1, reading.limits)?;

    let (mut tasks, mut origins, mut listed) = (Vec::new(), Vec::new(), 0);
    for (task, (line, number)) in lines.enumerate() {
        let parse = |(word, column)| value(word).ok_or_else(|| not_a_number(number, column, word));
        let values: Vec<_> =
            line.split_whitespace().zip(1..).map(parse).collect::<Result<_, _>>()?;
        let fault = |detail: String| ReadError::Invalid(format!("line {number}: {detail}"));
        let [id, duration, stated, predecessors @ ..] = &values[..] else {
            return Err(fault(
                "expected a task's number, duration and count of predecessors".into(),
            ));
        };
        if *id != task as f64 {
            return Err(fault(format!("expected task {task}, not {id}")));
        }
        if *stated != predecessors.len() as f64 {
            let found = predecessors.len();
            return Err(fault(format!(
                "task {task} states {stated} predecessors, but lists {found}"
            )));
        }
        listed += 1;
        // The entry and the exit are dummies, which only tie the graph together.
        if task == 0 || task > count {
            if *duration != 0.0 {
                return Err(fault(format!("task {task} must be a dummy, of duration 0")));
            }
            continue;
        }
        let real = predecessors.iter().filter(|&&other| other != 0.0);
        tasks.push(object([
            ("id", task.to_string().into()),
            ("duration", number::json(*duration)),
            ("depends_on", real.map(f64::to_string).collect()),
        ]));
        origins.push(number as u32);
    }
    if listed != count + 2 {
        let detail =
            format!("line {first}: {count} tasks and 2 dummies are stated, but {listed} follow");
        return Err(ReadError::Invalid(detail));
    }
    reading.origin = Origin::new("line", origins);
    reading.on_given_machines(tasks)
}
