//! Holds JSON against its [`Shape`], value by value, as it is parsed.
//!
//! Serde stops at the first fault; this finds them all, and cannot drift from the published spec.
//! It can also write a copy that serde will take, with a stand-in for each wrong value, so that the
//! family's own rules can still be tried on the rest.

use std::fmt::{self, Display};

use serde::de::{DeserializeSeed, Error, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde::{Deserializer, Serialize};
use serde_json::Number;

use super::shape::{ANYTHING, Field, Kind, Shape};
use super::{pointer_token, suggestion};
use crate::model::Faults;

/// A dictionary of anything is built as a tree, so it must stay small.
const MOST_UNTYPED_VALUES: usize = 100_000;

/// serde_json parses the string under such a key as further JSON when it builds a tree. That would
/// escape the limit on values, and with it the memory budget.
const RESERVED_KEY_PREFIX: &str = "$serde_json::private::";

/// One pass over a document.
pub(super) struct Walk<'a> {
    faults: &'a mut Faults,
    /// The most entries of the root's lists, by name.
    list_limits: &'a [(&'a str, usize)],
    copy: Option<Vec<u8>>,
    pub(super) values: usize,
    pub(super) stand_ins: usize,
    /// Whether serde would stumble over the document as it is.
    pub(super) needs_copy: bool,
    /// Whether a part has more values than may be built.
    pub(super) too_large: bool,
}

impl<'a> Walk<'a> {
    pub(super) fn checking(faults: &'a mut Faults, list_limits: &'a [(&'a str, usize)]) -> Self {
        Self {
            faults,
            list_limits,
            copy: None,
            values: 0,
            stand_ins: 0,
            needs_copy: false,
            too_large: false,
        }
    }

    pub(super) fn copying(faults: &'a mut Faults) -> Self {
        Self { copy: Some(Vec::new()), ..Self::checking(faults, &[]) }
    }

    pub(super) fn into_copy(self) -> Vec<u8> {
        self.copy.unwrap_or_default()
    }

    /// Hands `parse` what it needs to start at the document's root.
    pub(super) fn root<R>(
        &mut self,
        shape: &Shape,
        pointer: &str,
        parse: impl FnOnce(Expected<'_, 'a>) -> R,
    ) -> R {
        parse(Expected::new(self, shape, &Place::Root(pointer)))
    }

    fn write<E: Error>(&mut self, value: &(impl Serialize + ?Sized)) -> Result<(), E> {
        let Some(copy) = &mut self.copy else { return Ok(()) };
        serde_json::to_writer(copy, value).map_err(E::custom)
    }

    fn write_mark(&mut self, mark: u8) {
        if let Some(copy) = &mut self.copy {
            copy.push(mark);
        }
    }

    fn write_key<E: Error>(&mut self, key: &str) -> Result<(), E> {
        self.write(key)?;
        self.write_mark(b':');
        Ok(())
    }

    /// Every entry is written with a comma after it, which the last must lose.
    fn close(&mut self, bracket: u8) {
        if let Some(copy) = &mut self.copy {
            copy.pop_if(|last| *last == b',');
            copy.push(bracket);
        }
    }
}

enum Place<'a> {
    Root(&'a str),
    Field(&'a Place<'a>, &'a str),
    Entry(&'a Place<'a>, usize),
}

impl Display for Place<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Root(pointer) => formatter.write_str(pointer),
            Self::Field(parent, name) => write!(formatter, "{parent}/{}", pointer_token(name)),
            Self::Entry(parent, position) => write!(formatter, "{parent}/{position}"),
        }
    }
}

/// The next value of a document, with the shape that it should have.
pub(super) struct Expected<'w, 'a> {
    walk: &'w mut Walk<'a>,
    shape: &'w Shape,
    place: &'w Place<'w>,
}

impl<'w, 'a> Expected<'w, 'a> {
    fn new(walk: &'w mut Walk<'a>, shape: &'w Shape, place: &'w Place<'w>) -> Self {
        Self { walk, shape, place }
    }

    fn refuse<E: Error>(self, complaint: impl Display) -> Result<(), E> {
        self.walk.faults.add_final(self.place, complaint);
        self.walk.stand_ins += 1;
        self.walk.needs_copy = true;
        if self.walk.copy.is_some() { self.walk.write(&self.shape.stand_in()) } else { Ok(()) }
    }

    /// For a value whose JSON type none of the shape's kinds has.
    fn refuse_type<E: Error>(self, found: &str) -> Result<(), E> {
        let shape = self.shape;
        self.refuse(fmt::from_fn(|f| write!(f, "must be {}, not {found}", shape.name())))
    }

    fn other_type<E: Error>(self, value: &(impl Serialize + ?Sized), name: &str) -> Result<(), E> {
        if self.shape.is_anything() { self.walk.write(value) } else { self.refuse_type(name) }
    }

