//! A wallet in memory, and how it is kept in its file.

use std::collections::BTreeMap;
use std::path::Path;

use bitcoin::NetworkKind;
use bitcoin::bip32::Xpriv;
use rand::Rng;
use redact_primitives::{Height, OutPoint};

use super::config::WalletOptions;
use super::error::WalletError;
use super::file::{FORMAT_VERSION, Journal, JournalText, WalletEntry, WalletOrigin};
use super::history::{BlockId, TxHistory};
use super::keys::{AddressType, KeyPath, Keychain};

/// How many unused keys of each chain a wallet watches. It knows all that it handed out itself.
pub(super) const LOOKAHEAD: u32 = 100;
/// The same for a backup, which misses those handed out later. It is Bitcoin Core's figure.
pub(super) const BACKUP_LOOKAHEAD: u32 = 1_000;
/// How many blocks with nothing for the wallet a restart may have to read again.
const UNSAVED_BLOCKS: u32 = 100;
/// How many labels or transactions share a line of a rewritten file, and are lost with it.
const ITEMS_PER_LINE: usize = 16;

pub(super) struct WalletState {
    pub(super) origin: WalletOrigin,
    pub(super) keychain: Keychain,
    pub(super) history: TxHistory,
    /// The labels of addresses, the wallet's own or not, by script.
    pub(super) labels: BTreeMap<Vec<u8>, String>,
    /// The coins that selection leaves alone, each with whether its lock is in the file.
    pub(super) locked: BTreeMap<OutPoint, bool>,
    /// The last block read.
    pub(super) tip: BlockId,
    /// The heights at which the node had withdrawn a forged body when that block was read.
    pub(super) withdrawn: Vec<Height>,
    /// The mempool's sequence number when it was last read.
    pub(super) mempool_sequence: u64,
    /// Whether a transaction may have left the mempool since the outboxes were last pruned.
    pub(super) outboxes_are_stale: bool,
    journal: Journal,
    saved_tip: BlockId,
}

impl WalletState {
    /// A wallet with no entry replayed yet.
    pub(super) fn new(origin: WalletOrigin, journal: Journal) -> Result<Self, WalletError> {
        let mut keychain = Keychain::default();
        if let Some(master) = &origin.master {
            keychain.add_master(
                master,
                origin.time,
                origin.lookahead.clamp(1, BACKUP_LOOKAHEAD),
            )?;
        }
        Ok(Self {
            keychain,
            history: TxHistory::default(),
            labels: BTreeMap::new(),
            locked: BTreeMap::new(),
            tip: origin.block,
            withdrawn: Vec::new(),
            mempool_sequence: 0,
            outboxes_are_stale: true,
            journal,
            saved_tip: origin.block,
            origin,
        })
    }

    /// Writes the file of a new wallet.
    pub(super) fn create(
        path: &Path,
        WalletOptions { blank, watch_only }: WalletOptions,
        block: BlockId,
        time: u64,
    ) -> Result<(), WalletError> {
        let seed: [u8; 32] = rand::rngs::OsRng.r#gen();
        let master =
            Xpriv::new_master(NetworkKind::Test, &seed).map_err(WalletError::derivation)?;
        let master = (!blank && !watch_only).then(|| master.to_string());
        let origin = WalletOrigin { master, lookahead: LOOKAHEAD, time, block, blank, watch_only };
        let keys = WalletEntry { origin: Some(origin), ..WalletEntry::default() };
        Journal::new(path).rewrite(&file_start(&keys))
    }

    /// Makes the change that `entry` describes, in memory.
    pub(super) fn apply(&mut self, entry: WalletEntry) -> Result<(), WalletError> {
        entry.descriptors.into_iter().try_for_each(|record| self.keychain.put(record))?;
        if let Some(tip) = entry.tip {
            (self.tip, self.withdrawn) = (tip, entry.withdrawn);
        }
        let paid = entry.transactions.iter().flat_map(|tx| &tx.outputs).filter_map(|out| out.key);
        paid.chain(entry.used).try_for_each(|key| self.keychain.mark_used(key))?;
        for (key, label) in entry.labels {
            self.keychain.mark_used(key)?;
            self.labels.insert(self.keychain.script(key).into(), label);
        }
        let by_script = |(script, label)| Some((hex::decode::<String>(script).ok()?, label));
        self.labels.extend(entry.addresses.into_iter().filter_map(by_script));
        self.locked.extend(entry.locked.into_iter().map(|outpoint| (outpoint, true)));
        for outpoint in &entry.unlocked {
            self.locked.remove(outpoint);
        }
        entry.transactions.into_iter().for_each(|tx| self.history.put(tx));
        Ok(())
    }

