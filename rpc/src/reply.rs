//! A method's result as JSON text, and the field types that results share.
//!
//! A result is a struct that derives `Serialize`, with its fields in the order of the JSON. It is
//! written straight to text, because a tree of `serde_json::Value`s takes ten times the memory.

use redact_primitives::Amount;
use serde::ser::Error;
use serde::{Serialize, Serializer};
use serde_json::{Number, Value};

use crate::error::{Code, RpcError, RpcResult};
use crate::text::ChunkedText;

/// A result that is already JSON text. A handler returns one if its result borrows from the
/// handler's own variables, or has one of several shapes.
#[derive(Debug)]
pub(crate) struct Reply(ChunkedText);

impl Reply {
    pub(crate) fn of(result: &impl Serialize) -> RpcResult<Self> {
        let mut text = ChunkedText::default();
        serde_json::to_writer(&mut text, result).map_err(internal)?;
        Ok(Self(text))
    }

    pub(crate) fn into_text(self) -> ChunkedText {
        self.0
    }

    pub(crate) fn to_value(&self) -> RpcResult<Value> {
        serde_json::from_slice(&self.0.to_vec()).map_err(internal)
    }
}

fn internal(error: serde_json::Error) -> RpcError {
    RpcError::new(Code::INTERNAL, error)
}

/// What a handler may return.
pub(crate) trait IntoReply {
    fn into_reply(self) -> RpcResult<Reply>;
}

impl IntoReply for Reply {
    fn into_reply(self) -> RpcResult<Reply> {
        Ok(self)
    }
}

impl<T: Serialize> IntoReply for T {
    fn into_reply(self) -> RpcResult<Reply> {
        Reply::of(&self)
    }
}

/// An amount that is written as a JSON number of BTC, with all 8 decimals.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Btc(pub(crate) Amount);

impl Serialize for Btc {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.to_string().parse::<Number>().map_err(S::Error::custom)?.serialize(serializer)
    }
}

/// Bytes as hexadecimal text. A parameter may be in either case and hold whitespace; a result is
/// in lower case.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Hex<T = Vec<u8>>(pub(crate) T);

impl<T: AsRef<[u8]>> Serialize for Hex<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&const_hex::encode(&self.0))
    }
}

/// For `skip_serializing_if`, on a flag that is shown only when it is set.
pub(crate) fn is_false(flag: &bool) -> bool {
    !flag
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn amounts_keep_eight_decimals_as_text_and_as_values() {
        let amounts = [0, 1, -150_000_000].map(|sat| Btc(Amount::from_sat(sat)));
        let (reply, expected) =
            (Reply::of(&amounts).unwrap(), "[0.00000000,0.00000001,-1.50000000]");
        assert_eq!(reply.to_value().unwrap().to_string(), expected);
        assert_eq!(serde_json::json!(amounts).to_string(), expected);
        assert_eq!(reply.into_text().to_vec(), expected.as_bytes());
    }
}
