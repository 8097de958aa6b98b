//! Reads a JSON parameter as a Rust type, with Bitcoin Core's errors.

use std::fmt::Display;

use redact_primitives::encoding::Reader;
use redact_primitives::{
    Amount, Block, BlockHash, CandidateId, Decode, DecodeError, Header, Height, MAX_BLOCK_WEIGHT,
    MAX_FULL_BLOCK_SIZE, ProposalId, Txid, Wtxid,
};
use serde_json::Value;

use crate::amount::parse_fixed_point;
use crate::error::{Code, RpcError, RpcResult};
use crate::reply::Hex;

/// How many characters of a bad value an error repeats.
const EXCERPT_LENGTH: usize = 80;

/// A parameter or a part of one, with the name that errors give it. Null stands for absent.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Arg<'a> {
    pub(crate) name: &'a str,
    pub(crate) value: &'a Value,
}

impl<'a> Arg<'a> {
    /// This value as a `T`.
    pub(crate) fn parse<T: FromArg<'a>>(self) -> RpcResult<T> {
        T::from_arg(self)
    }

    /// A field of this object as a `T`. Ask for an `Option` if it may be missing.
    pub(crate) fn get<T: FromArg<'a>>(self, key: &'a str) -> RpcResult<T> {
        let object = self.value.as_object().ok_or_else(|| self.wrong_type("object"))?;
        Arg { name: key, value: object.get(key).unwrap_or(&Value::Null) }.parse()
    }

    /// The fields of this object, in the caller's order. Each has its key as its name.
    pub(crate) fn entries(self) -> RpcResult<impl Iterator<Item = Arg<'a>>> {
        let object = self.value.as_object().ok_or_else(|| self.wrong_type("object"))?;
        Ok(object.iter().map(|(name, value)| Arg { name, value }))
    }

    /// The transaction, or other part of a block, that this hex encodes. Errors call it `what`.
    pub(crate) fn decode<T: Decode>(self, what: &str) -> RpcResult<T> {
        self.decode_at_most(MAX_BLOCK_WEIGHT, what, T::from_bytes)
    }

    /// The block that this hex encodes, which may be in its full form.
    pub(crate) fn decode_block(self) -> RpcResult<Block> {
        self.decode_at_most(MAX_FULL_BLOCK_SIZE, "Block", Block::from_bytes)
    }

    /// The header at the start of this hex. As in Core, the rest of a block may follow it.
    pub(crate) fn decode_header(self) -> RpcResult<Header> {
        self.decode_at_most(MAX_FULL_BLOCK_SIZE, "Block header", |bytes| Reader::new(bytes).read())
    }

    fn decode_at_most<T>(
        self,
        max_bytes: usize,
        what: &str,
        read: fn(&[u8]) -> Result<T, DecodeError>,
    ) -> RpcResult<T> {
        let failed = |cause: &dyn Display| {
            RpcError::new(Code::DESERIALIZATION, format!("{what} decode failed: {cause}"))
        };
        let text = self.parse()?;
        if encodes_more_than(text, max_bytes) {
            return Err(failed(&too_long(max_bytes)));
        }
        read(&decode_hex(text).map_err(|error| failed(&error))?).map_err(|error| failed(&error))
    }

    /// This number, or number in a string, in units of ten to the minus `decimals`.
    pub(crate) fn fixed_point(self, decimals: i64) -> RpcResult<Amount> {
        let text = match self.value {
            Value::Number(number) => number.as_str(),
            Value::String(text) => text.trim(),
            _ => return Err(RpcError::new(Code::TYPE, "Amount is not a number or string")),
        };
        match parse_fixed_point(text, decimals).map(Amount::from_sat) {
            Some(amount) if amount.is_money() => Ok(amount),
            Some(_) => Err(RpcError::new(Code::TYPE, "Amount out of range")),
            None => Err(RpcError::new(Code::TYPE, "Invalid amount")),
        }
    }

    fn wrong_type(self, expected: &str) -> RpcError {
        let mismatch = type_mismatch(self.value, expected);
        RpcError::new(Code::TYPE, format!("{mismatch} (for {})", excerpt(self.name)))
    }

    fn not_hex(self, text: &str) -> RpcError {
        let (name, text) = (self.name, excerpt(text));
        RpcError::invalid_parameter(format!("{name} must be hexadecimal string (not '{text}')"))
    }

    fn integer<T: TryFrom<i128>>(self) -> RpcResult<T> {
        let number = self.value.as_number().ok_or_else(|| self.wrong_type("number"))?;
        let integer =
            number.as_i128().ok_or_else(|| RpcError::misc("JSON integer out of range"))?;
        T::try_from(integer)
            .map_err(|_| RpcError::invalid_parameter(format!("{} is out of range", self.name)))
    }

    fn hash<T: std::str::FromStr>(self) -> RpcResult<T> {
        let digits = hex_digits(self.parse()?);
        if digits.len() != 64 {
            let (name, length, text) = (self.name, digits.len(), excerpt(&digits));
            return Err(RpcError::invalid_parameter(format!(
                "{name} must be of length 64 (not {length}, for '{text}')"
            )));
        }
        digits.parse().map_err(|_| self.not_hex(&digits))
    }
}

/// Bitcoin Core's words for a value that is not of the `expected` type.
pub(crate) fn type_mismatch(value: &Value, expected: &str) -> String {
    let found = match value {
        Value::Null => "null",
        Value::Bool(_) => "bool",
        Value::Number(_) => "number",
        Value::String(_) => "string",
        Value::Array(_) => "array",
        Value::Object(_) => "object",
    };
    format!("JSON value of type {found} is not of expected type {expected}")
}

