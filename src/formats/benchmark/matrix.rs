//! One instance: its sizes, then durations in a matrix or in pairs, then perhaps setups.
//!
//! The layouts are told apart by how many numbers follow the sizes, and how the lines break.

use serde_json::{Value, json};

use super::blocks::{Block, Line};
use crate::families::Family;
use crate::formats::error::within;
use crate::formats::json::object;
use crate::formats::options::{Format, Rows};
use crate::formats::{ReadError, Reading};
use crate::model::number;

/// Braun's files hold 512 × 16 durations, and as first published nothing else.
const BRAUN: (usize, usize) = (512, 16);

#[derive(Clone, Copy)]
struct Sizes {
    tasks: usize,
    machines: usize,
    /// The lines, and the numbers on them, that come before the durations.
    lines: usize,
    numbers: usize,
}

#[derive(Clone, Copy)]
struct Layout {
    /// Each duration follows the number of its machine.
    has_pairs: bool,
    has_setups: bool,
}

fn count(value: f64) -> Option<usize> {
    (value >= 1.0 && value.fract() == 0.0).then_some(value as usize)
}

impl Sizes {
    fn read(block: &Block<'_>) -> Option<Self> {
        let (lines, numbers) = match block.lines[..] {
            [Line { width: 1, .. }, Line { width: 1, .. }, ..] => (2, 2),
            [Line { width: width @ 2..=5, .. }, ..] => (1, width),
            _ => return None,
        };
        let (tasks, machines) = (count(block.values[0])?, count(block.values[1])?);
        let sizes = Self { tasks, machines, lines, numbers };
        // Fanjul-Peyro's files repeat the number of machines on a line of its own.
        let repeats = block.lines.get(lines).is_some_and(|line| line.width == 1)
            && count(block.values[numbers]) == Some(machines)
            && sizes.layout(block).is_none();
        Some(if repeats { Self { lines: lines + 1, numbers: numbers + 1, ..sizes } } else { sizes })
    }

    fn layout(self, block: &Block<'_>) -> Option<Layout> {
        let durations = self.tasks.checked_mul(self.machines)?;
        let layouts = [(true, false), (false, false), (true, true), (false, true)];
        layouts.into_iter().map(|(has_pairs, has_setups)| Layout { has_pairs, has_setups }).find(
            |layout| {
                let setups = if layout.has_setups { self.tasks } else { 0 };
                let each = setups.saturating_add(1 + usize::from(layout.has_pairs));
                durations.checked_mul(each) == Some(block.values.len() - self.numbers)
            },
        )
    }

    /// França's identical machines: their number, the number of tasks, and a duration for each.
    fn are_identical_machines(self, block: &Block<'_>, family: Family) -> bool {
        family == Family::ParallelMachines
            && self.tasks > 1
            && self.numbers == 2
            && block.values.len() - 2 == self.machines
    }
}

fn is_rectangle(block: &Block<'_>) -> bool {
    block.lines.iter().all(|line| line.width == block.lines[0].width)
}

fn is_bare_braun(block: &Block<'_>, family: Family) -> bool {
    let count = BRAUN.0 * BRAUN.1;
    family == Family::ParallelMachines && block.lines.len() == count && block.values.len() == count
}

/// Whether the block begins with sizes, rather than with the first row of a table.
pub(super) fn is_meant(block: &Block<'_>, family: Family) -> bool {
    if block.is_announced || (is_bare_braun(block, family) && !block.has_heading) {
        return true;
    }
    let Some(sizes) = Sizes::read(block) else { return false };
    let fits = sizes.layout(block).is_some() || sizes.are_identical_machines(block, family);
    match (block.has_heading, is_rectangle(block)) {
        (true, true) => false,
        (false, false) => true,
        _ => fits,
    }
}

pub(super) fn read(block: &Block<'_>, reading: &mut Reading<'_>) -> Result<Value, ReadError> {
    if let Some(position) = block.values.iter().position(|&value| value < 0.0) {
        return Err(ReadError::Invalid(format!("{}: must not be negative", block.place(position))));
    }
    let mut sizes = sizes(block, reading)?;
    let first = block.lines[0].number;
    if is_rectangle(block) && reading.options.format.is_none() {
        reading.warn(format!(
            "the first two numbers, from line {first}, were read as sizes; if they are durations, give --header false"
        ));
    }
    if sizes.are_identical_machines(block, reading.family) {
        within(sizes.machines, sizes.tasks, reading.limits)?;
        let tasks =
            block.values[2..].iter().map(|&time| object([("duration", number::json(time))]));
        return Ok(object([("machines", machines(sizes.tasks)), ("tasks", tasks.collect())]));
    }
    within(sizes.tasks, sizes.machines, reading.limits)?;
    let layout = sizes.layout(block).ok_or_else(|| miscount(block, sizes))?;
    let rows =
        if layout.has_pairs { Rows::Tasks } else { rows(block, &mut sizes, layout, reading)? };

    let Sizes { tasks: task_count, machines: machine_count, numbers: start, .. } = sizes;
    let stride = 1 + usize::from(layout.has_pairs);
    let (body, setups) = block.values[start..].split_at(task_count * machine_count * stride);
    if layout.has_pairs {
        check_routes(block, sizes, body)?;
    }
    let duration = |task: usize, machine: usize| match rows {
        Rows::Tasks => body[(task * machine_count + machine + 1) * stride - 1],
        Rows::Machines => body[machine * task_count + task],
    };
    let task = |task: usize| {
        let durations = (0..machine_count).map(|machine| number::json(duration(task, machine)));
        let count = (reading.family == Family::BatchFlowShop).then(|| ("count", 1.into()));
        let id = ("id", format!("T{}", task + 1).into());
        object([id].into_iter().chain(count).chain([("durations", durations.collect())]))
    };
    let tasks = (0..task_count).map(task).collect();
    let mut instance = object([("machines", machines(machine_count)), ("tasks", tasks)]);
    if layout.has_setups {
        reading.only_for(Family::BatchFlowShop, "a file with setup times")?;
        let row = |row: &[f64]| row.iter().copied().map(number::json).collect::<Value>();
        let matrix = |matrix: &[f64]| matrix.chunks(task_count).map(row).collect::<Value>();
        instance["setup_times"] = setups.chunks(task_count * task_count).map(matrix).collect();
    }
    Ok(instance)
}

