//! The minimum fee rate that eviction from a full pool leaves behind.

use super::config::MempoolConfig;
use super::fee_rate::FeeRate;

const HALF_LIFE_SECONDS: f64 = 12.0 * 60.0 * 60.0;

/// The rate that a new transaction must pay, so that an evicted one cannot come straight back.
///
/// Its methods take the pool's memory `usage`, since it decays faster in an emptier pool.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct RollingMinFee {
    sat_per_kvb: f64,
    /// When the decay started. It starts with the first block after an eviction.
    decaying_since: Option<u64>,
}

impl RollingMinFee {
    /// The rate now. It is zero unless the pool was full lately.
    pub(super) fn rate(self, config: &MempoolConfig, usage: usize, now: u64) -> FeeRate {
        match self.decayed(config, usage, now).round() as i64 {
            0 => FeeRate::ZERO,
            rate => FeeRate::from_sat_per_kvb(rate).max(config.incremental_relay_fee),
        }
    }

    /// Starts or continues the decay, after a block.
    pub(super) fn decay(&mut self, config: &MempoolConfig, usage: usize, now: u64) {
        *self = Self { sat_per_kvb: self.decayed(config, usage, now), decaying_since: Some(now) };
    }

    /// Raises the rate above that of a package which is `evicted`.
    pub(super) fn raise(
        &mut self,
        evicted: FeeRate,
        config: &MempoolConfig,
        usage: usize,
        now: u64,
    ) {
        let step = config.incremental_relay_fee.to_sat_per_kvb() as f64;
        let sat_per_kvb = evicted.to_sat_per_kvb() as f64 + step;
        if sat_per_kvb > self.decayed(config, usage, now) {
            *self = Self { sat_per_kvb, decaying_since: None };
        }
    }

    fn decayed(self, config: &MempoolConfig, usage: usize, now: u64) -> f64 {
        let Some(since) = self.decaying_since else { return self.sat_per_kvb };
        let speed = match usage {
            usage if usage < config.max_usage / 4 => 4.0,
            usage if usage < config.max_usage / 2 => 2.0,
            _ => 1.0,
        };
        let halvings = speed * now.saturating_sub(since) as f64 / HALF_LIFE_SECONDS;
        let rate = self.sat_per_kvb / halvings.exp2();
        if rate < config.incremental_relay_fee.to_sat_per_kvb() as f64 / 2.0 { 0.0 } else { rate }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rate_halves_in_12_hours_or_in_6_or_3_below_a_half_or_a_quarter() {
        let config = MempoolConfig { max_usage: 1000, ..MempoolConfig::default() };
        let fee = RollingMinFee { sat_per_kvb: 8000.0, decaying_since: Some(0) };
        for (usage, hours) in [(500, 12), (499, 6), (250, 6), (249, 3)] {
            assert_eq!(fee.rate(&config, usage, hours * 3600).to_sat_per_kvb(), 4000, "{usage}");
        }
    }
}
