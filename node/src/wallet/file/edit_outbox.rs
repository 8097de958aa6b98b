//! The editTxs that the node's wallets have sent, kept so that they outlive a crash.
//!
//! An editTx and its reason can themselves be redacted. So they are in no wallet's file, but each
//! in a file of its own. This follows the chain whether or not a wallet is loaded, and deletes the
//! file before the first block at which a vote on its contents could end.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use parking_lot::Mutex;
use redact_primitives::{Block, Decode, Encode, Height, OutPoint, SealedTx, Txid};
use redact_storage::StorageError;

use super::disk::{create_folder, remove_file, sync_folder};
use super::outbox::KEPT_DEPTH;
use crate::chain::{ChainObserver, ChainView};
use crate::context::NodeContext;
use crate::wallet::error::WalletError;

const FOLDER: &str = "sent-edits";

pub(crate) struct EditOutbox {
    folder: PathBuf,
    /// A file is deleted when its transaction has this many confirmations.
    kept_depth: u32,
    edits: Mutex<HashMap<Txid, KeptEdit>>,
}

struct KeptEdit {
    inputs: Vec<OutPoint>,
    /// The height of the active block that spends one of those. That block holds the editTx, or
    /// else a replacement, which may have the same reason.
    spent_at: Option<Height>,
    /// Whether the file must go, however recent that block is.
    is_due: bool,
}

impl KeptEdit {
    fn new(tx: &SealedTx) -> Self {
        let inputs = tx.inputs.iter().map(|input| input.prevout).collect();
        Self { inputs, spent_at: None, is_due: false }
    }

    /// Finds out what the chain did while the node was not following it for this editTx.
    fn locate(&mut self, txid: Txid, view: &ChainView) -> Result<(), StorageError> {
        self.is_due |= view.has_redacted(txid)?;
        if let Some((tx, location)) = view.transaction(txid)? {
            (self.spent_at, self.is_due) = (Some(location.height), self.is_due || tx.is_redacted());
            return Ok(());
        }
        for input in &self.inputs {
            self.is_due |= view.locate(input.txid)?.is_some() && view.coin(input)?.is_none();
        }
        Ok(())
    }
}

impl EditOutbox {
    /// Takes charge of the folder, deletes what may not stay, and follows the chain from now on.
    pub(crate) fn open(node: &NodeContext) -> Arc<Self> {
        let parameters = node.chain().policy().parameters();
        // A proposal is mined after its target, and decided this many blocks later at the soonest.
        let kept_depth = parameters.depth().saturating_add(parameters.window()).min(KEPT_DEPTH);
        let (folder, mut edits) = (node.dir().join(FOLDER), HashMap::default());
        for path in fs::read_dir(&folder).into_iter().flatten().flatten().map(|file| file.path()) {
            match read(&path) {
                Some(tx) => drop(edits.insert(tx.txid(), KeptEdit::new(&tx))),
                None => drop(delete(&path)),
            }
        }
        let outbox = Arc::new(Self { folder, kept_depth, edits: Mutex::new(edits) });
        node.chain().observe(outbox.clone());

        let view = node.view();
        let mut edits = outbox.edits.lock();
        for (txid, edit) in edits.iter_mut() {
            edit.is_due |= edit.locate(*txid, &view).is_err();
        }
        outbox.delete_due(&mut edits, view.tip().height);
        drop(edits);
        outbox
    }

    /// The editTxs that are kept, in no order.
    pub(crate) fn transactions(&self) -> Vec<Arc<SealedTx>> {
        self.edits.lock().keys().filter_map(|txid| read(&self.path(txid))).map(Arc::new).collect()
    }

    /// Keeps `tx`. It is on disk when this returns.
    pub(crate) fn add(&self, tx: &SealedTx) -> Result<(), WalletError> {
        let (mut edits, path) = (self.edits.lock(), self.path(&tx.txid()));
        // The file is written in place, so that a crash leaves no copy under another name.
        let write = || -> io::Result<()> {
            create_folder(&self.folder)?;
            let mut file = File::create(&path)?;
            file.write_all(&tx.to_bytes())?;
            file.sync_all()?;
            sync_folder(&self.folder)
        };
        let written = write().map_err(WalletError::io(&path));
        if written.is_ok() || !delete(&path) {
            edits.insert(tx.txid(), KeptEdit { is_due: written.is_err(), ..KeptEdit::new(tx) });
        }
        written
    }

    /// Forgets the editTxs that must not be sent again.
    pub(crate) fn forget(&self, is_abandoned: impl Fn(&Txid) -> bool) -> Result<(), WalletError> {
        let mut edits = self.edits.lock();
        for txid in Vec::from_iter(edits.keys().copied().filter(is_abandoned)) {
            remove_file(&self.path(&txid)).map_err(WalletError::io(&self.path(&txid)))?;
            edits.remove(&txid);
        }
        Ok(())
    }

    fn path(&self, txid: &Txid) -> PathBuf {
        self.folder.join(txid.to_string())
    }

    /// A file that cannot be deleted is tried again at the next block.
    fn delete_due(&self, edits: &mut HashMap<Txid, KeptEdit>, tip: Height) {
        edits.retain(|txid, edit| {
            let depth = edit.spent_at.map_or(0, |height| (tip.0 + 1).saturating_sub(height.0));
            edit.is_due |= depth >= self.kept_depth;
            !(edit.is_due && delete(&self.path(txid)))
        });
    }

    /// Calls `note` for each kept editTx that `block` holds or conflicts with.
    fn for_each_spent(&self, block: &Block, note: impl Fn(&mut KeptEdit)) {
        let mut edits = self.edits.lock();
        if edits.is_empty() {
            return;
        }
        let inputs = block.transactions.iter().flat_map(|tx| &tx.inputs);
        let spent: HashSet<_> = inputs.map(|input| &input.prevout).collect();
        let is_spent = |edit: &&mut KeptEdit| edit.inputs.iter().any(|input| spent.contains(input));
        edits.values_mut().filter(is_spent).for_each(note);
    }
}

impl ChainObserver for EditOutbox {
    fn block_connected(&self, block: &Arc<Block>, height: Height) {
        self.for_each_spent(block, |edit| {
            edit.spent_at = Some(height);
            edit.is_due |= block.is_redacted();
        });
        self.delete_due(&mut self.edits.lock(), height);
    }

    fn block_disconnected(&self, block: &Arc<Block>) {
        self.for_each_spent(block, |edit| edit.spent_at = None);
    }

    fn settled(&self, _: &Arc<ChainView>) {}
}

/// The transaction in a file, if it is whole, which its name proves.
fn read(path: &Path) -> Option<SealedTx> {
    let tx = SealedTx::from_bytes(&fs::read(path).ok()?).ok()?;
    path.ends_with(tx.txid().to_string()).then_some(tx)
}

/// Tells whether the file is gone.
fn delete(path: &Path) -> bool {
    let log = |error: &io::Error| tracing::error!(?path, "cannot delete a kept editTx: {error}");
    remove_file(path).inspect_err(log).is_ok()
}
