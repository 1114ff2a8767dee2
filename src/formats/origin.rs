//! How a file was read, and where in it each task came from.

use super::units::TimeUnit;
use crate::model::Fault;
#[cfg(feature = "service")]
use crate::model::Invalid;

/// Empty for a JSON instance, which needs no interpreting, and whose pointers lead to the place.
#[derive(Debug, Default)]
pub(crate) struct Origin {
    /// One line on how the file was read.
    pub(crate) reading: Option<String>,
    /// The unit of the instance's times, if the file or an option gives one.
    #[cfg_attr(not(feature = "service"), allow(dead_code, reason = "only live jobs need it"))]
    pub(crate) time_unit: Option<TimeUnit>,
    /// What the numbers count: `line`, `row` or `column`.
    unit: &'static str,
    /// A number for each task, or module.
    numbers: Vec<u32>,
}

impl Origin {
    pub(super) fn new(unit: &'static str, numbers: Vec<u32>) -> Self {
        Self { unit, numbers, ..Self::default() }
    }

    /// The faults, with their rows named beside their pointers.
    #[cfg(feature = "service")]
    pub(crate) fn in_own_terms(&self, mut invalid: Invalid) -> Invalid {
        for fault in &mut invalid.faults {
            fault.detail = self.explain(fault).unwrap_or_else(|| fault.detail.clone());
        }
        invalid
    }

    /// The fault in the table's own terms, if it concerns one row.
    pub(crate) fn explain(&self, fault: &Fault) -> Option<String> {
        let (place, rest) = self.place(fault.pointer.strip_prefix("/instance")?)?;
        // A detail may end in a pointer of its own, as to the first use of a repeated id.
        let other = fault.detail.rsplit_once(' ').and_then(|(head, pointer)| {
            self.place(pointer).map(|(other_place, _)| format!("{head} {other_place}"))
        });
        let detail = other.as_ref().unwrap_or(&fault.detail);
        Some(match rest.split('/').next() {
            None | Some("") => format!("{place}: {detail}"),
            Some(attribute) => format!("{place}, `{attribute}`: {detail}"),
        })
    }

    /// The row that `pointer` leads into, and the rest of the pointer.
    fn place<'p>(&self, pointer: &'p str) -> Option<(String, &'p str)> {
        let entry = pointer.strip_prefix("/tasks/").or(pointer.strip_prefix("/modules/"))?;
        let (position, rest) = entry.split_once('/').unwrap_or((entry, ""));
        let number = self.numbers.get(position.parse::<usize>().ok()?)?;
        Some((format!("{} {number}", self.unit), rest))
    }
}
