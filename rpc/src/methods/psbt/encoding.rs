//! PSBTs as parameters and results.

use std::error::Error;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use bitcoin::Psbt;
use redact_node::wallet::psbt::extract_transaction;
use redact_primitives::Encode;
use serde::Serializer;

use crate::arg::FromArg;
use crate::methods::prelude::*;

/// The longest PSBT, in characters of Base64.
const MAX_LEN: usize = 16_000_000;
/// No standard transaction has more inputs. Finalizing takes time that grows with their square.
pub(super) const MAX_INPUTS: usize = 2_500;
/// The crate's errors repeat keys and values of any length, so they are cut off here.
const MAX_CAUSE_LEN: usize = 300;

pub(in crate::methods) const PSBT: Param =
    Param::required("psbt", Kind::String, "A PSBT of version 0, in Base64.");
pub(in crate::methods) const OUTPUTS: Param =
    Param::required("outputs", Kind::Any, "As for `createrawtransaction`.");
pub(in crate::methods) const VERSION: Param =
    Param::optional("version", Kind::Number, "The transaction's version, from 1 to 3.")
        .default("2");
pub(in crate::methods) const SIGHASHTYPE: Param = Param::optional(
    "sighashtype",
    Kind::String,
    "`DEFAULT`; or `ALL`, `NONE` or `SINGLE`, each also with `|ANYONECANPAY`.",
)
.default("\"DEFAULT\"");
pub(in crate::methods) const BIP32DERIVS: Param =
    Param::optional("bip32derivs", Kind::Bool, "Whether to add key origins.").default("true");
pub(in crate::methods) const FINALIZE: Param =
    Param::optional("finalize", Kind::Bool, "Whether to finalize what can be.").default("true");

/// A PSBT that is read and written as Base64.
pub(in crate::methods) struct Base64Psbt(pub(in crate::methods) Psbt);

impl Serialize for Base64Psbt {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&self.0)
    }
}

impl FromArg<'_> for Base64Psbt {
    fn from_arg(arg: Arg<'_>) -> RpcResult<Self> {
        decode(arg.parse()?).map(Self).map_err(|cause| {
            let cause: String = cause.chars().take(MAX_CAUSE_LEN).collect();
            RpcError::new(Code::DESERIALIZATION, format!("TX decode failed {cause}"))
        })
    }
}

fn decode(text: &str) -> Result<Psbt, String> {
    if text.len() > MAX_LEN {
        return Err(format!("PSBT is longer than {MAX_LEN} characters"));
    }
    // Base64 is often wrapped when it is pasted or piped.
    let digits: String = text.trim_start_matches('\u{feff}').split_whitespace().collect();
    let bytes = BASE64_STANDARD.decode(digits).map_err(|_| "invalid base64")?;
    let mut rest = &bytes[..];
    let psbt = Psbt::deserialize_from_reader(&mut rest).map_err(|error| match causes(&error) {
        cause if cause.contains("UnexpectedEof") => "the PSBT ends too early".into(),
        cause => cause,
    })?;
    if !rest.is_empty() {
        return Err("extra data after PSBT".into());
    }
    if psbt.inputs.len() > MAX_INPUTS {
        return Err(format!("PSBT has more than {MAX_INPUTS} inputs"));
    }
    for (index, (input, txin)) in psbt.inputs.iter().zip(&psbt.unsigned_tx.input).enumerate() {
        let Some(parent) = &input.non_witness_utxo else { continue };
        if parent.compute_txid() != txin.previous_output.txid {
            return Err(format!(
                "Non-witness UTXO does not match outpoint hash in input {index}. A transaction \
                 whose outputs were redacted never does"
            ));
        }
        if txin.previous_output.vout as usize >= parent.output.len() {
            return Err(format!("Input {index} specifies output index that does not exist"));
        }
    }
    Ok(psbt)
}

fn causes(error: &dyn Error) -> String {
    error
        .source()
        .map_or_else(|| error.to_string(), |source| format!("{error}: {}", causes(source)))
}

/// A PSBT after signing, with its transaction if that is complete.
#[derive(Serialize)]
pub(in crate::methods) struct ProcessedPsbt {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) psbt: Option<Base64Psbt>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) hex: Option<Hex>,
    pub(super) complete: bool,
}

impl From<Psbt> for ProcessedPsbt {
    fn from(psbt: Psbt) -> Self {
        let hex = extract_transaction(&psbt).map(|tx| Hex(tx.to_bytes()));
        Self { psbt: Some(Base64Psbt(psbt)), complete: hex.is_some(), hex }
    }
}
