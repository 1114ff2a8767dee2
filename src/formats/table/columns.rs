//! What each column of a table of tasks stands for.

use super::names::{self, Attribute, has_machine_columns, is_numbered_machine, key};
use super::view::Table;
use crate::families::Family;
use crate::formats::error::{at_most, quoted};
use crate::formats::{ReadError, Reading};

/// Before a name, this makes its column a machine's, whatever else the name could mean.
const MACHINE_PREFIX: &str = "machine:";

pub(super) struct Field {
    pub(super) column: usize,
    pub(super) attribute: Attribute,
    /// In the instance.
    pub(super) name: &'static str,
}

pub(super) struct Setup {
    pub(super) column: usize,
    /// It holds only before the first batch.
    pub(super) is_initial: bool,
    /// A position among the machines; `None` for all of them.
    pub(super) machine: Option<usize>,
}

#[derive(Default)]
pub(super) struct Columns {
    pub(super) fields: Vec<Field>,
    pub(super) machines: Vec<usize>,
    pub(super) setups: Vec<Setup>,
}

pub(super) fn machine_name<'g>(table: &Table<'g>, column: usize) -> &'g str {
    let name = table.name(column);
    name.strip_prefix(MACHINE_PREFIX).map_or(name, str::trim)
}

/// Whether the name leaves no doubt that its column is a machine's.
pub(super) fn is_named_machine(name: &str) -> bool {
    name.starts_with(MACHINE_PREFIX) || is_numbered_machine(name)
}

impl Columns {
    pub(super) fn read(table: &Table<'_>, reading: &mut Reading<'_>) -> Result<Self, ReadError> {
        let (mut this, family) = (Self::default(), reading.family);
        // A machine may have three columns: its durations, its setups and its initial setups.
        at_most(
            table.columns().len().saturating_sub(100) / 3,
            reading.limits.max_machines,
            "machines",
        )?;
        let (mut setups, mut others) = (Vec::new(), Vec::new());
        for column in table.columns() {
            let attribute = names::attribute(table.name(column));
            let field = names::fields(family).iter().find(|field| Some(field.0) == attribute);
            if let Some(&(attribute, name)) = field {
                if this.has(attribute) {
                    return Err(table.fault(
                        0,
                        column,
                        format_args!("a second column for `{name}`; {}", way_out(table, column)),
                    ));
                }
                this.fields.push(Field { column, attribute, name });
            } else if let Some(setup) =
                setup_name(table.name(column)).filter(|_| family == Family::BatchFlowShop)
            {
                setups.push((column, setup));
            } else {
                others.push(column);
            }
        }
        let duration = this.fields.iter().find(|field| field.attribute == Attribute::Duration);
        let has_all_durations =
            duration.is_some_and(|field| table.column(field.column).all(|cell| !cell.is_blank()));
        let takes_machines = has_machine_columns(family) && !has_all_durations;
        for column in others {
            if this.is_machine(table, column, takes_machines, family)? {
                this.machines.push(column);
            } else if !table.name(column).is_empty() {
                reading.warn(format!("column {} was left out", quoted(table.name(column))));
            }
        }
        // A lone column of numbers gives each task one duration, on machines that an option counts.
        let takes_duration = matches!(family, Family::TaskGraph | Family::ParallelMachines);
        if let [column] = &this.machines[..]
            && takes_duration
            && !this.has(Attribute::Duration)
            && !is_named_machine(table.name(*column))
        {
            this.fields.push(Field {
                column: *column,
                attribute: Attribute::Duration,
                name: "duration",
            });
            this.machines.clear();
        }
        this.require(table, family)?;
        this.warn_of_order(table, reading);
        let machine_keys: Vec<_> =
            this.machines.iter().map(|&column| key(machine_name(table, column))).collect();
        for (column, (is_initial, name)) in setups {
            let machine =
                machine_keys.iter().position(|known| *known == name).filter(|_| !name.is_empty());
            if machine.is_none() && !name.is_empty() {
                return Err(table.fault(
                    0,
                    column,
                    "this setup column names no machine of the table",
                ));
            }
            if this
                .setups
                .iter()
                .any(|other| (other.is_initial, other.machine) == (is_initial, machine))
            {
                return Err(table.fault(0, column, "a second column for the same setups"));
            }
            this.setups.push(Setup { column, is_initial, machine });
        }
        Ok(this)
    }

    pub(super) fn has(&self, attribute: Attribute) -> bool {
        self.fields.iter().any(|field| field.attribute == attribute)
    }

    /// The columns that hold numbers.
    pub(super) fn numeric(&self) -> impl Iterator<Item = usize> {
        let is_numeric = |field: &&Field| {
            !matches!(field.attribute, Attribute::DependsOn | Attribute::Preemptive)
        };
        let fields = self.fields.iter().filter(is_numeric).map(|field| field.column);
        fields
            .chain(self.machines.iter().copied())
            .chain(self.setups.iter().map(|setup| setup.column))
    }

