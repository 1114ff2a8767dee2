//! What an instance says of a machine's time besides its work: breaks, setups and pins.

use rustc_hash::FxHashMap;
use serde::Deserialize;
use serde_json::Value;

use crate::formats::json::list;
use crate::model::{Id, Operation};

/// A window that comes more often than this is not drawn: it would be finer than the pixels.
const MOST_REPEATS: f64 = 2000.0;

/// Start and end.
pub(super) type Stretch = (f64, f64);

/// An operation, with the position of its task in the instance.
type Work<'a> = (usize, &'a Operation);

pub(super) fn id(value: &Value) -> Option<Id> {
    Id::deserialize(value).ok()
}

/// When the machine is unavailable before `until`.
pub(super) fn breaks(machine: &Value, until: f64) -> Vec<Stretch> {
    let mut all = Vec::new();
    for window in list(&machine["unavailable"]) {
        let [start, end, every] =
            ["start", "end", "every"].map(|field| window[field].as_f64().unwrap_or(0.0));
        let repeats = if every > 0.0 { ((until - start) / every).ceil() } else { 1.0 };
        let offsets = (0..if repeats <= MOST_REPEATS { repeats as u32 } else { 0 })
            .map(|turn| f64::from(turn) * every);
        all.extend(offsets.map(|offset| (start + offset, end + offset)));
    }
    all.retain(|&(start, end)| start < end.min(until));
    merged(all)
}

/// In order, and without overlaps.
pub(super) fn merged(mut stretches: Vec<Stretch>) -> Vec<Stretch> {
    stretches.sort_by(|first, second| first.0.total_cmp(&second.0));
    stretches.dedup_by(|next, last| {
        let overlaps = next.0 <= last.1;
        last.1 = if overlaps { last.1.max(next.1) } else { last.1 };
        overlaps
    });
    stretches
}

/// Lays a setup out backwards from the end of `room`, around merged `pauses`.
pub(super) fn stretches_of_setup(mut left: f64, room: Stretch, pauses: &[Stretch]) -> Vec<Stretch> {
    let (free, mut time) = room;
    let earlier = &pauses[..pauses.partition_point(|&(start, _)| start < time)];
    let mut stretches = Vec::new();
    for &(from, to) in earlier.iter().rev().chain(&[(0.0, 0.0)]) {
        if left <= 0.0 || time <= free {
            break;
        }
        let start = (time - left).max(to).max(free);
        if start < time {
            stretches.push((start, time));
            left -= time - start;
        }
        time = time.min(from);
    }
    stretches.reverse();
    stretches
}

/// That of a batch flow shop, or of a job shop.
pub(super) struct SetupRule<'a> {
    instance: &'a Value,
    /// A job shop's, by machine, group before and group after.
    entries: FxHashMap<[Option<Id>; 3], f64>,
}

impl<'a> SetupRule<'a> {
    pub(super) fn new(instance: &'a Value) -> Self {
        let entry = |setup: &Value| {
            Some((
                ["machine", "from", "to"].map(|field| id(&setup[field])),
                setup["duration"].as_f64()?,
            ))
        };
        Self { instance, entries: list(&instance["setups"]).iter().filter_map(entry).collect() }
    }

    pub(super) fn between(&self, machine: usize, last: Option<Work<'_>>, next: Work<'_>) -> f64 {
        if self.entries.is_empty() {
            let row = match last {
                Some((_, before)) if before.batch == next.1.batch => return 0.0,
                Some((task, _)) => &self.instance["setup_times"][machine][task],
                None => &self.instance["initial_setup_times"][machine],
            };
            return row[next.0].as_f64().unwrap_or(0.0);
        }
        let from = last.map(|last| self.group(last));
        let to = Some(self.group(next));
        let named = from.is_some().then(|| from.clone());
        let general = (from != to).then_some(None);
        let on_machines = |from: Option<Id>| {
            [Some(next.1.machine.clone()), None].map(|machine| [machine, from.clone(), to.clone()])
        };
        let mut keys = named.into_iter().chain(general).flat_map(on_machines);
        keys.find_map(|key| self.entries.get(&key).copied()).unwrap_or(0.0)
    }

    fn group(&self, (task, operation): Work<'_>) -> Id {
        let task = &self.instance["tasks"][task];
        let step = &task["steps"][operation.step.unwrap_or(0) as usize];
        id(&step["group"]).or_else(|| id(&task["group"])).unwrap_or_else(|| operation.task.clone())
    }
}

/// By task.
pub(super) struct Pins<'a>(FxHashMap<Id, Vec<&'a Value>>);

impl<'a> Pins<'a> {
    pub(super) fn new(instance: &'a Value) -> Self {
        let mut by_task: FxHashMap<Id, Vec<&Value>> = FxHashMap::default();
        for (task, pin) in
            list(&instance["pins"]).iter().filter_map(|pin| Some((id(&pin["task"])?, pin)))
        {
            by_task.entry(task).or_default().push(pin);
        }
        Self(by_task)
    }

    pub(super) fn hold(&self, operation: &Operation) -> bool {
        let names_it = |pin: &&Value| {
            let number = |field: &str| pin[field].as_f64().unwrap_or(0.0) as u32;
            let is_its_step = match operation.step {
                Some(step) => number("step") == step,
                None => id(&pin["machine"]).is_none_or(|machine| machine == operation.machine),
            };
            is_its_step && number("item") == operation.item.unwrap_or(0)
        };
        !operation.lost && self.0.get(&operation.task).is_some_and(|pins| pins.iter().any(names_it))
    }
}
