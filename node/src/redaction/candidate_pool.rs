//! The candidates of open proposals.
//!
//! A candidate is derived when asked for, so none outlasts its vote or keeps data that a rival
//! has removed. Only the costly part is remembered: the residue, which takes a run of the
//! target's scripts and is the same for all of its candidates.

use foldhash::HashMap;
use parking_lot::Mutex;
use redact_primitives::redaction::Residue;
use redact_primitives::{Encode, ProposalId, Wtxid};
use redact_storage::tables::Undo;
use redact_storage::{Read, StorageError};

use super::{ChainState, Draft, Refusal, Target};
use crate::chain::ChainView;

/// The pool starts afresh when its residues take more bytes than this.
const CAPACITY: usize = 4 << 20;

#[derive(Debug, Default)]
pub(crate) struct CandidatePool(Mutex<Residues>);

#[derive(Debug, Default)]
struct Residues {
    by_original: HashMap<Wtxid, Residue>,
    bytes: usize,
}

impl CandidatePool {
    /// The residue of `target`, which is stored as it was mined.
    pub(super) fn residue(
        &self,
        chain: &impl ChainState,
        target: &Target,
    ) -> Result<Residue, StorageError> {
        let (original, at) = (&target.stored, target.location);
        if let Some(residue) = self.0.lock().by_original.get(&original.wtxid()) {
            return Ok(residue.clone());
        }

        let undo = chain.tables().get_or_default::<Undo>(&at.height)?;
        let spent = undo.get(at.position as usize);
        let residue = spent.and_then(|spent| redact_script::derive_residue(original, spent).ok());
        let residue = residue.ok_or_else(|| {
            StorageError::Corrupt(format!("the undo data at {} does not verify", at.height))
        })?;

        let mut residues = self.0.lock();
        if residues.bytes > CAPACITY {
            *residues = Residues::default();
        }
        residues.bytes += size_of::<(Wtxid, Residue)>() + residue.encoded_len();
        residues.by_original.insert(original.wtxid(), residue.clone());
        Ok(residue)
    }
}

impl ChainView {
    /// The candidate of the open proposal `id`, if it derives.
    pub fn candidate(&self, id: ProposalId) -> Result<Draft, Refusal> {
        let open = self.open_proposals().iter().find(|(_, row)| row.id == id);
        let edit = open.map(|(height, row)| super::ledger::read_edit(self, height, row));
        self.check_edit(&edit.transpose()?.flatten().ok_or(Refusal::NotOpen(id))?)
    }
}
