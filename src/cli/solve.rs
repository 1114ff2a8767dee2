//! `taktd solve`.

use super::output::{Form, OutputFlags, warn};
use super::search::{SearchFlags, watch};
use super::source::Source;
use super::{Exit, print};

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    source: Source,
    #[command(flatten)]
    search: SearchFlags,
    #[command(flatten)]
    output: OutputFlags,
}

pub(super) fn run(Arguments { source, search, output }: Arguments) -> Result<(), Exit> {
    output.check()?;
    let initial_solution = search.initial_solution(&source)?;
    let mut request = source.read()?;
    let options = search.options(request.options.take(), initial_solution);
    let (problem, options) = request.validate(output.draws(), options)?;
    if output.output == Form::Lp {
        warn(&request.warnings);
        return print(&problem.linear_program()?);
    }
    let run =
        problem.prepare(&options).map_err(|invalid| search.name_flags(request.locate(invalid)))?;
    output.deliver(watch(&run)?, &request, None)
}