fn machines(count: usize) -> Value {
    (1..=count).map(|number| json!({"id": format!("M{number}")})).collect()
}

fn sizes(block: &Block<'_>, reading: &Reading<'_>) -> Result<Sizes, ReadError> {
    let (options, sizes, total) = (reading.options, Sizes::read(block), block.values.len());
    if sizes.is_none_or(|sizes| sizes.layout(block).is_none()) {
        let machines = options.machines.unwrap_or(BRAUN.1).max(1);
        if options.format == Some(Format::Braun) && total.is_multiple_of(machines) {
            return Ok(Sizes { tasks: total / machines, machines, lines: 0, numbers: 0 });
        }
        if options.format.is_none() && is_bare_braun(block, reading.family) {
            return Err(ReadError::invalid(
                "8192 numbers may be Braun's 512 tasks on 16 machines, or a duration for each of \
                 8192 tasks; give --format braun, or --format csv",
            ));
        }
    }
    sizes.ok_or_else(|| {
        let line = block.lines[0].number;
        ReadError::Malformed(format!("line {line}: expected the numbers of tasks and of machines"))
    })
}

/// Whether a plain matrix runs task by task or machine by machine.
fn rows(
    block: &Block<'_>,
    sizes: &mut Sizes,
    layout: Layout,
    reading: &mut Reading<'_>,
) -> Result<Rows, ReadError> {
    let (Sizes { tasks, machines, .. }, options) = (*sizes, reading.options);
    let has_lines = |count: usize, width: usize| {
        block.lines[sizes.lines..].iter().take(count).all(|line| line.width == width)
    };
    let shown = match (has_lines(tasks, machines), has_lines(machines, tasks)) {
        _ if layout.has_setups || tasks == 1 || machines == 1 => return Ok(Rows::Tasks),
        (true, false) => Some(Rows::Tasks),
        (false, true) => Some(Rows::Machines),
        _ => None,
    };
    let customary = match (options.format, sizes.lines, sizes.numbers) {
        (Some(Format::Braun | Format::Fanjul), ..) => Some(Rows::Tasks),
        (Some(Format::Taillard), ..) | (_, 1, 5) => Some(Rows::Machines),
        (_, 2, 2) => Some(Rows::Tasks),
        (_, _, 3) if reading.family == Family::ParallelMachines => Some(Rows::Tasks),
        _ => None,
    };
    let line = block.lines[0].number;
    match (options.rows, shown) {
        // The lines leave one way to agree with the user: the file names its machines first.
        (Some(given), Some(shown)) if given != shown => {
            (sizes.tasks, sizes.machines) = (machines, tasks)
        }
        (None, Some(shown)) if machines > tasks && sizes.numbers == 2 => {
            let other = if shown == Rows::Tasks { "machines" } else { "tasks" };
            reading.warn(format!(
                "line {line} was read as {tasks} tasks and {machines} machines; for the reverse, give --rows {other}"
            ));
        }
        _ => {}
    }
    options.rows.or(shown).or(customary).ok_or_else(|| {
        ReadError::Invalid(format!(
            "line {line}: the {tasks} × {machines} durations may run task by task or machine by \
             machine; give --rows tasks or --rows machines"
        ))
    })
}

/// Every task must name the machines in order, from 0 or from 1.
fn check_routes(block: &Block<'_>, sizes: Sizes, pairs: &[f64]) -> Result<(), ReadError> {
    let base = usize::from(pairs[0] == 1.0);
    let expected = |pair: usize| base + pair % sizes.machines;
    let mut named = pairs.iter().step_by(2).enumerate();
    let Some((pair, found)) = named.find(|&(pair, &found)| found != expected(pair) as f64) else {
        return Ok(());
    };
    let (place, expected) = (block.place(sizes.numbers + 2 * pair), expected(pair));
    Err(ReadError::Invalid(format!(
        "{place}: expected machine {expected}, not {found}; every task must list the machines in \
         the same order; read a job shop as job-shop"
    )))
}

fn miscount(block: &Block<'_>, sizes: Sizes) -> ReadError {
    let Sizes { tasks, machines, .. } = sizes;
    let (line, found) = (block.lines[0].number, block.values.len() - sizes.numbers);
    let mut detail = format!(
        "line {line}: {tasks} tasks on {machines} machines need {} durations, alone or each after \
         its machine's number, but {found} numbers follow",
        tasks * machines
    );
    let usual = [tasks, machines, 2 * machines];
    let body = &block.lines[sizes.lines..];
    let is_one_per_line = body.iter().all(|line| line.width == 1);
    if let Some(odd) = body.iter().find(|line| !usual.contains(&line.width) && !is_one_per_line) {
        detail += &format!("; line {} has {}", odd.number, odd.width);
    }
    ReadError::Invalid(detail + ". If this is a table with no line of sizes, give --header false")
}
