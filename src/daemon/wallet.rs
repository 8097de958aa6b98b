//! The flags that say which wallets are loaded, and how they pay.

use anyhow::{Context, Result};
use redact_node::wallet::{AddressType, WalletConfig};
use redact_primitives::Amount;

use super::mempool::btc;

/// What `-nowallet` gives `-wallet` as its value.
const NO_WALLET: &str = "0";

#[derive(Debug, clap::Args)]
pub(super) struct WalletFlags {
    /// Load this wallet, and have no default one; may be repeated. -nowallet loads none
    #[arg(long, value_name = "NAME")]
    wallet: Vec<String>,
    /// Run without wallets and their methods
    #[arg(long)]
    disablewallet: bool,
    /// The type of a fresh address: legacy, p2sh-segwit, bech32 or bech32m
    #[arg(long, value_name = "TYPE", default_value = "bech32", value_parser = address_type)]
    addresstype: AddressType,
    /// The type of a fresh change address [default: bech32, or legacy with -addresstype=legacy]
    #[arg(long, value_name = "TYPE", value_parser = address_type)]
    changetype: Option<AddressType>,
    /// The highest fee that a wallet pays, unless -redactfee asks for more
    #[arg(long, value_name = "BTC", default_value = "0.1", value_parser = btc)]
    maxtxfee: Amount,
}

impl WalletFlags {
    pub(super) fn config(&self) -> WalletConfig {
        // As in Bitcoin Core, `-nowallet` cancels the names before it and `load_on_startup` too.
        let cancelled = self.wallet.iter().rposition(|name| name == NO_WALLET);
        let mut config = WalletConfig::default();
        config.enabled = !self.disablewallet;
        config.default_wallet = self.wallet.is_empty();
        config.autoload = cancelled.is_none();
        config.load = self.wallet[cancelled.map_or(0, |position| position + 1)..].to_vec();
        config.address_type = self.addresstype;
        config.change_type = self.changetype;
        config.max_fee = self.maxtxfee;
        config
    }
}

fn address_type(text: &str) -> Result<AddressType> {
    let kind = serde_json::from_value(text.into()).ok();
    kind.context("expected legacy, p2sh-segwit, bech32 or bech32m")
}
