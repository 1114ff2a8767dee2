//! What a file cannot say for itself: how to read it, and the settings that a table cannot hold.

use std::fmt;

use clap::ValueEnum;
use serde::Deserialize;
use serde_json::{Map, Value, json};
use utoipa::{IntoParams, ToSchema};

use super::ReadError;
use super::error::{quoted, within};
use super::json::{ids, list};
use super::units::TimeUnit;
use crate::families::Family;
use crate::input::{Limits, suggestion};
use crate::model::number;

const READING: &str = "Reading the file";
const SETTINGS: &str = "Settings of the instance";

#[derive(Clone, Debug, Default, Deserialize, IntoParams, clap::Args)]
#[into_params(parameter_in = Query)]
pub(crate) struct ReadOptions {
    /// The file's format, where its content does not show it.
    #[arg(long, help_heading = READING)]
    #[param(inline)]
    pub(crate) format: Option<Format>,
    /// Which of a benchmark file's several instances: its name, or its number from 1.
    #[arg(long, value_name = "NAME", help_heading = READING)]
    pub(crate) instance: Option<String>,
    /// Which of a workbook's sheets: its name, or its number from 1.
    #[arg(long, value_name = "NAME", help_heading = READING)]
    pub(crate) sheet: Option<String>,
    /// The roles of a workbook's sheets, such as `Orders=tasks,Calendar=unavailable`: `tasks`,
    /// `setups`, `dependencies`, `unavailable`, `shifts` or `ignore`.
    #[arg(long, value_name = "NAME=ROLE,…", help_heading = READING)]
    pub(crate) sheets: Option<String>,
    /// What the rows of a matrix of durations stand for.
    #[arg(long, help_heading = READING)]
    #[param(inline)]
    pub(crate) rows: Option<Rows>,
    /// Whether a table's first row names its columns, where that row could be data.
    #[arg(long, value_name = "BOOLEAN", help_heading = READING)]
    pub(crate) header: Option<bool>,
    /// The decimal mark, for numbers such as `1,234`.
    #[arg(long, help_heading = READING)]
    #[param(inline)]
    pub(crate) decimal: Option<DecimalMark>,
    /// What stands between a table's cells.
    #[arg(long, help_heading = READING)]
    #[param(inline)]
    pub(crate) delimiter: Option<Delimiter>,
    /// The encoding of text without a byte-order mark, such as `windows-1251`.
    #[arg(long, value_name = "NAME", help_heading = READING)]
    pub(crate) encoding: Option<String>,
    /// A table's columns to leave out, by name or by number from 1, separated by commas.
    #[arg(long, value_name = "NAMES", help_heading = READING)]
    pub(crate) ignore_columns: Option<String>,
    /// The roles of a table's columns, by name or by number from 1, such as
    /// `Order value=ignore,Vorgänger=depends_on`: `id`, `machine`, `duration`, `runs_on`, `step`,
    /// `release`, `due`, `deadline`, `weight`, `count`, `depends_on`, `successors`, `pausable`,
    /// `setup`, `initial_setup`, `lag`, `group` or `ignore`.
    #[arg(long, value_name = "NAME=ROLE,…", help_heading = READING)]
    pub(crate) columns: Option<String>,
    /// The unit of the instance's times, and of a file's numbers that have none; by default the
    /// finest in the file.
    #[arg(long, value_name = "UNIT", help_heading = READING)]
    #[param(inline)]
    pub(crate) time_unit: Option<TimeUnit>,
    /// The plan's time 0, from which a table's dates and times of day are counted, such as
    /// `2030-01-31T08:00`.
    #[arg(long, value_name = "DATE", help_heading = READING)]
    pub(crate) starts_at: Option<String>,
    /// How to read a date such as `01/02/2030`.
    #[arg(long, value_name = "ORDER", help_heading = READING)]
    #[param(inline)]
    pub(crate) date_order: Option<DateOrder>,

