//! The named settings of an algorithm or a generator.

use serde_json::{Map, Value};

use super::{pointer_token, suggestion};
use crate::model::Faults;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Parameter {
    pub(crate) name: &'static str,
    /// One sentence, which ends with the default.
    pub(crate) description: &'static str,
    pub(crate) kind: ParameterKind,
}

/// Ranges include both ends.
#[derive(Clone, Copy, Debug)]
pub(crate) enum ParameterKind {
    Integer(u64, u64),
    Number(f64, f64),
    Choice(&'static [&'static str]),
    Flag,
}

impl Parameter {
    pub(crate) const fn new(
        name: &'static str,
        kind: ParameterKind,
        description: &'static str,
    ) -> Self {
        Self { name, description, kind }
    }
}

impl ParameterKind {
    fn accepts(self, value: &Value) -> bool {
        match self {
            Self::Integer(least, most) => whole(value).is_some_and(|n| (least..=most).contains(&n)),
            Self::Number(least, most) => {
                value.as_f64().is_some_and(|n| (least..=most).contains(&n))
            }
            Self::Choice(choices) => value.as_str().is_some_and(|text| choices.contains(&text)),
            Self::Flag => value.is_boolean(),
        }
    }

    pub(crate) fn expectation(self) -> String {
        match self {
            Self::Integer(least, most) => format!("a whole number from {least} to {most}"),
            Self::Number(least, most) => format!("a number from {least} to {most}"),
            Self::Choice(choices) => format!("one of: {}", choices.join(", ")),
            Self::Flag => "true or false".to_owned(),
        }
    }
}

fn whole(value: &Value) -> Option<u64> {
    let exact = |number: &f64| number.fract() == 0.0 && (0.0..9e15).contains(number);
    value.as_u64().or_else(|| value.as_f64().filter(exact).map(|number| number as u64))
}

/// Values that have been checked against their [`Parameter`]s. A getter gives `None` for one that
/// was left out.
#[derive(Clone, Debug, Default)]
pub(crate) struct Parameters(Map<String, Value>);

impl Parameters {
    pub(crate) fn read(
        given: &Map<String, Value>,
        known: &[Parameter],
        pointer: &str,
        faults: &mut Faults,
    ) -> Self {
        for (name, value) in given {
            let place = format!("{pointer}/{}", pointer_token(name));
            match known.iter().find(|parameter| parameter.name == name) {
                Some(parameter) if parameter.kind.accepts(value) => {}
                Some(parameter) => {
                    faults.add(place, format_args!("must be {}", parameter.kind.expectation()));
                }
                None => {
                    let advice = suggestion(name, known.iter().map(|parameter| parameter.name));
                    faults.add(place, format_args!("unknown parameter `{name}`; {advice}"));
                }
            }
        }
        Self(given.clone())
    }

    /// The value that `text` stands for on a command line or in a query.
    pub(crate) fn parse_value(text: &str) -> Value {
        let parsed =
            super::refuse_reserved_keys(text).and_then(|()| serde_json::from_str::<Value>(text));
        parsed.unwrap_or_else(|_| text.into())
    }

    pub(crate) fn integer(&self, name: &str) -> Option<usize> {
        self.0.get(name).and_then(whole).map(|number| number as usize)
    }

    pub(crate) fn number(&self, name: &str) -> Option<f64> {
        self.0.get(name).and_then(Value::as_f64)
    }

    pub(crate) fn choice(&self, name: &str) -> Option<&str> {
        self.0.get(name).and_then(Value::as_str)
    }

    pub(crate) fn flag(&self, name: &str) -> Option<bool> {
        self.0.get(name).and_then(Value::as_bool)
    }
}
