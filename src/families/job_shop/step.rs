//! A step of a route as users write it, in one of three forms.

use std::fmt::{self, Display};

use serde::de::{MapAccess, Visitor};
use serde::{Deserialize, Deserializer};
use utoipa::ToSchema;

use crate::input::{Validation, pointer_token};
use crate::model::{Frame, Id, MachineIndex, Time};

const FORMS: &str = "give `machine` and `duration`, `machines` and `duration`, or `durations`";

/// One operation of a task. It has `machine` and `duration`, `machines` and `duration`, or
/// `durations`.
#[derive(Debug, Deserialize, ToSchema)]
pub(crate) struct JobShopStep {
    /// The one machine that can do it.
    machine: Option<Id>,
    /// The machines that can do it, each in `duration`.
    machines: Option<Vec<Id>>,
    /// Its duration on `machine`, or on any of `machines`.
    #[schema(minimum = 0)]
    duration: Option<f64>,
    /// The machines that can do it, by id, each with its duration there.
    #[schema(value_type = Option<std::collections::HashMap<String, f64>>)]
    durations: Option<DurationsByMachine>,
    /// The least wait after the step before, or for the first step after the release; 0 by default.
    #[schema(minimum = 0)]
    pub(super) lag: Option<f64>,
    /// What its setups go by; its task's group by default.
    pub(super) group: Option<Id>,
}

/// A JSON object as a list, which keeps its order and shows a machine that is named twice.
#[derive(Debug)]
struct DurationsByMachine(Vec<(Id, f64)>);

impl<'de> Deserialize<'de> for DurationsByMachine {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self(Vec::new()))
    }
}

impl<'de> Visitor<'de> for DurationsByMachine {
    type Value = Self;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("durations by machine")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut members: A) -> Result<Self, A::Error> {
        while let Some(entry) = members.next_entry()? {
            self.0.push(entry);
        }
        Ok(self)
    }
}

impl JobShopStep {
    fn by_machine(&self) -> &[(Id, f64)] {
        self.durations.as_ref().map_or(&[], |durations| &durations.0)
    }

    /// In whichever form they are given.
    pub(super) fn named_machines(&self) -> impl Iterator<Item = &Id> {
        let keys = self.by_machine().iter().map(|(id, _)| id);
        self.machine.iter().chain(self.machines.iter().flatten()).chain(keys)
    }

    pub(super) fn times(&self) -> impl Iterator<Item = f64> {
        let durations = self.by_machine().iter().map(|&(_, duration)| duration);
        durations.chain(self.duration).chain(self.lag)
    }

    /// The field that breaks the three forms, and how.
    fn wrong_form(&self) -> Option<(&'static str, &'static str)> {
        match (&self.machine, &self.machines, &self.durations, self.duration) {
            (None, None, None, _) => Some(("", "names no machine")),
            (Some(_), Some(_), ..) => Some(("", "has both `machine` and `machines`")),
            (Some(_), _, Some(_), _) => Some(("", "has both `machine` and `durations`")),
            (_, Some(_), Some(_), _) => Some(("", "has both `machines` and `durations`")),
            (.., Some(_), Some(_)) => Some(("", "has both `duration` and `durations`")),
            (.., None, None) => Some(("/duration", "is required")),
            (_, Some(listed), ..) if listed.is_empty() => Some(("/machines", "names no machine")),
            (.., Some(given), _) if given.0.is_empty() => Some(("/durations", "names no machine")),
            _ => None,
        }
    }

    /// Where it may run and for how long, by machine.
    pub(super) fn options(
        &self,
        frame: &Frame,
        pointer: impl Display,
        validation: &mut Validation<'_>,
    ) -> Vec<(MachineIndex, Time)> {
        if let Some((field, detail)) = self.wrong_form() {
            validation.fault(format_args!("{pointer}{field}"), format_args!("{detail}; {FORMS}"));
            return Vec::new();
        }
        let common = self.duration.map(|duration| {
            validation.ticks(duration, frame.scale, format_args!("{pointer}/duration"))
        });
        let mut options = Vec::new();
        for (place, id) in self.named_machines().enumerate() {
            let entry = fmt::from_fn(|formatter| match (&self.machine, &self.machines) {
                (Some(_), _) => write!(formatter, "{pointer}/machine"),
                (_, Some(_)) => write!(formatter, "{pointer}/machines/{place}"),
                _ => write!(formatter, "{pointer}/durations/{}", pointer_token(id)),
            });
            let duration = common.unwrap_or_else(|| {
                validation.ticks(self.by_machine()[place].1, frame.scale, &entry)
            });
            if id.is_empty() {
                validation.fault(&entry, "a machine's id must not be empty");
            } else if let Some(machine) =
                validation.position(&frame.machines, id, "machine", &entry)
            {
                options.push((MachineIndex::new(machine), duration));
            }
        }
        options.sort_unstable();
        if let Some(pair) = options.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            let field = if self.machines.is_some() { "machines" } else { "durations" };
            let id = &frame.machines[pair[0].0];
            validation.fault(format_args!("{pointer}/{field}"), format_args!("names `{id}` twice"));
        }
        options
    }
}
