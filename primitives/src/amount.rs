use std::fmt;

use crate::encoding::{Decode, DecodeError, Encode, Reader, Sink};

const COIN: i64 = 100_000_000;

/// A number of satoshis. It is signed, as on the wire, and may be out of range until
/// [`is_money`](Self::is_money) says otherwise. It displays as BTC with 8 decimals.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Amount(i64);

impl Amount {
    /// Nothing.
    pub const ZERO: Self = Self(0);
    /// One bitcoin.
    pub const ONE_BTC: Self = Self(COIN);
    /// The most that any output or sum may hold.
    pub const MAX_MONEY: Self = Self(21_000_000 * COIN);

    /// The amount of `sat` satoshis.
    pub const fn from_sat(sat: i64) -> Self {
        Self(sat)
    }

    /// The number of satoshis.
    pub const fn to_sat(self) -> i64 {
        self.0
    }

    /// Whether this is between zero and [`MAX_MONEY`](Self::MAX_MONEY).
    pub fn is_money(self) -> bool {
        (Self::ZERO..=Self::MAX_MONEY).contains(&self)
    }

    /// The sum, if both terms and the result are money.
    pub fn checked_add(self, other: Self) -> Option<Self> {
        (self.is_money() && other.is_money())
            .then(|| Self(self.0 + other.0))
            .filter(|sum| sum.is_money())
    }

    /// The difference, if both terms and the result are money.
    pub fn checked_sub(self, other: Self) -> Option<Self> {
        (self.is_money() && other.is_money() && self >= other).then(|| Self(self.0 - other.0))
    }

    /// The total, if every term and the result are money.
    pub fn checked_sum(amounts: impl IntoIterator<Item = Self>) -> Option<Self> {
        amounts.into_iter().try_fold(Self::ZERO, Self::checked_add)
    }
}

impl fmt::Display for Amount {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sign = if self.0 < 0 { "-" } else { "" };
        write!(f, "{sign}{}.{:08}", (self.0 / COIN).abs(), (self.0 % COIN).abs())
    }
}

impl Encode for Amount {
    fn encode(&self, sink: &mut impl Sink) {
        self.0.encode(sink);
    }
}

impl Decode for Amount {
    const MIN_SIZE: usize = 8;

    fn decode(reader: &mut Reader<'_>) -> Result<Self, DecodeError> {
        reader.read().map(Self)
    }
}
