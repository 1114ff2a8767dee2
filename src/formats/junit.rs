//! JUnit XML, which most test runners write: a task for each test case, to spread over runners.

use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};
use rustc_hash::FxHashMap;
use serde_json::Value;

use super::error::{at_most, quoted, within};
use super::json::object;
use super::units::{TimeUnit, without_noise};
use super::{ReadError, Reading, xml};
use crate::families::Family;
use crate::model::number;

pub(super) fn is_meant(text: &str) -> bool {
    let start = &text[..text.floor_char_boundary(1 << 12)];
    text.trim_start().starts_with('<') && start.contains("<testsuite")
}

struct Case {
    id: String,
    seconds: Option<f64>,
    /// Where its element ends, in bytes.
    offset: usize,
}

pub(super) fn read(text: &str, reading: &mut Reading<'_>) -> Result<Value, ReadError> {
    if reading.family != Family::TaskGraph {
        reading.only_for(Family::ParallelMachines, "a JUnit report")?;
    }
    reading.summary.source = "a JUnit report".to_owned();
    let cases = cases(text, reading)?;
    if cases.is_empty() {
        return Err(ReadError::invalid("the report has no `testcase`"));
    }
    let mut positions = FxHashMap::default();
    let mut totals: Vec<(&str, f64)> = Vec::new();
    for Case { id, seconds, offset } in &cases {
        let untimed = || {
            ReadError::Invalid(format!(
                "line {}: test {} has no `time`",
                line_at(text, *offset),
                quoted(id)
            ))
        };
        let seconds = seconds.ok_or_else(untimed)?;
        let position = *positions.entry(id.as_str()).or_insert(totals.len());
        match totals.get_mut(position) {
            Some((_, total)) => *total = without_noise(*total + seconds),
            None => totals.push((id, seconds)),
        }
    }
    if totals.len() < cases.len() {
        let repeats = cases.len() - totals.len();
        reading.warn(format!(
            "{repeats} test case(s) repeat a name; each name is one task, with the sum of its times"
        ));
    }
    reading.time_unit = Some(reading.options.time_unit.unwrap_or(TimeUnit::Seconds));
    let task = |(id, seconds): (&str, f64)| {
        object([("id", id.into()), ("duration", number::json(reading.seconds(seconds)))])
    };
    reading.on_given_machines(totals.into_iter().map(task).collect())
}

fn line_at(text: &str, offset: usize) -> usize {
    text.bytes().take(offset).filter(|&byte| byte == b'\n').count() + 1
}

fn cases(text: &str, reading: &Reading<'_>) -> Result<Vec<Case>, ReadError> {
    let mut reader = Reader::from_str(text);
    reader.config_mut().expand_empty_elements = true;
    let mut cases: Vec<Case> = Vec::new();
    let mut suites = Vec::new();
    let mut text_bytes = 0;
    loop {
        let event = reader.read_event();
        let offset = reader.buffer_position() as usize;
        let malformed = |cause: &dyn std::fmt::Display| {
            ReadError::Malformed(format!(
                "line {}: not a valid JUnit report: {cause}",
                line_at(text, offset)
            ))
        };
        match event.map_err(|error| malformed(&error))? {
            Event::Start(element) => match element.name().as_ref() {
                "testsuite" => {
                    suites
                        .push(xml::attribute(&element, "name").map_err(|error| malformed(&error))?);
                    at_most(suites.len(), reading.limits.max_values, "values")?;
                }
                "testcase" => {
                    let suite = suites.last().and_then(Option::as_deref);
                    let (id, seconds) = case(&element, suite).map_err(|cause| malformed(&cause))?;
                    // Each id repeats the suite's name, which the file holds only once.
                    text_bytes += id.len();
                    at_most(text_bytes, reading.limits.max_body_bytes, "bytes of text")?;
                    cases.push(Case { id, seconds, offset });
                    within(cases.len(), 1, reading.limits)?;
                }
                "skipped" => cases
                    .last_mut()
                    .into_iter()
                    .for_each(|case| _ = case.seconds.get_or_insert(0.0)),
                _ => {}
            },
            Event::End(element) if element.name().as_ref() == "testsuite" => drop(suites.pop()),
            Event::Eof if suites.is_empty() => return Ok(cases),
            Event::Eof => return Err(malformed(&"it ends inside a `testsuite`")),
            _ => {}
        }
    }
}

/// A test case's id and seconds.
fn case(element: &BytesStart<'_>, suite: Option<&str>) -> Result<(String, Option<f64>), String> {
    let attribute = |name| {
        let value = xml::attribute(element, name).map_err(|error| error.to_string())?;
        Ok::<_, String>(value.filter(|value| !value.is_empty()))
    };
    let name = attribute("name")?.ok_or("a `testcase` has no `name`")?;
    let id = match attribute("classname")?.as_deref().or(suite) {
        Some(class) if class != name => format!("{class}::{name}"),
        _ => name,
    };
    // Runners that follow the system's language write `1,234.5`, `1.234,5` or `0,25`.
    let seconds = attribute("time")?.map(|time| {
        let has_decimal_comma = time.rfind(',') > time.rfind('.');
        let plain = if has_decimal_comma {
            time.replace('.', "").replace(',', ".")
        } else {
            time.replace(',', "")
        };
        let seconds = plain
            .trim()
            .parse()
            .ok()
            .filter(|seconds: &f64| seconds.is_finite() && *seconds >= 0.0);
        seconds.ok_or_else(|| format!("the time {} is no number of seconds", quoted(&time)))
    });
    Ok((id, seconds.transpose()?))
}
