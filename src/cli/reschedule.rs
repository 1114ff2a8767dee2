//! `taktd reschedule`.

use std::path::{Path, PathBuf};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use serde::Deserialize;
use serde_json::{Value, json};
use utoipa::ToSchema;

use super::Exit;
use super::output::{Form, OutputFlags};
use super::plan::Plan;
use super::search::{SearchFlags, finite, watch};
use super::source::{Source, bad_file, read_file};
use crate::changes::{self, Change, Update};
use crate::formats;
use crate::input::{self, Limits};
use crate::model::{Error, Failure, Faults, Interruption, Options, Report, Tracking};
use crate::problem::{Problem, Revised, without_list_position};

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    source: Source,
    /// The plan in force, as JSON: a result, a job or a bare solution; `-` is standard input
    result: PathBuf,
    #[command(flatten)]
    failure: FailureFlags,
    #[command(flatten)]
    changes: ChangeFlags,
    #[command(flatten)]
    search: SearchFlags,
    #[command(flatten)]
    output: OutputFlags,
}

#[derive(clap::Args)]
#[command(next_help_heading = "The failure")]
struct FailureFlags {
    /// The machine that is down, or a node
    #[arg(long, value_name = "ID", required_unless_present = "changes")]
    machine: Option<String>,
    /// When it goes down, in the plan's own time
    #[arg(long, value_name = "TIME", value_parser = finite, allow_negative_numbers = true)]
    #[arg(required_unless_present = "changes")]
    at: Option<f64>,
    /// For how long
    #[arg(long, value_name = "TIME", value_parser = finite, allow_negative_numbers = true)]
    #[arg(required_unless_present = "changes")]
    duration: Option<f64>,
    /// The present; what started before it stays [default: --at]
    #[arg(long, value_name = "TIME", value_parser = finite, allow_negative_numbers = true)]
    now: Option<f64>,
    /// Whether the operation under way goes on after the repair, is done again in full, or does
    /// whichever is better [default: resume]
    #[arg(long, value_name = "RULE")]
    #[arg(value_parser = PossibleValuesParser::new(["resume", "restart", "best"])
        .try_map(|rule| Interruption::deserialize(json!(rule))))]
    interrupted: Option<Interruption>,
    /// Names the failure; the same id with another --duration or --interrupted corrects it
    #[arg(long)]
    id: Option<String>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Changes")]
struct ChangeFlags {
    /// Instead of one failure: JSON with a list of changes, or with {now?, changes, options?}
    #[arg(long, value_name = "FILE", conflicts_with_all = ["machine", "at", "duration", "interrupted", "id"])]
    changes: Option<PathBuf>,
    /// Whose word counts for the past [default: as in the plan, else assumed]
    #[arg(long, value_name = "WHOSE")]
    #[arg(value_parser = PossibleValuesParser::new(["assumed", "reported"])
        .try_map(|whose| Tracking::deserialize(json!(whose))))]
    tracking: Option<Tracking>,
    /// Tasks that ended longer ago than this leave the instance and the plan
    #[arg(long, value_name = "TIME", value_parser = finite)]
    history: Option<f64>,
    /// Write the instance as it is after the changes, which the new plan belongs to
    #[arg(long, value_name = "FILE")]
    write_instance: Option<PathBuf>,
}

/// What a file of changes holds besides them.
#[derive(Deserialize, ToSchema)]
struct ChangeFile {
    #[expect(dead_code, reason = "a command keeps no log, so it cannot know a repeat by its id")]
    id: Option<crate::model::Id>,
    #[schema(minimum = 0)]
    now: Option<f64>,
    options: Option<Options>,
}

