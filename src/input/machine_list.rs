//! An instance's `machines`: their number, or a list of names and objects.

use std::borrow::Cow;
use std::fmt;
use std::marker::PhantomData;
use std::ops::Deref;

use serde::de::value::MapAccessDeserializer;
use serde::de::{DeserializeSeed, Error, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};
use utoipa::openapi::schema::{ArrayBuilder, ObjectBuilder, OneOfBuilder, Schema, Type};
use utoipa::openapi::{Ref, RefOr};
use utoipa::{PartialSchema, ToSchema};

use super::{Limits, Machine};
use crate::model::Id;

/// No limit is higher, so that a number can become a list before validation.
const MOST_MACHINES: usize = Limits::OFFLINE.max_machines;

/// A family's own kind of machine.
pub(crate) trait Named {
    /// A machine that has every default.
    fn named(id: Option<Id>) -> Self;
}

impl Named for Machine {
    fn named(id: Option<Id>) -> Self {
        Self { id, ..Self::default() }
    }
}

#[derive(Debug)]
pub(crate) struct MachineList<M = Machine>(Vec<M>);

impl<M> Deref for MachineList<M> {
    type Target = [M];

    fn deref(&self) -> &[M] {
        &self.0
    }
}

impl<'de, M: Named + Deserialize<'de>> Deserialize<'de> for MachineList<M> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(NumberOrList(PhantomData)).map(Self)
    }
}

struct NumberOrList<M>(PhantomData<M>);

impl<'de, M: Named + Deserialize<'de>> Visitor<'de> for NumberOrList<M> {
    type Value = Vec<M>;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a number of machines, or a list of them")
    }

    fn visit_u64<E: Error>(self, count: u64) -> Result<Vec<M>, E> {
        if count > MOST_MACHINES as u64 {
            return Err(E::custom(format_args!("there may be at most {MOST_MACHINES} machines")));
        }
        Ok((0..count).map(|_| M::named(None)).collect())
    }

    /// The schema has let only whole numbers through, such as `4.0`.
    fn visit_f64<E: Error>(self, count: f64) -> Result<Vec<M>, E> {
        self.visit_u64(count as u64)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut entries: A) -> Result<Vec<M>, A::Error> {
        std::iter::from_fn(|| entries.next_element_seed(NameOrObject(PhantomData)).transpose())
            .collect()
    }
}

struct NameOrObject<M>(PhantomData<M>);

impl<'de, M: Named + Deserialize<'de>> DeserializeSeed<'de> for NameOrObject<M> {
    type Value = M;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<M, D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de, M: Named + Deserialize<'de>> Visitor<'de> for NameOrObject<M> {
    type Value = M;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a name or an object")
    }

    fn visit_str<E: Error>(self, name: &str) -> Result<M, E> {
        Ok(M::named(Some(name.into())))
    }

    fn visit_map<A: MapAccess<'de>>(self, fields: A) -> Result<M, A::Error> {
        M::deserialize(MapAccessDeserializer::new(fields))
    }
}

impl<M: ToSchema> PartialSchema for MachineList<M> {
    fn schema() -> RefOr<Schema> {
        let name = ObjectBuilder::new().schema_type(Type::String);
        let entry = OneOfBuilder::new().item(Ref::from_schema_name(M::name())).item(name);
        let count = ObjectBuilder::new()
            .schema_type(Type::Integer)
            .minimum(Some(1))
            .maximum(Some(MOST_MACHINES));
        OneOfBuilder::new()
            .item(ArrayBuilder::new().items(entry))
            .item(count)
            .description(Some(
                "The machines, each as an object or by its id alone; or their number.",
            ))
            .into()
    }
}

impl<M: ToSchema> ToSchema for MachineList<M> {
    fn name() -> Cow<'static, str> {
        format!("{}List", M::name()).into()
    }

    fn schemas(schemas: &mut Vec<(String, RefOr<Schema>)>) {
        schemas.push((M::name().into_owned(), M::schema()));
        M::schemas(schemas);
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use crate::families::Family;
    use crate::model::Options;
    use crate::problem::Problem;

    fn problem(family: Family, machines: Value) -> Result<Problem, String> {
        let task = match family {
            Family::MixedPreemption => json!({"work": 3}),
            Family::JobShop => json!({"steps": [{"machines": ["M1", "M2"], "duration": 3}]}),
            _ => json!({"durations": [3, 3]}),
        };
        let instance = json!({"machines": machines, "tasks": [task, task]});
        Problem::new(family, instance).map_err(|invalid| invalid.to_string())
    }

    #[test]
    fn machines_may_be_a_number_or_names_in_every_family() {
        let has_machines =
            |family: &&Family| !matches!(family, Family::MinMachines | Family::FileLayout);
        let options = Options { iteration_limit: Some(0), threads: Some(1), ..Options::default() };
        for &family in Family::ALL.iter().filter(has_machines) {
            let plan =
                |machines| problem(family, machines).unwrap().solve(&options).unwrap().solution;
            let expected = plan(json!([{"id": "M1"}, {"id": "M2"}]));
            for machines in [json!(2), json!(2.0), json!(["M1", "M2"]), json!([{}, "M2"])] {
                assert_eq!(plan(machines), expected, "{family}");
            }
            for machines in
                [json!(0), json!(1.5), json!(1e9), json!("2"), json!([1, 2]), json!(["M1", "M1"])]
            {
                let message = problem(family, machines).err().unwrap();
                assert!(message.contains("/instance/machines"), "{family}: {message}");
            }
        }
    }
}
