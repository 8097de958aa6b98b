//! A wallet's recent payments, kept so that they outlive a mempool or a block that is lost.
//!
//! A transaction with data is never kept here, where no erasure would reach it.

use std::path::Path;
use std::sync::Arc;

use redact_primitives::{Decode, Encode, SealedTx, Transaction, Txid};

use super::disk::remove_file;
use super::journal::{Journal, JournalText};
use crate::wallet::error::WalletError;

/// A transaction is kept until it has this many confirmations, since a reorg may yet undo it.
pub(crate) const KEPT_DEPTH: u32 = 100;
const VERSION: u32 = 1;

/// A file of lists of transactions in hex. It exists only while it holds any.
pub(crate) struct PaymentOutbox {
    journal: Journal,
    /// Parents come before their children.
    payments: Vec<Arc<SealedTx>>,
}

impl PaymentOutbox {
    /// Reads what can be read of the file at `path`, if there is one.
    pub(crate) fn open(path: &Path) -> Self {
        let empty = Self { journal: Journal::new(path), payments: Vec::new() };
        if !path.exists() {
            return empty;
        }
        let read = match Journal::read::<Vec<String>>(path, VERSION) {
            Ok(read) => read,
            Err(error) => {
                tracing::warn!("unconfirmed payments are not sent again: {error}");
                return empty;
            }
        };
        if let Some(damage) = read.damage {
            tracing::warn!(?path, damage.line, "a payment on a damaged line is not sent again");
        }
        let decode = |text: &String| Transaction::from_bytes(&hex::decode(text).ok()?).ok();
        let payments = read.entries.iter().flat_map(|(_, list)| list).filter_map(decode);
        let payments = payments.map(|tx| Arc::new(SealedTx::new(tx))).collect();
        Self { journal: read.journal, payments }
    }

    pub(crate) fn payments(&self) -> &[Arc<SealedTx>] {
        &self.payments
    }

    /// Keeps `tx`. It is on disk when this returns.
    pub(crate) fn add(&mut self, tx: &Arc<SealedTx>) -> Result<(), WalletError> {
        if self.journal.must_be_rewritten() {
            self.journal.rewrite(&whole_file(&self.payments))?;
        }
        self.journal.append(&line(tx))?;
        self.payments.push(Arc::clone(tx));
        Ok(())
    }

    /// Forgets the payment that was just added, because it was not sent after all.
    pub(crate) fn take_back(&mut self) -> Result<(), WalletError> {
        self.payments.pop().map_or(Ok(()), |tx| self.journal.take_back(&line(&tx)))
    }

    /// Forgets the payments that need no sending again. `depth` gives the confirmations of each,
    /// or nothing if it is in neither the chain nor the mempool. The wallet shows such a one as
    /// abandoned and its sender may pay afresh, so it must be gone when this returns.
    pub(crate) fn prune(
        &mut self,
        depth: impl Fn(&Txid) -> Option<u32>,
    ) -> Result<(), WalletError> {
        let depths: Vec<_> = self.payments.iter().map(|tx| depth(&tx.txid())).collect();
        let is_kept = |depth: &Option<u32>| depth.is_some_and(|depth| depth < KEPT_DEPTH);
        let kept = self.payments.iter().zip(&depths).filter(|(_, depth)| is_kept(depth));
        let kept: Vec<_> = kept.map(|(tx, _)| Arc::clone(tx)).collect();
        let is_urgent = depths.contains(&None);
        // Buried payments wait until they are half of the file, so that few blocks cause a rewrite.
        if !is_urgent && 2 * kept.len() >= self.payments.len() {
            return Ok(());
        }
        let written = if kept.is_empty() {
            self.journal = Journal::new(self.journal.path());
            remove_file(self.journal.path()).map_err(WalletError::io(self.journal.path()))
        } else {
            self.journal.rewrite(&whole_file(&kept))
        };
        if written.is_ok() {
            self.payments = kept;
        }
        if is_urgent { written } else { Ok(()) }
    }
}

fn line(tx: &SealedTx) -> JournalText {
    let mut text = JournalText::default();
    text.push(&[hex::encode(tx.to_bytes())]);
    text
}

fn whole_file(payments: &[Arc<SealedTx>]) -> JournalText {
    let mut text = JournalText::with_version(VERSION);
    payments.iter().for_each(|tx| text.extend(&line(tx)));
    text
}