pub(super) fn run(arguments: Arguments) -> Result<(), Exit> {
    let Arguments { source, result, failure, changes: flags, search, output } = arguments;
    if output.output == Form::Lp {
        return Err(Exit::BadInput("--output lp is only for `solve file-layout`".to_owned()));
    }
    if flags.history.is_some_and(|history| history < 0.0) {
        return Err(Exit::BadInput("--history: must not be negative".to_owned()));
    }
    output.check()?;
    let plan = Plan::read(&result, &source)?;
    let initial_solution = search.initial_solution(&source)?;
    let mut request = plan.request(&source)?;
    let (mut update, own_options) = match &flags.changes {
        Some(path) => read_changes(path, &source, failure.now)?,
        None => (failure.into_update(), None),
    };
    // A request's algorithm, limits and start are meant for the first plan.
    let first = json!({"seed": request.options["seed"], "threads": request.options["threads"]});
    let options = search.options(own_options.map_or(first, |own| json!(own)), initial_solution);
    let may_edit =
        flags.changes.is_some() || flags.history.is_some() || flags.write_instance.is_some();
    let (problem, options) = request.validate(output.draws() || may_edit, options)?;

    problem.machines()?;
    let previous = as_report(plan, &problem)?;
    let earlier_tracking = previous.rescheduling.as_ref().map(|earlier| earlier.tracking);
    update.tracking = flags.tracking.or(earlier_tracking).unwrap_or_default();
    update.history = flags.history;
    let has_changes = !update.changes.is_empty();
    let revised = problem.apply(&|| request.instance.clone(), previous.clone(), update);
    let Revised { instance, shifted, is_news } =
        revised.map_err(|error| match (&flags.changes, error) {
            (Some(path), Error::Invalid(invalid)) => bad_file(path, invalid),
            (_, error) => name_flags(without_list_position(error)).into(),
        })?;
    if has_changes && !is_news {
        let what = if flags.changes.is_some() {
            "follows these changes"
        } else {
            "works around this failure"
        };
        request.warnings.push(format!("the plan already {what}"));
        write_instance(flags.write_instance.as_deref(), &request.instance)?;
        return output.deliver(previous, &request, None);
    }
    let mut problem = problem;
    if let Some(edited) = instance {
        (request.instance, problem) = edited;
        let advice = "the changes edit the instance; --write-instance keeps the one that this plan belongs to";
        request.warnings.extend(flags.write_instance.is_none().then(|| advice.to_owned()));
    }
    let run =
        problem.prepare_repair(&shifted, &options).map_err(|invalid| search.name_flags(invalid))?;
    write_instance(flags.write_instance.as_deref(), &request.instance)?;
    output.deliver(watch(&run)?, &request, Some(&previous))
}

impl FailureFlags {
    fn into_update(self) -> Update {
        let failure = Failure {
            id: self.id.map(Into::into),
            machine: self.machine.unwrap_or_default().into(),
            at: self.at.unwrap_or_default(),
            duration: self.duration.unwrap_or_default(),
            now: self.now,
            interrupted: self.interrupted.unwrap_or_default(),
        };
        Update {
            changes: vec![Change::failure(failure, self.interrupted.is_some())],
            ..Update::default()
        }
    }
}

/// `now` is the flag's, which wins over the file's.
fn read_changes(
    path: &Path,
    beside: &Source,
    now: Option<f64>,
) -> Result<(Update, Option<Options>), Exit> {
    beside.refuse_second_input(path)?;
    let text = read_file(path)?;
    let mut body =
        formats::read_json(&text, &Limits::OFFLINE).map_err(|error| bad_file(path, error))?;
    let list = match body.as_object_mut() {
        Some(fields) => fields.shift_remove("changes").unwrap_or_default(),
        None => std::mem::replace(&mut body, json!({})),
    };
    let mut faults = Faults::default();
    let changes = Change::read_list(list, "/changes", &mut faults);
    let rest = input::read::<ChangeFile>(body, "", &mut faults);
    let rest = faults.finish(rest).map_err(|invalid| bad_file(path, invalid))?;
    Ok((Update { changes, now: now.or(rest.now), ..Update::default() }, rest.options))
}

fn write_instance(path: Option<&Path>, instance: &Value) -> Result<(), Exit> {
    let write =
        |path| std::fs::write(path, format!("{instance}\n")).map_err(|error| bad_file(path, error));
    path.map_or(Ok(()), write)
}

fn name_flags(error: Error) -> Error {
    let Error::Invalid(mut invalid) = error else { return error };
    for fault in &mut invalid.faults {
        if ["/machine", "/at", "/duration", "/now", "/interrupted"].contains(&&*fault.pointer) {
            fault.pointer = fault.pointer.replace('/', "--");
        }
    }
    invalid.into()
}

/// The plan, checked, as a whole result: one made elsewhere gets its figures from the checker.
fn as_report(plan: Plan, problem: &Problem) -> Result<Report, Exit> {
    let verdict = plan.judge(problem)?;
    // A shift keeps only the lost work that it can explain.
    if let Some(broken) = verdict.violations.iter().find(|broken| broken.rule != "lost") {
        let detail = &broken.detail;
        return Err(Exit::Failed(format!(
            "the plan is not valid, as `taktd check` shows: {detail}"
        )));
    }
    let value = verdict.objective.value.unwrap_or(0.0);
    let rescheduling = plan.is_repair().then(|| {
        json!({
            "shifted_value": value, "improvement": 0, "moved_operations": 0,
            "shifted_operations": 0, "now": changes::present(&plan.failures),
            "failures": plan.failures, "facts": plan.facts
        })
    });
    let described = json!({
        "family": problem.family().name(), "algorithm": "given", "outcome": "feasible",
        "objective": {"name": verdict.objective.name, "value": value}, "metrics": verdict.metrics,
        "rescheduling": rescheduling, "warnings": [],
        "stats": {"seconds": 0, "seed": 0, "threads": 1, "iterations": 0, "stopped_by": "completed"}
    });
    let report = Report::deserialize(plan.result).or_else(|_| Report::deserialize(described));
    let report = report.map_err(|error| Exit::Failed(error.to_string()))?;
    Ok(Report { solution: Some(plan.solution), warnings: Vec::new(), ..report })
}
