use std::collections::BTreeMap;

use super::{Cut, FullRecord, Pocket, Record, RecordMismatch, Residue, pockets, witness_pocket};
use crate::record::{TrailerPart, midstate, pocket_hash};
use crate::{Coin, Encode, ProposalId, SealedTx, Wtxid, script};

/// Why pockets cannot be cut from a transaction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum CutError {
    /// No pocket was named.
    #[error("the transaction holds no data that can be removed")]
    Nothing,
    /// The list of pockets repeats one or is out of order.
    #[error("pockets must be strictly ascending")]
    Unsorted,
    /// The transaction has no such pocket.
    #[error(
        "{0} is not a pocket: only OP_RETURN data, a coinbase's scriptSig and unused data in a \
         taproot or P2WSH witness can be removed"
    )]
    NotAPocket(Pocket),
    /// The pocket holds nothing.
    #[error("{0} is already empty")]
    Empty(Pocket),
    /// The history or the residue does not fit the transaction.
    #[error(transparent)]
    Record(#[from] RecordMismatch),
}

/// Makes the candidate that empties `chosen` in `current`, an original or an earlier
/// candidate.
///
/// `history` is the target's approved proposals so far. `residue` comes from the original:
/// `redact-script` derives it once, and each later candidate takes it from the record.
/// Whether the pockets are protected evidence is for the chain to say.
///
/// # Errors
///
/// If `chosen` is empty or does not ascend, if it names a witness or anything else that is not
/// a non-empty pocket, if `history` repeats an id, or if a coinbase is given a residue.
pub fn cut(
    current: &SealedTx,
    chosen: &[Pocket],
    history: &[ProposalId],
    residue: Residue,
) -> Result<SealedTx, CutError> {
    cut_with_witnesses(current, &[], chosen, history, residue)
}

/// As [`cut`], for pockets of every kind. The inputs of `current` spend `spent` in order.
///
/// Whether the block may hold the candidate is for the chain to say: see
/// [`FullRecord::needs_commitment`] and [`Block::has_room_for`](crate::Block::has_room_for).
///
/// # Errors
///
/// As for [`cut`], except that a witness pocket is refused only if it is empty or has no coin.
pub fn cut_with_witnesses(
    current: &SealedTx,
    spent: &[Coin],
    chosen: &[Pocket],
    history: &[ProposalId],
    residue: Residue,
) -> Result<SealedTx, CutError> {
    if chosen.is_empty() {
        return Err(CutError::Nothing);
    }
    if !chosen.is_sorted_by(|a, b| a < b) {
        return Err(CutError::Unsorted);
    }

    let mut tx = current.transaction().clone();
    let mut cuts = current.record().map_or_else(Vec::new, |record| record.cuts.clone());
    let earlier = current.full_record().into_iter().flat_map(FullRecord::witness_cuts);
    let mut old_hashes: BTreeMap<_, _> = earlier.map(|(cut, old)| (cut.pocket, old)).collect();
    let mut contents = pockets(current);
    for &pocket in chosen {
        let (len, sigops) = if let Some(index) = pocket.witness_index() {
            let found =
                spent.get(index).and_then(|coin| witness_pocket(current, index, &coin.output));
            let found = found.ok_or(CutError::NotAPocket(pocket))?;
            if found.is_empty() {
                return Err(CutError::Empty(pocket));
            }
            old_hashes.insert(pocket, found.old_hashes());
            let original = std::mem::replace(&mut tx.inputs[index].witness, found.emptied());
            (original.encoded_len() - tx.inputs[index].witness.encoded_len(), 0)
        } else {
            let content = contents.find(|content| content.pocket == pocket);
            let (content, script) =
                content.zip(pocket.script_mut(&mut tx)).ok_or(CutError::NotAPocket(pocket))?;
            if content.data.is_empty() {
                return Err(CutError::Empty(pocket));
            }
            *script = content.kept.to_vec();
            (content.data.len(), script::legacy_sigops(content.data))
        };
        cuts.push(Cut {
            pocket,
            len: len as u32,
            sigops: sigops as u32,
            step: history.len() as u32,
        });
    }
    cuts.sort_unstable_by_key(|cut| cut.pocket);

    let old_wtxid = if tx.is_coinbase() { Wtxid::ZERO } else { current.wtxid() };
    let record =
        Record { old_txid: current.txid(), old_wtxid, cuts, history: history.to_vec(), residue };
    let record = FullRecord::new(record, old_hashes.into_values().collect())?;
    let candidate = SealedTx::from_full_record(tx, record)?;
    Ok(match trailer_part_after(current, chosen) {
        Some(part) => candidate.with_trailer_part(part)?,
        None => candidate,
    })
}

/// The trailer part of `current` once `chosen` are cut too. There is none if an earlier cut did
/// not keep its own.
fn trailer_part_after(current: &SealedTx, chosen: &[Pocket]) -> Option<TrailerPart> {
    let mut hashes = BTreeMap::new();
    let midstate = match current.record() {
        None => current.is_coinbase().then(|| midstate(current)),
        Some(record) => {
            let earlier = current.trailer_part()?;
            hashes.extend(record.cut_outputs().zip(earlier.pocket_hashes().iter().copied()));
            earlier.midstate()
        }
    };
    for content in pockets(current).filter(|content| chosen.binary_search(&content.pocket).is_ok())
    {
        hashes
            .extend(content.pocket.output_index().map(|index| (index, pocket_hash(content.data))));
    }
    Some(TrailerPart::new(hashes.into_values().collect(), midstate))
}
