//! Calendars, deadlines and pins as users write them, for every timed family.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::Validation;
use crate::model::{
    self, Conditions, Frame, Id, MachineIndex, Scale, TaskIndex, Window, Windows, number,
};

/// The most windows that all calendars together may list before their patterns repeat.
const MOST_WINDOWS: usize = 2_000_000;

/// A machine: a segment of a pipeline, a processor or a device.
#[derive(Clone, Debug, Default, Deserialize, ToSchema)]
pub(crate) struct Machine {
    /// `M1`, `M2`, … by default.
    pub(crate) id: Option<Id>,
    /// When it does nothing: nights, breaks, maintenance. Windows may overlap.
    #[serde(default)]
    pub(crate) unavailable: Vec<Unavailable>,
    /// The host that it shares with other machines; its own id by default. An outage of a node takes
    /// them all down, and transfers among them take no time.
    pub(crate) node: Option<Id>,
    /// It starts nothing from then on. The change `remove_machine` sets this.
    #[schema(minimum = 0)]
    pub(crate) removed_at: Option<f64>,
}

/// The machine does nothing during `[start, end)`.
#[derive(Clone, Copy, Debug, Deserialize, ToSchema)]
pub(crate) struct Unavailable {
    /// The first moment of the window.
    #[schema(minimum = 0)]
    start: f64,
    /// The first moment after it.
    #[schema(minimum = 0)]
    end: f64,
    /// The window comes again at this period, for ever.
    #[schema(minimum = 0)]
    every: Option<f64>,
}

/// An operation that must run on a machine, start at a time, or both.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct Pin {
    /// The operation's task.
    pub(crate) task: Id,
    /// In a job shop: the operation's step; 0 by default.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) step: Option<u32>,
    /// Which of the task's copies, where it has a `count`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) item: Option<u32>,
    /// Where it must run. In a flow shop, this says which operation is meant.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) machine: Option<Id>,
    /// When it must start.
    #[serde(
        skip_serializing_if = "Option::is_none",
        serialize_with = "number::serialize_optional"
    )]
    #[schema(minimum = 0)]
    pub(crate) start: Option<f64>,
}

/// The fields of one instance that all timed families share.
pub(crate) struct GivenConditions<'a> {
    /// Empty where they are left out.
    pub(crate) machines: &'a [Machine],
    pub(crate) pins: &'a [Pin],
    /// Per task: `pausable` and `deadline`.
    pub(crate) tasks: Vec<(bool, Option<f64>)>,
}

/// What a pin may name. These are asked only of an instance that has had no fault so far.
pub(crate) struct Routes<'a> {
    pub(crate) items: &'a dyn Fn(TaskIndex) -> u32,
    /// 1 in a flow shop, whose operations go by machine.
    pub(crate) steps: &'a dyn Fn(TaskIndex) -> u32,
    /// Whether a task's step may run on a machine.
    pub(crate) allows: &'a dyn Fn(TaskIndex, u32, MachineIndex) -> bool,
    /// No plan has more work than this, in ticks.
    pub(crate) most_work: i128,
}

impl GivenConditions<'_> {
    /// For choosing the time scale.
    pub(crate) fn times(&self) -> impl Iterator<Item = f64> {
        let windows = self.machines.iter().flat_map(|machine| &machine.unavailable);
        let of_windows = windows.flat_map(|w| [Some(w.start), Some(w.end), w.every]);
        let removals = self.machines.iter().map(|machine| machine.removed_at);
        let deadlines = self.tasks.iter().map(|&(_, deadline)| deadline);
        of_windows
            .chain(removals)
            .chain(deadlines)
            .chain(self.pins.iter().map(|pin| pin.start))
            .flatten()
    }

    /// Call this before any time is read. Without a condition that could be missed, times go to
    /// the nearest tick, as those of stored plans did.
    pub(crate) fn choose_rounding(&self, validation: &mut Validation<'_>) {
        if self.times().next().is_some() {
            validation.round_down();
        }
    }

    /// `frame` has all but its conditions.
    pub(crate) fn validate(
        &self,
        frame: &Frame,
        routes: &Routes<'_>,
        validation: &mut Validation<'_>,
    ) -> Arc<Conditions> {
        let may_ask_routes = validation.is_clean();
        let mut conditions = Conditions::default();
        for (position, machine) in self.machines.iter().enumerate() {
            let pointer = format_args!("/machines/{position}/removed_at");
            conditions
                .removed_at
                .push(machine.removed_at.map(|at| validation.ticks(at, frame.scale, pointer)));
            conditions
                .nodes
                .extend(machine.node.as_ref().or(frame.machines.get(position)).cloned());
        }
        if self.tasks.iter().any(|&(is_pausable, deadline)| is_pausable || deadline.is_some()) {
            for (position, &(is_pausable, deadline)) in self.tasks.iter().enumerate() {
                let pointer = format_args!("/tasks/{position}/deadline");
                conditions
                    .deadlines
                    .push(deadline.map(|at| validation.ticks_up(at, frame.scale, pointer)));
                conditions.pausable.push(is_pausable);
            }
        }
        conditions.breaks = self.calendars(frame.scale, validation);
        if conditions.pausable.contains(&true) {
            let counts =
                conditions.breaks.iter().map(|breaks| breaks.most_interruptions(routes.most_work));
            let pieces = usize::try_from(counts.max().unwrap_or(0)).unwrap_or(usize::MAX);
            let limit = validation.limits.max_operations;
            validation.at_most(
                "/machines",
                pieces,
                limit,
                "pieces of pausable work between windows",
            );
        }
        for (position, pin) in self.pins.iter().enumerate() {
            let pointer = format!("/pins/{position}");
            let read = pin.validate(frame, &pointer, validation).filter(|_| may_ask_routes);
            if let Some((field, detail)) = read.and_then(|read| pin.misfit(&read, frame, routes)) {
                validation.fault(format_args!("{pointer}{field}"), detail);
            }
            conditions.pins.extend(read);
        }
        Arc::new(conditions)
    }

    fn calendars(&self, scale: Scale, validation: &mut Validation<'_>) -> Vec<Arc<Windows>> {
        let mut known: FxHashMap<Vec<Window>, Arc<Windows>> = FxHashMap::default();
        let mut room = MOST_WINDOWS;
        let mut calendars = Vec::new();
        for (position, machine) in self.machines.iter().enumerate() {
            let pointer = format!("/machines/{position}/unavailable");
            let given = machine.unavailable.iter().enumerate();
            let windows = given.filter_map(|(index, w)| {
                w.validate(scale, &format!("{pointer}/{index}"), validation)
            });
            let calendar = known.entry(windows.collect()).or_insert_with_key(|windows| {
                let calendar = Windows::repeating(windows, room);
                room = calendar.as_ref().map_or(0, |calendar| room.saturating_sub(calendar.listed().len()));
                Arc::new(calendar.unwrap_or_else(|| {
                    let detail = format_args!(
                        "more than {MOST_WINDOWS} windows pass before the calendars repeat as a whole; \
                         use periods that divide one another, and no single window far beyond them"
                    );
                    validation.fault(&pointer, detail);
                    Windows::default()
                }))
            });
            calendars.push(calendar.clone());
        }
        calendars
    }
}