/// The start of a caller's text, short enough for an error.
pub(crate) fn excerpt(text: &str) -> String {
    match text.char_indices().nth(EXCERPT_LENGTH) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.to_owned(),
    }
}

/// Hex as it is pasted or piped: wrapped, padded, or after a byte-order mark.
fn hex_digits(text: &str) -> String {
    text.trim_start_matches('\u{feff}').split_whitespace().collect()
}

/// Whether hex holds digits for more than `max_bytes`. It allocates nothing.
fn encodes_more_than(text: &str, max_bytes: usize) -> bool {
    text.len() > 2 * max_bytes
        && text.bytes().filter(u8::is_ascii_hexdigit).nth(2 * max_bytes).is_some()
}

fn too_long(max_bytes: usize) -> String {
    format!("it is over {max_bytes} bytes long, so no block could hold it")
}

/// Tries the text as it is first, with SIMD: for a block, `hex` takes as long as the coins do.
fn decode_hex(text: &str) -> Result<Vec<u8>, hex::FromHexError> {
    // `const_hex` would skip a leading 0x, which Bitcoin Core refuses.
    let tidy = const_hex::decode(text).ok().filter(|bytes| 2 * bytes.len() == text.len());
    tidy.map_or_else(|| hex::decode(hex_digits(text)), Ok)
}

/// A type that a parameter can be read as.
pub(crate) trait FromArg<'a>: Sized {
    fn from_arg(arg: Arg<'a>) -> RpcResult<Self>;
}

/// A level of detail, given as a number or as a boolean for 0 and 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Verbosity(pub(crate) u8);

macro_rules! from_arg {
    ($($($type:ty),+ => |$arg:ident| $body:expr;)+) => {$($(
        impl<'a> FromArg<'a> for $type {
            fn from_arg($arg: Arg<'a>) -> RpcResult<Self> {
                $body
            }
        }
    )+)+};
}

from_arg! {
    Arg<'a> => |arg| Ok(arg);
    &'a str => |arg| arg.value.as_str().ok_or_else(|| arg.wrong_type("string"));
    String => |arg| arg.parse::<&str>().map(str::to_owned);
    bool => |arg| arg.value.as_bool().ok_or_else(|| arg.wrong_type("bool"));
    f64 => |arg| arg.value.as_f64().ok_or_else(|| arg.wrong_type("number"));
    i32, i64, u16, u32, u64, usize => |arg| arg.integer();
    Height => |arg| arg.integer().map(Height);
    Amount => |arg| arg.fixed_point(8);
    BlockHash, CandidateId, ProposalId, Txid, Wtxid => |arg| arg.hash();
    Hex => |arg| {
        let text = arg.parse()?;
        if encodes_more_than(text, MAX_BLOCK_WEIGHT) {
            let (name, cause) = (arg.name, too_long(MAX_BLOCK_WEIGHT));
            return Err(RpcError::invalid_parameter(format!("Invalid {name}: {cause}")));
        }
        decode_hex(text).map(Hex).map_err(|_| arg.not_hex(text))
    };
    Verbosity => |arg| match arg.value {
        Value::Bool(verbose) => Ok(Verbosity(u8::from(*verbose))),
        _ => Ok(Verbosity(arg.integer::<i64>()?.clamp(0, u8::MAX.into()) as u8)),
    };
}

impl<'a, T: FromArg<'a>> FromArg<'a> for Option<T> {
    fn from_arg(arg: Arg<'a>) -> RpcResult<Self> {
        (!arg.value.is_null()).then(|| arg.parse()).transpose()
    }
}

impl<'a, T: FromArg<'a>> FromArg<'a> for Vec<T> {
    fn from_arg(arg: Arg<'a>) -> RpcResult<Self> {
        let items = arg.value.as_array().ok_or_else(|| arg.wrong_type("array"))?;
        items.iter().map(|value| Arg { value, ..arg }.parse()).collect()
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn read<T: for<'a> FromArg<'a>>(value: Value) -> Result<T, (i32, String)> {
        Arg { name: "x", value: &value }.parse().map_err(|error| (error.code.0, error.message))
    }

    #[test]
    fn hex_may_be_untidy() {
        assert_eq!(read(json!("\u{feff} Ab\r\ncD\u{a0}\n")), Ok(Hex(vec![0xab, 0xcd])));
        assert_eq!(read(json!(format!(" {}\n", "Ab".repeat(32)))), Ok(Txid([0xab; 32])));
    }

    #[test]
    fn bad_values_get_cores_errors() {
        let error = |code, message: &str| (code, message.to_owned());
        assert_eq!(
            read::<Txid>(json!("abc")),
            Err(error(-8, "x must be of length 64 (not 3, for 'abc')"))
        );
        assert_eq!(
            read::<Hex>(json!("abc")),
            Err(error(-8, "x must be hexadecimal string (not 'abc')"))
        );
        assert_eq!(
            read::<Hex>(json!("0xab")),
            Err(error(-8, "x must be hexadecimal string (not '0xab')"))
        );
        assert_eq!(read::<u32>(json!(1.5)), Err(error(-1, "JSON integer out of range")));
        assert_eq!(read::<u32>(json!(-1)), Err(error(-8, "x is out of range")));
        assert_eq!(read::<Amount>(json!(-1)), Err(error(-3, "Amount out of range")));
        assert_eq!(read::<Amount>(json!(1e-9)), Err(error(-3, "Invalid amount")));
    }

    #[test]
    fn verbosity_is_a_number_or_a_boolean() {
        let levels = read(json!([false, true, 2, -1]));
        assert_eq!(levels, Ok([0, 1, 2, 0].map(Verbosity).to_vec()));
    }
}
