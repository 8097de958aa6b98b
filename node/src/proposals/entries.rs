//! What an editTx says. It can hide data and be redacted in turn, so it is always read from the
//! transaction, and no table holds a copy.

use std::ops::Range;

use redact_primitives::redaction::{Edit, EditList, reason};
use redact_primitives::{ProposalId, Transaction, Txid};
use redact_storage::StorageError;
use redact_storage::rows::TxLocation;

use crate::chain::ChainView;
use crate::redaction::{ChainState, Draft, Refusal};

#[derive(Debug)]
pub(super) struct Entries {
    list: EditList,
    reason: Option<String>,
}

impl Entries {
    pub(super) fn of(tx: &Transaction) -> Option<Self> {
        let (_, list) = EditList::from_transaction(tx)?;
        Some(Self { list, reason: reason::from_transaction(tx).map(|(_, text)| text.to_owned()) })
    }

    /// The entries of the transaction at `location`, if there is one and it is an editTx.
    pub(super) fn read(
        view: &ChainView,
        location: Option<TxLocation>,
    ) -> Result<Option<Self>, StorageError> {
        let tx = location.map(|location| view.transaction_at(location)).transpose()?;
        Ok(tx.and_then(|tx| Self::of(&tx)))
    }

    /// The transactions that `tx` proposes to redact.
    pub(super) fn targets_of(tx: &Transaction) -> Vec<Txid> {
        let entries = Self::of(tx);
        entries.iter().flat_map(Self::edits).map(|edit| edit.target).collect()
    }

    pub(super) fn id(&self) -> ProposalId {
        self.list.id()
    }

    pub(super) fn edits(&self) -> &[Edit] {
        self.list.entries()
    }

    pub(super) fn into_reason(self) -> Option<String> {
        self.reason
    }

    pub(super) fn list(&self) -> &EditList {
        &self.list
    }
}

/// Checks some entries of one proposal against the chain as it is now.
#[derive(Debug)]
pub struct EntryChecker<'a> {
    view: &'a ChainView,
    /// Just the entries to check, in the editTx's version.
    list: Option<EditList>,
    /// The index of the first of them in the editTx.
    first: usize,
}

impl<'a> EntryChecker<'a> {
    pub(super) fn new(view: &'a ChainView, whole: Option<&EditList>, range: Range<usize>) -> Self {
        let list = whole.and_then(|whole| {
            let part =
                Vec::from_iter(whole.entries().iter().skip(range.start).take(range.len()).cloned());
            if part.len() == whole.entries().len() {
                Some(whole.clone())
            } else {
                EditList::new(part).ok()
            }
        });
        Self { view, list, first: range.start }
    }

    /// Each entry's index in the editTx, with its candidate or the reason why an approval would be
    /// void. They come in the chain's order, so that each block is read once. The first check of
    /// a target runs its scripts. There are none if the editTx has left the chain and the mempool.
    pub fn results(&self) -> impl Iterator<Item = (usize, Result<Draft, Refusal>)> {
        let results = self.list.iter().flat_map(|list| self.view.check_entries(list));
        results.map(|(index, result)| (self.first + index, result))
    }
}