    /// What to minimise: one of the family's objectives.
    #[arg(long, value_name = "NAME", help_heading = SETTINGS)]
    pub(crate) objective: Option<String>,
    /// The objective of a given plan, which holds unless `objective` or the file names another.
    #[arg(skip)]
    #[serde(skip)]
    pub(crate) default_objective: Option<String>,
    /// `flow-shop`: one order of tasks on all machines.
    #[arg(long, value_name = "BOOLEAN", help_heading = SETTINGS)]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    pub(crate) permutation: Option<bool>,
    /// The number of identical machines, for a file that gives one duration per task.
    #[arg(long, value_name = "N", help_heading = SETTINGS)]
    #[param(minimum = 1)]
    pub(crate) machines: Option<usize>,
    /// `task-graph`: the size that moves between two machines in one unit of time. With it, a
    /// WfFormat workflow's files become transfers, in bytes.
    #[arg(long, value_name = "RATE", help_heading = SETTINGS)]
    pub(crate) bandwidth: Option<f64>,
    /// `mixed-preemption`: the speed of each machine, such as `1,1,2.5`.
    #[arg(long, value_name = "LIST", help_heading = SETTINGS)]
    pub(crate) speeds: Option<String>,
    /// `mixed-preemption`: the machines that take only preemptive work, such as `M2,M3`.
    #[arg(long, value_name = "IDS", help_heading = SETTINGS)]
    pub(crate) preemptive_only: Option<String>,
    /// `mixed-preemption`: when non-preemptive work must be done.
    #[arg(long, value_name = "TIME", help_heading = SETTINGS)]
    pub(crate) horizon: Option<f64>,
    /// `batch-flow-shop`: whether work moves on by the `item` or by the `batch`.
    #[arg(long, value_name = "MODE", help_heading = SETTINGS)]
    pub(crate) transfer: Option<String>,
    /// `batch-flow-shop`: the fewest items in a batch.
    #[arg(long, value_name = "N", help_heading = SETTINGS)]
    pub(crate) min_batch_size: Option<u32>,
    /// `batch-flow-shop`: the most items in a batch.
    #[arg(long, value_name = "N", help_heading = SETTINGS)]
    pub(crate) max_batch_size: Option<u32>,
    /// `file-layout`: whether a record holds the used `fields`, or their whole `span`.
    #[arg(long, value_name = "MODEL", help_heading = SETTINGS)]
    pub(crate) record: Option<String>,
    /// `file-layout`: the most files.
    #[arg(long, value_name = "N", help_heading = SETTINGS)]
    pub(crate) max_files: Option<u32>,
    /// `file-layout`: the greatest size of all records together.
    #[arg(long, value_name = "SIZE", help_heading = SETTINGS)]
    pub(crate) max_total_size: Option<f64>,
}

/// A kind of file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, ToSchema, ValueEnum)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Format {
    Json,
    Csv,
    Tsv,
    Xlsx,
    Xls,
    Ods,
    Jsonl,
    Junit,
    Dot,
    Taillard,
    Vrf,
    Orlib,
    Setups,
    Fanjul,
    Braun,
    Stg,
    Wfformat,
    Fjs,
    Hybrid,
}

impl fmt::Display for Format {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.to_possible_value().map_or(Ok(()), |value| formatter.write_str(value.get_name()))
    }
}

/// What the rows of a matrix stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, ToSchema, ValueEnum)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Rows {
    Tasks,
    Machines,
}

/// What parts a number from its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, ToSchema, ValueEnum)]
#[serde(rename_all = "lowercase")]
pub(crate) enum DecimalMark {
    Point,
    Comma,
}

/// Which of a date's day and month is written first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, ToSchema, ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum DateOrder {
    DayFirst,
    MonthFirst,
}

/// What stands between cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, ToSchema, ValueEnum)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Delimiter {
    Tab,
    Semicolon,
    Comma,
    Pipe,
    Space,
}

