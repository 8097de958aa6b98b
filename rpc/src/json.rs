//! JSON in which no object repeats a key.

use std::collections::HashSet;
use std::fmt;

use serde::Deserialize;
use serde::de::{Deserializer, Error, MapAccess, SeqAccess, Visitor};
use serde_json::Value;

use crate::arg::excerpt;

/// Parses JSON as the server does. A repeated key is an error: keeping only one of its values
/// would silently drop a payment or an output.
///
/// ```
/// assert!(redact_rpc::parse_json(br#"[{"data": "aa"}, {"data": "bb"}]"#).is_ok());
/// assert!(redact_rpc::parse_json(br#"[{"data": "aa", "data": "bb"}]"#).is_err());
/// ```
///
/// # Errors
///
/// If `text` is not JSON, or an object in it repeats a key.
pub fn parse_json(text: &[u8]) -> serde_json::Result<Value> {
    serde_json::from_slice::<DistinctKeys>(text)?;
    serde_json::from_slice(text)
}

/// Reads any value, and keeps nothing of it.
struct DistinctKeys;

impl<'de> Deserialize<'de> for DistinctKeys {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Self)
    }
}

impl<'de> Visitor<'de> for DistinctKeys {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("any JSON value")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> Result<Self, A::Error> {
        let mut seen = HashSet::new();
        while let Some((key, Self)) = object.next_entry::<String, _>()? {
            if let Some(key) = seen.replace(key) {
                return Err(A::Error::custom(format!("duplicate key {:?}", excerpt(&key))));
            }
        }
        Ok(self)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut array: A) -> Result<Self, A::Error> {
        while array.next_element::<Self>()?.is_some() {}
        Ok(self)
    }

    fn visit_str<E>(self, _: &str) -> Result<Self, E> {
        Ok(self)
    }

    fn visit_u64<E>(self, _: u64) -> Result<Self, E> {
        Ok(self)
    }

    fn visit_i64<E>(self, _: i64) -> Result<Self, E> {
        Ok(self)
    }

    fn visit_f64<E>(self, _: f64) -> Result<Self, E> {
        Ok(self)
    }

    fn visit_bool<E>(self, _: bool) -> Result<Self, E> {
        Ok(self)
    }

    fn visit_unit<E>(self) -> Result<Self, E> {
        Ok(self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_kind_of_value_passes_and_an_escaped_repeat_does_not() {
        let text =
            r#"[null,true,1,-1,0.10,1e+400,123456789012345678901234567890,"\n",{"a":{"a":[]}}]"#;
        assert_eq!(parse_json(text.as_bytes()).unwrap().to_string(), text);
        let error = parse_json(br#"[{"b":{"a":1,"\u0061":2}}]"#).unwrap_err();
        assert!(error.to_string().starts_with(r#"duplicate key "a""#), "{error}");
    }
}
