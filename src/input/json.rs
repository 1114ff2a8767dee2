//! Reads JSON into typed values. Text is never built into a tree, whose values take 72 bytes each.

use serde::de::{DeserializeOwned, DeserializeSeed};
use serde::{Deserialize, Deserializer};
use serde_json::Value;
use utoipa::ToSchema;

use super::Limits;
use super::conform::Walk;
use super::shape::{ANYTHING, Shape};
use crate::model::Faults;

/// With more wrong values than this, nothing is built: their faults fill the answer already, and
/// their stand-ins could take many times the memory of the input.
const MOST_STAND_INS: usize = 1000;

/// JSON in either form.
pub(crate) enum Json<'a> {
    Tree(Value),
    Text(&'a str),
}

impl From<Value> for Json<'_> {
    fn from(tree: Value) -> Self {
        Self::Tree(tree)
    }
}

impl<'a> From<&'a str> for Json<'a> {
    fn from(text: &'a str) -> Self {
        Self::Text(text)
    }
}

impl Json<'_> {
    /// Plain serde, which stops at the first fault and passes over unknown fields.
    pub(crate) fn parse<T: DeserializeOwned>(&self) -> serde_json::Result<T> {
        match self {
            Self::Tree(tree) => T::deserialize(tree),
            Self::Text(text) => serde_json::from_str(text),
        }
    }

    /// Numbers, strings, arrays and all other values.
    pub(crate) fn count_values(&self) -> serde_json::Result<usize> {
        let mut faults = Faults::default();
        let mut walk = Walk::checking(&mut faults, &[]);
        self.walk(&mut walk, &ANYTHING, "")?;
        Ok(walk.values)
    }

    fn walk(&self, walk: &mut Walk<'_>, shape: &Shape, pointer: &str) -> serde_json::Result<()> {
        walk.root(shape, pointer, |root| match self {
            Self::Tree(tree) => root.deserialize(tree),
            Self::Text(text) => root.deserialize(&mut serde_json::Deserializer::from_str(text)),
        })
    }

    fn read<T: DeserializeOwned + ToSchema + 'static>(
        &self,
        pointer: &str,
        list_limits: &[(&str, usize)],
        faults: &mut Faults,
    ) -> serde_json::Result<Option<T>> {
        let shape = Shape::of::<T>();
        let mut check = Walk::checking(faults, list_limits);
        self.walk(&mut check, &shape, pointer)?;
        if check.too_large || check.stand_ins > MOST_STAND_INS {
            return Ok(None);
        }
        if !check.needs_copy {
            return self.parse().map(Some);
        }
        let mut known_faults = Faults::default();
        let mut copying = Walk::copying(&mut known_faults);
        self.walk(&mut copying, &shape, pointer)?;
        // Read as text, since reading bytes would compile every type's reader once more.
        serde_json::from_str(&String::from_utf8_lossy(&copying.into_copy())).map(Some)
    }
}

/// Any value that a walk takes. Nothing of it is kept.
struct Walked;

impl<'de> Deserialize<'de> for Walked {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut faults = Faults::default();
        let mut walk = Walk::checking(&mut faults, &[]);
        walk.root(&ANYTHING, "", |root| root.deserialize(deserializer))?;
        Ok(Self)
    }
}

/// Call it before building a tree from a user's `text`, which may hold several values. Faults of
/// syntax are left to the parser that follows.
pub(crate) fn refuse_reserved_keys(text: &str) -> serde_json::Result<()> {
    // Such a key has a `$`, plain or escaped, so most texts need no walk.
    if !text.contains('$') && !text.contains("\\u0024") {
        return Ok(());
    }
    let mut values = serde_json::Deserializer::from_str(text).into_iter::<Walked>();
    match values.find_map(Result::err) {
        Some(error) if error.is_data() => Err(error),
        _ => Ok(()),
    }
}

/// Reads `json`, which stands at `pointer` in the request. The result may hold stand-ins: trust it
/// only if `faults` stays empty.
pub(crate) fn read<'a, T: DeserializeOwned + ToSchema + 'static>(
    json: impl Into<Json<'a>>,
    pointer: &str,
    faults: &mut Faults,
) -> Option<T> {
    json.into().read(pointer, &[], faults).map_err(|error| faults.add(pointer, error)).ok()?
}

