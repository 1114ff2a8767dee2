//! Miroshnik and Furugyan's model (2)–(6), made linear, and its text in LP format.

use std::fmt::{self, Write};

use microlp::ComparisonOp;

use super::Size;
use super::reduced::Reduced;
use crate::model::{Invalid, Score, Units};

/// The most coefficients in an exported model, which then takes about 100 MB.
const MOST_EXPORTED: usize = 5_000_000;

/// Rows that rule out renumbered files grow with the square of the readers, so only these have them.
const ORDERED_READERS: usize = 24;

pub(super) struct Column {
    name: String,
    pub(super) cost: Score,
    pub(super) is_binary: bool,
}

/// Terms are a coefficient and a position in the columns.
pub(super) struct Row {
    pub(super) terms: Vec<(Size, usize)>,
    pub(super) comparison: ComparisonOp,
    pub(super) constant: Size,
}

/// Its objective is the score. No variable is negative.
#[derive(Default)]
pub(super) struct Program {
    pub(super) columns: Vec<Column>,
    pub(super) rows: Vec<Row>,
    /// For each reader, the columns that put it in each file. Files are numbered by their first
    /// readers, so a reader needs none after its own position.
    pub(super) choices: Vec<Vec<usize>>,
}

/// The number of coefficients in the model, but for the few that do not grow with the readers.
pub(super) fn coefficients(reduced: &Reduced) -> usize {
    let per_choice = if reduced.spans { 8 } else { 4 };
    let readers = (1..).zip(&reduced.readers);
    let choices =
        readers.map(|(n, r)| reduced.most_files.min(n) * (2 * r.blocks.len() + per_choice));
    choices.sum::<usize>() + 2 * reduced.most_files * reduced.blocks.len()
}

/// The length of the record that serves all readers, counted for spans from the first field.
pub(super) fn longest_record(reduced: &Reduced) -> Size {
    match reduced.spans {
        true => reduced.readers.iter().map(|reader| reader.extent.to).max().unwrap_or(0),
        false => reduced.blocks.iter().map(|block| block.size).sum(),
    }
}

impl Program {
    fn column(&mut self, name: fmt::Arguments<'_>, cost: Score) -> usize {
        self.columns.push(Column { name: name.to_string(), cost, is_binary: false });
        self.columns.len() - 1
    }

    fn at_least(&mut self, terms: impl IntoIterator<Item = (Size, usize)>, constant: Size) {
        self.row(terms, ComparisonOp::Ge, constant);
    }

    pub(super) fn row(
        &mut self,
        terms: impl IntoIterator<Item = (Size, usize)>,
        comparison: ComparisonOp,
        constant: Size,
    ) {
        let terms = terms.into_iter().filter(|term| term.0 != 0).collect();
        self.rows.push(Row { terms, comparison, constant });
    }

    pub(super) fn new(reduced: &Reduced) -> Self {
        let mut program =
            Self { choices: vec![Vec::new(); reduced.readers.len()], ..Self::default() };
        let longest = longest_record(reduced);
        let wastes: Vec<usize> = (1..)
            .zip(&reduced.readers)
            .map(|(p, reader)| program.column(format_args!("waste_{p}"), reader.extent.weight))
            .collect();
        let mut copies = vec![(1, program.column(format_args!("copies"), reduced.copy_price))];
        let mut lengths = Vec::new();
        for i in 1..=reduced.most_files {
            let length = program.column(format_args!("length_{i}"), 0);
            let holds: Vec<usize> = (1..=reduced.blocks.len())
                .map(|j| program.column(format_args!("x_{i}_{j}"), 0))
                .collect();
            let content = reduced.blocks.iter().zip(&holds).map(|(block, &x)| (-block.size, x));
            copies.extend(content.clone());
            lengths.push((1, length));
            // A span reaches `right` from the start of all fields, and `left` from their end.
            let reach = reduced.spans.then(|| {
                ["right", "left"].map(|side| program.column(format_args!("{side}_{i}"), 0))
            });
            match reach {
                Some([right, left]) => {
                    program.at_least([(1, length), (-1, right), (-1, left)], -longest)
                }
                None => program.at_least(content.chain([(1, length)]), 0),
            }
            for (p, reader) in reduced.readers.iter().enumerate().skip(i - 1) {
                let reads = program.column(format_args!("y_{i}_{}", p + 1), 0);
                program.columns[reads].is_binary = true;
                program.choices[p].push(reads);
                // (6): the file holds what its readers need.
                for &block in &reader.blocks {
                    program.at_least([(1, holds[block]), (-1, reads)], 0);
                }
                if let Some([right, left]) = reach {
                    program.at_least([(1, right), (-reader.extent.to, reads)], 0);
                    program.at_least([(1, left), (reader.extent.from - longest, reads)], 0);
                }
                // The product in (2): a reader wastes what its own file has beyond its needs.
                let most_waste = longest - reader.extent.content;
                program.at_least([(1, wastes[p]), (-1, length), (-most_waste, reads)], -longest);
            }
        }
        program.tighten(reduced, &wastes);
        // (3), (4) and (5).
        program.at_least(copies, -reduced.blocks.iter().map(|block| block.size).sum::<Size>());
        if reduced.most_size != Size::MAX {
            program.row(lengths, ComparisonOp::Le, reduced.most_size);
        }
        for choices in program.choices.clone() {
            program.row(choices.into_iter().map(|reads| (1, reads)), ComparisonOp::Eq, 1);
        }
        program
    }

