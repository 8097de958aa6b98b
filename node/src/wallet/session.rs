//! What can be asked of a wallet that is up to date.

use std::path::Path;
use std::sync::Arc;

use foldhash::HashSet;
use parking_lot::{MappedMutexGuard, MutexGuard};
use redact_primitives::{Amount, Height, OutPoint, SealedTx, Txid};

use super::directory::{WALLET_FILE, is_wallet_path};
use super::outbox::Outbox;
use super::state::State;
use super::{
    AddressType, BlockId, ChainInfo, KeyInfo, KeyPath, MAX_TEXT_LEN, Place, SigningKeys, TxSummary,
    WalletCoin, WalletError,
};
use crate::Node;
use crate::consensus::COINBASE_MATURITY;

/// A wallet that has caught up with the chain and the mempool. While one is held, other callers
/// of that wallet wait, so two payments never pick the same coin.
pub struct Session<'a> {
    pub(super) node: &'a Node,
    pub(super) state: MappedMutexGuard<'a, State>,
    pub(super) outbox: MutexGuard<'a, Outbox>,
    /// The transactions in the mempool that only this wallet can replace.
    pub(super) trusted: HashSet<Txid>,
}

/// What a wallet holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Balances {
    /// Confirmed coins, and those that the wallet paid itself.
    pub trusted: Amount,
    /// Unconfirmed coins from others.
    pub untrusted_pending: Amount,
    /// Coinbases that cannot be spent yet.
    pub immature: Amount,
}