impl ReadOptions {
    /// Puts the settings into the instance, in place of its own. Validation judges their values.
    pub(super) fn apply(
        &self,
        family: Family,
        document: &mut Value,
        limits: &Limits,
    ) -> Result<(), ReadError> {
        use Family::{BatchFlowShop, FileLayout, FlowShop, MixedPreemption, TaskGraph};
        let is_request = document.get("instance").is_some();
        let instance = if is_request { &mut document["instance"] } else { document };
        let Some(instance) = instance.as_object_mut() else { return Ok(()) };
        if let Some(objective) = &self.default_objective {
            instance.entry("objective").or_insert(objective.as_str().into());
        }
        let text = |text: &Option<String>| text.as_deref().map(Value::from);
        let settings = [
            ("objective", family, text(&self.objective)),
            ("permutation", FlowShop, self.permutation.map(Value::from)),
            ("bandwidth", TaskGraph, self.bandwidth.map(number::json)),
            ("horizon", MixedPreemption, self.horizon.map(number::json)),
            ("transfer", BatchFlowShop, text(&self.transfer)),
            ("min_batch_size", BatchFlowShop, self.min_batch_size.map(Value::from)),
            ("max_batch_size", BatchFlowShop, self.max_batch_size.map(Value::from)),
            ("record", FileLayout, text(&self.record)),
            ("max_files", FileLayout, self.max_files.map(Value::from)),
            ("max_total_size", FileLayout, self.max_total_size.map(number::json)),
        ];
        for (name, owner, value) in settings {
            let Some(value) = value else { continue };
            // A batch flow shop has one order on all machines anyway.
            if (name, family) == ("permutation", BatchFlowShop) && value == true {
                continue;
            }
            let flag = name.replace('_', "-");
            only_for(owner, family, &flag)?;
            if value.is_null() {
                return Err(ReadError::invalid(format_args!("--{flag} must be a finite number")));
            }
            instance.insert(name.to_owned(), value);
        }
        self.apply_machines(family, instance, limits)
    }

    fn apply_machines(
        &self,
        family: Family,
        instance: &mut Map<String, Value>,
        limits: &Limits,
    ) -> Result<(), ReadError> {
        if self.machines.is_some() && matches!(family, Family::MinMachines | Family::FileLayout) {
            return Err(ReadError::invalid(format_args!("{family} takes no --machines")));
        }
        if self.machines.is_some() || self.speeds.is_some() || self.preemptive_only.is_some() {
            instance
                .get_mut("machines")
                .into_iter()
                .try_for_each(|machines| spell_out(machines, limits))?;
        }
        let speeds: Vec<_> = entries(self.speeds.as_deref()).collect();
        if let Some(count) = self.machines.or((!speeds.is_empty()).then_some(speeds.len())) {
            within(1, count, limits)?;
            let tasks = instance.get("tasks").map_or(&[][..], list);
            let shown = tasks.iter().find_map(|task| task["durations"].as_array()).map(Vec::len);
            if let Some(shown) = shown.filter(|&shown| shown != count) {
                let detail =
                    format!("--machines is {count}, but the file has durations for {shown}");
                return Err(ReadError::Invalid(detail));
            }
            if instance.get("machines").and_then(Value::as_array).map(Vec::len) != Some(count) {
                let machines = (1..=count).map(|number| json!({"id": format!("M{number}")}));
                instance.shift_insert(0, "machines".to_owned(), machines.collect());
            }
        }
        let machines = instance.get_mut("machines").and_then(Value::as_array_mut);
        let mut machines: Vec<_> =
            machines.into_iter().flatten().filter_map(Value::as_object_mut).collect();
        if !speeds.is_empty() {
            only_for(Family::MixedPreemption, family, "speeds")?;
            if speeds.len() != machines.len() {
                let (given, count) = (speeds.len(), machines.len());
                let detail = format!("--speeds gives {given} speeds for {count} machines");
                return Err(ReadError::Invalid(detail));
            }
        }
        for (machine, text) in machines.iter_mut().zip(speeds) {
            let speed = text.parse().ok().filter(|speed: &f64| speed.is_finite());
            let speed = speed.ok_or_else(|| {
                ReadError::invalid(format_args!("--speeds: `{text}` is not a number"))
            })?;
            machine.insert("speed".to_owned(), number::json(speed));
        }
        if self.preemptive_only.is_some() {
            only_for(Family::MixedPreemption, family, "preemptive-only")?;
            let ids = ids(machines.iter().map(|machine| machine.get("id")), "M");
            for id in entries(self.preemptive_only.as_deref()) {
                let position = ids.position(id).ok_or_else(|| {
                    let advice = suggestion(id, ids.iter().map(|known| &**known));
                    ReadError::Invalid(format!("--preemptive-only: no machine `{id}`; {advice}"))
                })?;
                machines[position].insert("preemptive_only".to_owned(), true.into());
            }
        }
        Ok(())
    }
}

