//! Holds JSON against the OpenAPI schema of the type that it should become.
//!
//! Serde stops at the first fault; this finds them all, and cannot drift from the published spec.
//! A value of the wrong type is replaced by a stand-in, so that the family's own rules can still be
//! tried on the rest.

use std::any::TypeId;
use std::fmt;
use std::sync::{Arc, LazyLock, Mutex};

use rustc_hash::FxHashMap;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value, json};
use utoipa::ToSchema;

use super::{pointer_token, suggestion};
use crate::model::Faults;
use crate::search::lock;

/// Reads `value`, which stands at `pointer` in the request. The result may hold stand-ins: trust it
/// only if `faults` stays empty.
pub(crate) fn read<T: DeserializeOwned + ToSchema + 'static>(
    mut value: Value,
    pointer: &str,
    faults: &mut Faults,
) -> Option<T> {
    shape_of::<T>().conform(&mut value, &Place::Root(pointer), faults);
    T::deserialize(value).map_err(|error| faults.add(pointer, error)).ok()
}

fn shape_of<T: ToSchema + 'static>() -> Arc<Shape> {
    static SHAPES: LazyLock<Mutex<FxHashMap<TypeId, Arc<Shape>>>> = LazyLock::new(Mutex::default);
    let compile = || {
        let mut named = Vec::new();
        T::schemas(&mut named);
        let named = named.into_iter().map(|(name, schema)| (name, json!(schema))).collect();
        Arc::new(Shape::compile(&json!(T::schema()), &named))
    };
    lock(&SHAPES).entry(TypeId::of::<T>()).or_insert_with(compile).clone()
}

enum Place<'a> {
    Root(&'a str),
    Field(&'a Place<'a>, &'a str),
    Entry(&'a Place<'a>, usize),
}

impl fmt::Display for Place<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Root(pointer) => formatter.write_str(pointer),
            Self::Field(parent, name) => write!(formatter, "{parent}/{}", pointer_token(name)),
            Self::Entry(parent, position) => write!(formatter, "{parent}/{position}"),
        }
    }
}

struct Shape {
    nullable: bool,
    kind: Kind,
}

enum Kind {
    Any,
    Boolean,
    Number {
        least: f64,
        most: f64,
        whole: bool,
    },
    Text {
        longest: usize,
    },
    Timestamp,
    TextOrNumber,
    Choice(Vec<String>),
    List(Box<Shape>),
    /// Any keys, any values.
    Dictionary,
    Record(Vec<Field>),
}

struct Field {
    name: String,
    required: bool,
    shape: Shape,
}

impl Shape {
    fn compile(schema: &Value, named: &Map<String, Value>) -> Self {
        let list = |key: &str| schema[key].as_array().into_iter().flatten();
        if let Some(name) = schema["$ref"].as_str().and_then(|path| path.rsplit('/').next()) {
            return Self::compile(named.get(name).unwrap_or(&Value::Null), named);
        }
        // utoipa writes an optional reference as a choice between it and null.
        if let Some(inner) = list("oneOf").find(|choice| choice["type"] != "null") {
            return Self { nullable: true, ..Self::compile(inner, named) };
        }
        let is = |name: &str| schema["type"] == name || list("type").any(|entry| entry == name);
        let kind = if schema["enum"].is_array() {
            Kind::Choice(list("enum").filter_map(Value::as_str).map(str::to_owned).collect())
        } else if schema["format"] == "date-time" {
            Kind::Timestamp
        } else if is("string") {
            let longest = schema["maxLength"].as_u64().map_or(usize::MAX, |length| length as usize);
            if is("number") { Kind::TextOrNumber } else { Kind::Text { longest } }
        } else if is("number") || is("integer") {
            let widest = match schema["format"].as_str() {
                Some("int32") => f64::from(i32::MAX),
                Some("int64") => u64::MAX as f64,
                _ => f64::INFINITY,
            };
            Kind::Number {
                least: schema["minimum"].as_f64().unwrap_or(-widest),
                most: schema["maximum"].as_f64().unwrap_or(widest),
                whole: is("integer"),
            }
        } else if is("boolean") {
            Kind::Boolean
        } else if is("array") {
            Kind::List(Box::new(Self::compile(&schema["items"], named)))
        } else if let Some(properties) = schema["properties"].as_object() {
            let field = |(name, property): (&String, &Value)| Field {
                name: name.clone(),
                required: list("required").any(|required| required == name),
                shape: Self::compile(property, named),
            };
            Kind::Record(properties.iter().map(field).collect())
        } else if is("object") {
            Kind::Dictionary
        } else {
            Kind::Any
        };
        Self { nullable: is("null"), kind }
    }

