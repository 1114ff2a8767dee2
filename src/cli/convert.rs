//! `taktd convert`.

use serde_json::Value;

use super::output::warn;
use super::source::Source;
use super::{Exit, print};

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    source: Source,
}

pub(super) fn run(Arguments { source }: Arguments) -> Result<(), Exit> {
    let mut request = source.read()?;
    request.validate(true, Ok(()))?;
    warn(&request.warnings);
    print(&lay_out(&request.instance))
}

/// A line for each task and machine: short enough to read, and to compare with `diff`.
fn lay_out(instance: &Value) -> String {
    let field = |(name, value): (&String, &Value)| match value.as_array() {
        Some(list) if !list.is_empty() => {
            let entries: Vec<_> = list.iter().map(Value::to_string).collect();
            format!("  \"{name}\": [\n    {}\n  ]", entries.join(",\n    "))
        }
        _ => format!("  \"{name}\": {value}"),
    };
    let fields: Vec<_> = instance.as_object().into_iter().flatten().map(field).collect();
    format!("{{\n{}\n}}\n", fields.join(",\n"))
}
