//! The limits on the pool's size and on the age of its entries.

use super::Pool;
use crate::mempool::config::MempoolConfig;
use crate::mempool::fee_rate::FeeRate;

impl Pool {
    /// The least rate that gets in because of past evictions. It is zero unless the pool was
    /// full lately.
    pub(in crate::mempool) fn rolling_fee_rate(&self, config: &MempoolConfig, now: u64) -> FeeRate {
        self.rolling_fee.rate(config, self.usage, now)
    }

    /// Lets that rate decay, after a block.
    pub(in crate::mempool) fn start_fee_decay(&mut self, config: &MempoolConfig, now: u64) {
        self.rolling_fee.decay(config, self.usage, now);
    }

    /// Drops what has waited too long, and then the cheapest packages until the rest fits.
    pub(in crate::mempool) fn trim(&mut self, config: &MempoolConfig, now: u64) {
        let cutoff = now.saturating_sub(config.expiry.as_secs());
        while let Some(expired) = self.oldest().filter(|entry| entry.time < cutoff) {
            self.remove_with_descendants(&[expired.txid()]);
        }
        while self.usage > config.max_usage
            && let Some(cheapest) = self.cheapest()
        {
            let (txid, rate) = (cheapest.txid(), cheapest.descendants.fee_rate());
            self.rolling_fee.raise(rate, config, self.usage, now);
            self.remove_with_descendants(&[txid]);
        }
    }
}
