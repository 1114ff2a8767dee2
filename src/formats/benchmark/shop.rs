//! The benchmark layouts of job shops, flexible job shops and hybrid flow shops.
//!
//! Each reader takes a block only if its numbers fit exactly, so that the layouts need no names.

use serde_json::{Map, Value, json};

use super::blocks::Block;
use crate::formats::error::{at_most, within};
use crate::formats::json::object;
use crate::formats::options::{Format, Rows};
use crate::formats::{ReadError, Reading};
use crate::model::number;

/// A step's choices: a machine's position, and the duration there.
type Step = Vec<(usize, f64)>;

struct Shop {
    machines: Vec<String>,
    tasks: Vec<Vec<Step>>,
}

/// Why a block is not of some layout, and how many of its numbers fitted until then.
struct Misfit {
    position: usize,
    detail: String,
}

#[derive(Clone, Copy, PartialEq)]
enum Layout {
    Pairs,
    TwoMatrices,
    Flexible,
    Hybrid,
}

const LAYOUTS: [(Layout, Format, &str); 4] = [
    (Layout::Pairs, Format::Orlib, "OR-Library's layout"),
    (Layout::TwoMatrices, Format::Taillard, "Taillard's two matrices"),
    (Layout::Flexible, Format::Fjs, "the .fjs layout"),
    (Layout::Hybrid, Format::Hybrid, "a hybrid flow shop's layout"),
];

/// Whether the block begins with sizes, rather than with the first row of a table.
pub(super) fn is_meant(block: &Block<'_>, reading: &Reading<'_>) -> bool {
    let is_rectangle = block.lines.iter().all(|line| line.width == block.lines[0].width);
    let fits = || {
        LAYOUTS.iter().any(|layout| {
            Numbers::new(block).and_then(|numbers| numbers.shop(layout.0, reading)).is_ok()
        })
    };
    block.is_announced
        || (!is_rectangle && !block.has_heading)
        || (!(is_rectangle && block.has_heading) && fits())
}

pub(super) fn read(block: &Block<'_>, reading: &mut Reading<'_>) -> Result<Value, ReadError> {
    let fault = |Misfit { position, detail }| {
        ReadError::Invalid(format!("{}: {detail}", block.place(position)))
    };
    let sizes = Numbers::new(block).map_err(fault)?;
    within(sizes.tasks, 1, reading.limits)?;
    within(1, sizes.machines, reading.limits)?;
    let format = reading.options.format;
    let mut found = Vec::new();
    let mut closest: Option<Misfit> = None;
    for (layout, own_format, name) in
        LAYOUTS.into_iter().filter(|layout| format.is_none_or(|format| format == layout.1))
    {
        match sizes.clone().shop(layout, reading) {
            Ok(shop) => found.push((shop, own_format, name)),
            Err(misfit)
                if closest.as_ref().is_none_or(|closest| misfit.position > closest.position) =>
            {
                closest =
                    Some(Misfit { detail: format!("in {name}, {}", misfit.detail), ..misfit });
            }
            Err(_) => {}
        }
    }
    if let [(_, one, one_name), (_, other, other_name), ..] = &found[..] {
        return Err(ReadError::Invalid(format!(
            "the numbers fit {one_name} as well as {other_name}; give --format {one} or --format {other}"
        )));
    }
    let Some((shop, _, name)) = found.pop() else {
        let other_format =
            || ReadError::invalid("job-shop reads --format orlib, taillard, fjs and hybrid");
        return Err(closest.map_or_else(other_format, fault));
    };
    let choices: usize = shop.tasks.iter().flatten().map(|step| step.len() + 2).sum();
    at_most(choices, reading.limits.max_values, "values")?;
    reading.summary.source = name.to_owned();
    Ok(shop.instance())
}

/// A block's numbers, read one by one after its sizes.
#[derive(Clone)]
struct Numbers<'b> {
    block: &'b Block<'b>,
    position: usize,
    tasks: usize,
    /// For a hybrid flow shop, the stages.
    machines: usize,
}

impl<'b> Numbers<'b> {
    fn new(block: &'b Block<'b>) -> Result<Self, Misfit> {
        let mut this = Self { block, position: 0, tasks: 0, machines: 0 };
        this.tasks = this.whole(1, u32::MAX as usize, "the number of tasks")?;
        this.machines = this.whole(1, u32::MAX as usize, "the number of machines")?;
        // The first line may go on with seeds, bounds or the mean number of choices.
        this.position = block.lines[0].width.max(2);
        Ok(this)
    }

