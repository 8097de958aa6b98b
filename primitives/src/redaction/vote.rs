//! Votes: coinbase outputs that name a proposal.

use crate::opcodes::OP_RETURN;
use crate::{ProposalId, Transaction};

const PREFIX: [u8; 6] = [OP_RETURN, 36, b'V', b'O', b'T', b'E'];

/// The output script that votes for `id`.
pub fn to_script(id: ProposalId) -> Vec<u8> {
    [&PREFIX[..], &id.0].concat()
}

/// The proposal that `script` names, if it is exactly a vote.
pub fn from_script(script: &[u8]) -> Option<ProposalId> {
    script.strip_prefix(&PREFIX)?.try_into().ok().map(ProposalId)
}

/// The distinct proposals that `coinbase` votes for, sorted.
pub fn cast_by(coinbase: &Transaction) -> Vec<ProposalId> {
    let mut ids: Vec<_> =
        coinbase.outputs.iter().filter_map(|output| from_script(&output.script_pubkey)).collect();
    ids.sort_unstable();
    ids.dedup();
    ids
}
