//! The text formats of the published benchmarks: lines of numbers under a line of sizes.

mod blocks;
mod matrix;
mod shop;
mod stg;

use serde_json::Value;

use self::blocks::Blocks;
use super::error::choose;
use super::options::Format;
use super::{ReadError, Reading};
use crate::families::Family;

/// `None` for text that is to be read as a table.
pub(super) fn read(text: &str, reading: &mut Reading<'_>) -> Result<Option<Value>, ReadError> {
    let options = reading.options;
    let says_table =
        options.delimiter.is_some() || options.header.is_some() || options.columns.is_some();
    let is_forced = match options.format {
        Some(Format::Csv | Format::Tsv) => return Ok(None),
        None if says_table => return Ok(None),
        format => format.is_some(),
    };
    if options.format == Some(Format::Stg) || (!is_forced && stg::is_meant(text)) {
        return stg::read(text, reading).map(Some);
    }
    let family = reading.family;
    let is_shop = family == Family::JobShop;
    if !is_shop && matches!(options.format, Some(Format::Fjs | Format::Hybrid)) {
        return Err(ReadError::Unsupported(format!(
            "this format holds instances of job-shop, not of {family}"
        )));
    }
    if !is_shop
        && !matches!(family, Family::FlowShop | Family::BatchFlowShop | Family::ParallelMachines)
    {
        let detail = format!("a matrix of durations is no instance of {family}");
        return if is_forced { Err(ReadError::Unsupported(detail)) } else { Ok(None) };
    }
    let Blocks { blocks, damage } = Blocks::read(text, reading.limits)?;
    let is_meant = |block| {
        if is_shop { shop::is_meant(block, reading) } else { matrix::is_meant(block, family) }
    };
    if !is_forced && !blocks.first().is_some_and(is_meant) {
        return Ok(None);
    }
    if let Some(damage) = damage {
        return Err(damage);
    }
    if blocks.is_empty() {
        return Err(ReadError::Malformed("the file has no line of numbers".to_owned()));
    }
    let names = blocks.iter().zip(1..).map(|(block, number): (_, usize)| {
        block.name.map_or_else(|| number.to_string(), str::to_owned)
    });
    let chosen = choose(&names.collect::<Vec<_>>(), options.instance.as_deref(), "instance")?;
    if is_shop {
        return shop::read(&blocks[chosen], reading).map(Some);
    }
    reading.summary.source = "a benchmark's matrix".to_owned();
    matrix::read(&blocks[chosen], reading).map(Some)
}