    /// Writes `entry` to the file, and only then makes its change.
    pub(super) fn commit(&mut self, entry: WalletEntry) -> Result<(), WalletError> {
        let mut text = JournalText::default();
        text.push(&entry);
        self.save_with(&text)?;
        self.apply(entry)?;
        self.mark_saved();
        Ok(())
    }

    /// The key that would be handed out next.
    pub(super) fn next_key(&self, kind: AddressType, change: bool) -> Result<KeyPath, WalletError> {
        match self.keychain.next(kind, change) {
            Some(key) => Ok(key),
            None if self.keychain.is_active(kind, change) => Err(WalletError::OutOfKeys),
            None if AddressType::ALL.iter().any(|kind| self.keychain.is_active(*kind, change)) => {
                Err(WalletError::NoDescriptorOfType(kind))
            }
            None => Err(WalletError::NoActiveDescriptor),
        }
    }

    /// Takes `key` for good: it is on disk, with its label, when this returns.
    pub(super) fn hand_out(&mut self, key: KeyPath, label: &str) -> Result<(), WalletError> {
        let labelled = || (hex::encode(self.keychain.script(key)), label.to_owned());
        let addresses = Vec::from_iter((!label.is_empty()).then(labelled));
        self.commit(WalletEntry { used: vec![key], addresses, ..WalletEntry::default() })
    }

    /// Saves what was learnt from the chain and mempool. That can be learnt again, so a failure
    /// fails no call.
    pub(super) fn save_progress(&mut self) {
        let unsaved_blocks = self.tip.height.0.abs_diff(self.saved_tip.height.0);
        let saved = if self.journal.is_bloated() {
            self.rewrite()
        } else if self.history.unsaved().len() > 0 || unsaved_blocks >= UNSAVED_BLOCKS {
            self.save_with(&JournalText::default())
        } else {
            Ok(())
        };
        if let Err(error) = saved {
            tracing::warn!("the wallet's history is not saved: {error}");
        }
    }

    /// Writes the file afresh, with every descriptor in both copies of the keys.
    pub(super) fn rewrite(&mut self) -> Result<(), WalletError> {
        self.journal.rewrite(&self.whole_file(self.origin.clone()))?;
        self.mark_saved();
        Ok(())
    }

    /// Writes the whole wallet to another file.
    pub(super) fn write_copy(&self, path: &Path) -> Result<(), WalletError> {
        let origin = WalletOrigin { lookahead: BACKUP_LOOKAHEAD, ..self.origin.clone() };
        Journal::new(path).rewrite(&self.whole_file(origin))
    }

    pub(super) fn mark_saved(&mut self) {
        self.history.mark_saved();
        self.saved_tip = self.tip;
    }

    /// Saves all that is unsaved, and then `more`.
    fn save_with(&mut self, more: &JournalText) -> Result<(), WalletError> {
        if self.journal.must_be_rewritten() {
            self.rewrite()?;
        }
        let mut text = JournalText::default();
        if self.history.unsaved().len() > 0 || self.tip != self.saved_tip {
            let transactions = self.history.unsaved().cloned().collect();
            text.push(&WalletEntry { transactions, ..self.position() });
        }
        text.extend(more);
        self.journal.append(&text)?;
        self.mark_saved();
        Ok(())
    }

    /// An entry that says how far the wallet has read the chain.
    fn position(&self) -> WalletEntry {
        WalletEntry { tip: Some(self.tip), withdrawn: self.withdrawn.clone(), ..Default::default() }
    }

    fn whole_file(&self, origin: WalletOrigin) -> JournalText {
        let keys = WalletEntry {
            origin: Some(origin),
            descriptors: self.keychain.descriptors().map(|it| it.record.clone()).collect(),
            used: self.keychain.last_used().collect(),
            ..WalletEntry::default()
        };
        let mut text = file_start(&keys);
        let labels = self.labels.iter().map(|(script, label)| (hex::encode(script), label.clone()));
        for addresses in Vec::from_iter(labels).chunks(ITEMS_PER_LINE) {
            text.push(&WalletEntry { addresses: addresses.into(), ..Default::default() });
        }
        for transactions in self.history.transactions().chunks(ITEMS_PER_LINE) {
            text.push(&WalletEntry { transactions: transactions.into(), ..Default::default() });
        }
        let locked = self.locked.iter().filter(|(_, lasts)| **lasts).map(|(at, _)| *at).collect();
        text.push(&WalletEntry { locked, ..self.position() });
        text.end_rewrite();
        text
    }
}

/// The start of a file. The keys are all that the chain cannot give back, so they stand in it
/// twice, on different pages.
fn file_start(keys: &WalletEntry) -> JournalText {
    let mut text = JournalText::with_version(FORMAT_VERSION);
    text.push(keys);
    text.start_new_page();
    text.push(keys);
    text
}
