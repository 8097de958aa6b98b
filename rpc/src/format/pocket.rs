//! The name of a pocket in parameters and results.

use redact_primitives::redaction::{Pocket, PocketKind};
use serde::{Serialize, Serializer};

use crate::arg::{Arg, FromArg, excerpt};
use crate::error::{RpcError, RpcResult};

/// A pocket that is written as an output's index, `"coinbase"`, or `"witness:N"`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct PocketName(pub(crate) Pocket);

impl PocketName {
    pub(crate) fn list(pockets: &[Pocket]) -> Vec<Self> {
        pockets.iter().copied().map(Self).collect()
    }
}

impl Serialize for PocketName {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0.kind() {
            PocketKind::Output(index) => index.serialize(serializer),
            PocketKind::Witness(index) => serializer.collect_str(&format_args!("witness:{index}")),
            _ => serializer.serialize_str("coinbase"),
        }
    }
}

impl FromArg<'_> for Pocket {
    fn from_arg(arg: Arg<'_>) -> RpcResult<Self> {
        if let Some(index) = arg.value.as_u64().and_then(|index| u32::try_from(index).ok()) {
            return Self::checked_output(index).ok_or_else(|| {
                let fault = format!("output {index} is not a pocket: no transaction has so many");
                RpcError::invalid_parameter(fault)
            });
        }
        let name = arg.value.as_str().unwrap_or_default();
        let input = name.strip_prefix("witness:").and_then(|index| index.parse().ok());
        input.map(Self::witness).or((name == "coinbase").then_some(Self::COINBASE)).ok_or_else(|| {
            RpcError::invalid_parameter(format!(
                "A pocket is an output index, \"coinbase\", or \"witness:N\" for input N, not {}",
                excerpt(&arg.value.to_string())
            ))
        })
    }
}
