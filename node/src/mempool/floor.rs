//! The size cap, expiry, and the rolling minimum fee that eviction leaves behind.

use super::{FeeRate, MempoolConfig, Pool};

const HALF_LIFE_SECONDS: f64 = 12.0 * 60.0 * 60.0;

/// The rate that a newcomer must beat, so that what was evicted cannot come straight back.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Floor {
    sat_per_kvb: f64,
    /// It holds until a block has made room.
    decaying_since: Option<u64>,
}

impl Pool {
    /// The rolling minimum; zero unless the pool was full lately.
    pub(super) fn floor_rate(&self, config: &MempoolConfig, now: u64) -> FeeRate {
        match self.decayed_floor(config, now).round() as i64 {
            0 => FeeRate::ZERO,
            rate => FeeRate::from_sat_per_kvb(rate).max(config.incremental_relay_fee),
        }
    }

    /// Starts or continues the decay, after a block.
    pub(super) fn relax_floor(&mut self, config: &MempoolConfig, now: u64) {
        let sat_per_kvb = self.decayed_floor(config, now);
        self.floor = Floor { sat_per_kvb, decaying_since: Some(now) };
    }

    fn decayed_floor(&self, config: &MempoolConfig, now: u64) -> f64 {
        let Some(since) = self.floor.decaying_since else { return self.floor.sat_per_kvb };
        let speed = match self.usage() {
            usage if usage < config.max_usage / 4 => 4.0,
            usage if usage < config.max_usage / 2 => 2.0,
            _ => 1.0,
        };
        let halvings = speed * now.saturating_sub(since) as f64 / HALF_LIFE_SECONDS;
        let rate = self.floor.sat_per_kvb / halvings.exp2();
        if rate < config.incremental_relay_fee.to_sat_per_kvb() as f64 / 2.0 { 0.0 } else { rate }
    }

    /// Drops what has waited too long, then the cheapest packages until the rest fits.
    pub(super) fn trim(&mut self, config: &MempoolConfig, now: u64) {
        let cutoff = now.saturating_sub(config.expiry.as_secs());
        while let Some(expired) = self.oldest().filter(|entry| entry.time < cutoff) {
            self.remove_with_descendants(&[expired.txid()]);
        }
        while self.usage() > config.max_usage
            && let Some(cheapest) = self.cheapest()
        {
            let txid = cheapest.txid();
            let rate = cheapest.descendants.fee_rate().to_sat_per_kvb() as f64
                + config.incremental_relay_fee.to_sat_per_kvb() as f64;
            if rate > self.decayed_floor(config, now) {
                self.floor = Floor { sat_per_kvb: rate, decaying_since: None };
            }
            self.remove_with_descendants(&[txid]);
        }
    }
}
