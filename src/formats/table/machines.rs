//! Holds columns of numbers against each other: which are machines, and which only look so?

use rustc_hash::{FxHashMap, FxHashSet};

use super::content::{Content, is_figure_mark};
use super::fields::has_routes;
use super::numbers::rough_value;
use super::spans::unit_of_name;
use super::view::Table;
use super::vocabulary::{self, Role, is_numbered_machine, stem_of_numbered};
use crate::families::Family;
use crate::formats::ReadOptions;
use crate::formats::units::TimeUnit;
use crate::formats::words::{bracketed, key};

/// Before a name, this makes its column a machine's, whatever else the name could mean.
const MACHINE_PREFIX: &str = "machine:";
/// Columns whose typical numbers are this many times apart may not measure the same thing.
const SCALE_GAP: f64 = 10.0;
/// Statistics of one duration, as reports of test times have them.
const PERCENTILES: [&str; 5] = ["p50", "p75", "p90", "p95", "p99"];
/// In fewer rows, a pattern may well be chance.
const FEW_ROWS: usize = 3;
/// Rows that are compared.
const MOST_ROWS: usize = 500;

pub(super) fn machine_name<'g>(table: &Table<'g>, column: usize) -> &'g str {
    let name = table.name(column);
    name.strip_prefix(MACHINE_PREFIX).map_or(name, str::trim)
}

/// Whether the name can mean nothing but a machine: `machine:Weight` or `M2`.
pub(super) fn is_named_machine(name: &str) -> bool {
    name.starts_with(MACHINE_PREFIX) || is_numbered_machine(name)
}

/// Whether a column of numbers with this name is a machine's, however they look.
pub(super) fn is_certain_machine(name: &str) -> bool {
    let is_equipment = matches!(vocabulary::hint(name), Some(Role::Machine | Role::RunsOn));
    is_named_machine(name) || (is_equipment && !vocabulary::is_identifier(name))
}

/// `Value (EUR)` or `Scrap %`.
pub(super) fn names_a_figure(name: &str) -> bool {
    let last = bracketed(name).or(name.split_whitespace().skip(1).last());
    // `Line G` is a machine.
    last.is_some_and(|last| {
        is_figure_mark(last) && !(last.len() == 1 && last != "%" && last != "$")
    })
}

/// `P1` and `Machine A`, unlike `Lathe 1`, beside which any other name may be a machine's.
fn names_no_kind(name: &str) -> bool {
    stem_of_numbered(name).is_some_and(|stem| stem.len() <= 1)
        || vocabulary::hint(name) == Some(Role::RunsOn)
}

/// Why a column is not taken as a machine.
pub(super) enum Objection {
    IsSum,
    Doubt(String),
}

struct Candidate {
    column: usize,
    is_certain: bool,
    is_numbered: bool,
    /// Its name or its cells say that it holds times.
    has_own_unit: bool,
    values: Vec<Option<f64>>,
}

impl Candidate {
    fn numbers(&self) -> impl Iterator<Item = f64> + '_ {
        self.values.iter().flatten().copied()
    }

    /// The median of the numbers above 0.
    fn typical(&self) -> Option<f64> {
        let mut numbers: Vec<f64> = self.numbers().filter(|&number| number > 0.0).collect();
        numbers.sort_by(f64::total_cmp);
        numbers.get(numbers.len().saturating_sub(1) / 2).copied()
    }

    fn is_flags(&self) -> bool {
        self.numbers().all(|number| number == 0.0 || number == 1.0)
    }

    fn has_zero(&self) -> bool {
        self.numbers().any(|number| number == 0.0)
    }
}

struct Comparison<'t, 'g> {
    table: &'t Table<'g>,
    family: Family,
    options: &'t ReadOptions,
    candidates: Vec<Candidate>,
}

/// The columns whose names follow a pattern with others: `P1`, `P2`; or `A`, `B`, `C`.
fn in_series(table: &Table<'_>, columns: &[usize]) -> FxHashSet<usize> {
    let mut by_stem: FxHashMap<String, Vec<usize>> = FxHashMap::default();
    for &column in columns {
        let name = table.name(column);
        let lettered = name
            .rsplit_once([' ', '_', '-'])
            .filter(|(_, last)| last.len() == 1)
            .map(|(stem, _)| key(stem));
        if let Some(stem) = stem_of_numbered(name).or(lettered) {
            by_stem.entry(stem).or_default().push(column);
        }
    }
    let is_percentile = |&column: &usize| PERCENTILES.contains(&key(table.name(column)).as_str());
    let is_series = |series: &Vec<usize>| series.len() > 1 && !series.iter().all(is_percentile);
    let mut found: FxHashSet<usize> = by_stem.into_values().filter(is_series).flatten().collect();
    for pair in columns.windows(2) {
        if let ([first], [second]) =
            (table.name(pair[0]).as_bytes(), table.name(pair[1]).as_bytes())
            && first + 1 == *second
        {
            found.extend(pair);
        }
    }
    found
}

