//! The stack, whose items never touch the heap.

use std::ops::Deref;

use redact_primitives::Witness;

use crate::ScriptError;
use crate::error::Result;

/// No opcode computes anything longer than a SHA-256.
const MAX_COMPUTED_LEN: usize = 32;

/// A stack item: borrowed from a script or witness, or computed and held in place.
#[derive(Clone, Copy)]
pub(crate) enum Item<'a> {
    Borrowed(&'a [u8]),
    Computed { len: u8, bytes: [u8; MAX_COMPUTED_LEN] },
}

impl Item<'_> {
    /// Copies a hash.
    pub(super) fn from_hash<const N: usize>(hash: [u8; N]) -> Self {
        let mut bytes = [0; MAX_COMPUTED_LEN];
        bytes[..N].copy_from_slice(&hash);
        Self::Computed { len: N as u8, bytes }
    }

    /// Encodes a number: little-endian magnitude, with the sign in the top bit.
    pub(super) fn from_number(number: i64) -> Self {
        if number == 0 {
            return Self::Borrowed(&[]);
        }
        let magnitude = number.unsigned_abs();
        let len = (u64::BITS - magnitude.leading_zeros() + 1).div_ceil(8) as u8;
        let mut bytes = [0; MAX_COMPUTED_LEN];
        bytes[..8].copy_from_slice(&magnitude.to_le_bytes());
        if number < 0 {
            bytes[usize::from(len) - 1] |= 0x80;
        }
        Self::Computed { len, bytes }
    }

    pub(super) fn from_bool(value: bool) -> Self {
        Self::Borrowed(if value { &[1] } else { &[] })
    }

    /// Decodes a number of at most `max_len` bytes. `max_len` must be at most 7, so that it fits.
    pub(super) fn to_number(self, max_len: usize, minimal: bool) -> Result<i64> {
        let padded = matches!(*self, [0 | 0x80] | [.., 0..=0x7f, 0 | 0x80]);
        if self.len() > max_len || minimal && padded {
            return Err(ScriptError::ScriptNum);
        }
        let Some((top, lower)) = self.split_last() else { return Ok(0) };
        let magnitude = lower.iter().rfold(i64::from(top & 0x7f), |n, &b| n << 8 | i64::from(b));
        Ok(if top & 0x80 == 0 { magnitude } else { -magnitude })
    }

    /// Whether the item counts as true, as all do but zero and negative zero of any length.
    pub(super) fn is_true(&self) -> bool {
        self.split_last()
            .is_some_and(|(top, lower)| top & 0x7f != 0 || lower.iter().any(|&byte| byte != 0))
    }
}

impl Deref for Item<'_> {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        match self {
            Self::Borrowed(bytes) => bytes,
            Self::Computed { len, bytes } => &bytes[..usize::from(*len)],
        }
    }
}

/// A script's stack. Depths count from the top, which is at depth 0, and reaching below the
/// bottom fails the script.
#[derive(Clone, Default)]
pub(crate) struct Stack<'a>(Vec<Item<'a>>);

impl<'a> Stack<'a> {
    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    pub(crate) fn top_is_true(&self) -> bool {
        self.0.last().is_some_and(Item::is_true)
    }

    pub(crate) fn pop(&mut self) -> Result<Item<'a>> {
        self.0.pop().ok_or(ScriptError::InvalidStackOperation)
    }

    pub(super) fn push(&mut self, item: Item<'a>) {
        self.0.push(item);
    }

    /// All the items, bottom first.
    pub(super) fn items(&self) -> &[Item<'a>] {
        &self.0
    }

    pub(super) fn peek(&self, depth: usize) -> Result<Item<'a>> {
        Ok(self.0[self.start_of_top(depth + 1)?])
    }

    /// The top `count` items, bottom first.
    pub(super) fn top(&self, count: usize) -> Result<&[Item<'a>]> {
        Ok(&self.0[self.start_of_top(count)?..])
    }

    /// Removes the top `N` items, and gives them bottom first.
    pub(super) fn take<const N: usize>(&mut self) -> Result<[Item<'a>; N]> {
        let start = self.start_of_top(N)?;
        let items = std::array::from_fn(|offset| self.0[start + offset]);
        self.0.truncate(start);
        Ok(items)
    }

    pub(super) fn discard(&mut self, count: usize) -> Result<()> {
        self.0.truncate(self.start_of_top(count)?);
        Ok(())
    }

    /// Pushes copies of the `count` items that lie under the top `above`.
    pub(super) fn copy_up(&mut self, count: usize, above: usize) -> Result<()> {
        let start = self.start_of_top(count + above)?;
        self.0.extend_from_within(start..start + count);
        Ok(())
    }

    /// Moves to the top the `count` items that lie under the top `above`.
    pub(super) fn move_up(&mut self, count: usize, above: usize) -> Result<()> {
        let start = self.start_of_top(count + above)?;
        self.0[start..].rotate_left(count);
        Ok(())
    }

    fn start_of_top(&self, count: usize) -> Result<usize> {
        self.0.len().checked_sub(count).ok_or(ScriptError::InvalidStackOperation)
    }
}

impl<'a> From<&'a Witness> for Stack<'a> {
    fn from(witness: &'a Witness) -> Self {
        Self(witness.iter().map(Item::Borrowed).collect())
    }
}