/// As [`read`], but an instance whose lists are past their limits is refused before it is built.
pub(crate) fn read_instance<T: DeserializeOwned + ToSchema + 'static>(
    json: &Json<'_>,
    limits: &Limits,
    faults: &mut Faults,
) -> Option<T> {
    const POINTER: &str = "/instance";
    let list_limits = [
        ("tasks", limits.max_tasks),
        ("modules", limits.max_tasks),
        ("fields", limits.max_tasks),
        ("machines", limits.max_machines),
    ];
    json.read(POINTER, &list_limits, faults).map_err(|error| faults.add(POINTER, error)).ok()?
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::model::{Id, Options, Solution};

    /// What reading gives, which must be the same from a tree and from its text.
    fn outcome<T>(body: Value, pointer: &str) -> Result<T, String>
    where
        T: DeserializeOwned + ToSchema + PartialEq + std::fmt::Debug + 'static,
    {
        let text = body.to_string();
        let [of_tree, of_text] = [Json::from(body), Json::from(text.as_str())].map(|json| {
            let mut faults = Faults::default();
            let value = read::<T>(json, pointer, &mut faults);
            faults.finish(value).map_err(|invalid| invalid.to_string())
        });
        assert_eq!(of_tree, of_text);
        of_text
    }

    #[test]
    fn every_fault_is_reported_with_its_pointer() {
        let body = json!({
            "sead": 1, "threads": 1.5, "gap_limit": 2, "algorithm": "a\0",
            "initial_solution": {"operations": [{"task": 1, "machine": [], "start": "0"}]}
        });
        assert_eq!(
            outcome::<Options>(body, "/options").unwrap_err(),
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
        let options = outcome::<Options>(json!({"seed": null, "threads": 2.0}), "");
        assert_eq!(options.unwrap().threads, Some(2));
    }

    #[derive(Debug, PartialEq, Deserialize, ToSchema)]
    #[serde(untagged)]
    enum Crew {
        Count(u32),
        Names(Vec<Id>),
    }

    #[derive(Debug, PartialEq, Deserialize, ToSchema)]
    struct Site {
        crew: Option<Crew>,
        rates: Option<std::collections::BTreeMap<String, f64>>,
    }

    #[derive(Debug, PartialEq, Deserialize, ToSchema)]
    struct Plant {
        name: String,
        #[serde(flatten)]
        site: Site,
    }

    #[test]
    fn choices_dictionaries_and_flattened_records_follow_their_schema() {
        let crew = |crew: Value| {
            outcome::<Plant>(json!({"name": "a", "crew": crew}), "").map(|plant| plant.site.crew)
        };
        assert_eq!(crew(json!(3.0)), Ok(Some(Crew::Count(3))));
        assert_eq!(crew(json!(["x", 2])), Ok(Some(Crew::Names(vec!["x".into(), "2".into()]))));
        assert_eq!(
            crew(json!("x")).unwrap_err(),
            "/crew: must be a whole number or an array, not a string"
        );
        assert_eq!(
            outcome::<Plant>(json!({"rates": {"a/b": []}}), "").unwrap_err(),
            "/rates/a~1b: must be a number, not an array\n/name: is required"
        );
    }

    #[test]
    fn a_repeated_field_is_refused() {
        let mut faults = Faults::default();
        let options = read::<Options>(r#"{"seed": 1, "seed": 2}"#, "", &mut faults);
        assert_eq!(faults.finish(options).unwrap_err().to_string(), "/seed: is given twice");
    }

    #[test]
    fn json_that_is_wrong_throughout_is_counted_but_not_built() {
        let mut faults = Faults::default();
        let solution = read::<Solution>(json!({"operations": vec![0; 5000]}), "", &mut faults);
        assert_eq!(solution, None);
        let listed = faults.finish(solution).unwrap_err().faults;
        assert_eq!(listed.last().unwrap().detail, "4500 more faults are not listed");
    }

    #[test]
    fn a_dictionary_of_anything_holds_a_limited_number_of_values() {
        let options = outcome::<Options>(json!({"parameters": {"a": [vec![0; 200_000]]}}), "");
        assert_eq!(options.unwrap_err(), "/parameters: holds more than 100000 values");
    }
}
