//! The candidates of open proposals.
//!
//! A candidate is derived when asked for, so none outlasts its vote or keeps data that a rival
//! has removed. Only the costly part is remembered: the residue, which takes a run of the
//! target's scripts and is the same for all of its candidates.

use foldhash::HashMap;
use parking_lot::Mutex;
use redact_primitives::redaction::Residue;
use redact_primitives::{Coin, Encode, SealedTx, Wtxid};
use redact_storage::StorageError;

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
    /// The residue of `original`, a transaction of the chain that spent `spent`.
    pub(super) fn residue(
        &self,
        original: &SealedTx,
        spent: &[Coin],
    ) -> Result<Residue, StorageError> {
        if let Some(residue) = self.0.lock().by_original.get(&original.wtxid()) {
            return Ok(residue.clone());
        }
        let residue = redact_script::derive_residue(original, spent).map_err(|_| {
            StorageError::Corrupt(format!("the undo data of {} does not verify", original.txid()))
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
