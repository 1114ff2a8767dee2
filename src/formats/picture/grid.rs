//! A file layout: a column per field and a row per module, grouped by file.

use serde::Deserialize;
use serde_json::Value;

use super::canvas::{
    Area, BAND, Canvas, HEADING_HEIGHT, MARGIN, RIGHT_ALIGNED, TEXT_HEIGHT, WIDTH, label,
    name_in_tip, text_width,
};
use super::ids;
use crate::formats::json::list;
use crate::model::{File, Id, Ids, number};

/// Beyond this many used fields, a module has one shape and one tooltip for all of its own.
const MOST_CELLS: usize = 10_000;
const USED: &str = r##"fill="#0072b2""##;
const UNUSED: &str = r##"fill="#f3cf80""##;
const LEGEND: [(&str, &str); 3] = [
    (USED, "used by the module"),
    (UNUSED, "in its file, but not used"),
    (BAND, "not in the file"),
];

struct Grid<'a> {
    canvas: &'a mut Canvas,
    fields: Ids,
    left: f64,
    cell_width: f64,
    cell_height: f64,
    is_detailed: bool,
}

/// Returns the picture's width and height.
pub(super) fn draw(canvas: &mut Canvas, files: &[File], instance: &Value) -> (f64, f64) {
    let (fields, modules) = (ids(&instance["fields"], "F"), ids(&instance["modules"], "M"));
    let widest = |ids: &[Id]| ids.iter().map(|id| text_width(&label(id))).fold(0.0, f64::max);
    let left = MARGIN + 8.0 + widest(&modules);
    let cell_width = ((WIDTH - left) / fields.len() as f64).clamp(1.0, 22.0);
    let cell_height = (2400.0 / modules.len() as f64).floor().clamp(1.0, 20.0);
    let mut y = HEADING_HEIGHT + widest(&fields);
    let uses = list(&instance["modules"]).iter().map(|module| list(&module["fields"]).len());
    let is_detailed = uses.sum::<usize>() <= MOST_CELLS;
    let mut grid = Grid { canvas, fields, left, cell_width, cell_height, is_detailed };
    grid.field_names(y);

    for (position, file) in files.iter().enumerate() {
        let held = grid.columns(file.fields.iter().cloned());
        let size = |&column: &usize| instance["fields"][column]["size"].as_f64().unwrap_or(1.0);
        let size = number::rounded(held.iter().map(size).sum());
        let count = |count, noun| format!("{count} {noun}{}", if count == 1 { "" } else { "s" });
        let (field_count, module_count) =
            (count(file.fields.len(), "field"), count(file.modules.len(), "module"));
        let title = format!("File {}: {field_count}, size {size}, {module_count}", position + 1);
        if cell_height >= TEXT_HEIGHT || files.len() <= 100 {
            grid.canvas.text(left, y + 14.0, &title, r#"font-weight="600""#);
            y += 22.0;
        }
        y += 2.0;
        let height = file.modules.len() as f64 * cell_height;
        grid.canvas.rectangle(Area { x: left, y, width: grid.width(), height }, BAND);
        grid.runs(&held, (y, height), UNUSED, &title);
        for module in &file.modules {
            let used = modules.position(module).map(|row| &instance["modules"][row]["fields"]);
            let used = used.into_iter().flat_map(list).filter_map(|id| Id::deserialize(id).ok());
            grid.module(module, &grid.columns(used), y, position);
            y += cell_height;
        }
    }
    let width = (left + grid.width() + MARGIN).max(720.0);
    canvas.legend(y + 26.0, &LEGEND);
    (width, y + 32.0 + MARGIN)
}

impl Grid<'_> {
    fn width(&self) -> f64 {
        self.fields.len() as f64 * self.cell_width
    }

    fn x(&self, column: usize) -> f64 {
        self.left + column as f64 * self.cell_width
    }

    fn columns(&self, fields: impl Iterator<Item = Id>) -> Vec<usize> {
        let mut columns: Vec<_> = fields.filter_map(|id| self.fields.position(&id)).collect();
        columns.sort_unstable();
        columns
    }

    fn field_names(&mut self, y: f64) {
        let every = (TEXT_HEIGHT / self.cell_width).ceil() as usize;
        for (column, id) in self.fields.iter().enumerate().step_by(every) {
            let x = (self.x(column) + self.cell_width / 2.0).round();
            self.canvas.text(x, y, &label(id), format_args!(r#"transform="rotate(-90 {x} {y})""#));
        }
    }

    fn module(&mut self, id: &str, used: &[usize], y: f64, file: usize) {
        let (name, height) = (name_in_tip(id), self.cell_height);
        if height >= TEXT_HEIGHT {
            self.canvas.text(self.left - 8.0, y + height / 2.0, &label(id), RIGHT_ALIGNED);
        }
        if !self.is_detailed {
            let tip = format!("{name} uses {} fields of file {}", used.len(), file + 1);
            return self.runs(used, (y, height), USED, &tip);
        }
        let gap = if self.cell_width.min(height) > 5.0 { 1.0 } else { 0.0 };
        for &column in used {
            let (x, width) = (self.x(column) + gap / 2.0, self.cell_width - gap);
            let area = Area { x, y: y + gap / 2.0, width, height: height - gap };
            let tip = format!("{name} uses {}", name_in_tip(&self.fields[column]));
            self.canvas.rectangle_with_tip(area, USED, &tip);
        }
    }

    /// Fills `columns` as one path, in units of cells, which takes a few bytes for each run.
    fn runs(&mut self, columns: &[usize], (y, height): (f64, f64), fill: &str, tip: &str) {
        let (left, width, middle) = (self.left, self.cell_width, y + height / 2.0);
        let stroke = fill.replacen("fill", "stroke", 1);
        self.canvas.markup(format_args!(
            r#"<path transform="matrix({width:.4} 0 0 {height} {left} {middle})" {stroke} d="M0 0"#
        ));
        let mut reached = 0;
        for run in columns.chunk_by(|first, second| first + 1 == *second) {
            // A field that is named twice starts a run inside the one before.
            let skipped = run[0] as i64 - reached as i64;
            self.canvas.markup(format_args!("m{skipped} 0h{}", run.len()));
            reached = run[0] + run.len();
        }
        self.canvas.markup("\">");
        self.canvas.tip(tip);
        self.canvas.markup("</path>\n");
    }
}
