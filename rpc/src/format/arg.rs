//! Parameters that are addresses, outpoints, ranges or hash types.

use std::ops::RangeInclusive;

use redact_primitives::{OutPoint, Txid};
use redact_script::sighash::{ALL, ANYONECANPAY, DEFAULT, NONE, SINGLE, TXID};

use super::address;
use super::descriptor::DescriptorError;
use crate::arg::{Arg, FromArg, excerpt};
use crate::error::{RpcError, RpcResult};

/// The most indexes in a descriptor's range, as in Bitcoin Core.
const MAX_RANGE_LEN: i64 = 1_000_000;

/// An address, read as its output script.
pub(crate) struct Address(pub(crate) Vec<u8>);

impl Address {
    pub(crate) fn parse(text: &str) -> RpcResult<Self> {
        address::decode(text.trim())
            .map(Self)
            .map_err(|_| RpcError::not_found(format!("Invalid Bitcoin address: {}", excerpt(text))))
    }
}

impl FromArg<'_> for Address {
    fn from_arg(arg: Arg<'_>) -> RpcResult<Self> {
        Self::parse(arg.parse()?)
    }
}

/// An object with `txid` and `vout`.
impl FromArg<'_> for OutPoint {
    fn from_arg(arg: Arg<'_>) -> RpcResult<Self> {
        let txid: Txid = arg.get("txid")?;
        match arg.get::<Option<i32>>("vout")?.map(u32::try_from) {
            Some(Ok(vout)) => Ok(Self { txid, vout }),
            Some(Err(_)) => Err(invalid("Invalid parameter, vout cannot be negative")),
            None => Err(invalid("Invalid parameter, missing vout key")),
        }
    }
}

/// Indexes of a ranged descriptor, given as `end` or `[begin, end]`.
pub(crate) struct Range(pub(crate) RangeInclusive<u32>);

impl FromArg<'_> for Range {
    fn from_arg(arg: Arg<'_>) -> RpcResult<Self> {
        let ends: Vec<i64> =
            if arg.value.is_array() { arg.parse()? } else { vec![0, arg.parse()?] };
        match ends[..] {
            [begin, end] if begin > end && arg.value.is_array() => {
                Err(invalid("Range specified as [begin,end] must not have begin after end"))
            }
            [begin, _] if begin < 0 => Err(invalid("Range should be greater or equal than 0")),
            [_, end] if end >> 31 != 0 => Err(invalid("End of range is too high")),
            [begin, end] if end - begin >= MAX_RANGE_LEN => Err(invalid("Range is too large")),
            [begin, end] => Ok(Self(begin as u32..=end as u32)),
            _ => Err(invalid("Range must be specified as end or as [begin,end]")),
        }
    }
}

/// A signature hash type, by its name.
#[derive(Clone, Copy)]
pub(crate) struct HashType(pub(crate) u8);

impl FromArg<'_> for HashType {
    fn from_arg(arg: Arg<'_>) -> RpcResult<Self> {
        Ok(Self(match arg.parse()? {
            "DEFAULT" => DEFAULT,
            "ALL" => ALL,
            "NONE" => NONE,
            "SINGLE" => SINGLE,
            "ALL|ANYONECANPAY" => ALL | ANYONECANPAY,
            "NONE|ANYONECANPAY" => NONE | ANYONECANPAY,
            "SINGLE|ANYONECANPAY" => SINGLE | ANYONECANPAY,
            "TXID" => TXID,
            name => {
                let name = excerpt(name);
                return Err(invalid(&format!("'{name}' is not a valid sighash parameter.")));
            }
        }))
    }
}

impl From<DescriptorError> for RpcError {
    fn from(error: DescriptorError) -> Self {
        Self::not_found(error)
    }
}

fn invalid(message: &str) -> RpcError {
    RpcError::invalid_parameter(message)
}