    fn misfit(&self, detail: String) -> Misfit {
        Misfit { position: self.position, detail }
    }

    fn whole(&mut self, least: usize, most: usize, what: &str) -> Result<usize, Misfit> {
        let value = self.number(what)?;
        if value.fract() != 0.0 || !(least as f64..=most as f64).contains(&value) {
            self.position -= 1;
            return Err(self.misfit(format!("expected {what}, not {value}")));
        }
        Ok(value as usize)
    }

    fn number(&mut self, what: &str) -> Result<f64, Misfit> {
        let value = self.block.values.get(self.position).copied();
        let value = value
            .filter(|&value| value >= 0.0)
            .ok_or_else(|| self.misfit(format!("expected {what}")))?;
        self.position += 1;
        Ok(value)
    }

    /// A machine's number as written, whether the file counts from 0 or from 1.
    fn machine(&mut self) -> Result<usize, Misfit> {
        self.whole(0, self.machines, "a machine's number")
    }

    fn duration(&mut self) -> Result<f64, Misfit> {
        self.number("a duration")
    }

    fn repeat<T>(
        &mut self,
        count: usize,
        mut read: impl FnMut(&mut Self) -> Result<T, Misfit>,
    ) -> Result<Vec<T>, Misfit> {
        (0..count).map(|_| read(self)).collect()
    }

    /// The widths of the lines that are still to come.
    fn widths(&self) -> Vec<usize> {
        let mut start = 0;
        let is_ahead = |&width: &usize| {
            start += width;
            start > self.position
        };
        self.block.lines.iter().map(|line| line.width).filter(is_ahead).collect()
    }

    fn shop(mut self, layout: Layout, reading: &Reading<'_>) -> Result<Shop, Misfit> {
        let shop = match layout {
            Layout::Pairs => self.pairs().and_then(|tasks| self.numbered(tasks)),
            Layout::TwoMatrices => self.two_matrices().and_then(|tasks| self.numbered(tasks)),
            Layout::Flexible => self.flexible().and_then(|tasks| self.numbered(tasks)),
            Layout::Hybrid => self.hybrid(reading),
        }?;
        if self.position < self.block.values.len() {
            return Err(self.misfit(format!("the {} tasks end before this number", self.tasks)));
        }
        Ok(shop)
    }

    /// A line for each task, with a machine and a duration for each step.
    fn pairs(&mut self) -> Result<Vec<Vec<Step>>, Misfit> {
        let widths = self.widths();
        // With a line for each, tasks may have more steps or fewer than there are machines.
        let is_by_lines = widths.len() == self.tasks && widths.iter().all(|width| width % 2 == 0);
        let mut widths = widths.into_iter();
        self.repeat(self.tasks, |numbers| {
            let steps =
                widths.next().filter(|_| is_by_lines).map_or(numbers.machines, |width| width / 2);
            numbers.repeat(steps, |numbers| Ok(vec![(numbers.machine()?, numbers.duration()?)]))
        })
    }

    /// The durations of all tasks' steps, and then their machines.
    fn two_matrices(&mut self) -> Result<Vec<Vec<Step>>, Misfit> {
        let durations =
            self.repeat(self.tasks, |numbers| numbers.repeat(numbers.machines, Self::duration))?;
        let route = |durations: Vec<f64>| {
            let start = self.position;
            let machines = self.repeat(self.machines, Self::machine)?;
            let mut sorted = machines.clone();
            sorted.sort_unstable();
            if sorted.windows(2).any(|pair| pair[0] == pair[1]) {
                return Err(Misfit {
                    position: start,
                    detail: "a route must name each machine once".to_owned(),
                });
            }
            Ok(machines.into_iter().zip(durations).map(|choice| vec![choice]).collect())
        };
        durations.into_iter().map(route).collect()
    }

    /// For each task its number of steps; for each step its number of choices, and those as pairs.
    fn flexible(&mut self) -> Result<Vec<Vec<Step>>, Misfit> {
        self.repeat(self.tasks, |numbers| {
            let steps = numbers.whole(1, u32::MAX as usize, "a task's number of steps")?;
            numbers.repeat(steps, |numbers| {
                let start = numbers.position;
                let choices = numbers.whole(1, numbers.machines, "a step's number of machines")?;
                let step = numbers
                    .repeat(choices, |numbers| Ok((numbers.machine()?, numbers.duration()?)))?;
                let machines: rustc_hash::FxHashSet<usize> =
                    step.iter().map(|choice| choice.0).collect();
                if machines.len() < step.len() {
                    return Err(Misfit {
                        position: start,
                        detail: "the step names a machine twice".to_owned(),
                    });
                }
                Ok(step)
            })
        })
    }

