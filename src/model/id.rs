//! The names that users give to tasks, machines, fields and modules.

use std::borrow::Borrow;
use std::fmt;
use std::marker::PhantomData;
use std::ops::Deref;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use serde::de::{self, Visitor};
use serde::{Deserialize, Deserializer, Serialize};
use utoipa::openapi::RefOr;
use utoipa::openapi::schema::{ObjectBuilder, Schema, SchemaType, Type};

/// A name, unique in its list. Cheap to clone.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
pub struct Id(Arc<str>);

impl Deref for Id {
    type Target = str;

    #[inline]
    fn deref(&self) -> &str {
        &self.0
    }
}

impl Borrow<str> for Id {
    fn borrow(&self) -> &str {
        &self.0
    }
}

impl From<&str> for Id {
    fn from(text: &str) -> Self {
        Self(text.into())
    }
}

impl From<String> for Id {
    fn from(text: String) -> Self {
        Self(text.into())
    }
}

impl fmt::Display for Id {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

impl<'de> Deserialize<'de> for Id {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(TextOrNumber)
    }
}

struct TextOrNumber;

impl Visitor<'_> for TextOrNumber {
    type Value = Id;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a string or a number")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Id, E> {
        Ok(text.into())
    }

    fn visit_u64<E: de::Error>(self, number: u64) -> Result<Id, E> {
        Ok(number.to_string().into())
    }

    fn visit_i64<E: de::Error>(self, number: i64) -> Result<Id, E> {
        Ok(number.to_string().into())
    }

    fn visit_f64<E: de::Error>(self, number: f64) -> Result<Id, E> {
        Ok(serde_json::Value::from(number).to_string().into())
    }
}

impl utoipa::PartialSchema for Id {
    fn schema() -> RefOr<Schema> {
        ObjectBuilder::new()
            .schema_type(SchemaType::from_iter([Type::String, Type::Number]))
            .description(Some("A name, unique in its list. A number is taken as its text."))
            .into()
    }
}

impl utoipa::ToSchema for Id {}

/// A list of distinct ids, which can be searched by name.
#[derive(Clone, Debug, Default)]
pub(crate) struct Ids {
    list: Vec<Id>,
    positions: FxHashMap<Id, u32>,
}

impl Ids {
    /// `M1`, `M2`, … for the prefix `M`.
    pub(crate) fn numbered(prefix: &str, count: usize) -> Self {
        let mut ids = Self::default();
        for number in 1..=count {
            ids.push(format!("{prefix}{number}").into());
        }
        ids
    }

    /// Appends `id`, and gives the position of its earlier twin if there is one.
    pub(crate) fn push(&mut self, id: Id) -> Option<usize> {
        let position = self.list.len() as u32;
        self.list.push(id.clone());
        let first = *self.positions.entry(id).or_insert(position);
        (first != position).then_some(first as usize)
    }

    pub(crate) fn position(&self, id: &str) -> Option<usize> {
        self.positions.get(id).map(|&position| position as usize)
    }
}

impl Deref for Ids {
    type Target = [Id];

    fn deref(&self) -> &[Id] {
        &self.list
    }
}

/// Remembers the numbers that were found for ids, by the ids' addresses. A plan repeats clones of
/// the same few ids, so most look-ups then need not read the text.
#[derive(Clone)]
pub(crate) struct IdMemo<'a> {
    by_address: FxHashMap<usize, usize>,
    /// Ids that were parsed from JSON all have addresses of their own, and must not fill it.
    room: usize,
    /// While they are borrowed, no other text can come to the same address.
    ids: PhantomData<&'a Id>,
}

impl<'a> IdMemo<'a> {
    /// For about `look_ups` of `distinct` ids.
    pub(crate) fn new(distinct: usize, look_ups: usize) -> Self {
        let room = if look_ups > 2 * distinct { 2 * distinct } else { 0 };
        Self { by_address: FxHashMap::default(), room, ids: PhantomData }
    }

    #[inline]
    pub(crate) fn get_or_find(
        &mut self,
        id: &'a Id,
        find: impl FnOnce() -> Option<usize>,
    ) -> Option<usize> {
        let address = id.as_ptr().addr();
        if let Some(&number) = self.by_address.get(&address) {
            return Some(number);
        }
        let number = find()?;
        if self.by_address.len() < self.room {
            self.by_address.insert(address, number);
        }
        Some(number)
    }
}
