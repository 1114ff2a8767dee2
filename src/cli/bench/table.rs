//! A set's runs, summed up in rows and columns.

use std::fmt;

use super::case::{Case, Solver};
use super::sets::Set;
use super::trial::{Measured, Record};
use crate::formats::{Chart, Series};
use crate::model::Outcome;

/// How a figure is written.
#[derive(Clone, Copy)]
pub(super) struct Unit {
    suffix: &'static str,
    factor: f64,
    decimals: usize,
}

pub(super) const WHOLE: Unit = Unit { suffix: "", factor: 1.0, decimals: 0 };
/// Without zeros at its end.
pub(super) const VALUE: Unit = Unit { decimals: 2, ..WHOLE };
pub(super) const TIMES: Unit = Unit { suffix: "×", ..VALUE };
pub(super) const PERCENT: Unit = Unit { suffix: "%", factor: 100.0, decimals: 1 };
pub(super) const FINE_PERCENT: Unit = Unit { decimals: 3, ..PERCENT };
pub(super) const SECONDS: Unit = Unit { suffix: " s", factor: 1.0, decimals: 3 };
pub(super) const MILLISECONDS: Unit = Unit { suffix: " ms", factor: 1e3, decimals: 2 };
pub(super) const MEGABYTES: Unit = Unit { suffix: " MB", factor: 1e-6, decimals: 0 };

impl Unit {
    fn write(self, figure: f64) -> String {
        let steps = 10_f64.powi(self.decimals as i32);
        // Adding zero turns −0 into 0.
        let figure = (figure * self.factor * steps).round() / steps + 0.0;
        match self.suffix {
            "" => figure.to_string(),
            suffix => format!("{figure:.0$}{suffix}", self.decimals),
        }
    }
}

pub(super) enum Column {
    Text(&'static str, fn(&Row<'_>) -> String),
    Figure(&'static str, Unit, fn(&Row<'_>) -> Option<f64>),
    /// A figure that the plot shows too.
    Plotted(&'static str, Unit, fn(&Row<'_>) -> Option<f64>),
}

impl Column {
    fn heading(&self) -> &'static str {
        let (Self::Text(heading, _) | Self::Figure(heading, ..) | Self::Plotted(heading, ..)) =
            self;
        heading
    }

    fn cell(&self, row: &Row<'_>) -> String {
        match self {
            Self::Text(_, text) => text(row),
            Self::Figure(_, unit, figure) | Self::Plotted(_, unit, figure) => {
                figure(row).map(|figure| unit.write(figure)).unwrap_or_default()
            }
        }
    }
}

/// Runs that are summed up together. A figure that one of them lacks is left blank, since a mean
/// over the rest would flatter.
pub(super) struct Row<'a>(Vec<&'a Record<'a>>);

impl Row<'_> {
    pub(super) fn with(&self, keep: impl Fn(&Solver) -> bool) -> Self {
        Self(self.0.iter().copied().filter(|record| keep(record.trial.solver)).collect())
    }

    pub(super) fn of(&self, algorithm: &str) -> Self {
        self.with(|solver| solver.algorithm == algorithm)
    }

    fn runs(&self) -> impl Iterator<Item = &Measured> {
        self.0.iter().map(|record| &record.measured)
    }

    pub(super) fn count(&self, holds: impl Fn(&Measured) -> bool) -> Option<f64> {
        Some(self.runs().filter(|run| holds(run)).count() as f64)
    }

    pub(super) fn proved(&self) -> Option<f64> {
        self.count(|run| run.outcome == Some(Outcome::Optimal))
    }

    pub(super) fn mean(&self, figure: impl Fn(&Measured) -> Option<f64>) -> Option<f64> {
        mean(&self.runs().map(figure).collect::<Option<Vec<_>>>()?)
    }

    /// For each instance, the share of `rival`'s value that `algorithm` saves.
    fn savings(&self, algorithm: &str, rival: &str) -> Option<Vec<f64>> {
        let (ours, theirs) = (self.of(algorithm), self.of(rival));
        ours.runs()
            .zip(theirs.runs())
            .map(|(ours, theirs)| saving(ours.value?, theirs.value?))
            .collect()
    }

    pub(super) fn mean_saving(&self, algorithm: &str, rival: &str) -> Option<f64> {
        mean(&self.savings(algorithm, rival)?)
    }

    pub(super) fn best_saving(&self, algorithm: &str, rival: &str) -> Option<f64> {
        self.savings(algorithm, rival)?.into_iter().reduce(f64::max)
    }

    pub(super) fn mean_over_cases(&self, figure: impl Fn(&Case) -> f64) -> Option<f64> {
        mean(&self.0.iter().map(|record| figure(record.trial.case)).collect::<Vec<_>>())
    }

    /// The different texts of the runs, in one cell.
    pub(super) fn texts(&self, text: impl Fn(&Record<'_>) -> String) -> String {
        distinct(self.0.iter().map(|record| text(record))).join(", ")
    }
}

