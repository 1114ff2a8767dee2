//! `taktd check`.

use std::path::PathBuf;

use clap::ValueEnum;

use super::output::{print_json, warn};
use super::plan::Plan;
use super::source::Source;
use super::{Exit, print, text};

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    source: Source,
    /// The plan: a result, a job, a bare solution, or its CSV; `-` is standard input
    result: PathBuf,
    /// What to print
    #[arg(long, value_name = "FORM", default_value = "table")]
    output: VerdictForm,
}

#[derive(Clone, Copy, ValueEnum)]
enum VerdictForm {
    Table,
    Json,
}

pub(super) fn run(Arguments { source, result, output }: Arguments) -> Result<(), Exit> {
    let plan = Plan::read(&result, &source)?;
    let mut request = plan.request(&source)?;
    let (problem, ()) = request.validate(false, Ok(()))?;
    let verdict = plan.judge(&problem)?;

    let (claimed, found) = (&plan.result["objective"], &verdict.objective);
    if let Some((claim, value)) = claimed["value"].as_f64().zip(found.value)
        && claimed["name"] == *found.name
        && (claim - value).abs() > 1e-6 * value.abs().max(1.0)
    {
        let name = &found.name;
        request.warnings.push(format!("the result claims a {name} of {claim}, but has {value}"));
    }
    warn(&request.warnings);
    match output {
        VerdictForm::Table => print(&text::verdict(&verdict))?,
        VerdictForm::Json => print_json(&verdict)?,
    }
    if verdict.valid { Ok(()) } else { Err(Exit::Failed("the plan is not valid".to_owned())) }
}
