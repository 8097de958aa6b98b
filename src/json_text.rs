//! JSON values in text for people.

use serde_json::Value;

/// A value as it stands in a line of text.
pub(crate) fn plain(value: &Value) -> String {
    match value {
        Value::Null => "-".into(),
        Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}
