use std::fmt;

use redact_primitives::Amount;

/// Satoshis per 1,000 virtual bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct FeeRate(i64);

impl FeeRate {
    /// No fee.
    pub const ZERO: Self = Self(0);

    /// The rate of `sat` per 1,000 virtual bytes.
    pub const fn from_sat_per_kvb(sat: i64) -> Self {
        Self(sat)
    }

    /// The satoshis per 1,000 virtual bytes.
    pub const fn to_sat_per_kvb(self) -> i64 {
        self.0
    }

    /// The fee of 1,000 virtual bytes.
    pub const fn per_kvb(self) -> Amount {
        Amount::from_sat(self.0)
    }

    /// What `fee` comes to over `vsize`, rounded down.
    pub fn of(fee: Amount, vsize: usize) -> Self {
        Self(fee.to_sat().saturating_mul(1000) / vsize.max(1) as i64)
    }

    /// The fee of `vsize` virtual bytes, rounded up.
    pub fn fee(self, vsize: usize) -> Amount {
        Amount::from_sat(self.0.saturating_mul(vsize as i64).saturating_add(999) / 1000)
    }
}

impl fmt::Display for FeeRate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} BTC/kvB", self.per_kvb())
    }
}
