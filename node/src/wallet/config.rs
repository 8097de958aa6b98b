//! The operator's choices for all of a node's wallets.

use redact_primitives::Amount;

use super::keys::AddressType;

/// How to run a node's wallets.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct WalletConfig {
    /// Whether wallets can be used at all.
    pub enabled: bool,
    /// Whether the wallet with the empty name is there without being made or loaded.
    pub default_wallet: bool,
    /// Whether the wallets that were marked with `load_on_startup` are loaded.
    pub autoload: bool,
    /// The names of further wallets to load at the start.
    pub load: Vec<String>,
    /// The type of a fresh receiving address.
    pub address_type: AddressType,
    /// The type of a fresh change address. By default it is bech32, or legacy if receiving
    /// addresses are, or else any type for which the wallet has a descriptor.
    pub change_type: Option<AddressType>,
    /// A higher fee is taken for a mistake, unless an editTx needs it.
    pub max_fee: Amount,
}

impl Default for WalletConfig {
    fn default() -> Self {
        Self {
            enabled: true,
            default_wallet: true,
            autoload: true,
            load: Vec::new(),
            address_type: AddressType::default(),
            change_type: None,
            max_fee: Amount::from_sat(10_000_000),
        }
    }
}

/// What a new wallet starts with. By default that is a fresh master key.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct WalletOptions {
    /// Whether it starts with no descriptor.
    pub blank: bool,
    /// Whether it never holds a private key, and so starts with no descriptor either.
    pub watch_only: bool,
}
