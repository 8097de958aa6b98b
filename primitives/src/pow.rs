use std::fmt;
use std::ops::Add;

use ethnum::U256;

use crate::BlockHash;

/// The number that a block's hash must not exceed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Target(U256);

impl Target {
    /// Expands a header's `bits`, unless they are negative, zero or overflow.
    pub fn from_compact(bits: u32) -> Option<Self> {
        let (size, mantissa) = (bits >> 24, U256::from(bits & 0x007f_ffff));
        let value = match size.checked_sub(3) {
            None => mantissa >> (8 * (3 - size)),
            Some(bytes) if 8 * bytes <= mantissa.leading_zeros() => {
                mantissa.checked_shl(8 * bytes)?
            }
            Some(_) => return None,
        };
        (value != 0 && bits & 0x0080_0000 == 0).then_some(Self(value))
    }

    /// Rounds down to the form of a header's `bits`.
    pub fn to_compact(self) -> u32 {
        // One bit more than the value needs, because the mantissa's top bit is its sign.
        let size = (256 - self.0.leading_zeros() + 1).div_ceil(8);
        let mantissa = match size.checked_sub(3) {
            Some(bytes) => self.0 >> (8 * bytes),
            None => self.0 << (8 * (3 - size)),
        };
        size << 24 | mantissa.as_u32()
    }

    /// Whether `hash` is at or below this target.
    pub fn is_met_by(self, hash: BlockHash) -> bool {
        U256::from_le_bytes(hash.0) <= self.0
    }

    /// This target times `numerator / denominator`, saturating.
    pub fn scaled(self, numerator: u32, denominator: u32) -> Self {
        let product = self.0.checked_mul(numerator.into());
        Self(product.and_then(|p| p.checked_div(denominator.into())).unwrap_or(U256::MAX))
    }

    /// The expected number of hashes to meet it: 2²⁵⁶ / (target + 1).
    pub fn work(self) -> Work {
        Work((!self.0 / self.0.saturating_add(U256::ONE)).saturating_add(U256::ONE))
    }
}

/// 64 hexadecimal digits.
impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:064x}", self.0)
    }
}

/// An expected number of hashes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Work(U256);

impl Work {
    /// The nearest float.
    pub fn to_f64(self) -> f64 {
        self.0.as_f64()
    }

    /// The difference, or zero if `other` is more.
    pub fn saturating_sub(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }
}

impl Add for Work {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}

/// 64 hexadecimal digits.
impl fmt::Display for Work {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:064x}", self.0)
    }
}
