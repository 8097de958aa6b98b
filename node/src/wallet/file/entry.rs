//! What one line of `wallet.dat` holds.

use redact_primitives::{Height, OutPoint};
use serde::{Deserialize, Serialize};

use crate::wallet::history::{BlockId, TxSummary, outpoints};
use crate::wallet::keys::{DescriptorRecord, KeyPath};

/// The version of the wallet file that this release writes. It reads every earlier one.
pub const FORMAT_VERSION: u32 = 2;

/// What never changes in a wallet.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct WalletOrigin {
    /// The BIP32 master key, which a blank or watch-only wallet lacks.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) master: Option<String>,
    /// How many unused keys of each of the master key's descriptors are watched.
    pub(crate) lookahead: u32,
    pub(crate) time: u64,
    /// The tip when the wallet was made. Neither it nor an ancestor can pay the master key.
    pub(crate) block: BlockId,
    #[serde(default)]
    pub(crate) blank: bool,
    #[serde(default)]
    pub(crate) watch_only: bool,
}

/// A change to a wallet. Replaying a file's entries in order gives the whole wallet.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct WalletEntry {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) origin: Option<WalletOrigin>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) descriptors: Vec<DescriptorRecord>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) tip: Option<BlockId>,
    /// The heights at which the node had withdrawn a forged body when `tip` was read.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) withdrawn: Vec<Height>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) used: Vec<KeyPath>,
    /// Labels by key, which only version 1 wrote.
    #[serde(skip_serializing)]
    pub(crate) labels: Vec<(KeyPath, String)>,
    /// Labels by the hex of an address's script.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) addresses: Vec<(String, String)>,
    #[serde(with = "outpoints", skip_serializing_if = "Vec::is_empty")]
    pub(crate) locked: Vec<OutPoint>,
    #[serde(with = "outpoints", skip_serializing_if = "Vec::is_empty")]
    pub(crate) unlocked: Vec<OutPoint>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) transactions: Vec<TxSummary>,
}

impl WalletEntry {
    /// Leaves out every key that `is_known` refuses, and tells whether there was any.
    pub(crate) fn drop_unknown_keys(&mut self, is_known: impl Fn(KeyPath) -> bool) -> bool {
        let before = self.used.len() + self.labels.len();
        self.used.retain(|key| is_known(*key));
        self.labels.retain(|(key, _)| is_known(*key));
        let outputs = self.transactions.iter_mut().flat_map(|tx| &mut tx.outputs);
        let dropped = outputs.filter_map(|output| output.key.take_if(|key| !is_known(*key)));
        dropped.count() > 0 || self.used.len() + self.labels.len() < before
    }
}
