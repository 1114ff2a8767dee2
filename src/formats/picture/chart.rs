//! Bar charts of tables: a line per row, and a column of bars per series.

use super::canvas::{
    Area, BAND, Canvas, HEADING_HEIGHT, INK, MARGIN, RIGHT_ALIGNED, WIDTH, colour, text_width,
};

const ROW_HEIGHT: f64 = 18.0;
const GAP: f64 = 8.0;
const BOLD: &str = r#"font-weight="600""#;

pub(crate) struct Chart {
    pub(crate) title: String,
    pub(crate) rows: Vec<String>,
    pub(crate) series: Vec<Series>,
}

pub(crate) struct Series {
    pub(crate) name: &'static str,
    /// The series of one chart that have the same unit are drawn to the same scale.
    pub(crate) unit: &'static str,
    /// Each row's value, and its text.
    pub(crate) values: Vec<(Option<f64>, String)>,
}

/// The charts, one below the other.
pub(crate) fn write_charts(heading: &str, charts: &[Chart]) -> String {
    let mut canvas = Canvas::default();
    let height = charts.iter().fold(HEADING_HEIGHT, |top, chart| chart.draw(&mut canvas, top));
    canvas.finish(WIDTH, height, heading)
}

fn widest<'a>(texts: impl Iterator<Item = &'a String>) -> f64 {
    texts.map(|text| text_width(text)).fold(0.0, f64::max)
}

impl Chart {
    /// Gives the height at which the next chart may begin.
    fn draw(&self, canvas: &mut Canvas, top: f64) -> f64 {
        let middle = |line: usize| top + (line as f64 + 0.5) * ROW_HEIGHT;
        let band =
            |line, x, width, height: f64| Area { x, y: middle(line) - height / 2.0, width, height };
        canvas.text(MARGIN, middle(0), &self.title, format_args!(r#"{BOLD} font-size="14""#));
        for (line, row) in (2..).zip(&self.rows) {
            if line % 2 == 0 {
                canvas.rectangle(band(line, MARGIN, WIDTH - 2.0 * MARGIN, ROW_HEIGHT), BAND);
            }
            canvas.text(MARGIN, middle(line), row, "");
        }

        let left = MARGIN + widest(self.rows.iter()) + 4.0 * GAP;
        let width = (WIDTH - MARGIN - left) / self.series.len() as f64;
        let values = self.series.iter().flat_map(|series| &series.values);
        let text_room = widest(values.map(|(_, text)| text));
        for (position, series) in self.series.iter().enumerate() {
            let start = left + position as f64 * width;
            let (least, most) = self.range(series.unit);
            let scale = (width - text_room - 3.0 * GAP) / (most - least).max(1e-9);
            let zero = start + text_room + GAP - least * scale;
            canvas.text(start, middle(1), series.name, BOLD);
            for (line, (value, text)) in (2..).zip(&series.values) {
                let length = value.unwrap_or(0.0) * scale;
                let bar = band(line, zero + length.min(0.0), length.abs(), ROW_HEIGHT - 6.0);
                canvas.text(start + text_room, middle(line), text, RIGHT_ALIGNED);
                canvas.rectangle(bar, colour(position));
                canvas.rectangle(band(line, zero - 0.5, 1.0, ROW_HEIGHT), INK);
            }
        }
        middle(self.rows.len() + 3)
    }

    /// The least and the greatest of zero and the values in this unit.
    fn range(&self, unit: &str) -> (f64, f64) {
        let alike = self.series.iter().filter(|series| series.unit == unit);
        let values = alike.flat_map(|series| &series.values).filter_map(|(value, _)| *value);
        values.fold((0.0, 0.0), |(least, most), value| (value.min(least), value.max(most)))
    }
}
