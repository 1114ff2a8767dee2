//! The Gantt chart: a row per machine, along a time axis.

use serde_json::Value;

use super::bars::{self, Bar, FURTHEST_VIEW, Row};
use super::canvas::{
    Area, BAND, CENTRED, COLOURS, Canvas, HEADING_HEIGHT, INK, LETTER_WIDTH, MARGIN, RIGHT_ALIGNED,
    RULE, TEXT_HEIGHT, WIDTH, colour, ink_on_colour, label, name_in_tip, shortened, text_width,
};
use super::ids;
use crate::formats::WallClock;
use crate::formats::json::list;
use crate::model::{Operation, Report, Solution, number};

/// Beyond this many operations, neighbours too narrow to point at are drawn as one.
const MOST_BARS: usize = 10_000;

const PATTERNS: &str = r##"<defs>
<pattern id="down" width="6" height="6" patternUnits="userSpaceOnUse" patternTransform="rotate(45)"><rect width="6" height="6" fill="#fde4dc"/><rect width="2.5" height="6" fill="#a11"/></pattern>
<pattern id="lost" width="5" height="5" patternUnits="userSpaceOnUse"><rect width="5" height="5" fill="#fff"/><path d="M0 0L5 5M5 0L0 5" stroke="#222" stroke-width=".8"/></pattern>
</defs>
"##;
const DOWN: &str = r##"fill="url(#down)" stroke="#a11""##;
const LOST: &str = r##"fill="url(#lost)" stroke="#222""##;
const SETUP: &str = r##"fill="#888""##;
const BREAK: &str = r##"fill="#000" fill-opacity=".13" stroke="#888" stroke-dasharray="2 2""##;
const MERGED: &str = r##"fill="#5b7c99""##;
const PAST: &str = r##"fill="#d5d9e0""##;
const MOVED: &str = r##"fill="#000""##;
/// The top and bottom of a bar, as shares of its row.
const BAR: (f64, f64) = (0.14, 0.86);
// For the legend's samples, the dashes draw just one side.
const MOVED_SAMPLE: &str =
    r##"fill="#56b4e9" stroke="#000" stroke-width="3" stroke-dasharray="0 30 18 12""##;
const PINNED_SAMPLE: &str =
    r##"fill="#56b4e9" stroke="#000" stroke-width="3" stroke-dasharray="18 42""##;
const BATCH_SAMPLE: &str =
    r##"fill="#fff" stroke="#222" stroke-width="1.5" stroke-dasharray="0 48 12""##;

struct Chart<'a> {
    canvas: &'a mut Canvas,
    plot: Area,
    row_height: f64,
    end: f64,
    /// Work that lasts less than this is merged with its neighbours.
    grain: f64,
}

/// Returns the picture's width and height.
pub(super) fn draw(
    canvas: &mut Canvas,
    report: &Report,
    solution: &Solution,
    instance: &Value,
    previous: Option<&Solution>,
    clock: Option<WallClock<'_>>,
) -> (f64, f64) {
    let (machines, rows) = bars::rows(solution, report.failures(), instance, previous);
    let labels: Vec<_> = machines.iter().map(|id| label(id)).collect();
    let x = MARGIN + 8.0 + labels.iter().map(|label| text_width(label)).fold(0.0, f64::max);
    let row_count = rows.len() as f64;
    let row_height = (1600.0 / row_count).floor().clamp(2.0, 32.0);
    let width = WIDTH - x - 2.0 * MARGIN;
    let plot = Area { x, y: HEADING_HEIGHT + 12.0, width, height: row_count * row_height };

    let last = solution.operations.iter().map(|operation| operation.end).fold(0.0, f64::max);
    let now = report.rescheduling.as_ref().map(|rescheduling| rescheduling.now);
    // An outage far beyond the work must not squeeze it into a corner.
    let repairs = report.failures().iter().map(|failure| failure.at + failure.duration);
    let end = repairs.chain(now).fold(last, f64::max).min(last * FURTHEST_VIEW);
    let end = if end > 0.0 { end } else { 1.0 };
    let is_crowded = solution.operations.len() > MOST_BARS;
    let grain = if is_crowded { end * (row_count / MOST_BARS as f64).max(0.002) } else { 0.0 };

    let mut chart = Chart { canvas, plot, row_height, end, grain };
    chart.background(&labels, now);
    let mut any_merged = false;
    for (position, row) in rows.iter().enumerate() {
        any_merged |= chart.row(position, row);
    }
    if let Some(now) = now {
        chart.present(now);
    }

    let bottom = plot.y + plot.height + clock.map_or(0.0, |clock| chart.clock_times(clock));
    (WIDTH, legend(canvas, bottom + 44.0, &rows, instance, (any_merged, now.is_some())) + MARGIN)
}

