//! Payments: funded, signed, saved and handed to the mempool in one step.

use std::sync::Arc;

use redact_primitives::redaction::{EditList, may_hold_data};
use redact_primitives::{SealedTx, Transaction, TxIn, TxOut, Txid, script};
use redact_script::sighash;

use super::addresses::check_text;
use super::error::WalletError;
use super::file::WalletEntry;
use super::fund::{Funded, Funding};
use super::history::{Memo, Place, TxSummary};
use super::session::WalletSession;
use super::sign::sign;

impl WalletSession<'_> {
    /// Pays `outputs`, and gives the txid. The payment is on disk and in the mempool when this
    /// returns.
    ///
    /// # Errors
    ///
    /// Fails as [`fund`](Self::fund) does, or if the wallet cannot sign the payment or save it, or
    /// the mempool refuses it. Nothing is sent then.
    pub fn send(
        mut self,
        outputs: Vec<TxOut>,
        options: &Funding,
        memo: Memo,
    ) -> Result<Txid, WalletError> {
        check_text(&memo.comment).and(check_text(&memo.to))?;
        let tx = self.build(outputs, options, sighash::DEFAULT)?.tx;
        self.submit(tx, Some(memo).filter(|memo| *memo != Memo::default()), None)
    }

    /// Signs a funded transaction and sends it, as [`send`](Self::send) does.
    ///
    /// # Errors
    ///
    /// Fails if the wallet cannot sign every input or save the transaction, or the mempool refuses
    /// it. Nothing is sent then.
    pub fn sign_and_send(&mut self, mut tx: Transaction) -> Result<Txid, WalletError> {
        self.sign_all(&mut tx, sighash::DEFAULT)?;
        self.submit(tx, None, None)
    }

    /// Funds and signs a transaction, and changes nothing.
    pub(super) fn build(
        &self,
        outputs: Vec<TxOut>,
        options: &Funding,
        hash_type: u8,
    ) -> Result<Funded, WalletError> {
        if self.is_watch_only() {
            return Err(WalletError::WatchOnly);
        }
        let mut funded = self.plan(unfunded(outputs), options)?;
        self.sign_all(&mut funded.tx, hash_type)?;
        Ok(funded)
    }

    pub(super) fn sign_all(&self, tx: &mut Transaction, hash_type: u8) -> Result<(), WalletError> {
        let spent = |input: &TxIn| {
            let (value, key) = self.credit(&input.prevout)?;
            Some(TxOut { value, script_pubkey: self.script(key).into() })
        };
        let spent: Vec<_> = tx.inputs.iter().map(spent).collect();
        let keys = self.signing_keys(spent.iter().flatten().map(|out| &out.script_pubkey[..]))?;
        sign(tx, &spent, &keys, hash_type).into_values().next().map_or(Ok(()), |it| Err(it.into()))
    }

    /// Saves a signed transaction, and only then hands it to the mempool. So a payment that is
    /// reported as sent is on disk, and one that is reported as failed has not gone out.
    pub(super) fn submit(
        &mut self,
        tx: Transaction,
        memo: Option<Memo>,
        replaces: Option<Txid>,
    ) -> Result<Txid, WalletError> {
        let (tx, context) = (Arc::new(SealedTx::new(tx)), self.context);
        let (txid, node) = (tx.txid(), &context.node);
        node.mempool().test_accept(&tx).map_err(WalletError::Rejected)?;

        let keeping = Keeping::of(&tx);
        match keeping {
            Keeping::Payment => self.outbox.add(&tx)?,
            Keeping::Edit => context.edits.add(&tx)?,
            Keeping::None => {}
        }
        let summary = self.state.summarise(&tx, Place::Mempool, node.chain().clock().now());
        let transactions = Vec::from_iter(summary.map(|it| TxSummary { memo, replaces, ..it }));
        let saved = self.state.commit(WalletEntry { transactions, ..WalletEntry::default() });
        if let Err(error) =
            saved.and_then(|()| node.mempool().submit(tx).map_err(WalletError::Rejected))
        {
            self.state.history.displace(vec![txid]);
            self.state.outboxes_are_stale = true;
            match keeping {
                Keeping::Payment => self.outbox.take_back()?,
                Keeping::Edit => context.edits.forget(|kept| *kept == txid)?,
                Keeping::None => {}
            }
            return Err(error);
        }
        // The transaction is out, so nothing may fail the call. The next session tries this again.
        if let Err(error) = self.state.catch_up(node).and_then(|()| self.prune_outboxes()) {
            tracing::warn!(%txid, "the wallet has not caught up after a payment: {error}");
        }
        Ok(txid)
    }
}

/// Where a sent transaction is kept, so that it can be sent again after a crash.
#[derive(Clone, Copy)]
enum Keeping {
    /// It holds nothing that can be redacted, and goes in the wallet's outbox.
    Payment,
    /// It is an editTx, and goes in the node's outbox for those.
    Edit,
    /// It carries other data, and is not kept.
    None,
}

impl Keeping {
    fn of(tx: &Transaction) -> Self {
        let has_data = tx.outputs.iter().any(|output| script::is_op_return(&output.script_pubkey))
            || tx.inputs.iter().any(|input| may_hold_data(&input.witness));
        match has_data {
            false => Self::Payment,
            true if EditList::from_transaction(tx).is_some() => Self::Edit,
            true => Self::None,
        }
    }
}

/// A transaction with no input yet. It has no lock time against fee sniping, because after a
/// reorg the mempool would drop such a transaction as premature.
pub(super) fn unfunded(outputs: Vec<TxOut>) -> Transaction {
    Transaction { version: 2, inputs: Vec::new(), outputs, lock_time: 0 }
}
