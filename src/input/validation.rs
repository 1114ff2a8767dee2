//! The checks that every family's instance needs.

use std::fmt::Display;

use super::{Limits, Machine, suggestion};
use crate::model::{Faults, Id, Ids, MAX_SCORE, Scale, Time, Units};

/// What arithmetic leaves in the last digits, as in 0.7 − 0.4 = 0.29999999999999993.
const RELATIVE_NOISE: f64 = 1e-15;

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
    /// What [`Self::ticks`] does beyond the finest scale.
    rounding: fn(f64) -> f64,
    warnings: Vec<String>,
}

impl<'a> Validation<'a> {
    pub(crate) fn new(faults: &'a mut Faults, limits: &'a Limits, least_scale: Scale) -> Self {
        Self {
            faults,
            limits,
            least_scale,
            finest_scale: Scale::FINEST,
            rounded: None,
            rounding: f64::round,
            warnings: Vec::new(),
        }
    }

    pub(crate) fn no_finer_than(self, finest_scale: Scale) -> Self {
        Self { finest_scale, ..self }
    }

    pub(crate) fn fault(&mut self, pointer: impl Display, detail: impl Display) {
        self.faults.add(format_args!("/instance{pointer}"), detail);
    }

    /// For what is allowed, but may not be meant.
    pub(crate) fn warn(&mut self, warning: impl Display) {
        self.warnings.push(warning.to_string());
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
            ticks => self.inexact(value, scale, &pointer, ticks.map(|_| self.rounding)),
        }
    }

    /// From here on, rounds down what takes time or room. With limits rounded by [`Self::ticks_up`],
    /// all that fits as written still fits, so that rounding cannot prove an instance infeasible.
    pub(crate) fn round_down(&mut self) {
        self.rounding = f64::floor;
    }

    /// As [`Self::ticks`], for an upper limit such as a deadline.
    pub(crate) fn ticks_up(&mut self, value: f64, scale: Scale, pointer: impl Display) -> Time {
        let usual = std::mem::replace(&mut self.rounding, f64::ceil);
        let ticks = self.ticks(value, scale, pointer);
        self.rounding = usual;
        ticks
    }

    /// `rounding` is `None` for a value that is out of range.
    #[cold]
    fn inexact(
        &mut self,
        value: f64,
        scale: Scale,
        pointer: &dyn Display,
        rounding: Option<fn(f64) -> f64>,
    ) -> Time {
        if let Some(round) = rounding {
            self.rounded.get_or_insert_with(|| (pointer.to_string(), 0)).1 += 1;
            let scaled = value * scale.factor();
            let is_noise = (scaled - scaled.round()).abs() <= scaled * RELATIVE_NOISE;
            return if is_noise { scaled.round() } else { round(scaled) } as Time;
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
        self.rounded.iter().map(describe).chain(self.warnings.iter().cloned()).collect()
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use crate::families::Family;
    use crate::model::Outcome;
    use crate::problem::testing::{repeatable, solve};

    #[test]
    fn rounding_proves_no_instance_infeasible() {
        let outcome =
            |family, instance: Value| solve(family, &instance, &repeatable("auto", 200)).outcome;
        for parts in [3, 6, 7] {
            let share = 1.0 / parts as f64;
            let third = 1.0 / 3.0;
            for family in [
                Family::FlowShop,
                Family::BatchFlowShop,
                Family::TaskGraph,
                Family::ParallelMachines,
            ] {
                let tasks = vec![json!({"durations": [share], "deadline": 1}); parts];
                assert_eq!(outcome(family, json!({"tasks": tasks})), Outcome::Optimal, "{family}");
                let machine = json!({"unavailable": [{"start": 0, "end": 2.0 * third}, {"start": 4.0 * third, "end": 9}]});
                let tasks = vec![json!({"durations": [2.0 * third], "deadline": 2})];
                assert_eq!(
                    outcome(family, json!({"machines": [machine], "tasks": tasks})),
                    Outcome::Optimal,
                    "{family}"
                );
            }
            let task = json!({"steps": [{"machine": "saw", "duration": share}], "deadline": 1});
            let shop = json!({"tasks": vec![task; parts]});
            assert_eq!(outcome(Family::JobShop, shop), Outcome::Optimal);
            let names: Vec<String> = (1..=parts).map(|number| format!("F{number}")).collect();
            let layout = json!({"fields": vec![json!({"size": share}); parts], "modules": [{"fields": names}], "max_total_size": 1});
            assert_eq!(outcome(Family::FileLayout, layout), Outcome::Optimal);
        }
    }
}
