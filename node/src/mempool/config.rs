use std::time::Duration;

use redact_primitives::Amount;

use super::fee_rate::FeeRate;

/// What the mempool accepts and keeps. The defaults are Bitcoin Core 30's.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct MempoolConfig {
    /// The most memory to use, in bytes.
    pub max_usage: usize,
    /// How long a transaction may wait.
    pub expiry: Duration,
    /// The least that a transaction must pay.
    pub min_relay_fee: FeeRate,
    /// What a replacement pays on top, and the step by which eviction raises the minimum.
    pub incremental_relay_fee: FeeRate,
    /// The rate at which an output that costs more to spend than it holds is dust.
    pub dust_relay_fee: FeeRate,
    /// The least that a transaction must pay, with its ancestors, to be mined.
    pub block_min_fee: FeeRate,
    /// The least fee of an editTx.
    pub redact_fee: Amount,
    /// The most bytes in all of a transaction's `OP_RETURN` scripts together.
    pub data_carrier_size: usize,
    /// Whether an output may be a bare multisig script.
    pub permit_bare_multisig: bool,
    /// Whether to refuse transactions that are valid but not standard.
    pub require_standard: bool,
    /// The most transactions in the pool that one may depend on, counting itself.
    pub max_ancestors: usize,
    /// Their greatest virtual size together.
    pub max_ancestor_vsize: usize,
    /// The most transactions in the pool that may depend on one, counting itself.
    pub max_descendants: usize,
    /// Their greatest virtual size together.
    pub max_descendant_vsize: usize,
    /// Whether to keep the pool across restarts.
    pub persist: bool,
    /// Whether opening the node leaves the saved pool untouched, until
    /// [`Mempool::load_saved`](super::Mempool::load_saved) is called. A program that may still
    /// refuse to start sets this.
    pub defer_load: bool,
}

impl Default for MempoolConfig {
    fn default() -> Self {
        Self {
            max_usage: 300_000_000,
            expiry: Duration::from_secs(336 * 60 * 60),
            min_relay_fee: FeeRate::from_sat_per_kvb(100),
            incremental_relay_fee: FeeRate::from_sat_per_kvb(100),
            dust_relay_fee: FeeRate::from_sat_per_kvb(3000),
            block_min_fee: FeeRate::from_sat_per_kvb(1),
            redact_fee: Amount::from_sat(10_000),
            data_carrier_size: 100_000,
            permit_bare_multisig: true,
            require_standard: true,
            max_ancestors: 25,
            max_ancestor_vsize: 101_000,
            max_descendants: 25,
            max_descendant_vsize: 101_000,
            persist: true,
            defer_load: false,
        }
    }
}
