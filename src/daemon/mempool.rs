//! The flags that say what the mempool accepts and keeps.

use std::time::Duration;

use anyhow::{Context, Result};
use clap::value_parser;
use redact_node::mempool::{FeeRate, MempoolConfig};
use redact_primitives::Amount;

#[derive(Debug, clap::Args)]
pub(super) struct MempoolFlags {
    /// The least fee, for each target, at which an editTx is relayed
    #[arg(long, value_name = "BTC", default_value = "0.0001", value_parser = btc)]
    redactfee: Amount,
    /// The most bytes in all of a transaction's OP_RETURN scripts together
    #[arg(long, value_name = "N", default_value = "100000")]
    datacarriersize: usize,
    /// Relay transactions with OP_RETURN outputs, editTxs among them
    #[arg(long, default_value = "1")]
    datacarrier: bool,
    /// Relay transactions with bare multisig outputs
    #[arg(long, default_value = "1")]
    permitbaremultisig: bool,
    /// Relay transactions that are valid but not standard
    #[arg(long)]
    acceptnonstdtxn: bool,
    /// Memory for the mempool, at least 5
    #[arg(long, value_name = "MB", default_value = "300", value_parser = value_parser!(u32).range(5..))]
    maxmempool: u32,
    /// How long a transaction may wait
    #[arg(long, value_name = "HOURS", default_value = "336")]
    mempoolexpiry: u32,
    /// Keep the mempool across restarts
    #[arg(long, default_value = "1")]
    persistmempool: bool,
    /// The least fee rate that is relayed [default: 0.000001, or -incrementalrelayfee if higher]
    #[arg(long, value_name = "BTC/KVB", value_parser = rate)]
    minrelaytxfee: Option<FeeRate>,
    /// What a replacement pays on top, and what eviction adds to the minimum
    #[arg(long, value_name = "BTC/KVB", default_value = "0.000001", value_parser = rate)]
    incrementalrelayfee: FeeRate,
    /// An output is dust if it costs more than it holds at this rate
    #[arg(long, value_name = "BTC/KVB", default_value = "0.00003", value_parser = rate)]
    dustrelayfee: FeeRate,
    /// The least fee rate that is mined
    #[arg(long, value_name = "BTC/KVB", default_value = "0.00000001", value_parser = rate)]
    blockmintxfee: FeeRate,
    /// The most unconfirmed ancestors of a transaction, counting itself
    #[arg(long, value_name = "N", default_value = "25")]
    limitancestorcount: usize,
    /// Their greatest size together
    #[arg(long, value_name = "KVB", default_value = "101")]
    limitancestorsize: usize,
    /// The most unconfirmed descendants of a transaction, counting itself
    #[arg(long, value_name = "N", default_value = "25")]
    limitdescendantcount: usize,
    /// Their greatest size together
    #[arg(long, value_name = "KVB", default_value = "101")]
    limitdescendantsize: usize,
}

impl MempoolFlags {
    pub(super) fn config(&self) -> MempoolConfig {
        let mut config = MempoolConfig::default();
        config.redact_fee = self.redactfee;
        config.data_carrier_size = if self.datacarrier { self.datacarriersize } else { 0 };
        config.permit_bare_multisig = self.permitbaremultisig;
        config.require_standard = !self.acceptnonstdtxn;
        config.max_usage = (self.maxmempool as usize).saturating_mul(1_000_000);
        config.expiry = Duration::from_secs(u64::from(self.mempoolexpiry) * 60 * 60);
        config.persist = self.persistmempool;
        config.min_relay_fee =
            self.minrelaytxfee.unwrap_or(config.min_relay_fee.max(self.incrementalrelayfee));
        config.incremental_relay_fee = self.incrementalrelayfee;
        config.dust_relay_fee = self.dustrelayfee;
        config.block_min_fee = self.blockmintxfee;
        config.max_ancestors = self.limitancestorcount;
        config.max_ancestor_vsize = self.limitancestorsize.saturating_mul(1000);
        config.max_descendants = self.limitdescendantcount;
        config.max_descendant_vsize = self.limitdescendantsize.saturating_mul(1000);
        config
    }
}

pub(super) fn btc(text: &str) -> Result<Amount> {
    let amount = redact_rpc::parse_btc(text).filter(|amount| amount.is_money());
    amount.context("expected an amount of BTC, such as 0.0001")
}

fn rate(text: &str) -> Result<FeeRate> {
    Ok(FeeRate::from_sat_per_kvb(btc(text)?.to_sat()))
}

#[cfg(test)]
mod tests {
    use clap::FromArgMatches;

    use super::*;
    use crate::daemon::Flags;
    use crate::settings::Spelling;

    fn config(words: &[&str]) -> MempoolConfig {
        let matches = Spelling::of::<Flags>().command().try_get_matches_from(words).unwrap();
        MempoolFlags::from_arg_matches(&matches).unwrap().config()
    }

    #[test]
    fn the_defaults_in_the_help_are_the_librarys() {
        assert_eq!(config(&[]), MempoolConfig::default());
    }

    #[test]
    fn the_relay_minimum_follows_a_higher_increment_unless_given() {
        let minimum = |words: &[&str]| config(words).min_relay_fee.to_sat_per_kvb();
        assert_eq!(minimum(&["--incrementalrelayfee=0"]), 100);
        assert_eq!(minimum(&["--incrementalrelayfee=0.00001"]), 1000);
        assert_eq!(minimum(&["--incrementalrelayfee=0.00001", "--minrelaytxfee=0"]), 0);
    }
}
