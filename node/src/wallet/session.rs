//! The history, balances and coins of a wallet that is up to date.

use std::path::Path;
use std::sync::Arc;

use parking_lot::{MappedMutexGuard, MutexGuard};
use redact_primitives::{Amount, Height, OutPoint, SealedTx, Txid};

use super::context::WalletContext;
use super::error::WalletError;
use super::file::{PaymentOutbox, WALLET_FILE, WALLETS_FOLDER, WalletEntry};
use super::history::{BlockId, Place, TxSummary, WalletCoin};
use super::keys::KeyPath;
use super::state::WalletState;
use crate::consensus::COINBASE_MATURITY;
use crate::context::NodeContext;

/// A wallet that has caught up with the chain and the mempool. While one is held, other callers
/// of that wallet wait, so two payments never pick the same coin.
pub struct WalletSession<'a> {
    pub(super) context: &'a WalletContext,
    pub(super) state: MappedMutexGuard<'a, WalletState>,
    pub(super) outbox: MutexGuard<'a, PaymentOutbox>,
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

impl WalletSession<'_> {
    /// The block that every answer refers to.
    pub fn tip(&self) -> BlockId {
        self.state.tip
    }

    /// When the wallet or its oldest descriptor was made, in seconds since 1970.
    pub fn birth_time(&self) -> u64 {
        let times = self.state.keychain.descriptors().map(|watched| watched.record.time);
        times.min().unwrap_or(self.state.origin.time)
    }

    /// Whether the wallet was made to hold no private key.
    pub fn is_watch_only(&self) -> bool {
        self.state.origin.watch_only
    }

    /// Whether the wallet was made with no descriptor on request.
    pub fn is_blank(&self) -> bool {
        self.state.origin.blank
    }

    /// The wallet's key that `script` pays, if any.
    pub fn key_of(&self, script: &[u8]) -> Option<KeyPath> {
        self.state.keychain.find(script)
    }

    /// The script that pays one of this wallet's keys.
    pub fn script(&self, key: KeyPath) -> &[u8] {
        self.state.keychain.script(key)
    }

    /// Every transaction, in the order first seen.
    pub fn transactions(&self) -> &[TxSummary] {
        self.state.history.transactions()
    }

    /// One transaction.
    pub fn transaction(&self, txid: &Txid) -> Option<&TxSummary> {
        self.state.history.get(txid)
    }

    /// A transaction as it reads now, if it is in the mempool or the chain.
    ///
    /// # Errors
    ///
    /// Fails if the chain cannot be read.
    pub fn body(&self, txid: &Txid) -> Result<Option<Arc<SealedTx>>, WalletError> {
        match self.node().mempool().transaction(txid) {
            Some(tx) => Ok(Some(tx)),
            None => Ok(self.node().view().transaction(*txid)?.map(|(tx, _)| tx)),
        }
    }

    /// All that `key` was paid with at least `min_depth` confirmations.
    pub fn received(&self, key: KeyPath, min_depth: u32, include_immature: bool) -> Amount {
        let counted = self.transactions().iter().filter(|tx| {
            tx.place != Place::Nowhere
                && self.confirmations(tx) >= min_depth.into()
                && (include_immature || !self.is_immature(tx))
        });
        // Two descriptors can give the same script, so scripts are compared and not keys.
        let is_paid = |paid: KeyPath| self.script(paid) == self.script(key);
        let outputs = counted.flat_map(|tx| &tx.outputs).filter(|out| out.key.is_some_and(is_paid));
        Amount::from_sat(outputs.map(|output| output.value.to_sat()).fold(0, i64::saturating_add))
    }

    /// The wallet's other transactions that spend any input of `tx`.
    pub fn conflicts(&self, tx: &TxSummary) -> Vec<&TxSummary> {
        self.state.history.conflicts(tx).collect()
    }

    /// The transaction that raised the fee of `tx`, if there is one.
    pub fn replacement(&self, tx: &TxSummary) -> Option<&TxSummary> {
        self.state.history.conflicts(tx).find(|rival| rival.replaces == Some(tx.txid))
    }

    /// The value and key of an output that pays the wallet, spent or not.
    pub fn credit(&self, outpoint: &OutPoint) -> Option<(Amount, KeyPath)> {
        self.state.history.credit(outpoint)
    }

    /// How deep `tx` is in the chain. If a rival is there instead, minus how deep that is.
    pub fn confirmations(&self, tx: &TxSummary) -> i64 {
        let depth = |tx: &TxSummary| i64::from(self.depth(tx.place.block().map(|b| b.height)));
        match depth(tx) {
            0 => -self.state.history.conflicts(tx).map(depth).max().unwrap_or(0),
            depth => depth,
        }
    }

    /// Whether `tx` is a coinbase that the wallet does not spend yet.
    pub fn is_immature(&self, tx: &TxSummary) -> bool {
        tx.is_coinbase() && self.confirmations(tx) <= COINBASE_MATURITY.into()
    }

    /// Whether a transaction is in the mempool, and nobody else can replace it.
    pub fn is_trusted_pending(&self, txid: &Txid) -> bool {
        self.state.history.is_trusted(txid)
    }

    /// The confirmations of a coin at `height`.
    pub fn depth(&self, height: Option<Height>) -> u32 {
        height.map_or(0, |height| (self.tip().height.0 + 1).saturating_sub(height.0))
    }

    /// The coins that are mature and not locked.
    pub fn coins(&self) -> impl Iterator<Item = &WalletCoin> {
        self.state.history.coins().iter().filter(|coin| self.is_available(coin))
    }

    /// Whether a coin is confirmed, or made by a transaction that nobody else can replace.
    pub fn is_safe(&self, coin: &WalletCoin) -> bool {
        coin.height.is_some() || self.is_trusted_pending(&coin.outpoint.txid)
    }

    /// What the coins with at least `min_depth` confirmations hold.
    pub fn balances(&self, min_depth: u32) -> Balances {
        let mut balances = Balances::default();
        let coins = self.state.history.coins().iter();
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
        self.state.history.coins().get(outpoint).is_some()
    }

    /// The coins that selection leaves alone.
    pub fn locked(&self) -> impl Iterator<Item = &OutPoint> {
        self.state.locked.keys()
    }

    /// Locks or unlocks a coin until the wallet is unloaded.
    pub fn set_locked(&mut self, outpoint: OutPoint, locked: bool) {
        if locked {
            self.state.locked.entry(outpoint).or_insert(false);
        } else {
            self.state.locked.remove(&outpoint);
        }
    }

    /// Locks coins in the wallet's file, so that the locks outlast a restart.
    ///
    /// # Errors
    ///
    /// Fails if the file cannot be written.
    pub fn lock_for_good(&mut self, coins: &[OutPoint]) -> Result<(), WalletError> {
        self.state.commit(WalletEntry { locked: coins.into(), ..WalletEntry::default() })
    }

    /// Unlocks coins, however they were locked.
    ///
    /// # Errors
    ///
    /// Fails if a lock is in the wallet's file, and that cannot be written.
    pub fn unlock(&mut self, coins: &[OutPoint]) -> Result<(), WalletError> {
        let entry = WalletEntry { unlocked: coins.into(), ..WalletEntry::default() };
        let any_saved = coins.iter().any(|coin| self.state.locked.get(coin) == Some(&true));
        if any_saved { self.state.commit(entry) } else { self.state.apply(entry) }
    }

    /// Writes the whole wallet to the file `path`, or to `wallet.dat` in that folder, for its
    /// owner alone.
    ///
    /// # Errors
    ///
    /// Fails if the file cannot be written, or is among the wallets' own. Since a file may be the
    /// only copy of other keys, none is replaced but an empty one or an earlier backup of this
    /// wallet.
    pub fn back_up(&self, path: &Path) -> Result<(), WalletError> {
        let path = if path.is_dir() { path.join(WALLET_FILE) } else { path.into() };
        let folder =
            std::path::absolute(&path).ok().and_then(|it| it.parent()?.canonicalize().ok());
        let own_folder = self.node().dir().join(WALLETS_FOLDER).canonicalize().ok();
        let is_own = folder.zip(own_folder).is_some_and(|(folder, own)| folder.starts_with(own));
        let is_precious = path.metadata().is_ok_and(|file| {
            !(file.is_file() && (file.len() == 0 || self.state.is_copied_in(&path)))
        });
        if is_own || is_precious {
            return Err(WalletError::BadDestination(path));
        }
        self.state.write_copy(&path)
    }

    pub(super) fn node(&self) -> &NodeContext {
        &self.context.node
    }

    /// Takes what is shown as abandoned out of the outboxes, so that no restart sends it again.
    pub(super) fn prune_outboxes(&mut self) -> Result<(), WalletError> {
        if !self.state.outboxes_are_stale {
            return Ok(());
        }
        let state = &self.state;
        let place = |txid: &Txid| state.history.get(txid).map(|tx| tx.place);
        self.context.edits.forget(|txid| place(txid) == Some(Place::Nowhere))?;
        self.outbox.prune(|txid| match place(txid)? {
            Place::Chain { block, .. } => {
                Some(state.tip.height.0.saturating_sub(block.height.0) + 1)
            }
            Place::Mempool => Some(0),
            Place::Nowhere => None,
        })?;
        self.state.outboxes_are_stale = false;
        Ok(())
    }

    pub(super) fn is_available(&self, coin: &WalletCoin) -> bool {
        self.is_mature(coin) && !self.state.locked.contains_key(&coin.outpoint)
    }

    /// As in Bitcoin Core, the wallet waits one block longer than consensus asks.
    fn is_mature(&self, coin: &WalletCoin) -> bool {
        !coin.is_coinbase || self.depth(coin.height) > COINBASE_MATURITY
    }
}
