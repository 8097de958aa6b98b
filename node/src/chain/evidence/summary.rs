//! What one body says about redactions, in a form much smaller than the body.

use redact_primitives::hashes::Sha256;
use redact_primitives::redaction::{EditList, Pocket, default_pockets, vote};
use redact_primitives::{Block, CandidateId, Encode, ProposalId, SealedTx, Txid};
use redact_storage::rows::ReceivedCut;

/// Stands for a candidate id together with a list of pockets.
type Fingerprint = [u8; 32];

/// The evidence that a body gives for the redactions of earlier ones.
#[derive(Debug)]
pub(super) struct BlockEvidence {
    pub(super) entries: Vec<FoundEntry>,
    /// The proposals that it votes for, sorted.
    pub(super) votes: Vec<ProposalId>,
    pub(super) is_coinbase_redacted: bool,
}

/// An entry of an editTx.
#[derive(Clone, Copy, Debug)]
pub(super) struct FoundEntry {
    pub(super) id: ProposalId,
    pub(super) target: Txid,
    fingerprint: Fingerprint,
    pub(super) is_in_redacted_tx: bool,
}

/// The approvals that a received version of a transaction says it had.
#[derive(Debug)]
pub(super) struct ClaimedHistory {
    pub(super) txid: Txid,
    /// How many approvals came before its own, and the hash of their ids.
    earlier: (usize, [u8; 32]),
    /// Its own approval, if that listed the pockets.
    listed: Fingerprint,
    /// Its own approval, if that listed none. This cannot be if a pocket still holds data.
    unlisted: Option<Fingerprint>,
}

impl BlockEvidence {
    pub(super) fn of(block: &Block) -> Self {
        let mut entries = Vec::new();
        for tx in &block.transactions {
            let Some((_, list)) = EditList::from_transaction(tx) else { continue };
            let id = list.id();
            entries.extend(list.entries().iter().map(|entry| FoundEntry {
                id,
                target: entry.target,
                fingerprint: fingerprint(entry.candidate, &entry.pockets),
                is_in_redacted_tx: tx.is_redacted(),
            }));
        }
        let coinbase = &block.transactions[0];
        Self {
            entries,
            votes: vote::cast_by(coinbase),
            is_coinbase_redacted: coinbase.is_redacted(),
        }
    }

    pub(super) fn memory(&self) -> usize {
        size_of::<Self>() + size_of_val(&self.entries[..]) + size_of_val(&self.votes[..])
    }
}

impl ClaimedHistory {
    /// The claim of `tx`, which was `received` as it is or has been cut further since.
    pub(super) fn of(tx: &SealedTx, received: &ReceivedCut) -> Option<Self> {
        let (record, step) = (tx.record()?, received.approvals.checked_sub(1)? as usize);
        let unlisted = default_pockets(tx).is_empty().then(|| fingerprint(received.candidate, &[]));
        Some(Self {
            txid: tx.txid(),
            earlier: (step, hash_ids(record.history.iter().take(step))),
            listed: fingerprint(received.candidate, &record.pockets_of_step(step)),
            unlisted,
        })
    }

    /// The index of its own approval, if `approved`, the target's distinct approvals in order,
    /// lead to this version.
    pub(super) fn find_in<'a>(
        &self,
        mut approved: impl Iterator<Item = &'a FoundEntry>,
    ) -> Option<usize> {
        let (count, hash) = self.earlier;
        let earlier = hash_ids(approved.by_ref().take(count).map(|entry| &entry.id));
        let own = approved.next()?.fingerprint;
        (earlier == hash && (own == self.listed || Some(own) == self.unlisted)).then_some(count)
    }
}

fn fingerprint(candidate: CandidateId, pockets: &[Pocket]) -> Fingerprint {
    let mut hasher = Sha256::default();
    candidate.encode(&mut hasher);
    pockets.encode(&mut hasher);
    hasher.finish()
}

fn hash_ids<'a>(ids: impl Iterator<Item = &'a ProposalId>) -> [u8; 32] {
    let mut hasher = Sha256::default();
    ids.for_each(|id| id.encode(&mut hasher));
    hasher.finish()
}