impl Unavailable {
    /// `None` for a window with a fault, or of no length.
    fn validate(
        self,
        scale: Scale,
        pointer: &str,
        validation: &mut Validation<'_>,
    ) -> Option<Window> {
        let end = validation.ticks(self.end, scale, format_args!("{pointer}/end"));
        // Rounding may widen the gaps between windows, but never narrow them.
        let mut ticks_up =
            |value, field| validation.ticks_up(value, scale, format_args!("{pointer}/{field}"));
        let start = ticks_up(self.start, "start");
        let window = Window { start, end, every: self.every.map(|every| ticks_up(every, "every")) };
        if self.end < self.start {
            let detail =
                format_args!("is {}, which is before the start at {}", self.end, self.start);
            validation.fault(format_args!("{pointer}/end"), detail);
            return None;
        }
        if window.every.is_some_and(|every| every <= (window.end - window.start).max(0)) {
            let length = scale.value(window.end - window.start);
            let detail = format_args!("must be longer than the window, which lasts {length}");
            validation.fault(format_args!("{pointer}/every"), detail);
            return None;
        }
        (window.start < window.end).then_some(window)
    }
}

impl Pin {
    fn validate(
        &self,
        frame: &Frame,
        pointer: &str,
        validation: &mut Validation<'_>,
    ) -> Option<model::Pin> {
        let start =
            self.start.map(|at| validation.ticks(at, frame.scale, format_args!("{pointer}/start")));
        let task =
            validation.position(&frame.tasks, &self.task, "task", format_args!("{pointer}/task"));
        let machine = match &self.machine {
            Some(id) => Some(validation.position(
                &frame.machines,
                id,
                "machine",
                format_args!("{pointer}/machine"),
            )?),
            None => None,
        };
        Some(model::Pin {
            task: TaskIndex::new(task?),
            item: self.item.unwrap_or(0),
            step: self.step.unwrap_or(0),
            machine: machine.map(MachineIndex::new),
            start,
        })
    }

    /// The field that names no operation or asks for nothing, and why.
    fn misfit(
        &self,
        read: &model::Pin,
        frame: &Frame,
        routes: &Routes<'_>,
    ) -> Option<(&'static str, String)> {
        let task = &self.task;
        let items = (routes.items)(read.task);
        let steps = (routes.steps)(read.task);
        let goes_by_machine = frame.labels.go_by_machine();
        if goes_by_machine && (read.machine.is_none() || self.step.is_some()) {
            Some((
                "/machine",
                "says which operation of a flow shop is meant; give it, and no `step`".to_owned(),
            ))
        } else if read.start.is_none() && (read.machine.is_none() || goes_by_machine) {
            let choice =
                if goes_by_machine { "a `start`" } else { "a `machine`, a `start` or both" };
            Some(("", format!("needs {choice}")))
        } else if read.item >= items || items > 1 && self.item.is_none() {
            Some(("/item", format!("must name one of the {items} copies of `{task}`, from 0")))
        } else if read.step >= steps {
            Some(("/step", format!("must name one of the {steps} steps of `{task}`, from 0")))
        } else {
            let barred =
                read.machine.filter(|&machine| !(routes.allows)(read.task, read.step, machine))?;
            Some((
                "/machine",
                format!("`{task}` may not run there, on `{}`", frame.machines[barred]),
            ))
        }
    }
}
