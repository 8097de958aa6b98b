//! A transaction with the coins that it spends, which say where its witnesses hold data.

use std::sync::Arc;

use redact_primitives::redaction::{
    Pocket, PocketContent, PocketFile, WitnessPocket, default_pockets_with_witnesses,
    may_hold_data, pockets, witness_pocket, witness_pockets,
};
use redact_primitives::{Coin, SealedTx, Txid};
use redact_storage::StorageError;
use redact_storage::rows::TxLocation;

use crate::chain::ChainView;
use crate::mempool::Mempool;

/// A transaction of the chain or the mempool, as this node holds it now.
#[derive(Clone, Debug)]
pub struct StoredTx {
    tx: Arc<SealedTx>,
    location: Option<TxLocation>,
    /// One for each input, or none if no witness can hold data.
    spent: Vec<Coin>,
}

/// A pocket that holds data, or did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PocketSummary {
    /// Which pocket.
    pub pocket: Pocket,
    /// The bytes that a cut removes or has removed, opcodes included.
    pub size: usize,
    /// Whether it has been cut.
    pub is_removed: bool,
}

impl ChainView {
    /// The transaction `txid` of the active chain.
    ///
    /// # Errors
    ///
    /// If the store cannot be read.
    pub fn stored_tx(&self, txid: Txid) -> Result<Option<StoredTx>, StorageError> {
        let Some((tx, at)) = self.transaction(txid)? else { return Ok(None) };
        let undo = if needs_coins(&tx) { self.undo(at.height)? } else { Vec::new() };
        let spent = undo.into_iter().nth(at.position as usize).unwrap_or_default();
        Ok(Some(StoredTx { tx, location: Some(at), spent }))
    }
}

/// Whether the pockets of `tx` depend on the coins that it spends.
pub(super) fn needs_coins(tx: &SealedTx) -> bool {
    tx.inputs.iter().any(|input| may_hold_data(&input.witness))
}

impl StoredTx {
    /// The transaction `txid`, if it is in `mempool`.
    ///
    /// # Errors
    ///
    /// If the store cannot be read.
    pub fn unconfirmed(mempool: &Mempool, txid: Txid) -> Result<Option<Self>, StorageError> {
        let pool = mempool.read();
        let Some(tx) = pool.get(&txid).map(|entry| entry.tx.clone()) else { return Ok(None) };
        let inputs = if needs_coins(&tx) { &tx.inputs[..] } else { &[] };
        let spent: Option<_> =
            inputs.iter().map(|input| pool.coin(&input.prevout)).collect::<Result<_, _>>()?;
        Ok(Some(Self { spent: spent.unwrap_or_default(), tx, location: None }))
    }

    /// The transaction.
    pub fn tx(&self) -> &Arc<SealedTx> {
        &self.tx
    }

    /// Where it is, unless that is the mempool.
    pub fn location(&self) -> Option<TxLocation> {
        self.location
    }

    /// The pockets that hold data or have been cut, ascending.
    pub fn pockets(&self) -> Vec<PocketSummary> {
        let scripts = pockets(&self.tx).filter(|it| !it.data.is_empty());
        let witnesses = witness_pockets(&self.tx, &self.spent).filter(|it| !it.is_empty());
        let filled = (scripts.map(|it| (it.pocket, it.data.len())))
            .chain(witnesses.map(|it| (it.pocket(), it.removed_len())))
            .map(|(pocket, size)| PocketSummary { pocket, size, is_removed: false });
        let cuts = self.tx.record().into_iter().flat_map(|record| &record.cuts);
        let removed = cuts.map(|cut| PocketSummary {
            pocket: cut.pocket,
            size: cut.len as usize,
            is_removed: true,
        });
        let mut all = Vec::from_iter(filled.chain(removed));
        all.sort_unstable_by_key(|summary| summary.pocket);
        all
    }

    /// What a proposal cuts if it names no pockets: all that hold data but evidence, ascending.
    pub fn default_pockets(&self) -> Vec<Pocket> {
        default_pockets_with_witnesses(&self.tx, &self.spent)
    }

    /// The files of each of `wanted`, which must ascend. One that is no pocket has none.
    pub fn files(&self, wanted: &[Pocket]) -> impl Iterator<Item = Vec<PocketFile<'_>>> {
        let mut scripts = pockets(&self.tx).peekable();
        wanted.iter().map(move |&pocket| match self.witness(pocket) {
            Some(witness) => witness.files(),
            None => {
                while scripts.next_if(|it| it.pocket < pocket).is_some() {}
                scripts
                    .next_if(|it| it.pocket == pocket)
                    .iter()
                    .flat_map(PocketContent::files)
                    .collect()
            }
        })
    }

    /// The witness pocket `pocket`, if it is one and any witness of the transaction can hold data.
    pub fn witness(&self, pocket: Pocket) -> Option<WitnessPocket<'_>> {
        let index = pocket.witness_index()?;
        witness_pocket(&self.tx, index, &self.spent.get(index)?.output)
    }

    pub(super) fn spent(&self) -> &[Coin] {
        &self.spent
    }
}
