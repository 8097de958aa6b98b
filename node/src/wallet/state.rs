//! A wallet in memory, and how it is kept in its file.

use std::collections::BTreeSet;
use std::path::Path;

use bitcoin::NetworkKind;
use bitcoin::bip32::Xpriv;
use foldhash::HashMap;
use rand::Rng;
use redact_primitives::OutPoint;
use serde::{Deserialize, Serialize};

use super::journal::Journal;
use super::keychain::Keychain;
use super::ledger::Ledger;
use super::summary::{BlockId, TxSummary};
use super::{KeyPath, WalletError};

/// How many unused keys of each chain a wallet watches. It knows all that it handed out itself.
const LOOKAHEAD: u32 = 100;
/// The same for a backup, which misses those handed out later. It is Bitcoin Core's figure.
const BACKUP_LOOKAHEAD: u32 = 1_000;
/// How many blocks with nothing for the wallet a restart may have to read again.
const UNSAVED_BLOCKS: u32 = 100;

/// What never changes in a wallet.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Origin {
    master: String,
    lookahead: u32,
    pub(super) time: u64,
    /// The tip when the keys were made. Neither it nor an ancestor can pay them.
    pub(super) block: BlockId,
}

/// One line of the file: all that changed since the line before.
#[derive(Serialize, Deserialize)]
struct Entry {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    origin: Option<Origin>,
    tip: BlockId,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    used: Vec<KeyPath>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    labels: Vec<(KeyPath, String)>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    transactions: Vec<TxSummary>,
}

pub(super) struct State {
    pub(super) origin: Origin,
    pub(super) keychain: Keychain,
    pub(super) ledger: Ledger,
    pub(super) labels: HashMap<KeyPath, String>,
    /// The last block read.
    pub(super) tip: BlockId,
    /// The mempool's sequence number when it was last read.
    pub(super) mempool_sequence: u64,
    /// Coins that selection leaves alone, until the wallet is unloaded.
    pub(super) locked: BTreeSet<OutPoint>,
    journal: Journal,
    saved_tip: BlockId,
}

impl State {
    /// Makes the file of a wallet with fresh keys.
    pub(super) fn create(path: &Path, tip: BlockId, time: u64) -> Result<(), WalletError> {
        let seed: [u8; 32] = rand::rngs::OsRng.r#gen();
        let master =
            Xpriv::new_master(NetworkKind::Test, &seed).map_err(WalletError::derivation)?;
        let origin = Origin { master: master.to_string(), lookahead: LOOKAHEAD, time, block: tip };
        Journal::create(path, &Entry { origin: Some(origin), ..Entry::at(tip) }).map(drop)
    }

    pub(super) fn open(path: &Path) -> Result<Self, WalletError> {
        let (journal, mut entries) = Journal::open::<Entry>(path)?;
        let corrupt = || WalletError::Corrupt { path: path.into(), line: 2 };
        let origin = entries.first_mut().and_then(|entry| entry.origin.take());
        let origin = origin.ok_or_else(corrupt)?;
        let master = origin.master.parse().map_err(|_| corrupt())?;
        let mut state = Self {
            keychain: Keychain::new(master, origin.lookahead.clamp(1, BACKUP_LOOKAHEAD))?,
            ledger: Ledger::default(),
            labels: HashMap::default(),
            tip: origin.block,
            mempool_sequence: 0,
            locked: BTreeSet::new(),
            journal,
            saved_tip: origin.block,
            origin,
        };
        entries.into_iter().try_for_each(|entry| state.replay(entry))?;
        state.mark_saved();
        Ok(state)
    }

    fn replay(&mut self, entry: Entry) -> Result<(), WalletError> {
        self.tip = entry.tip;
        self.labels.extend(entry.labels);
        entry.used.into_iter().try_for_each(|key| self.keychain.mark_used(key))?;
        for tx in entry.transactions {
            let mut keys = tx.outputs.iter().filter_map(|output| output.key);
            keys.try_for_each(|key| self.keychain.mark_used(key))?;
            self.ledger.put(tx);
        }
        Ok(())
    }

    /// Takes `key` for good: it is on disk, with its label, when this returns.
    pub(super) fn hand_out(&mut self, key: KeyPath, label: &str) -> Result<(), WalletError> {
        let labels = Vec::from_iter((!label.is_empty()).then(|| (key, label.to_owned())));
        self.journal.append(&Entry {
            used: vec![key],
            labels: labels.clone(),
            ..self.changes()
        })?;
        self.mark_saved();
        self.labels.extend(labels);
        self.keychain.mark_used(key)
    }

    /// Saves what was learnt from the chain and mempool. That can be learnt again, so a failure
    /// fails no call: above all, a payment that went out must not be reported as failed.
    pub(super) fn save_progress(&mut self) {
        let unsaved_blocks = self.tip.height.0.abs_diff(self.saved_tip.height.0);
        if self.ledger.unsaved().len() == 0 && unsaved_blocks < UNSAVED_BLOCKS {
            return;
        }
        if let Err(error) = self.save() {
            tracing::warn!("the wallet's history is not saved: {error}");
        }
    }

    fn save(&mut self) -> Result<(), WalletError> {
        self.journal.append(&self.changes())?;
        self.mark_saved();
        if self.journal.is_bloated() {
            self.journal =
                Journal::create(self.journal.path(), &self.snapshot(self.origin.clone()))?;
        }
        Ok(())
    }

    /// Writes the whole wallet to `path`. Since that may be the only copy of other keys, it
    /// replaces no file but an empty one or an earlier backup of this wallet.
    pub(super) fn back_up(&self, path: &Path) -> Result<(), WalletError> {
        let holds_these_keys = || {
            let first = Journal::open::<Entry>(path).ok()?.1.into_iter().next()?;
            (first.origin?.master == self.origin.master).then_some(())
        };
        if let Ok(file) = path.metadata()
            && !(file.is_file() && (file.len() == 0 || holds_these_keys().is_some()))
        {
            return Err(WalletError::BadDestination(path.into()));
        }
        let origin = Origin { lookahead: BACKUP_LOOKAHEAD, ..self.origin.clone() };
        Journal::create(path, &self.snapshot(origin)).map(drop)
    }

    fn mark_saved(&mut self) {
        self.ledger.mark_saved();
        self.saved_tip = self.tip;
    }

    fn changes(&self) -> Entry {
        Entry { transactions: self.ledger.unsaved().cloned().collect(), ..Entry::at(self.tip) }
    }

    fn snapshot(&self, origin: Origin) -> Entry {
        Entry {
            origin: Some(origin),
            tip: self.tip,
            used: self.keychain.last_used().collect(),
            labels: self.labels.iter().map(|(key, label)| (*key, label.clone())).collect(),
            transactions: self.ledger.transactions().to_vec(),
        }
    }
}

impl Entry {
    fn at(tip: BlockId) -> Self {
        Self { origin: None, tip, used: Vec::new(), labels: Vec::new(), transactions: Vec::new() }
    }
}
