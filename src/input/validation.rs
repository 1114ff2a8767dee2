//! The checks that every family's instance needs.

use std::fmt::Display;

use super::{Limits, Machine, suggestion};
use crate::model::{Faults, Id, Ids, MAX_SCORE, Scale, Time, Units};

/// Collects the faults of one instance. Pointers are given from the instance's root, as
/// `/tasks/0/durations`. A method that finds a fault returns a harmless value, so that validation
/// goes on.
pub(crate) struct Validation<'a> {
    faults: &'a mut Faults,
    pub(crate) limits: &'a Limits,
    /// Times outside the instance, of a failure or a given plan, need this scale.
    least_scale: Scale,
    /// An outage that ends late may not fit into a finer one.
    finest_scale: Scale,
    rounded: Option<(String, usize)>,
}

impl<'a> Validation<'a> {
    pub(crate) fn new(faults: &'a mut Faults, limits: &'a Limits, least_scale: Scale) -> Self {
        Self { faults, limits, least_scale, finest_scale: Scale::FINEST, rounded: None }
    }

    pub(crate) fn no_finer_than(self, finest_scale: Scale) -> Self {
        Self { finest_scale, ..self }
    }

    pub(crate) fn fault(&mut self, pointer: impl Display, detail: impl Display) {
        self.faults.add(format_args!("/instance{pointer}"), detail);
    }

    /// Whether nothing has been wrong so far.
    pub(crate) fn is_clean(&self) -> bool {
        self.faults.is_empty()
    }

    /// The scale for an instance with these times. Weights and sizes take [`Scale::of`].
    pub(crate) fn time_scale(&self, times: impl IntoIterator<Item = f64>) -> Scale {
        Scale::of(times).max(self.least_scale).min(self.finest_scale)
    }

    /// A non-negative number, in ticks.
    #[inline]
    pub(crate) fn ticks(&mut self, value: f64, scale: Scale, pointer: impl Display) -> Time {
        match scale.ticks(value) {
            Some(ticks) if scale < Scale::FINEST || scale.holds(value) => ticks,
            ticks => self.inexact(value, scale, &pointer, ticks),
        }
    }

    #[cold]
    fn inexact(
        &mut self,
        value: f64,
        scale: Scale,
        pointer: &dyn Display,
        ticks: Option<Time>,
    ) -> Time {
        if let Some(ticks) = ticks {
            self.rounded.get_or_insert_with(|| (pointer.to_string(), 0)).1 += 1;
            return ticks;
        }
        if value < 0.0 {
            self.fault(pointer, format_args!("must not be negative, but is {value}"));
        } else {
            let (most, places) = (scale.value(Scale::MAX_TICKS), scale.places());
            let detail = format!(
                "{value:e} is too large: at {places} decimal places, the limit is {most:e}"
            );
            self.fault(pointer, detail);
        }
        0
    }

    /// The ids of the list at `list`, with `{prefix}1`, `{prefix}2`, … for those left out.
    pub(crate) fn ids<'i>(
        &mut self,
        list: &str,
        prefix: &str,
        given: impl IntoIterator<Item = Option<&'i Id>>,
    ) -> Ids {
        let mut ids = Ids::default();
        for (position, id) in given.into_iter().enumerate() {
            let id = id.cloned().unwrap_or_else(|| format!("{prefix}{}", position + 1).into());
            let pointer = format_args!("{list}/{position}/id");
            if id.is_empty() {
                self.fault(pointer, "must not be empty");
            }
            if let Some(twin) = ids.push(id.clone()) {
                self.fault(pointer, format_args!("`{id}` is already the id of {list}/{twin}"));
            }
        }
        if ids.is_empty() {
            self.fault(list, "must not be empty");
        }
        ids
    }

    /// The position of an id that names one of `ids`, which are of this `kind`.
    pub(crate) fn position(
        &mut self,
        ids: &Ids,
        id: &Id,
        kind: &str,
        pointer: impl Display,
    ) -> Option<usize> {
        let position = ids.position(id);
        if position.is_none() {
            // Only the faults that get listed pay for a suggestion.
            let advice = std::fmt::from_fn(|formatter| {
                formatter.write_str(&suggestion(id, ids.iter().map(|id| &**id)))
            });
            self.fault(pointer, format_args!("unknown {kind} `{id}`; {advice}"));
        }
        position
    }

    /// The machines as listed, or else as many as the tasks' `durations` show.
    pub(crate) fn machines(&mut self, listed: Option<&[Machine]>, shown: Option<usize>) -> Ids {
        match (listed, shown) {
            (Some(listed), _) => self.ids("/machines", "M", listed.iter().map(|m| m.id.as_ref())),
            (None, Some(count @ 1..)) => Ids::numbered("M", count),
            (None, _) => {
                self.fault(
                    "/machines",
                    "is required where no task's `durations` shows their number",
                );
                Ids::default()
            }
        }
    }

    /// Whether a row of per-machine values has the right length.
    pub(crate) fn one_per_machine(
        &mut self,
        length: usize,
        machines: usize,
        pointer: impl Display,
    ) -> bool {
        if length != machines && machines > 0 {
            self.fault(
                pointer,
                format_args!("has {length} entries, but there are {machines} machines"),
            );
        }
        length == machines
    }

    /// Whether the instance is within the limits. Ask before allocating by these counts.
    pub(crate) fn within_limits(&mut self, tasks: usize, machines: usize) -> bool {
        let Limits { max_tasks, max_machines, max_operations, .. } = *self.limits;
        let operations = tasks.saturating_mul(machines);
        self.at_most("/tasks", tasks, max_tasks, "tasks")
            && self.at_most("/machines", machines, max_machines, "machines")
            && self.at_most("/tasks", operations, max_operations, "operations (tasks × machines)")
    }

    pub(crate) fn at_most(
        &mut self,
        pointer: impl Display,
        count: usize,
        limit: usize,
        what: &str,
    ) -> bool {
        if count > limit {
            self.fault(pointer, format_args!("{count} {what} are more than the limit of {limit}"));
        }
        count <= limit
    }

    /// Refuses an instance whose sums could overflow or lose digits. No sensible plan may end after
    /// `horizon` ticks, or score more than `worst_score`; use saturating arithmetic for both.
    pub(crate) fn sums_fit(&mut self, horizon: i128, worst_score: i128, units: Units) {
        // Whole values must stay exact as JSON numbers; others need only headroom in an `i64`.
        let whole = units.per_unit == 1.0 && units.tie_span == 1;
        let most_score = i128::from(if whole { 1 << 53 } else { MAX_SCORE });
        if horizon > i128::from(Scale::MAX_TICKS) || worst_score > most_score {
            let detail = "the sums of these numbers could overflow; use a larger unit or fewer decimal places";
            self.fault("", detail);
        }
    }

    pub(crate) fn warnings(&self) -> Vec<String> {
        let describe = |(first, count): &(String, usize)| {
            format!("{count} value(s) rounded to 6 decimal places, the first at /instance{first}")
        };
        self.rounded.iter().map(describe).collect()
    }
}
