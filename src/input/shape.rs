//! What JSON may stand at each place, compiled from the OpenAPI schema of the type that it becomes.

use std::any::TypeId;
use std::sync::{Arc, LazyLock, Mutex};

use rustc_hash::FxHashMap;
use serde_json::{Map, Value, json};
use utoipa::ToSchema;

use crate::search::lock;

pub(super) struct Shape {
    pub(super) nullable: bool,
    /// A value is held against the first of these that has its JSON type. Empty: anything goes.
    pub(super) kinds: Vec<Kind>,
}

pub(super) static ANYTHING: Shape = Shape { nullable: true, kinds: Vec::new() };

pub(super) enum Kind {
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
    Choice(Vec<String>),
    List(Shape),
    /// Any keys, with values of this shape.
    Dictionary(Shape),
    Record(Vec<Field>),
}

pub(super) struct Field {
    pub(super) name: String,
    pub(super) required: bool,
    pub(super) shape: Shape,
}

/// The schemas that a `$ref` can name.
type Named = Map<String, Value>;

fn list<'a>(schema: &'a Value, key: &str) -> impl Iterator<Item = &'a Value> + use<'a> {
    schema[key].as_array().into_iter().flatten()
}

impl Shape {
    pub(super) fn of<T: ToSchema + 'static>() -> Arc<Self> {
        static SHAPES: LazyLock<Mutex<FxHashMap<TypeId, Arc<Shape>>>> =
            LazyLock::new(Mutex::default);
        let compile = || {
            let mut named = Vec::new();
            T::schemas(&mut named);
            let named = named.into_iter().map(|(name, schema)| (name, json!(schema))).collect();
            Arc::new(Self::compile(&json!(T::schema()), &named))
        };
        lock(&SHAPES).entry(TypeId::of::<T>()).or_insert_with(compile).clone()
    }

    fn compile(schema: &Value, named: &Named) -> Self {
        if let Some(name) = schema["$ref"].as_str().and_then(|path| path.rsplit('/').next()) {
            return Self::compile(named.get(name).unwrap_or(&Value::Null), named);
        }
        let is = |name: &str| schema["type"] == name || list(schema, "type").any(|one| one == name);
        let mut shape = Self { nullable: is("null"), kinds: Vec::new() };
        for choice in list(schema, "oneOf").chain(list(schema, "anyOf")) {
            let choice = Self::compile(choice, named);
            shape.nullable |= choice.nullable;
            shape.kinds.extend(choice.kinds);
        }
        if is("string") {
            shape.kinds.push(Kind::text(schema));
        }
        if is("number") || is("integer") {
            shape.kinds.push(Kind::number(schema, is("integer")));
        }
        if is("boolean") {
            shape.kinds.push(Kind::Boolean);
        }
        if is("array") {
            shape.kinds.push(Kind::List(Self::compile(&schema["items"], named)));
        }
        if schema["properties"].is_object() || schema["allOf"].is_array() {
            shape.kinds.push(Kind::Record(fields(schema, named)));
        } else if is("object") {
            let values = Self::compile(&schema["additionalProperties"], named);
            shape.kinds.push(Kind::Dictionary(values));
        }
        shape
    }

    pub(super) fn is_anything(&self) -> bool {
        self.kinds.is_empty()
    }

    /// Such as "a string or a number".
    pub(super) fn name(&self) -> String {
        self.kinds.iter().map(Kind::name).collect::<Vec<_>>().join(" or ")
    }

    /// A harmless value of this shape, to take the place of a wrong one.
    pub(super) fn stand_in(&self) -> Value {
        match self.kinds.first() {
            None => Value::Null,
            Some(Kind::Boolean) => false.into(),
            Some(Kind::Number { least, .. }) => (least.max(1.0) as u64).into(),
            Some(Kind::Text { .. }) => "?".into(),
            Some(Kind::Timestamp) => "1970-01-01T00:00:00Z".into(),
            Some(Kind::Choice(choices)) => choices.first().cloned().into(),
            Some(Kind::List(_)) => json!([]),
            Some(Kind::Dictionary(_)) => json!({}),
            Some(Kind::Record(fields)) => {
                let required = fields.iter().filter(|field| field.required);
                required.map(|field| (field.name.clone(), field.shape.stand_in())).collect()
            }
        }
    }
}

/// A record's own fields, after those of the records that are flattened into it.
fn fields(schema: &Value, named: &Named) -> Vec<Field> {
    let mut fields = Vec::new();
    for part in list(schema, "allOf") {
        if let Some(Kind::Record(flattened)) = Shape::compile(part, named).kinds.pop() {
            fields.extend(flattened);
        }
    }
    for (name, property) in schema["properties"].as_object().into_iter().flatten() {
        fields.push(Field {
            name: name.clone(),
            required: list(schema, "required").any(|required| required == name),
            shape: Shape::compile(property, named),
        });
    }
    fields
}

impl Kind {
    fn text(schema: &Value) -> Self {
        if schema["enum"].is_array() {
            Self::Choice(list(schema, "enum").filter_map(Value::as_str).map(Into::into).collect())
        } else if schema["format"] == "date-time" {
            Self::Timestamp
        } else {
            let longest = schema["maxLength"].as_u64().map_or(usize::MAX, |length| length as usize);
            Self::Text { longest }
        }
    }

    fn number(schema: &Value, whole: bool) -> Self {
        let widest = match schema["format"].as_str() {
            Some("int32") => f64::from(i32::MAX),
            Some("int64") => u64::MAX as f64,
            _ => f64::INFINITY,
        };
        Self::Number {
            least: schema["minimum"].as_f64().unwrap_or(-widest),
            most: schema["maximum"].as_f64().unwrap_or(widest),
            whole,
        }
    }

    fn name(&self) -> &'static str {
        match self {
            Self::Boolean => "true or false",
            Self::Number { whole: true, .. } => "a whole number",
            Self::Number { .. } => "a number",
            Self::Text { .. } | Self::Timestamp | Self::Choice(_) => "a string",
            Self::List(_) => "an array",
            Self::Dictionary(_) | Self::Record(_) => "an object",
        }
    }
}