    fn number<E: Error>(self, number: &Number, amount: f64) -> Result<(), E> {
        let kind = self.shape.kinds.iter().find(|kind| matches!(kind, Kind::Number { .. }));
        let Some(&Kind::Number { least, most, whole }) = kind else {
            return self.other_type(number, "a number");
        };
        if amount < least {
            self.refuse(format_args!("must be at least {least}, not {number}"))
        } else if amount > most {
            self.refuse(format_args!("must be at most {most}, not {number}"))
        } else if !whole || !number.is_f64() {
            self.walk.write(number)
        } else if amount.fract() == 0.0 {
            self.walk.needs_copy = true;
            self.walk.write(&(amount as i128).min(u64::MAX.into()))
        } else {
            self.refuse(format_args!("must be a whole number, not {number}"))
        }
    }

    fn list<'de, A: SeqAccess<'de>>(self, shape: &Shape, mut entries: A) -> Result<(), A::Error> {
        let Self { walk, place, .. } = self;
        let mut count = 0;
        walk.write_mark(b'[');
        while entries
            .next_element_seed(Expected::new(walk, shape, &Place::Entry(place, count)))?
            .is_some()
        {
            walk.write_mark(b',');
            count += 1;
        }
        walk.close(b']');
        if let Place::Field(Place::Root(_), name) = place
            && let Some((_, limit)) = walk.list_limits.iter().find(|(list, _)| list == name)
            && count > *limit
        {
            walk.faults
                .add(place, format_args!("{count} {name} are more than the limit of {limit}"));
            walk.too_large = true;
        }
        Ok(())
    }

    fn dictionary<'de, A: MapAccess<'de>>(
        self,
        shape: &Shape,
        mut members: A,
    ) -> Result<(), A::Error> {
        let Self { walk, place, shape: own_shape } = self;
        let values_before = walk.values;
        walk.write_mark(b'{');
        while let Some(key) = members.next_key::<String>()? {
            if key.starts_with(RESERVED_KEY_PREFIX) {
                let complaint = format!("a key must not begin with `{RESERVED_KEY_PREFIX}`");
                return Err(Error::custom(complaint));
            }
            walk.write_key(&key)?;
            members.next_value_seed(Expected::new(walk, shape, &Place::Field(place, &key)))?;
            walk.write_mark(b',');
        }
        walk.close(b'}');
        let is_untyped = shape.is_anything() && !own_shape.is_anything();
        if is_untyped && walk.values - values_before > MOST_UNTYPED_VALUES {
            walk.faults.add(place, format_args!("holds more than {MOST_UNTYPED_VALUES} values"));
            walk.too_large = true;
        }
        Ok(())
    }

    fn record<'de, A: MapAccess<'de>>(
        self,
        fields: &[Field],
        mut members: A,
    ) -> Result<(), A::Error> {
        let Self { walk, place, .. } = self;
        let mut given = vec![false; fields.len()];
        walk.write_mark(b'{');
        while let Some(name) = members.next_key::<String>()? {
            let place = Place::Field(place, &name);
            match fields.iter().position(|field| field.name == name) {
                Some(position) if !given[position] => {
                    given[position] = true;
                    let field = &fields[position];
                    let value = Expected::new(walk, &field.shape, &place);
                    members.next_value_seed(Member { field, value })?;
                    continue;
                }
                Some(_) => walk.faults.add(&place, "is given twice"),
                None => {
                    let advice = || unknown_field_advice(&name, fields);
                    let detail =
                        fmt::from_fn(|f| write!(f, "unknown field `{name}`; {}", advice()));
                    walk.faults.add(&place, detail);
                }
            }
            members.next_value::<IgnoredAny>()?;
            walk.needs_copy = true;
        }
        for (field, given) in fields.iter().zip(given) {
            if field.required && !given {
                let place = Place::Field(place, &field.name);
                walk.write_key(&field.name)?;
                Expected::new(walk, &field.shape, &place).refuse("is required")?;
                walk.write_mark(b',');
            }
        }
        walk.close(b'}');
        Ok(())
    }
}

/// Fields that people look for in other families, and what they say in a job shop.
const JOB_SHOP_FIELDS: [(&str, &str); 4] = [
    ("steps", "a route for each task"),
    ("setups", "setups between groups of work"),
    ("group", "the group that a task's setups go by"),
    ("lag", "a wait between two steps"),
];

fn unknown_field_advice(name: &str, fields: &[Field]) -> String {
    let advice = suggestion(name, fields.iter().map(|field| &*field.name));
    let has = |wanted: &str| fields.iter().any(|field| field.name == wanted);
    let is_instance_or_task = has("tasks") || has("id") && (has("duration") || has("durations"));
    match JOB_SHOP_FIELDS.iter().find(|(field, _)| *field == name) {
        Some((_, meaning)) if is_instance_or_task && !has("setups") => {
            format!("the family `job-shop` has it, for {meaning}; {advice}")
        }
        _ => advice,
    }
}

