//! Payments that wait for a block, kept so that they outlive a mempool that a crash has lost.
//!
//! A transaction with data is never kept here, where no erasure would reach it.

use std::path::PathBuf;
use std::sync::Arc;
use std::{fs, io};

use redact_primitives::{Decode, Encode, SealedTx, Transaction, Txid, script};

use super::WalletError;
use super::journal::{Journal, sync_folder};
use crate::mempool::Mempool;

/// A file of lists of transactions in hex. It exists only while it holds any.
pub(super) struct Outbox {
    path: PathBuf,
    journal: Option<Journal>,
    /// Parents first.
    payments: Vec<Arc<SealedTx>>,
}

impl Outbox {
    /// Reads the file at `path`, and offers each payment to the mempool again.
    pub(super) fn resend(path: PathBuf, mempool: &Mempool) -> Self {
        let mut outbox = Self { path, journal: None, payments: Vec::new() };
        if outbox.path.exists()
            && let Err(error) = outbox.read()
        {
            tracing::warn!("unconfirmed payments are not sent again: {error}");
        }
        for payment in &outbox.payments {
            // One that is there already, or was mined or replaced since, is refused.
            mempool.submit(Arc::clone(payment)).ok();
        }
        outbox
    }

    /// Keeps `tx` if it carries no data. It is on disk when this returns.
    pub(super) fn add(&mut self, tx: Arc<SealedTx>) -> Result<(), WalletError> {
        if tx.outputs.iter().any(|output| script::is_op_return(&output.script_pubkey)) {
            return Ok(());
        }
        let entry = [to_hex(&tx)];
        match &mut self.journal {
            Some(journal) => journal.append(&entry)?,
            None => self.journal = Some(Journal::create(&self.path, &entry)?),
        }
        self.payments.push(tx);
        Ok(())
    }

    /// Forgets each payment that no longer waits. Its sender may pay afresh once it is shown as
    /// abandoned, so it must not come back.
    pub(super) fn retain(&mut self, waits: impl Fn(&Txid) -> bool) -> Result<(), WalletError> {
        let kept: Vec<_> = self.payments.iter().filter(|tx| waits(&tx.txid())).cloned().collect();
        if kept.len() == self.payments.len() {
            return Ok(());
        }
        self.journal = if kept.is_empty() {
            self.remove_file().map_err(WalletError::io(&self.path))?;
            None
        } else {
            Some(Journal::create(&self.path, &Vec::from_iter(kept.iter().map(to_hex)))?)
        };
        self.payments = kept;
        Ok(())
    }

    fn remove_file(&self) -> io::Result<()> {
        match fs::remove_file(&self.path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
            removed => removed.and_then(|()| self.path.parent().map_or(Ok(()), sync_folder)),
        }
    }

    fn read(&mut self) -> Result<(), WalletError> {
        let (journal, entries) = Journal::open::<Vec<String>>(&self.path)?;
        let decode = |text: &String| Transaction::from_bytes(&hex::decode(text).ok()?).ok();
        let payments = entries.iter().flatten().filter_map(decode);
        self.payments = payments.map(|tx| Arc::new(SealedTx::new(tx))).collect();
        self.journal = Some(journal);
        Ok(())
    }
}

fn to_hex(tx: &Arc<SealedTx>) -> String {
    hex::encode(tx.transaction().to_bytes())
}
