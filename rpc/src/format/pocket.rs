//! The name of a pocket in parameters and results.

use redact_primitives::redaction::Pocket;
use serde_json::Value;

/// A pocket as the redaction RPCs name it: an output index, or `"coinbase"`.
pub(crate) fn pocket(pocket: Pocket) -> Value {
    pocket.output_index().map_or("coinbase".into(), Value::from)
}