    fn conform(&self, value: &mut Value, place: &Place<'_>, faults: &mut Faults) {
        let complaint = match (&self.kind, &mut *value) {
            (Kind::Any, _)
            | (Kind::Boolean, Value::Bool(_))
            | (Kind::TextOrNumber, Value::Number(_))
            | (Kind::Dictionary, Value::Object(_)) => return,
            (_, Value::Null) if self.nullable => return,
            (&Kind::Number { least, most, whole }, Value::Number(number)) => {
                let amount = number.as_f64().unwrap_or(f64::NAN);
                if amount < least {
                    format!("must be at least {least}, not {number}")
                } else if amount > most {
                    format!("must be at most {most}, not {number}")
                } else if !whole || !number.is_f64() {
                    return;
                } else if amount.fract() == 0.0 {
                    *value = if amount < 0.0 { json!(amount as i64) } else { json!(amount as u64) };
                    return;
                } else {
                    format!("must be a whole number, not {number}")
                }
            }
            (&Kind::Text { longest }, Value::String(text))
                if text.chars().nth(longest).is_some() =>
            {
                format!("must be at most {longest} characters long")
            }
            #[cfg(feature = "service")]
            (Kind::Timestamp, Value::String(text)) => match text.parse::<jiff::Timestamp>() {
                Ok(_) => return,
                Err(_) => "must be an RFC 3339 time with its offset, such as 2030-01-01T08:00:00Z"
                    .to_owned(),
            },
            (Kind::Text { .. } | Kind::TextOrNumber, Value::String(text)) => {
                // Postgres cannot store it.
                if !text.contains('\0') {
                    return;
                }
                "must not hold the character U+0000".to_owned()
            }
            (Kind::Choice(choices), Value::String(text)) => {
                if choices.contains(text) {
                    return;
                }
                let advice = suggestion(text, choices.iter().map(String::as_str));
                format!("unknown value `{text}`; {advice}")
            }
            (Kind::List(entry_shape), Value::Array(entries)) => {
                for (position, entry) in entries.iter_mut().enumerate() {
                    entry_shape.conform(entry, &Place::Entry(place, position), faults);
                }
                return;
            }
            (Kind::Record(fields), Value::Object(record)) => {
                return conform_record(fields, record, place, faults);
            }
            (kind, found) => format!("must be {}, not {}", kind.name(), name_of(found)),
        };
        faults.add_final(place, complaint);
        *value = self.stand_in();
    }

    fn stand_in(&self) -> Value {
        match &self.kind {
            Kind::Any => Value::Null,
            Kind::Boolean => false.into(),
            Kind::Number { least, .. } => (least.max(1.0) as u64).into(),
            Kind::Text { .. } | Kind::TextOrNumber => "?".into(),
            Kind::Timestamp => "1970-01-01T00:00:00Z".into(),
            Kind::Choice(choices) => choices.first().cloned().into(),
            Kind::List(_) => json!([]),
            Kind::Dictionary => json!({}),
            Kind::Record(fields) => {
                let required = fields.iter().filter(|field| field.required);
                required.map(|field| (field.name.clone(), field.shape.stand_in())).collect()
            }
        }
    }
}

fn conform_record(
    fields: &[Field],
    record: &mut Map<String, Value>,
    place: &Place<'_>,
    faults: &mut Faults,
) {
    record.retain(|name, value| {
        let place = Place::Field(place, name);
        match fields.iter().find(|field| field.name == *name) {
            // Generated clients send null for what they leave out.
            Some(field) if value.is_null() && !field.required => return false,
            Some(field) => field.shape.conform(value, &place, faults),
            None => {
                let advice = || suggestion(name, fields.iter().map(|field| field.name.as_str()));
                let detail = fmt::from_fn(|f| write!(f, "unknown field `{name}`; {}", advice()));
                faults.add(&place, detail);
            }
        }
        true
    });
    for field in fields.iter().filter(|field| field.required) {
        if !record.contains_key(&field.name) {
            faults.add_final(Place::Field(place, &field.name), "is required");
            record.insert(field.name.clone(), field.shape.stand_in());
        }
    }
}

impl Kind {
    fn name(&self) -> &'static str {
        match self {
            Self::Any => "anything",
            Self::Boolean => "true or false",
            Self::Number { whole: true, .. } => "a whole number",
            Self::Number { .. } => "a number",
            Self::Text { .. } | Self::Timestamp | Self::Choice(_) => "a string",
            Self::TextOrNumber => "a string or a number",
            Self::List(_) => "an array",
            Self::Dictionary | Self::Record(_) => "an object",
        }
    }
}

fn name_of(value: &Value) -> &'static str {
    match value {
        Value::Null => "null",
        Value::Bool(_) => "a boolean",
        Value::Number(_) => "a number",
        Value::String(_) => "a string",
        Value::Array(_) => "an array",
        Value::Object(_) => "an object",
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Options;

    #[test]
    fn every_fault_is_reported_with_its_pointer() {
        let body = json!({
            "sead": 1, "threads": 1.5, "gap_limit": 2, "algorithm": "a\0",
            "initial_solution": {"operations": [{"task": 1, "machine": [], "start": "0"}]}
        });
        let mut faults = Faults::default();
        let options = read::<Options>(body, "/options", &mut faults);
        assert_eq!(
            faults.finish(options).unwrap_err().to_string(),
            "/options/sead: unknown field `sead`; did you mean `seed`?\n\
             /options/threads: must be a whole number, not 1.5\n\
             /options/gap_limit: must be at most 1, not 2\n\
             /options/algorithm: must not hold the character U+0000\n\
             /options/initial_solution/operations/0/machine: must be a string or a number, not an array\n\
             /options/initial_solution/operations/0/start: must be a number, not a string\n\
             /options/initial_solution/operations/0/end: is required"
        );
    }

    #[test]
    fn nulls_count_as_absent_and_whole_floats_as_integers() {
        let mut faults = Faults::default();
        let options = read::<Options>(json!({"seed": null, "threads": 2.0}), "", &mut faults);
        assert_eq!(faults.finish(options).unwrap().threads, Some(2));
    }
}
