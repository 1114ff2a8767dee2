//! What a file cannot say for itself: how to read it, and the settings that a table cannot hold.

use clap::ValueEnum;
use serde::Deserialize;
use serde_json::{Map, Value, json};
use utoipa::{IntoParams, ToSchema};

use super::ReadError;
use super::error::within;
use super::json::{ids, list};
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

    /// What to minimise: one of the family's objectives.
    #[arg(long, value_name = "NAME", help_heading = SETTINGS)]
    pub(crate) objective: Option<String>,
    /// `flow-shop`: one order of tasks on all machines.
    #[arg(long, value_name = "BOOLEAN", help_heading = SETTINGS)]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    pub(crate) permutation: Option<bool>,
    /// The number of identical machines, for a file that gives one duration per task.
    #[arg(long, value_name = "N", help_heading = SETTINGS)]
    #[param(minimum = 1)]
    pub(crate) machines: Option<usize>,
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
    Taillard,
    Vrf,
    Orlib,
    Setups,
    Fanjul,
    Braun,
    Stg,
    Wfformat,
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
        use Family::{BatchFlowShop, FileLayout, FlowShop, MixedPreemption};
        let is_request = document.get("instance").is_some();
        let instance = if is_request { &mut document["instance"] } else { document };
        let Some(instance) = instance.as_object_mut() else { return Ok(()) };
        let text = |text: &Option<String>| text.as_deref().map(Value::from);
        let settings = [
            ("objective", family, text(&self.objective)),
            ("permutation", FlowShop, self.permutation.map(Value::from)),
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

/// The entries of an option that is a list.
pub(super) fn entries(list: Option<&str>) -> impl Iterator<Item = &str> {
    list.unwrap_or_default().split(',').map(str::trim).filter(|entry| !entry.is_empty())
}

fn only_for(owner: Family, family: Family, flag: &str) -> Result<(), ReadError> {
    if owner == family {
        return Ok(());
    }
    Err(ReadError::invalid(format_args!("--{flag} is a setting of {owner}, not of {family}")))
}
