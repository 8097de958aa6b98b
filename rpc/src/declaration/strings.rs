//! Parameters that `bitcoin-cli` sends as strings.
//!
//! It turns a word into JSON only for the parameters in its own table, which holds none of ours.
//! Core's parameters are left alone, so that a wrong type still gets Core's error.

use serde_json::Value;

use super::method::{Category, Method};
use super::param::{Kind, Param};
use crate::json::parse_json;

/// The methods outside [`Category::Redaction`] that Core lacks, and that take parameters.
const OWN_METHODS: [&str; 2] = ["inscribe", "senddata"];
/// The parameters that Core's methods have gained.
const OWN_PARAMS: [(&str, &str); 2] = [("getblock", "full"), ("verifychain", "verbose")];
/// A longer string stays a string, because as JSON it could hold more values than a request may.
const MAX_PARSED_LEN: usize = 1 << 20;

/// Replaces `value` by the JSON that it spells, if it is a string and `param` is ours and wants
/// that JSON.
pub(super) fn parse_string(method: &Method, param: &Param, value: &mut Value) {
    let is_own = method.category == Category::Redaction
        || OWN_METHODS.contains(&method.name)
        || OWN_PARAMS.contains(&(method.name, param.name));
    let Some(text) = value.as_str().filter(|text| is_own && text.len() <= MAX_PARSED_LEN) else {
        return;
    };
    if let Ok(parsed) = parse_json(text.as_bytes())
        && is_wanted(param.kind, &parsed)
    {
        *value = parsed;
    }
}

fn is_wanted(kind: Kind, parsed: &Value) -> bool {
    match kind {
        Kind::String => false,
        Kind::Hex | Kind::Amount => parsed.is_null(),
        // Such a parameter may be text to search for, which can look like any other JSON.
        Kind::Any => parsed.as_array().is_some_and(|items| is_list_of_hashes(items)),
        _ => parsed.is_null() || kind.accepts(parsed),
    }
}

fn is_list_of_hashes(items: &[Value]) -> bool {
    let is_hash = |item: &Value| item.as_str().is_some_and(|text| text.len() == 64);
    !items.is_empty() && items.iter().all(|item| is_hash(item) || is_hash(&item["txid"]))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn only_a_list_of_hashes_is_taken_for_a_parameter_of_any_type() {
        let hash = "12".repeat(32);
        assert!(is_wanted(Kind::Any, &json!([hash, {"txid": hash, "pockets": [0]}])));
        for text in [json!({"p": "brc-20"}), json!(["a"]), json!([]), json!(12), json!(null)] {
            assert!(!is_wanted(Kind::Any, &text), "{text}");
        }
    }
}
