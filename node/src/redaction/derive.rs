//! Deriving a candidate. It is a pure function of the target's current version, the outputs that
//! the target spent, its history and the pockets, so every node gets the same one.

use std::sync::Arc;

use redact_primitives::SealedTx;
use redact_primitives::redaction::{
    CutError, Edit, MAX_BLOCK_RECORDS_SIZE, Pocket, cut_with_witnesses, default_pockets,
    default_pockets_with_witnesses,
};
use redact_storage::StorageError;

use super::protection::check_protection;
use super::{ChainState, Refusal, TargetTx};

/// The pockets that an editTx can mean, which depend on its version.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PocketScope {
    /// Version 1 knows a coinbase's scriptSig and outputs.
    WithoutWitnesses,
    /// Version 2 knows witnesses too.
    WithWitnesses,
}

/// A redaction that derives from its target's current version.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Draft {
    /// What an editTx must carry to propose it.
    pub edit: Edit,
    /// The target as it is stored now.
    pub current: Arc<SealedTx>,
    /// What the target would become.
    pub candidate: Arc<SealedTx>,
    /// The pockets that this step cuts, spelled out even where the edit lists none.
    pub pockets: Vec<Pocket>,
    /// The pockets with data that a request for all of them leaves. A plain block allows cutting
    /// either a transaction's outputs or its tapscripts, and the smaller of the two stay.
    pub left: Vec<Pocket>,
}

impl Draft {
    /// How many bytes this step removes, push opcodes included.
    pub fn removed_bytes(&self) -> usize {
        let cuts = self.candidate.record().into_iter().flat_map(|record| &record.cuts);
        let own = cuts.filter(|cut| self.pockets.binary_search(&cut.pocket).is_ok());
        own.map(|cut| cut.len as usize).sum()
    }

    /// The same redaction for an editTx of version 1, unless it cuts a witness.
    pub fn version_1_edit(&self) -> Option<Edit> {
        if self.pockets.iter().any(|pocket| pocket.witness_index().is_some()) {
            return None;
        }
        // Version 2 has to list the outputs where version 1 can say "all".
        let is_all = !self.left.is_empty() && self.pockets == default_pockets(&self.current);
        let pockets = if is_all { Vec::new() } else { self.edit.pockets.clone() };
        Some(Edit { pockets, ..self.edit })
    }
}

/// Derives the candidate for `listed`, the pockets of an editTx's entry.
pub(super) fn derive(
    chain: &impl ChainState,
    target: &TargetTx<'_>,
    listed: &[Pocket],
    scope: PocketScope,
) -> Result<Draft, Refusal> {
    if scope == PocketScope::WithoutWitnesses
        && let Some(&witness) = listed.iter().find(|pocket| pocket.witness_index().is_some())
    {
        return Err(CutError::NotAPocket(witness).into());
    }
    let pockets =
        if listed.is_empty() { all_pockets(chain, target, scope)? } else { listed.to_vec() };
    let ahead = target.cut_ahead();
    if let Some(&lost) = ahead.iter().find(|pocket| pockets.binary_search(pocket).is_err()) {
        return Err(Refusal::Erased(lost));
    }
    let fresh: Vec<_> =
        pockets.iter().copied().filter(|pocket| ahead.binary_search(pocket).is_err()).collect();
    check_protection(chain, target, &fresh)?;

    let candidate = match (ahead.is_empty(), fresh.is_empty()) {
        (true, _) => cut_further(chain, target, target.stored, &fresh)?,
        (false, true) => adopt_cuts(target)?,
        (false, false) => cut_further(chain, target, &adopt_cuts(target)?, &fresh)?,
    };
    check_fits_block(target, &candidate)?;

    let (txid, id) = (candidate.txid(), candidate.candidate_id().unwrap_or_default());
    Ok(Draft {
        edit: Edit { target: txid, candidate: id, pockets: listed.to_vec() },
        current: target.stored.clone(),
        candidate: Arc::new(candidate),
        pockets,
        left: Vec::new(),
    })
}

/// What an entry with no pockets cuts from the current version.
pub(super) fn all_pockets(
    chain: &impl ChainState,
    target: &TargetTx<'_>,
    scope: PocketScope,
) -> Result<Vec<Pocket>, StorageError> {
    let mut ahead = target.cut_ahead();
    let mut pockets = match scope {
        PocketScope::WithWitnesses => {
            default_pockets_with_witnesses(target.stored, target.spent(chain.tables())?)
        }
        PocketScope::WithoutWitnesses => {
            ahead.retain(|pocket| pocket.witness_index().is_none());
            default_pockets(target.stored)
        }
    };
    pockets.extend(ahead);
    pockets.sort_unstable();
    Ok(pockets)
}

/// Cuts `pockets` from `version`, which is `target` as stored or as adopted.
fn cut_further(
    chain: &impl ChainState,
    target: &TargetTx<'_>,
    version: &SealedTx,
    pockets: &[Pocket],
) -> Result<SealedTx, Refusal> {
    let spent = target.spent(chain.tables())?;
    let residue = match version.record() {
        Some(record) => record.residue.clone(),
        None => chain.pool().residue(version, spent)?,
    };
    Ok(cut_with_witnesses(version, spent, pockets, &target.history_ids(), residue)?)
}

/// Credits the cuts that are ahead of the chain to the next approval. Their bytes are gone,
/// but the record still holds all that deriving would take from them.
fn adopt_cuts(target: &TargetTx<'_>) -> Result<SealedTx, CutError> {
    let step_of = |pocket| target.step_of(pocket).unwrap_or(target.history.len());
    Ok(target.stored.with_history(&target.history_ids(), step_of)?)
}

/// Fails if a node that syncs later would refuse the target's block with `candidate` in it.
fn check_fits_block(target: &TargetTx<'_>, candidate: &SealedTx) -> Result<(), Refusal> {
    let needs_commitment = candidate.full_record().is_some_and(|it| it.needs_commitment());
    if needs_commitment && !target.is_in_committed_block() {
        return Err(Refusal::NeedsCommitment);
    }
    // A body that came with this candidate may also hold records that were approved after it.
    let is_stored = candidate.candidate_id() == target.stored.candidate_id();
    match target.records_len_with(candidate) {
        len if len > MAX_BLOCK_RECORDS_SIZE && !is_stored => Err(Refusal::RecordsTooLarge(len)),
        _ => Ok(()),
    }
}
