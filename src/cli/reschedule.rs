//! `taktd reschedule`.

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use serde::Deserialize;
use serde_json::json;

use super::Exit;
use super::output::{Form, OutputFlags};
use super::plan::Plan;
use super::search::{SearchFlags, finite, watch};
use super::source::Source;
use crate::model::{Error, Failure, Interruption, Invalid, Report};
use crate::problem::Problem;

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    source: Source,
    /// The plan in force, as JSON: a result, a job or a bare solution; `-` is standard input
    result: PathBuf,
    #[command(flatten)]
    failure: FailureFlags,
    #[command(flatten)]
    search: SearchFlags,
    #[command(flatten)]
    output: OutputFlags,
}

#[derive(clap::Args)]
#[command(next_help_heading = "The failure")]
struct FailureFlags {
    /// The machine that is down
    #[arg(long, value_name = "ID")]
    machine: String,
    /// When it goes down, in the plan's own time
    #[arg(long, value_name = "TIME", value_parser = finite, allow_negative_numbers = true)]
    at: f64,
    /// For how long
    #[arg(long, value_name = "TIME", value_parser = finite, allow_negative_numbers = true)]
    duration: f64,
    /// The present; what started before it stays [default: --at]
    #[arg(long, value_name = "TIME", value_parser = finite, allow_negative_numbers = true)]
    now: Option<f64>,
    /// Whether the operation under way goes on after the repair, or is done again in full
    #[arg(long, value_name = "RULE", default_value = "resume")]
    #[arg(value_parser = PossibleValuesParser::new(["resume", "restart"])
        .try_map(|rule| Interruption::deserialize(json!(rule))))]
    interrupted: Interruption,
    /// Names the failure; the same id with another --duration corrects the estimate
    #[arg(long)]
    id: Option<String>,
}

pub(super) fn run(arguments: Arguments) -> Result<(), Exit> {
    let Arguments { source, result, failure, search, output } = arguments;
    if output.output == Form::Lp {
        return Err(Exit::BadInput("--output lp is only for `solve file-layout`".to_owned()));
    }
    output.check()?;
    let plan = Plan::read(&result, &source)?;
    let initial_solution = search.initial_solution(&source)?;
    let mut request = plan.request(&source)?;
    // A request's algorithm, limits and start are meant for the first plan.
    let own = json!({"seed": request.options["seed"], "threads": request.options["threads"]});
    let options = search.options(own, initial_solution);
    let (problem, options) = request.validate(output.draws(), options)?;

    let FailureFlags { machine, at, duration, now, interrupted, id } = failure;
    let failure =
        Failure { id: id.map(Into::into), machine: machine.into(), at, duration, now, interrupted };
    let failures = problem.record_failure(&plan.failures, &failure).map_err(name_flags)?;
    let previous = as_report(plan, &problem)?;
    let Some(failures) = failures else {
        request.warnings.push("the plan already works around this failure".to_owned());
        return output.deliver(previous, &request, None);
    };
    let shifted = problem.shift(&previous, failures).map_err(|error| match error {
        Error::Invalid(invalid) => name_flags(invalid).into(),
        internal => internal,
    })?;
    let run =
        problem.prepare_repair(&shifted, &options).map_err(|invalid| search.name_flags(invalid))?;
    output.deliver(watch(&run)?, &request, Some(&previous))
}

fn name_flags(mut invalid: Invalid) -> Invalid {
    for fault in &mut invalid.faults {
        if ["/machine", "/at", "/duration", "/now", "/interrupted"].contains(&&*fault.pointer) {
            fault.pointer = fault.pointer.replace('/', "--");
        }
    }
    invalid
}

/// The plan, checked, as a whole result: one made elsewhere gets its figures from the checker.
fn as_report(plan: Plan, problem: &Problem) -> Result<Report, Exit> {
    let verdict = problem.check(&plan.solution, &plan.failures)?;
    if let Some(broken) = verdict.violations.first() {
        let detail = &broken.detail;
        return Err(Exit::Failed(format!(
            "the plan is not valid, as `taktd check` shows: {detail}"
        )));
    }
    let (name, value) = (verdict.objective.name, verdict.objective.value);
    let rescheduling = (!plan.failures.is_empty()).then(|| {
        json!({
            "shifted_value": value, "improvement": 0, "moved_operations": 0,
            "shifted_operations": 0, "now": crate::reschedule::present(&plan.failures),
            "failures": plan.failures
        })
    });
    let described = json!({
        "family": problem.family().name(), "algorithm": "given", "outcome": "feasible",
        "objective": {"name": name, "value": value}, "metrics": verdict.metrics,
        "rescheduling": rescheduling, "warnings": [],
        "stats": {"seconds": 0, "seed": 0, "threads": 1, "iterations": 0, "stopped_by": "completed"}
    });
    let report = Report::deserialize(plan.result).or_else(|_| Report::deserialize(described));
    let report = report.map_err(|error| Exit::Failed(error.to_string()))?;
    Ok(Report { solution: Some(plan.solution), warnings: Vec::new(), ..report })
}
