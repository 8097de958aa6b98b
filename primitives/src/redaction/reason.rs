//! The reason that an editTx may give, in its second `OP_RETURN` output.
//!
//! This is a convention for display. To consensus a reason is ordinary data, which can be
//! redacted in turn. Anyone can write one, so it must be shown as untrusted text.

use super::{EditList, Pocket, edit};
use crate::{Transaction, script};

/// The most bytes in a reason.
pub const MAX_LEN: usize = 256;

const PREFIX: &[u8] = b"WHY";

/// A reason is longer than [`MAX_LEN`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("a reason can have at most {MAX_LEN} bytes of UTF-8, not {0}")]
pub struct ReasonTooLong(usize);

/// The output script that gives `reason`.
///
/// # Errors
///
/// If `reason` has more than [`MAX_LEN`] bytes.
pub fn to_script(reason: &str) -> Result<Vec<u8>, ReasonTooLong> {
    if reason.len() > MAX_LEN {
        return Err(ReasonTooLong(reason.len()));
    }
    Ok(script::op_return(&[PREFIX, reason.as_bytes()].concat()))
}

/// The reason in `script`, if that is `OP_RETURN` and one push of a reason.
pub fn from_script(script: &[u8]) -> Option<&str> {
    let text = script::op_return_payload(script)?.strip_prefix(PREFIX)?;
    if text.len() > MAX_LEN { None } else { str::from_utf8(text).ok() }
}

/// The reason that `tx` gives and the pocket that holds it, if `tx` is an editTx.
pub fn from_transaction(tx: &Transaction) -> Option<(Pocket, &str)> {
    let mut outputs = edit::data_outputs(tx);
    let ((_, first), (pocket, second)) = (outputs.next()?, outputs.next()?);
    let reason = from_script(second)?;
    EditList::from_script(first).map(|_| (pocket, reason))
}
