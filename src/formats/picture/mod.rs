//! Results as SVG pictures, without scripts, style sheets or links.

mod bars;
mod canvas;
mod chart;
mod conditions;
mod gantt;
mod grid;

use serde_json::Value;

use self::canvas::{Canvas, HEADING_HEIGHT, MARGIN, WIDTH};
pub(crate) use self::chart::{Chart, Series, write_charts};
use super::{WallClock, json};
use crate::model::{Ids, Outcome, Report};

/// Draws `report`, a result for the valid bare `instance`. Work that stood elsewhere in `previous`
/// is marked as moved.
pub(crate) fn write_svg(report: &Report, instance: &Value, previous: Option<&Report>) -> String {
    write_svg_by(report, instance, previous, None)
}

/// As [`write_svg`]; with a `clock`, the time axis also shows the times by that.
pub(crate) fn write_svg_by(
    report: &Report,
    instance: &Value,
    previous: Option<&Report>,
    clock: Option<WallClock<'_>>,
) -> String {
    let mut canvas = Canvas::default();
    let previous = previous.and_then(|previous| previous.solution.as_ref());
    let (width, height) = match &report.solution {
        None => explain(&mut canvas, report),
        Some(solution) if solution.files.is_empty() => {
            gantt::draw(&mut canvas, report, solution, instance, previous, clock)
        }
        Some(solution) => grid::draw(&mut canvas, &solution.files, instance),
    };
    canvas.finish(width, height, &heading(report))
}

fn heading(report: &Report) -> String {
    let (family, objective) = (&report.family, &report.objective);
    let Some(value) = objective.value else { return format!("{family}: no plan") };
    let quality = match (report.outcome, objective.lower_bound) {
        (Outcome::Optimal, _) => ", optimal".to_owned(),
        (_, Some(bound)) => format!(", lower bound {bound}"),
        (_, None) => String::new(),
    };
    let shifted = report.rescheduling.as_ref().filter(|repair| repair.improvement > 0.0);
    let shifted = shifted.map(|repair| format!(" ({} if only shifted)", repair.shifted_value));
    format!("{family}: {} {value}{quality}{}", objective.name, shifted.unwrap_or_default())
}

/// Says why there is no plan.
fn explain(canvas: &mut Canvas, report: &Report) -> (f64, f64) {
    const LINE_LETTERS: usize = 150;
    let text = match &report.reason {
        Some(reason) if report.outcome == Outcome::Infeasible => {
            format!("No plan exists: {reason}")
        }
        Some(reason) => format!("No plan was found before the search stopped: {reason}"),
        None => "No plan was found before the search stopped. One may still exist.".to_owned(),
    };
    let mut lines = vec![String::new()];
    for word in text.split(' ') {
        match lines.last_mut().filter(|line| line.len() + word.len() < LINE_LETTERS) {
            Some(line) => line.extend([word, " "]),
            None => lines.push(format!("{word} ")),
        }
    }
    let mut y = HEADING_HEIGHT;
    for line in lines {
        canvas.text(MARGIN, y + 8.0, line.trim_end(), "");
        y += 18.0;
    }
    (WIDTH, y + MARGIN)
}

/// The ids of one of the instance's lists. A machine may be its id alone.
fn ids(list: &Value, prefix: &str) -> Ids {
    json::ids(json::list(list).iter().map(|entry| entry.get("id").or(Some(entry))), prefix)
}