    /// Names the machines `M1`, `M2`, …. A file counts them from 0 if it has a machine 0.
    fn numbered(&self, mut tasks: Vec<Vec<Step>>) -> Result<Shop, Misfit> {
        let names =
            |number: usize| tasks.iter().flatten().flatten().any(|choice| choice.0 == number);
        let first = match (names(0), names(self.machines)) {
            (true, true) => {
                let detail = format!(
                    "the machines' numbers run from 0 to {0}, but there are {0}",
                    self.machines
                );
                return Err(Misfit { position: 1, detail });
            }
            (has_zero, _) => usize::from(!has_zero),
        };
        if self.machines > self.block.values.len() {
            return Err(Misfit {
                position: 1,
                detail: "there are more machines than numbers".to_owned(),
            });
        }
        tasks.iter_mut().flatten().flatten().for_each(|choice| choice.0 -= first);
        Ok(Shop {
            machines: (1..=self.machines).map(|number| format!("M{number}")).collect(),
            tasks,
        })
    }

    /// Each stage's number of machines; then the durations, with a line for each stage or each task.
    fn hybrid(&mut self, reading: &Reading<'_>) -> Result<Shop, Misfit> {
        let stages = self.machines;
        let limits = reading.limits;
        if self.widths().first() != Some(&stages) && reading.options.format.is_none() {
            return Err(self.misfit(format!(
                "expected a line with the number of machines at each of {stages} stages"
            )));
        }
        let counts = self.repeat(stages, |numbers| {
            numbers.whole(1, limits.max_machines, "a stage's number of machines")
        })?;
        let machines: usize = counts.iter().sum();
        if machines > limits.max_machines || machines.saturating_mul(self.tasks) > limits.max_values
        {
            return Err(self.misfit(format!(
                "{machines} machines for {} tasks are past the limits",
                self.tasks
            )));
        }
        let widths = self.widths();
        let has_lines = |count: usize, width: usize| {
            widths.len() == count && widths.iter().all(|&found| found == width)
        };
        // Where the lines leave it open, the two published layouts differ in their first line.
        let customary = if self.block.lines[0].width == 1 { Rows::Tasks } else { Rows::Machines };
        let rows = match (has_lines(self.tasks, stages), has_lines(stages, self.tasks)) {
            (true, false) => Rows::Tasks,
            (false, true) => Rows::Machines,
            _ => reading.options.rows.unwrap_or(customary),
        };
        let durations = self.repeat(self.tasks.saturating_mul(stages), Self::duration)?;

        let mut names = Vec::new();
        let mut of_stages = Vec::new();
        for (stage, &count) in counts.iter().enumerate() {
            of_stages.push(names.len()..names.len() + count);
            names.extend((1..=count).map(|number| format!("S{}M{number}", stage + 1)));
        }
        let step = |task: usize, stage: usize| {
            let position =
                if rows == Rows::Tasks { task * stages + stage } else { stage * self.tasks + task };
            of_stages[stage].clone().map(|machine| (machine, durations[position])).collect()
        };
        let tasks = (0..self.tasks)
            .map(|task| (0..stages).map(|stage| step(task, stage)).collect())
            .collect();
        Ok(Shop { machines: names, tasks })
    }
}

impl Shop {
    fn instance(&self) -> Value {
        let task = |(steps, number): (&Vec<Step>, usize)| {
            object([
                ("id", format!("T{number}").into()),
                ("steps", steps.iter().map(|step| self.step(step)).collect()),
            ])
        };
        let machines = self.machines.iter().map(|name| json!({"id": name})).collect();
        object([("machines", machines), ("tasks", self.tasks.iter().zip(1..).map(task).collect())])
    }

    fn step(&self, step: &Step) -> Value {
        let name = |&(machine, _): &(usize, f64)| self.machines[machine].clone();
        match &step[..] {
            [only] => object([("machine", name(only).into()), ("duration", number::json(only.1))]),
            [first, others @ ..] if others.iter().all(|other| other.1 == first.1) => object([
                ("machines", step.iter().map(name).collect()),
                ("duration", number::json(first.1)),
            ]),
            _ => {
                let durations: Map<_, _> =
                    step.iter().map(|choice| (name(choice), number::json(choice.1))).collect();
                object([("durations", durations.into())])
            }
        }
    }
}
