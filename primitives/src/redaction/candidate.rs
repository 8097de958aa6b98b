use std::collections::BTreeMap;

use super::{Cut, Pocket, Record, RecordMismatch, Residue, pockets};
use crate::payments::{TrailerPart, pocket_hash, trailer};
use crate::{ProposalId, SealedTx, Wtxid, script};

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
    #[error("{0} is not a pocket: only OP_RETURN data and a coinbase's scriptSig can be removed")]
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
pub fn cut(
    current: &SealedTx,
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
    let mut contents = pockets(current);
    for &pocket in chosen {
        let content = contents.find(|content| content.pocket == pocket);
        let (content, script) =
            content.zip(pocket.script_mut(&mut tx)).ok_or(CutError::NotAPocket(pocket))?;
        if content.data.is_empty() {
            return Err(CutError::Empty(pocket));
        }
        *script = content.kept.to_vec();
        cuts.push(Cut {
            pocket,
            len: content.data.len() as u32,
            sigops: script::legacy_sigops(content.data) as u32,
            step: history.len() as u32,
        });
    }
    cuts.sort_unstable_by_key(|cut| cut.pocket);

    let old_wtxid = if tx.is_coinbase() { Wtxid::ZERO } else { current.wtxid() };
    let record =
        Record { old_txid: current.txid(), old_wtxid, cuts, history: history.to_vec(), residue };
    let candidate = SealedTx::redacted(tx, record)?;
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
        None => current.is_coinbase().then(|| trailer::midstate(current)),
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