    /// For a column that is none of the family's attributes: a machine, or else to be left out.
    fn is_machine(
        &self,
        table: &Table<'_>,
        column: usize,
        takes_machines: bool,
        family: Family,
    ) -> Result<bool, ReadError> {
        let name = table.name(column);
        if takes_machines && is_named_machine(name) {
            return Ok(true);
        }
        let refuse = |problem: String| {
            Err(table.fault(0, column, format_args!("{problem}; {}", way_out(table, column))))
        };
        let is_misspelt = |field: &&(Attribute, &str)| {
            !self.has(field.0)
                && field.1.len() > 4
                && strsim::damerau_levenshtein(&key(name), &key(field.1)) == 1
        };
        if let Some((_, meant)) = names::fields(family).iter().find(is_misspelt) {
            return refuse(format!("{} may be a misspelt `{meant}`", quoted(name)));
        }
        // `5 min` and `#REF!` are meant as numbers, and must be refused rather than left out.
        let is_meant =
            |text: &str| text.starts_with(|first: char| first.is_numeric() || first == '#');
        let number = table.rows().find(|&row| {
            let cell = table.cell(row, column);
            is_meant(cell.text) || cell.is_number()
        });
        if name.is_empty() && table.has_header() {
            let detail = "the header has no name for this column; if a delimiter is part of a \
                          cell, put that cell in quotes";
            // pandas writes its index first, under an empty name.
            let is_index = column == 1 && table.cell(0, column).column < table.cell(0, 0).column;
            let is_list =
                self.fields.last().is_some_and(|field| field.attribute == Attribute::DependsOn);
            let stray =
                number.or(table.rows().find(|&row| is_list && !table.cell(row, column).is_blank()));
            return stray
                .filter(|_| !is_index)
                .map_or(Ok(false), |row| Err(table.fault(row, column, detail)));
        }
        match names::attribute(name) {
            _ if !takes_machines => Ok(false),
            None => Ok(number.is_some() || !table.has_header()),
            Some(Attribute::Id | Attribute::Total) => Ok(false),
            Some(Attribute::Machine) => {
                refuse("a table has one row per task, and a column per machine".to_owned())
            }
            Some(_) => refuse(format!("the tasks of {family} have no {}", quoted(name))),
        }
    }

    /// A pipeline runs as its columns stand, which their names or the ids' place may belie.
    fn warn_of_order(&self, table: &Table<'_>, reading: &mut Reading<'_>) {
        let (Family::FlowShop | Family::BatchFlowShop, &[first, .., last]) =
            (reading.family, &self.machines[..])
        else {
            return;
        };
        let numbers = self
            .machines
            .iter()
            .map(|&column| table.name(column))
            .filter(|name| is_numbered_machine(name));
        let numbers = numbers.filter_map(|name| {
            key(name).trim_start_matches(char::is_alphabetic).parse::<u32>().ok()
        });
        if !numbers.is_sorted() || table.cell(0, 0).column > table.cell(0, last).column {
            let (first, last) = (quoted(table.name(first)), quoted(table.name(last)));
            reading.warn(format!("the pipeline runs in the table's order, from {first} to {last}"));
        }
    }

    fn require(&self, table: &Table<'_>, family: Family) -> Result<(), ReadError> {
        let has_durations = self.has(Attribute::Duration) || !self.machines.is_empty();
        let missing = match family {
            Family::FlowShop | Family::BatchFlowShop if !has_durations => {
                "of durations for each machine"
            }
            Family::MixedPreemption if !has_durations => "`work`",
            Family::MinMachines if !has_durations => "`duration`",
            Family::MinMachines if !self.has(Attribute::Due) => "`deadline`",
            _ if !has_durations => "`duration`, or one for each machine",
            _ => return Ok(()),
        };
        if !table.columns().any(|column| table.column(column).any(|cell| cell.is_number())) {
            return Err(super::header::no_table());
        }
        let place = table.place_of_row(0);
        Err(ReadError::Invalid(format!("{place}: a {family} table needs a column {missing}")))
    }
}

fn way_out(table: &Table<'_>, column: usize) -> String {
    let name = table.name(column);
    let machine = quoted(&format!("{MACHINE_PREFIX}{name}"));
    format!("leave it out with --ignore-columns, or name it {machine} if it is a machine")
}

/// For `setup`, `setup M1`, `M1 setup` or `initial setup M1`: whether it is initial, and the
/// machine's key.
fn setup_name(name: &str) -> Option<(bool, String)> {
    let key = key(name);
    let words = ["initialsetuptime", "initialsetup", "setuptime", "setup"];
    words.iter().find_map(|word| {
        let machine = key.strip_prefix(word).or(key.strip_suffix(word))?;
        Some((word.starts_with("initial"), machine.to_owned()))
    })
}