/// What is wrong with `text`, if anything. `kind` is one of those for strings.
fn text_complaint(kind: &Kind, text: &str) -> Option<String> {
    match kind {
        &Kind::Text { longest } if text.len() > longest && text.chars().count() > longest => {
            Some(format!("must be at most {longest} characters long"))
        }
        // Postgres cannot store it.
        Kind::Text { .. } if text.contains('\0') => {
            Some("must not hold the character U+0000".to_owned())
        }
        #[cfg(feature = "service")]
        Kind::Timestamp if text.parse::<jiff::Timestamp>().is_err() => Some(
            "must be an RFC 3339 time with its offset, such as 2030-01-01T08:00:00Z".to_owned(),
        ),
        _ => None,
    }
}

impl<'de> DeserializeSeed<'de> for Expected<'_, '_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        self.walk.values += 1;
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Expected<'_, '_> {
    type Value = ();

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("JSON")
    }

    fn visit_unit<E: Error>(self) -> Result<(), E> {
        if self.shape.nullable { self.walk.write(&()) } else { self.other_type(&(), "null") }
    }

    fn visit_bool<E: Error>(self, value: bool) -> Result<(), E> {
        if self.shape.kinds.iter().any(|kind| matches!(kind, Kind::Boolean)) {
            return self.walk.write(&value);
        }
        self.other_type(&value, "a boolean")
    }

    fn visit_u64<E: Error>(self, value: u64) -> Result<(), E> {
        self.number(&value.into(), value as f64)
    }

    fn visit_i64<E: Error>(self, value: i64) -> Result<(), E> {
        self.number(&value.into(), value as f64)
    }

    fn visit_f64<E: Error>(self, value: f64) -> Result<(), E> {
        let number = Number::from_f64(value).ok_or_else(|| E::custom("a number is not finite"))?;
        self.number(&number, value)
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<(), E> {
        let is_text =
            |kind: &&Kind| matches!(kind, Kind::Text { .. } | Kind::Timestamp | Kind::Choice(_));
        match self.shape.kinds.iter().find(is_text) {
            None => self.other_type(text, "a string"),
            Some(Kind::Choice(choices)) if !choices.iter().any(|choice| choice == text) => {
                let advice = || suggestion(text, choices.iter().map(String::as_str));
                self.refuse(fmt::from_fn(|f| write!(f, "unknown value `{text}`; {}", advice())))
            }
            Some(kind) => match text_complaint(kind, text) {
                Some(complaint) => self.refuse(complaint),
                None => self.walk.write(text),
            },
        }
    }

    fn visit_seq<A: SeqAccess<'de>>(self, entries: A) -> Result<(), A::Error> {
        match self.shape.kinds.iter().find(|kind| matches!(kind, Kind::List(_))) {
            Some(Kind::List(shape)) => self.list(shape, entries),
            _ if self.shape.is_anything() => self.list(&ANYTHING, entries),
            _ => IgnoredAny.visit_seq(entries).and_then(|_| self.refuse_type("an array")),
        }
    }

    fn visit_map<A: MapAccess<'de>>(self, members: A) -> Result<(), A::Error> {
        let is_object = |kind: &&Kind| matches!(kind, Kind::Record(_) | Kind::Dictionary(_));
        match self.shape.kinds.iter().find(is_object) {
            Some(Kind::Record(fields)) => self.record(fields, members),
            Some(Kind::Dictionary(shape)) => self.dictionary(shape, members),
            _ if self.shape.is_anything() => self.dictionary(&ANYTHING, members),
            _ => IgnoredAny.visit_map(members).and_then(|_| self.refuse_type("an object")),
        }
    }
}

/// The value of a record's field. Generated clients send null for what they leave out, so an
/// optional field that is null counts as absent.
struct Member<'w, 'a> {
    field: &'w Field,
    value: Expected<'w, 'a>,
}

impl<'de> DeserializeSeed<'de> for Member<'_, '_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        if self.field.required {
            self.visit_some(deserializer)
        } else {
            deserializer.deserialize_option(self)
        }
    }
}

impl<'de> Visitor<'de> for Member<'_, '_> {
    type Value = ();

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("JSON")
    }

    fn visit_none<E: Error>(self) -> Result<(), E> {
        self.value.walk.needs_copy = true;
        Ok(())
    }

    fn visit_some<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        let Expected { walk, shape, place } = self.value;
        walk.write_key(&self.field.name)?;
        Expected::new(walk, shape, place).deserialize(deserializer)?;
        walk.write_mark(b',');
        Ok(())
    }
}