/// Explains what the chart shows, and no more. Returns the height at which it ends.
fn legend(
    canvas: &mut Canvas,
    mut y: f64,
    rows: &[Row<'_>],
    instance: &Value,
    (any_merged, has_past): (bool, bool),
) -> f64 {
    let names_tasks = list(&instance["tasks"]).len() <= COLOURS;
    if names_tasks {
        let names: Vec<_> =
            ids(&instance["tasks"], "T").iter().map(|id| shortened(id, 18)).collect();
        let entries: Vec<_> =
            names.iter().enumerate().map(|(task, name)| (colour(task), name.as_str())).collect();
        canvas.legend(y, &entries);
        y += 22.0;
    }
    let any_bar = |test: fn(&Bar<'_>) -> bool| rows.iter().any(|row| row.bars.iter().any(test));
    let legend = [
        (!names_tasks, colour(0), "work, coloured by task"),
        (any_merged, MERGED, "several operations"),
        (any_bar(|bar| bar.opens_batch), BATCH_SAMPLE, "start of a batch"),
        (rows.iter().any(|row| !row.setups.is_empty()), SETUP, "setup"),
        (rows.iter().any(|row| !row.breaks.is_empty()), BREAK, "unavailable"),
        (any_bar(|bar| bar.is_pinned), PINNED_SAMPLE, "pinned"),
        (has_past, PAST, "fixed past"),
        (rows.iter().any(|row| !row.outages.is_empty()), DOWN, "machine down"),
        (any_bar(|bar| bar.operation.lost), LOST, "lost work"),
        (any_bar(|bar| bar.moved_from.is_some()), MOVED_SAMPLE, "moved"),
    ];
    let legend: Vec<_> =
        legend.iter().filter(|entry| entry.0).map(|&(_, style, text)| (style, text)).collect();
    canvas.legend(y, &legend);
    if legend.is_empty() { y - 16.0 } else { y + 6.0 }
}

impl Chart<'_> {
    fn x(&self, time: f64) -> f64 {
        self.plot.x + (time / self.end).min(1.0) * self.plot.width
    }

    /// From `start` to `end` in a row, between two shares of the row's height.
    fn area(&self, row: usize, (start, end): (f64, f64), (top, bottom): (f64, f64)) -> Area {
        let (x, y) = (self.x(start), self.plot.y + (row as f64 + top) * self.row_height);
        Area { x, y, width: (self.x(end) - x).max(0.4), height: (bottom - top) * self.row_height }
    }

    fn background(&mut self, labels: &[String], now: Option<f64>) {
        let plot = self.plot;
        let every = (TEXT_HEIGHT / self.row_height).ceil() as usize;
        for (row, label) in labels.iter().enumerate().step_by(every) {
            let area = self.area(row, (0.0, self.end), (0.0, 1.0));
            if every == 1 && row % 2 == 0 {
                self.canvas.rectangle(area, BAND);
            }
            self.canvas.text(plot.x - 8.0, area.y + area.height / 2.0, label, RIGHT_ALIGNED);
        }
        if let Some(now) = now {
            self.canvas.markup(PATTERNS);
            let past = Area { width: self.x(now) - plot.x, ..plot };
            self.canvas.rectangle_with_tip(past, PAST, &format!("fixed up to {now}"));
        }
        let step = tick_step(self.end);
        for tick in 0..=(self.end / step + 1e-9) as u32 {
            let time = number::rounded(f64::from(tick) * step);
            let x = self.x(time);
            let line = Area { x: x - 0.5, width: 1.0, height: plot.height + 5.0, ..plot };
            self.canvas.rectangle(line, RULE);
            let text =
                if step < 1e8 || tick == 0 { format!("{time}") } else { format!("{time:e}") };
            self.canvas.text(x, plot.y + plot.height + 15.0, &text, CENTRED);
        }
    }

    /// Writes the time of day under each tick, and the date where it changes. Returns their height.
    fn clock_times(&mut self, clock: WallClock<'_>) -> f64 {
        const LINE_HEIGHT: f64 = 15.0;
        let y = self.plot.y + self.plot.height + 2.0 * LINE_HEIGHT;
        let step = tick_step(self.end);
        let to_the_second = |time| clock(time).split(['.', 'Z']).next().map(str::to_owned);
        let needs_fractions = to_the_second(0.0) == to_the_second(step)
            || to_the_second(step) == to_the_second(2.0 * step);
        let letters = if needs_fractions { "08:00:00.000".len() } else { "08:00:00".len() };
        let mut last_date = String::new();
        for tick in 0..=(self.end / step + 1e-9) as u32 {
            let time = f64::from(tick) * step;
            let moment = clock(time);
            let Some((date, of_day)) = moment.trim_end_matches('Z').split_once('T') else {
                continue;
            };
            self.canvas.text(self.x(time), y, &format!("{of_day:.letters$}Z"), CENTRED);
            if date != last_date {
                self.canvas.text(self.x(time), y + LINE_HEIGHT, date, CENTRED);
                date.clone_into(&mut last_date);
            }
        }
        2.0 * LINE_HEIGHT
    }

    fn present(&mut self, now: f64) {
        let (x, plot) = (self.x(now), self.plot);
        let line = Area { x: x - 0.75, y: plot.y - 4.0, width: 1.5, height: plot.height + 4.0 };
        self.canvas.rectangle(line, INK);
        let anchor = if x > WIDTH - 100.0 { RIGHT_ALIGNED } else { CENTRED };
        self.canvas.text(x, plot.y - 12.0, &format!("now {now}"), anchor);
    }

    /// Returns whether any bars were merged.
    fn row(&mut self, position: usize, row: &Row<'_>) -> bool {
        let visible = self.end;
        for &(start, end) in row.breaks.iter().filter(|(start, _)| *start < visible) {
            let tip = format!("unavailable, {} – {}", number::rounded(start), number::rounded(end));
            self.canvas.rectangle_with_tip(
                self.area(position, (start, end), (0.04, 0.96)),
                BREAK,
                &tip,
            );
        }
        for outage in row.outages.iter().filter(|outage| outage.at < visible) {
            let (start, end) = (outage.at, number::rounded(outage.at + outage.duration));
            let tip = format!("{} is down, {start} – {end}", name_in_tip(&outage.machine));
            let area = self.area(position, (start, end), (0.04, 0.96));
            self.canvas.rectangle_with_tip(area, DOWN, &tip);
        }
        let shortest = self.grain / 2.0;
        for &(start, end) in row.setups.iter().filter(|(start, end)| end - start >= shortest) {
            let tip = format!("setup, {} – {}", number::rounded(start), number::rounded(end));
            let area = self.area(position, (start, end), (0.32, 0.68));
            self.canvas.rectangle_with_tip(area, SETUP, &tip);
        }
        let (mut rest, mut any_merged) = (row.bars.as_slice(), false);
        while let Some(first) = rest.first() {
            let joins = |bar: &&Bar<'_>| {
                bar.operation.end - first.operation.start < self.grain && !bar.operation.lost
            };
            let (group, later) = rest.split_at(rest.iter().take_while(joins).count().max(1));
            match group {
                [bar] => self.bar(position, bar),
                _ => any_merged |= self.group(position, group),
            }
            rest = later;
        }
        any_merged
    }

    fn bar(&mut self, row: usize, bar: &Bar<'_>) {
        let operation = bar.operation;
        let span = (operation.start, operation.end);
        let mut area = self.area(row, span, BAR);
        // A hairline parts neighbours of one colour.
        if area.width > 3.0 {
            area.width -= 0.6;
        }
        let style = if operation.lost { LOST } else { colour(bar.task) };
        self.canvas.rectangle_with_tip(area, style, &tip(bar));
        // A few letters of a long id are worth showing; of a short one, they would mislead.
        let text =
            shortened(&operation.task, ((area.width / LETTER_WIDTH - 0.5) as usize).clamp(7, 40));
        if !operation.lost && area.height >= TEXT_HEIGHT && text_width(&text) + 2.0 <= area.width {
            let style =
                format_args!(r#"{CENTRED} pointer-events="none" {}"#, ink_on_colour(bar.task));
            self.canvas.text(area.x + area.width / 2.0, area.y + area.height / 2.0, &text, style);
        }
        self.marks(row, span, std::slice::from_ref(bar));
    }

    /// Draws several operations as one, the paler the more gaps they have. Returns whether they
    /// belong to several tasks.
    fn group(&mut self, row: usize, group: &[Bar<'_>]) -> bool {
        let (first, last) = (&group[0], group[group.len() - 1].operation);
        let span @ (start, end) = (first.operation.start, last.end);
        let busy: f64 = group.iter().map(|bar| bar.operation.end - bar.operation.start).sum();
        let opacity = if end > start { (busy / (end - start)).max(0.2) } else { 1.0 };
        let is_mixed = group.iter().any(|bar| bar.task != first.task);
        let fill = if is_mixed { MERGED } else { colour(first.task) };
        let (count, from, to) =
            (group.len(), name_in_tip(&first.operation.task), name_in_tip(&last.task));
        let tasks = if is_mixed { format!("{from} to {to}") } else { from };
        let tip = format!("{count} operations, {tasks}, {start} – {end}");
        let style = format_args!(r#"{fill} opacity="{opacity:.2}""#);
        self.canvas.rectangle_with_tip(self.area(row, span, BAR), style, &tip);
        self.marks(row, span, group);
        is_mixed
    }

    fn marks(&mut self, row: usize, span: (f64, f64), bars: &[Bar<'_>]) {
        if bars.iter().any(|bar| bar.moved_from.is_some()) {
            let mut area = self.area(row, span, (BAR.1 - 0.02, BAR.1 + 0.08));
            area.width -= if area.width > 3.0 { 0.6 } else { 0.0 };
            self.canvas.rectangle(area, MOVED);
        }
        if bars.iter().any(|bar| bar.is_pinned) {
            self.canvas.rectangle(self.area(row, span, (BAR.0 - 0.08, BAR.0 + 0.02)), MOVED);
        }
        // Where batches are as dense as the merged bars, their marks would hide the work.
        let mut openers = bars.iter().filter(|bar| bar.opens_batch);
        if let (Some(opener), None) = (openers.next(), openers.next()) {
            let start = opener.operation.start;
            let area = Area { width: 1.2, ..self.area(row, (start, start), (0.05, 0.95)) };
            self.canvas.rectangle(area, INK);
        }
    }
}

fn tip(bar: &Bar<'_>) -> String {
    let place = |operation: &Operation| {
        format!("{}, {} – {}", name_in_tip(&operation.machine), operation.start, operation.end)
    };
    let operation = bar.operation;
    let mut tip = name_in_tip(&operation.task);
    match (operation.item, operation.batch, operation.step) {
        (Some(item), Some(batch), _) => tip += &format!(", item {item} in batch {batch},"),
        (Some(item), None, _) => tip += &format!(", item {item},"),
        (None, _, Some(step)) => tip += &format!(", step {step},"),
        _ => {}
    }
    tip += &format!(" on {}", place(operation));
    if operation.lost {
        tip += "; lost";
    }
    if bar.is_pinned {
        tip += "; pinned";
    }
    if let Some(deadline) = bar.deadline {
        tip += &format!("; deadline {deadline}");
    }
    if let Some(before) = bar.moved_from {
        tip += &format!("; was on {}", place(before));
    }
    tip
}

/// 1, 2 or 5 times a power of ten, for a dozen ticks at most.
fn tick_step(end: f64) -> f64 {
    let least = (end / 12.0).max(1e-6);
    let power = 10f64.powf(least.log10().floor());
    [1.0, 2.0, 5.0]
        .iter()
        .map(|factor| factor * power)
        .find(|&step| step >= least)
        .unwrap_or(10.0 * power)
}
