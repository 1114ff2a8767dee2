//! Turns what users send into typed, checked values, with a pointer to every fault.

mod conditions;
mod conform;
mod json;
mod limits;
mod machine_list;
mod parameters;
mod shape;
mod validation;

pub(crate) use conditions::{GivenConditions, Machine, Pin, Routes};
pub(crate) use json::{Json, read, read_instance, refuse_reserved_keys};
pub(crate) use limits::Limits;
pub(crate) use machine_list::{MachineList, Named};
pub(crate) use parameters::{Parameter, ParameterKind, Parameters};
pub(crate) use validation::Validation;

/// The end of a message about an unknown name: the nearest known one, or else the choices.
pub(crate) fn suggestion<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    const MOST_CHOICES: usize = 12;
    // The cut bounds the cost of the comparison; no known name is told apart by more.
    let folded = |text: &str| text.chars().take(64).collect::<String>().to_lowercase();
    let (name, known) = (folded(name), known.into_iter().take(1000).collect::<Vec<_>>());
    let distance = |candidate: &str| strsim::damerau_levenshtein(&name, &folded(candidate));
    match known.iter().min_by_key(|candidate| distance(candidate)) {
        None => "there are none".to_owned(),
        Some(nearest) if known.len() > MOST_CHOICES || distance(nearest) <= name.len() / 3 => {
            format!("did you mean `{nearest}`?")
        }
        Some(nearest) => format!("the nearest is `{nearest}`, of: {}", known.join(", ")),
    }
}

/// Escapes a key for use in a JSON pointer (RFC 6901).
pub(crate) fn pointer_token(key: &str) -> String {
    key.replace('~', "~0").replace('/', "~1")
}
