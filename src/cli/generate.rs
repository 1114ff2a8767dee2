//! `taktd generate`: a subcommand per family, whose flags are its generator's parameters.

use clap::error::ErrorKind;
use clap::{Arg, ArgMatches, Command, value_parser};
use serde_json::{Map, Value};

use super::{Exit, print};
use crate::families::Family;
use crate::input::{Parameter, ParameterKind, Parameters};
use crate::problem::generator_parameters;

pub(super) struct Arguments {
    family: Family,
    parameters: Map<String, Value>,
    seed: u64,
}

fn flag(parameter: &Parameter) -> Arg {
    let long = parameter.name.replace('_', "-");
    let flag = Arg::new(parameter.name).long(&*long.leak()).help(parameter.description);
    match parameter.kind {
        ParameterKind::Flag => {
            flag.num_args(0..=1).default_missing_value("true").value_name("BOOLEAN")
        }
        ParameterKind::Choice(choices) => flag.value_parser(choices.to_vec()).value_name("CHOICE"),
        ParameterKind::Integer(..) | ParameterKind::Number(..) => flag.value_name("N"),
    }
}

impl clap::Args for Arguments {
    fn augment_args(command: Command) -> Command {
        let seed = Arg::new("seed").long("seed").value_name("N").default_value("0");
        let seed = seed.value_parser(value_parser!(u64)).help("Seeds the random choices");
        let subcommand = |family: &Family| {
            let description = family.description();
            let command = Command::new(description.name).about(description.summary);
            command.args(generator_parameters(*family).iter().map(flag)).arg(seed.clone())
        };
        let command = command.subcommand_required(true).subcommand_value_name("FAMILY");
        command.subcommands(Family::ALL.iter().map(subcommand))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl clap::FromArgMatches for Arguments {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let (name, flags) =
            matches.subcommand().ok_or(clap::Error::new(ErrorKind::MissingSubcommand))?;
        let family: Family =
            name.parse().map_err(|_| clap::Error::new(ErrorKind::InvalidSubcommand))?;
        let given = |parameter: &Parameter| {
            let text = flags.get_one::<String>(parameter.name)?;
            let is_choice = matches!(parameter.kind, ParameterKind::Choice(_));
            let value =
                if is_choice { text.as_str().into() } else { Parameters::parse_value(text) };
            Some((parameter.name.to_owned(), value))
        };
        let parameters = generator_parameters(family).iter().filter_map(given).collect();
        Ok(Self { family, parameters, seed: flags.get_one("seed").copied().unwrap_or(0) })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        *self = Self::from_arg_matches(matches)?;
        Ok(())
    }
}

pub(super) fn run(arguments: &Arguments) -> Result<(), Exit> {
    let generated =
        crate::problem::generate(arguments.family, &arguments.parameters, arguments.seed);
    let instance = generated.map_err(|mut invalid| {
        for fault in &mut invalid.faults {
            fault.pointer = fault.pointer.replace('_', "-").replace('/', "--");
        }
        invalid
    })?;
    print(&format!("{instance}\n"))
}