    /// Rows that lose no layout, and shorten the search.
    fn tighten(&mut self, reduced: &Reduced, wastes: &[usize]) {
        for (reader, &waste) in reduced.readers.iter().zip(wastes).filter(|_| reduced.spans) {
            self.at_least([(1, waste)], reduced.length(reader.extent) - reader.extent.content);
        }
        for reader in 0..reduced.readers.len().min(ORDERED_READERS) {
            for file in 2..self.choices[reader].len() {
                let opening =
                    self.choices[file - 1..reader].iter().map(|earlier| (1, earlier[file - 1]));
                let terms: Vec<_> = opening.chain([(-1, self.choices[reader][file])]).collect();
                self.at_least(terms, 0);
            }
        }
    }

    fn write(&self, reduced: &Reduced, units: Units, text: &mut String) -> fmt::Result {
        let Units { tie_span, per_unit, .. } = units;
        writeln!(
            text,
            "\\ y_i_p: group p of modules reads file i. x_i_j: file i holds group j of fields."
        )?;
        writeln!(text, "\\ The layout's value is floor(objective / {tie_span}) / {per_unit}.")?;
        writeln!(text, "\\ Modules and fields go by their positions in the instance, from 1.")?;
        for (p, reader) in (1..).zip(&reduced.readers) {
            let modules = reader.modules.iter().map(|module| module + 1);
            write_wrapped(text, &format!("\\ modules of group {p}:"), modules)?;
        }
        for (j, block) in (1..).zip(&reduced.blocks) {
            let fields = block.fields.iter().map(|field| field.get() + 1);
            write_wrapped(text, &format!("\\ fields of group {j}:"), fields)?;
        }
        let term = |&(factor, column): &(Size, usize)| {
            let sign = if factor < 0 { '-' } else { '+' };
            format!("{sign} {} {}", factor.abs(), self.columns[column].name)
        };
        writeln!(text, "Minimize\n redundancy:")?;
        let costs = self.columns.iter().enumerate().filter(|(_, column)| column.cost != 0);
        write_wrapped(text, " ", costs.map(|(position, column)| term(&(column.cost, position))))?;
        writeln!(text, "Subject To")?;
        for (number, row) in (1..).zip(&self.rows) {
            let comparison = match row.comparison {
                ComparisonOp::Le => "<=",
                ComparisonOp::Ge => ">=",
                ComparisonOp::Eq => "=",
            };
            write!(text, " c{number}:")?;
            let end = format!("{comparison} {}", row.constant);
            write_wrapped(text, "", row.terms.iter().map(term).chain([end]))?;
        }
        writeln!(text, "Binary")?;
        let binaries = self.columns.iter().filter(|column| column.is_binary);
        write_wrapped(text, "", binaries.map(|column| &column.name))?;
        writeln!(text, "End")
    }
}

/// Some programs refuse lines of over 255 characters.
fn write_wrapped(
    text: &mut String,
    prefix: &str,
    words: impl Iterator<Item = impl fmt::Display>,
) -> fmt::Result {
    const WORDS_PER_LINE: usize = 5;
    let mut words = words.peekable();
    while words.peek().is_some() {
        text.push_str(prefix);
        words.by_ref().take(WORDS_PER_LINE).try_for_each(|word| write!(text, " {word}"))?;
        text.push('\n');
    }
    Ok(())
}

/// Users' ids stay out of it, since LP syntax could not hold them all.
pub(super) fn export(reduced: &Reduced, units: Units) -> Result<String, Invalid> {
    let count = coefficients(reduced);
    if count > MOST_EXPORTED {
        let detail = format_args!(
            "the LP form would have {count} coefficients, more than the limit of {MOST_EXPORTED}; \
             a lower `max_files` makes it smaller"
        );
        return Err(Invalid::at("/instance", detail));
    }
    let mut text = String::new();
    let written = Program::new(reduced).write(reduced, units, &mut text);
    written.map(|()| text).map_err(|error| Invalid::at("/instance", error))
}