impl Session<'_> {
    /// The block that every answer refers to.
    pub fn tip(&self) -> BlockId {
        self.state.tip
    }

    /// When the keys were made, in seconds since 1970.
    pub fn birth_time(&self) -> u64 {
        self.state.origin.time
    }

    /// Hands out the script of a fresh key. The key is on disk when this returns.
    pub fn new_script(
        &mut self,
        kind: AddressType,
        change: bool,
        label: &str,
    ) -> Result<Vec<u8>, WalletError> {
        if label.len() > MAX_TEXT_LEN {
            return Err(WalletError::TextTooLong);
        }
        let key = self.state.keychain.next(kind, change)?;
        self.state.hand_out(key, label)?;
        Ok(self.script(key).into())
    }

    /// The wallet's key that `script` pays, if any.
    pub fn key_of(&self, script: &[u8]) -> Option<KeyPath> {
        self.state.keychain.find(script)
    }

    /// The script that pays one of this wallet's keys.
    pub fn script(&self, key: KeyPath) -> &[u8] {
        self.state.keychain.script(key)
    }

    /// What is public about one of this wallet's keys.
    pub fn key_info(&self, key: KeyPath) -> Result<KeyInfo, WalletError> {
        self.state.keychain.key_info(key)
    }

    /// The label of a receiving key, which may be empty. A change key has none.
    pub fn label(&self, key: KeyPath) -> Option<&str> {
        (!key.change).then(|| self.state.labels.get(&key).map_or("", String::as_str))
    }

    /// The chains of keys, with the master private key in their descriptors if `private`.
    pub fn chains(&self, private: bool) -> Result<Vec<ChainInfo>, WalletError> {
        self.state.keychain.chains(private)
    }

    /// The wallet's keys for any of `scripts`.
    pub fn signing_keys<'s>(
        &self,
        scripts: impl IntoIterator<Item = &'s [u8]>,
    ) -> Result<SigningKeys, WalletError> {
        let mut keys = SigningKeys::default();
        for path in scripts.into_iter().filter_map(|s| self.key_of(s)).collect::<HashSet<_>>() {
            keys.add_key(self.state.keychain.private_key(path)?);
        }
        Ok(keys)
    }

    /// Every transaction, in the order first seen.
    pub fn transactions(&self) -> &[TxSummary] {
        self.state.ledger.transactions()
    }

    /// One transaction.
    pub fn transaction(&self, txid: &Txid) -> Option<&TxSummary> {
        self.state.ledger.get(txid)
    }

    /// A transaction as it reads now, if it is in the mempool or the chain.
    pub fn body(&self, txid: &Txid) -> Result<Option<Arc<SealedTx>>, WalletError> {
        match self.node.mempool().transaction(txid) {
            Some(tx) => Ok(Some(tx)),
            None => Ok(self.node.view().transaction(*txid)?.map(|(tx, _)| tx)),
        }
    }

    /// All that `key` was paid with at least `min_depth` confirmations.
    pub fn received(&self, key: KeyPath, min_depth: u32, include_immature: bool) -> Amount {
        let counted = self.transactions().iter().filter(|tx| {
            tx.place != Place::Nowhere
                && self.confirmations(tx) >= min_depth.into()
                && (include_immature || !self.is_immature(tx))
        });
        let outputs = counted.flat_map(|tx| &tx.outputs).filter(|output| output.key == Some(key));
        Amount::from_sat(outputs.map(|output| output.value.to_sat()).fold(0, i64::saturating_add))
    }

    /// The wallet's other transactions that spend any input of `tx`.
    pub fn conflicts(&self, tx: &TxSummary) -> Vec<&TxSummary> {
        self.state.ledger.conflicts(tx).collect()
    }

    /// How deep `tx` is in the chain. If a rival is there instead, minus how deep that is.
    pub fn confirmations(&self, tx: &TxSummary) -> i64 {
        let depth = |tx: &TxSummary| i64::from(self.depth(tx.place.block().map(|b| b.height)));
        match depth(tx) {
            0 => -self.state.ledger.conflicts(tx).map(depth).max().unwrap_or(0),
            depth => depth,
        }
    }

    /// Whether `tx` is a coinbase that the wallet does not spend yet.
    pub fn is_immature(&self, tx: &TxSummary) -> bool {
        tx.is_coinbase() && self.confirmations(tx) <= COINBASE_MATURITY.into()
    }

    /// Whether a transaction is in the mempool, and nobody else can replace it.
    pub fn is_trusted_pending(&self, txid: &Txid) -> bool {
        self.trusted.contains(txid)
    }

    /// The confirmations of a coin at `height`.
    pub fn depth(&self, height: Option<Height>) -> u32 {
        height.map_or(0, |height| (self.tip().height.0 + 1).saturating_sub(height.0))
    }

    /// The coins that are mature and not locked.
    pub fn coins(&self) -> impl Iterator<Item = &WalletCoin> {
        let coins = self.state.ledger.coins().values();
        coins.filter(|coin| self.is_mature(coin) && !self.state.locked.contains(&coin.outpoint))
    }

    /// Whether a coin is confirmed, or made by a transaction that nobody else can replace.
    pub fn is_safe(&self, coin: &WalletCoin) -> bool {
        coin.height.is_some() || self.is_trusted_pending(&coin.outpoint.txid)
    }

    /// What the coins with at least `min_depth` confirmations hold.
    pub fn balances(&self, min_depth: u32) -> Balances {
        let mut balances = Balances::default();
        let coins = self.state.ledger.coins().values();
        for coin in coins.filter(|coin| self.depth(coin.height) >= min_depth) {
            let sum = match (self.is_mature(coin), self.is_safe(coin)) {
                (false, _) => &mut balances.immature,
                (true, true) => &mut balances.trusted,
                (true, false) => &mut balances.untrusted_pending,
            };
            *sum = Amount::from_sat(sum.to_sat() + coin.value.to_sat());
        }
        balances
    }

    /// Whether `outpoint` is a coin of the wallet, mature or not.
    pub fn is_unspent(&self, outpoint: &OutPoint) -> bool {
        self.state.ledger.coins().contains_key(outpoint)
    }

    /// The coins that selection leaves alone, until the wallet is unloaded.
    pub fn locked(&self) -> impl Iterator<Item = &OutPoint> {
        self.state.locked.iter()
    }

    /// Locks or unlocks a coin.
    pub fn set_locked(&mut self, outpoint: OutPoint, locked: bool) {
        if locked {
            self.state.locked.insert(outpoint);
        } else {
            self.state.locked.remove(&outpoint);
        }
    }

    /// Writes the whole wallet to the file `path`, or to `wallet.dat` in that folder, for its
    /// owner alone. It replaces no file but an empty one or an earlier backup of this wallet.
    pub fn back_up(&self, path: &Path) -> Result<(), WalletError> {
        let path = if path.is_dir() { path.join(WALLET_FILE) } else { path.into() };
        if is_wallet_path(&path, self.node) {
            return Err(WalletError::BadDestination(path));
        }
        self.state.back_up(&path)
    }

    /// As in Bitcoin Core, the wallet waits one block longer than consensus asks.
    fn is_mature(&self, coin: &WalletCoin) -> bool {
        !coin.is_coinbase || self.depth(coin.height) > COINBASE_MATURITY
    }
}