/// Makes objects of machines that are given by their number or their names.
fn spell_out(machines: &mut Value, limits: &Limits) -> Result<(), ReadError> {
    if let Some(count) = machines.as_u64() {
        within(1, count as usize, limits)?;
        *machines = (1..=count).map(|number| format!("M{number}")).collect();
    }
    for name in machines.as_array_mut().into_iter().flatten().filter(|entry| entry.is_string()) {
        *name = json!({"id": name.take()});
    }
    Ok(())
}

/// The entries of an option that is a list.
pub(super) fn entries(list: Option<&str>) -> impl Iterator<Item = &str> {
    list.unwrap_or_default().split(',').map(str::trim).filter(|entry| !entry.is_empty())
}

/// The pairs of `--{flag} NAME=ROLE,…`. A name may hold commas.
pub(super) fn assignments<'o, R: Copy>(
    flag: &str,
    list: Option<&'o str>,
    roles: &[(&str, R)],
) -> Result<Vec<(&'o str, R)>, ReadError> {
    const MOST_PAIRS: usize = 1_000;
    let mut pairs = Vec::new();
    let mut rest = list.unwrap_or_default();
    while !rest.trim().is_empty() {
        let Some((name, after)) = rest.split_once('=').filter(|_| pairs.len() < MOST_PAIRS) else {
            let rest = quoted(rest.trim());
            return Err(ReadError::Invalid(format!("--{flag}: expected NAME=ROLE, not {rest}")));
        };
        let (role, after) = after.split_once(',').unwrap_or((after, ""));
        let role = role.trim().to_lowercase().replace(['-', ' '], "_");
        let found = roles.iter().find(|known| known.0 == role).ok_or_else(|| {
            let known: Vec<_> = roles.iter().map(|known| known.0).collect();
            let role = quoted(&role);
            ReadError::Invalid(format!(
                "--{flag}: {role} is none of the roles {}",
                known.join(", ")
            ))
        })?;
        pairs.push((name.trim(), found.1));
        rest = after;
    }
    Ok(pairs)
}

/// `--{flag}` as it was given, with one more pair, ready to be pasted into a shell. `number` stands
/// in for a name that cannot be typed there.
pub(super) fn with_assignment(
    flag: &str,
    given: Option<&str>,
    (name, number): (&str, usize),
    role: &str,
) -> String {
    const LONGEST_NAME: usize = 60;
    let is_awkward = |letter: char| letter.is_control() || letter == '=';
    let can_be_typed = (1..=LONGEST_NAME).contains(&name.len()) && !name.contains(is_awkward);
    let name = if can_be_typed { name.to_owned() } else { number.to_string() };
    let given = given.map(|given| given.trim_end_matches(',')).filter(|given| !given.is_empty());
    let pairs =
        format!("{}{name}={role}", given.map(|given| format!("{given},")).unwrap_or_default());
    format!("--{flag} '{}'", pairs.replace('\'', r"'\''"))
}

fn only_for(owner: Family, family: Family, flag: &str) -> Result<(), ReadError> {
    if owner == family {
        return Ok(());
    }
    Err(ReadError::invalid(format_args!("--{flag} is a setting of {owner}, not of {family}")))
}
