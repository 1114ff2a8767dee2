//! A request about an instance, kept as JSON text: as a tree it would take twenty times the memory.

use std::collections::BTreeMap;
use std::ops::Range;

use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::Value;
use serde_json::value::RawValue;
use sha2::{Digest, Sha256};

use super::{JobError, JobResult, decode, encode};
use crate::families::Family;
use crate::input::Json;

/// Stands where the instance was.
const PLACEHOLDER: &str = "{}";

pub(crate) struct RequestText {
    pub(crate) instance: Option<String>,
    /// The request around the instance.
    pub(crate) rest: String,
}

/// What is known of a body without building anything of it.
pub(crate) struct Outline {
    /// The bytes that hold the instance; `None` if the whole body is a bare instance.
    instance: Option<Range<usize>>,
    pub(crate) values: usize,
    /// The bytes outside the instance.
    pub(crate) rest_bytes: usize,
}

#[derive(Deserialize)]
struct Members<'a> {
    #[serde(borrow)]
    instance: Option<&'a RawValue>,
    #[serde(alias = "modules")]
    tasks: Option<IgnoredAny>,
}

impl Outline {
    /// `None` for anything but valid JSON in UTF-8 that is an instance or has one.
    pub(crate) fn of(body: &[u8]) -> Option<Self> {
        if !body.trim_ascii_start().starts_with(b"{") {
            return None;
        }
        let text = str::from_utf8(body).ok()?;
        let values = Json::from(text).count_values().ok()?;
        let members: Members<'_> = serde_json::from_str(text).ok()?;
        let Some(instance) = members.instance.map(RawValue::get) else {
            return members.tasks.map(|_| Self { instance: None, values, rest_bytes: 0 });
        };
        let start = instance.as_ptr().addr() - text.as_ptr().addr();
        let rest_bytes = text.len() - instance.len();
        Some(Self { instance: Some(start..start + instance.len()), values, rest_bytes })
    }

    pub(crate) fn is_bare(&self) -> bool {
        self.instance.is_none()
    }

    /// `body` is the one that this outlines.
    pub(crate) fn split(self, body: &[u8]) -> RequestText {
        let text = String::from_utf8_lossy(body);
        match self.instance {
            Some(place) => RequestText {
                rest: [&text[..place.start], PLACEHOLDER, &text[place.end..]].concat(),
                instance: Some(text[place].to_owned()),
            },
            None => RequestText {
                rest: format!(r#"{{"instance":{PLACEHOLDER}}}"#),
                instance: Some(text.trim().to_owned()),
            },
        }
    }
}

impl RequestText {
    pub(crate) fn of_tree(mut body: Value) -> JobResult<Self> {
        let instance = body.get_mut("instance").map(Value::take);
        Ok(Self { instance: instance.as_ref().map(encode).transpose()?, rest: encode(&body)? })
    }

    /// The same for requests that differ only in spacing or in the order of their keys. Digests are
    /// stored, so this must not change.
    pub(super) fn digest(&self, family: Family) -> JobResult<Vec<u8>> {
        let hash = || {
            let mut members: BTreeMap<String, &RawValue> = serde_json::from_str(&self.rest)?;
            if let Some(instance) = &self.instance {
                members.insert("instance".to_owned(), serde_json::from_str(instance)?);
            }
            let mut hasher = Sha256::new().chain_update(family.name());
            hash_members(members, &mut hasher)?;
            serde_json::Result::Ok(hasher.finalize().to_vec())
        };
        hash().map_err(|error| JobError::Internal(format!("a request has no digest: {error}")))
    }

    /// Changes the request around the instance. That part is built as a tree, so it must be small.
    pub(crate) fn amend<E: Into<JobError>>(
        &mut self,
        change: impl FnOnce(Value) -> Result<Value, E>,
    ) -> JobResult<()> {
        self.rest = encode(&change(decode(&self.rest)?).map_err(Into::into)?)?;
        Ok(())
    }
}

/// Hashes `json` as it would be written without spaces and with its keys sorted.
fn hash_value(json: &RawValue, hasher: &mut Sha256) -> serde_json::Result<()> {
    let text = json.get();
    if text.starts_with('{') {
        return hash_members(serde_json::from_str(text)?, hasher);
    }
    if !text.starts_with('[') {
        hasher.update(serde_json::from_str::<Value>(text)?.to_string());
        return Ok(());
    }
    hasher.update("[");
    for (position, entry) in serde_json::from_str::<Vec<&RawValue>>(text)?.into_iter().enumerate() {
        hasher.update(if position == 0 { "" } else { "," });
        hash_value(entry, hasher)?;
    }
    hasher.update("]");
    Ok(())
}

fn hash_members(
    members: BTreeMap<String, &RawValue>,
    hasher: &mut Sha256,
) -> serde_json::Result<()> {
    hasher.update("{");
    for (position, (key, value)) in members.into_iter().enumerate() {
        hasher.update(if position == 0 { "" } else { "," });
        hasher.update(serde_json::to_string(&key)?);
        hasher.update(":");
        hash_value(value, hasher)?;
    }
    hasher.update("}");
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_digest_is_that_of_the_sorted_tree() {
        let body = r#" {"name": "\u00e9\n", "instance": {"tasks": [{"id": 1e3, "durations": [1.50, -0, 7]}, {}],
            "machines": []}, "options": {"seed": null, "algorithm": "auto"}} "#;
        let mut tree: Value = serde_json::from_str(body).unwrap();
        tree.sort_all_objects();
        let expected = Sha256::digest(format!("flow-shop{tree}")).to_vec();
        let of_text = Outline::of(body.as_bytes()).unwrap().split(body.as_bytes());
        for request in [of_text, RequestText::of_tree(tree).unwrap()] {
            assert_eq!(request.digest(Family::FlowShop).unwrap(), expected);
        }
    }

    #[test]
    fn only_valid_json_with_an_instance_has_an_outline() {
        for body in [r#"{"tasks": [1e999]}"#, r#"{"instance": {}} x"#, r#"{"name": 1}"#, "[{}]"] {
            assert!(Outline::of(body.as_bytes()).is_none(), "{body}");
        }
        let bare = Outline::of(br#"{"modules": [1, 2]}"#).unwrap();
        assert!(bare.is_bare());
        assert_eq!(bare.values, 4);
    }
}