/// The columns among `columns` that are not clearly machines.
pub(super) fn objections(
    table: &Table<'_>,
    columns: &[usize],
    family: Family,
    options: &ReadOptions,
) -> Vec<(usize, Objection)> {
    let series = in_series(table, columns);
    let is_certain = |column| {
        series.contains(&column)
            || table.assigned(column).is_some()
            || is_certain_machine(table.name(column))
    };
    if columns.len() < 2 || !table.has_header() || columns.iter().all(|&column| is_certain(column))
    {
        return Vec::new();
    }
    let has_one_unit =
        columns.iter().all(|&column| table.time_unit(column) == table.time_unit(columns[0]));
    let candidate = |&column: &usize| Candidate {
        column,
        is_certain: is_certain(column),
        is_numbered: (series.contains(&column) && names_no_kind(table.name(column)))
            || is_numbered_machine(table.name(column)),
        has_own_unit: unit_of_name(table.name(column)).is_some()
            || Content::of(table, column) == Content::Spans
            || (table.time_unit(column).is_some() && !has_one_unit),
        values: table.column(column).take(MOST_ROWS).map(rough_value).collect(),
    };
    let mut comparison =
        Comparison { table, family, options, candidates: columns.iter().map(candidate).collect() };
    let mut found = Vec::new();
    if let Some(position) = comparison.sum() {
        found.push((comparison.candidates.remove(position).column, Objection::IsSum));
    }
    found.extend(
        comparison.doubts().into_iter().map(|(column, why)| (column, Objection::Doubt(why))),
    );
    found
}

/// Whether, in every row, `column` holds the sum of `others`.
pub(super) fn is_sum_of(table: &Table<'_>, column: usize, others: &[usize]) -> bool {
    let value = |row, column| rough_value(table.cell(row, column));
    others.len() > 1
        && table.rows().take(MOST_ROWS).all(|row| {
            let sum: f64 = others.iter().filter_map(|&other| value(row, other)).sum();
            value(row, column).is_some_and(|total| is_close(total, sum))
        })
}

pub(super) fn is_close(one: f64, other: f64) -> bool {
    (one - other).abs() <= 1e-6 * one.max(1.0)
}

impl Comparison<'_, '_> {
    fn row_totals(&self) -> Vec<f64> {
        let total =
            |row: usize| self.candidates.iter().filter_map(|candidate| candidate.values[row]).sum();
        (0..self.candidates[0].values.len()).map(total).collect()
    }

    /// The position of the column that holds the sum of all others.
    fn sum(&self) -> Option<usize> {
        let totals = self.row_totals();
        let is_half = |(value, &total): (&Option<f64>, &f64)| {
            value.is_some_and(|value| is_close(total, 2.0 * value))
        };
        // Machines of speeds 6 : 3 : 2 add up in every row too, but then all shares are constant.
        let has_constant_share = |candidate: &Candidate| {
            let mut shares = candidate
                .values
                .iter()
                .zip(&totals)
                .map(|(value, total)| value.unwrap_or(0.0) / total);
            shares.next().is_some_and(|first| shares.all(|share| is_close(first, share)))
        };
        let is_sum = |candidate: &Candidate| {
            !candidate.is_certain && candidate.values.iter().zip(&totals).all(is_half)
        };
        let position = self.candidates.iter().position(is_sum)?;
        (self.candidates.len() > 2 && !self.candidates.iter().all(has_constant_share))
            .then_some(position)
    }

    fn doubts(&self) -> Vec<(usize, String)> {
        let out_of_scale = self.out_of_scale();
        let count = |test: &dyn Fn(&Candidate) -> bool| {
            self.candidates.iter().filter(|other| test(other)).count()
        };
        let name = |candidate: &Candidate| self.table.name(candidate.column);
        let total = self.candidates.len();
        let numbered = count(&|other| other.is_numbered);
        let with_units = count(&|other| unit_of_name(name(other)).is_some());
        let flags = count(&Candidate::is_flags);
        let with_zeros = count(&Candidate::has_zero);
        let is_most = |count: usize| count > 1 && 2 * count >= total;
        let rows = self.candidates[0].values.len();
        let names_count = |column| {
            vocabulary::meaning(self.table.name(column)).role() == Some(Role::Count)
                || self.table.assigned(column) == Some(Role::Count)
        };
        let may_lack_counts = self.family == Family::BatchFlowShop
            && total > 2
            && count(&|other| other.is_certain) + 1 == total
            && !self.table.columns().any(names_count);

        let doubt = |(position, candidate): (usize, &Candidate)| {
            let why = if let Some(typical) = out_of_scale.get(&candidate.column) {
                format!("its numbers are far from those of the machines, which are about {typical}")
            } else if let Some(why) =
                (position + 1 == total).then(|| self.looks_like_due_dates()).flatten()
            {
                why
            } else if self.options.machines.is_some() && !has_routes(self.family) {
                "--machines is for a table with one duration for each task".to_owned()
            } else if let Some(why) = self.looks_derived(candidate) {
                why.to_owned()
            } else if candidate.has_own_unit {
                return None;
            } else if position == 0
                && may_lack_counts
                && candidate.numbers().all(|number| number.fract() == 0.0)
            {
                "it stands where a quantity would, and only the others are named like machines"
                    .to_owned()
            } else if is_most(numbered) {
                "the other machines are numbered, and it is not".to_owned()
            } else if is_most(with_units) {
                "the other machines have a unit of time, and it has none".to_owned()
            } else if candidate.is_flags() && candidate.has_zero() && rows > 1 && flags < total {
                "it holds only 0 and 1".to_owned()
            } else if !has_routes(self.family) && candidate.has_zero() && with_zeros < total {
                "tasks that take time elsewhere would take none on it".to_owned()
            } else {
                return None;
            };
            Some((candidate.column, why))
        };
        self.candidates
            .iter()
            .enumerate()
            .filter(|(_, candidate)| !candidate.is_certain)
            .filter_map(doubt)
            .collect()
    }

