//! The operator's say in which transactions are accepted and mined.

use redact_primitives::{Amount, Txid};

use super::handle::Mempool;
use super::rejection::Rejection;
use super::standard;

impl Mempool {
    /// Treats `txid` as if it paid `delta` more, now or when it arrives, until it is mined. Calls
    /// add up, to at most the value of all coins either way.
    ///
    /// # Errors
    ///
    /// Fails if `txid` is in the pool and has a dust output. Such a transaction must be worth
    /// mining only with the child that spends the dust.
    pub fn prioritise(&self, txid: Txid, delta: Amount) -> Result<(), Rejection> {
        let mut pool = self.pool.write();
        if self.config.require_standard
            && let Some(entry) = pool.get(&txid)
            && standard::dust(&entry.tx, self.config.dust_relay_fee).next().is_some()
        {
            return Err(Rejection::non_standard("dust"));
        }
        let before = pool.fee_deltas.get(&txid).map_or(0, |before| before.to_sat());
        let most = Amount::MAX_MONEY.to_sat();
        let sum = before.saturating_add(delta.to_sat()).clamp(-most, most);
        pool.set_fee_delta(txid, Amount::from_sat(sum));
        Ok(())
    }
}