/// The share of `before` that `after` saves.
pub(super) fn saving(after: f64, before: f64) -> Option<f64> {
    if before > 0.0 { Some(1.0 - after / before) } else { (after == 0.0).then_some(0.0) }
}

fn mean(figures: &[f64]) -> Option<f64> {
    (!figures.is_empty()).then(|| figures.iter().sum::<f64>() / figures.len() as f64)
}

/// In order of first appearance.
fn distinct<T: PartialEq>(items: impl Iterator<Item = T>) -> Vec<T> {
    let mut seen = Vec::new();
    for item in items {
        if !seen.contains(&item) {
            seen.push(item);
        }
    }
    seen
}

pub(super) struct Table<'a> {
    set: &'a Set,
    rows: Vec<(&'a String, Row<'a>)>,
}

impl<'a> Table<'a> {
    pub(super) fn new(set: &'a Set, records: &'a [Record<'a>]) -> Self {
        let cases = || records.iter().map(|record| record.trial.case);
        let summaries = cases().filter_map(|case| case.summary.as_ref());
        let row = |label: &'a String| {
            let counts = |case: &Case| case.row == *label || case.summary.as_ref() == Some(label);
            (label, Row(records.iter().filter(|record| counts(record.trial.case)).collect()))
        };
        let labels = distinct(cases().map(|case| &case.row).chain(summaries));
        Self { set, rows: labels.into_iter().map(row).collect() }
    }

    pub(super) fn chart(&self) -> Chart {
        let series = |column: &Column| {
            let &Column::Plotted(name, unit, figure) = column else { return None };
            let values = self.rows.iter().map(|(_, row)| (figure(row), column.cell(row))).collect();
            Some(Series { name, unit: unit.suffix, values })
        };
        Chart {
            title: format!("{}: {}", self.set.name, self.set.title),
            rows: self.rows.iter().map(|&(label, _)| label.clone()).collect(),
            series: self.set.columns.iter().filter_map(series).collect(),
        }
    }
}

/// Markdown, aligned so that it reads as well unrendered.
impl fmt::Display for Table<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let labels = self.rows.iter().map(|&(label, _)| label.clone()).collect();
        let mut columns = vec![aligned(self.set.row_heading, labels, true)];
        for column in self.set.columns {
            let cells = self.rows.iter().map(|(_, row)| column.cell(row)).collect();
            columns.push(aligned(column.heading(), cells, matches!(column, Column::Text(..))));
        }
        (0..self.rows.len() + 2).try_for_each(|line| {
            let cells: Vec<_> = columns.iter().map(|column| column[line].as_str()).collect();
            writeln!(formatter, "| {} |", cells.join(" | "))
        })
    }
}

/// A column's lines, all of one width: the heading, the rule and the cells.
fn aligned(heading: &str, mut lines: Vec<String>, to_left: bool) -> Vec<String> {
    lines.insert(0, heading.to_owned());
    let width = lines.iter().map(|line| line.chars().count()).fold(3, usize::max);
    lines.insert(1, "-".repeat(width - 1) + if to_left { "-" } else { ":" });
    let pad = |line| if to_left { format!("{line:<width$}") } else { format!("{line:>width$}") };
    lines.into_iter().map(pad).collect()
}