    /// The columns that a wide gap parts from the machines, each with the machines' typical number.
    fn out_of_scale(&self) -> FxHashMap<usize, f64> {
        let comparable = self.candidates.iter().filter(|candidate| !candidate.has_own_unit);
        let mut typical: Vec<(f64, &Candidate)> =
            comparable.filter_map(|candidate| Some((candidate.typical()?, candidate))).collect();
        typical.sort_by(|one, other| one.0.total_cmp(&other.0));
        let clusters = || typical.chunk_by(|lower, upper| upper.0 < SCALE_GAP * lower.0);
        // The machines are the cluster with the most certain columns, then the largest, then the leftmost.
        let strength = |cluster: &&[(f64, &Candidate)]| {
            let certain = cluster.iter().filter(|(_, candidate)| candidate.is_certain).count();
            let leftmost = cluster.iter().map(|(_, candidate)| candidate.column).min();
            (certain, cluster.len(), std::cmp::Reverse(leftmost))
        };
        let Some(machines) = clusters().max_by_key(strength) else { return FxHashMap::default() };
        let about = machines[machines.len() / 2].0;
        let others = clusters().filter(|cluster| cluster[0].0 != machines[0].0).flatten();
        others.map(|(_, candidate)| (candidate.column, about)).collect()
    }

    /// Whether the column follows from the rows' order, or from the other columns.
    fn looks_derived(&self, candidate: &Candidate) -> Option<&'static str> {
        let rows = candidate.values.len();
        let mut numbers = candidate.values.iter().zip(1_u32..);
        if rows > FEW_ROWS && numbers.all(|(&value, row)| value == Some(row.into())) {
            return Some("it numbers the rows");
        }
        let follows = |of_others: fn(&[f64]) -> f64| {
            candidate.values.iter().enumerate().all(|(row, value)| {
                let others =
                    self.candidates.iter().filter(|other| other.column != candidate.column);
                let others: Vec<f64> = others.filter_map(|other| other.values[row]).collect();
                // Machines that take equally long are each other's average.
                let differ = others.iter().any(|&other| other != others[0]);
                differ && value.is_some_and(|value| (value - of_others(&others)).abs() < 0.01)
            })
        };
        let is_last = self.candidates.last().is_some_and(|last| last.column == candidate.column);
        if rows < FEW_ROWS || !is_last {
            None
        } else if follows(|others| others.iter().sum::<f64>() / others.len() as f64) {
            Some("in every row it is the average of the others")
        } else if follows(|others| others.iter().copied().fold(0.0, f64::max)) {
            Some("in every row it is the greatest of the others")
        } else {
            None
        }
    }

    /// Due dates stand last, and leave each task the time that it needs.
    fn looks_like_due_dates(&self) -> Option<String> {
        let (last, others) = self.candidates.split_last()?;
        let unit = |candidate: &Candidate| self.table.time_unit(candidate.column);
        if unit(last) >= Some(TimeUnit::Days)
            && !others.is_empty()
            && others.iter().all(|other| unit(other) < Some(TimeUnit::Days))
        {
            return Some("it alone counts days, as a due date would".to_owned());
        }
        let totals = self.row_totals();
        let covers_others =
            |(value, total): (&Option<f64>, &f64)| value.is_some_and(|value| 2.0 * value >= *total);
        let is_late = has_routes(self.family)
            && others.len() > 1
            && totals.len() > 1
            && others.iter().all(|other| unit(other) == unit(last) && other.typical().is_some())
            && last.values.iter().zip(&totals).all(covers_others);
        is_late.then(|| {
            "in every row it is at least the sum of the others, as a due date would be".to_owned()
        })
    }
}
