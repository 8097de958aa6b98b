//! A naive recount of a chain from genesis, straight from the protocol. It reads the blocks as
//! they were mined, keeps no tally, and shares no code with the node's ledger.

use std::collections::HashMap;

use redact_node::redaction::{Parameters, Status};
use redact_primitives::redaction::{Edit, Pocket, Residue, cut, default_pockets, vote};
use redact_primitives::{Block, ProposalId, SealedTx, Txid};

#[derive(Debug)]
pub(crate) struct Motion {
    pub(crate) edit: Edit,
    pub(crate) edit_txid: Txid,
    pub(crate) height: usize,
    pub(crate) voters: Vec<usize>,
    pub(crate) status: Status,
}

pub(crate) struct Version {
    pub(crate) tx: SealedTx,
    height: usize,
    history: Vec<ProposalId>,
}

#[derive(Default)]
pub(crate) struct Model {
    pub(crate) motions: Vec<Motion>,
    pub(crate) versions: HashMap<Txid, Version>,
}

impl Model {
    pub(crate) fn recount(chain: &[Block], parameters: Parameters) -> Self {
        let mut model = Self::default();
        let (k, window) = (parameters.depth() as usize, parameters.window() as usize);
        for (height, block) in chain.iter().enumerate() {
            for tx in &block.transactions {
                if let Some((_, edit)) = Edit::from_transaction(tx)
                    && model.versions.get(&edit.target).is_some_and(|it| it.height < height)
                {
                    let ballot = vote::to_script(edit.id());
                    let voted = |block: &Block| {
                        block.transactions[0].outputs.iter().any(|out| out.script_pubkey == ballot)
                    };
                    let heights = height + k + 1..=height + k + window;
                    let voters = heights.filter(|&h| chain.get(h).is_some_and(voted)).collect();
                    let stable = height + k < chain.len();
                    let status = if stable { Status::Voting } else { Status::Pending };
                    model.motions.push(Motion {
                        edit,
                        edit_txid: tx.txid(),
                        height,
                        voters,
                        status,
                    });
                }
                let version = Version { tx: SealedTx::clone(tx), height, history: Vec::new() };
                model.versions.insert(tx.txid(), version);
            }
        }

        // Every vote is as long as any other, so they end in the order that they began.
        for index in 0..model.motions.len() {
            let Motion { edit, height, voters, .. } = &model.motions[index];
            if height + 2 * k + window < chain.len() {
                model.motions[index].status = if voters.len() < parameters.threshold() as usize {
                    Status::Rejected
                } else {
                    model.approve(&edit.clone())
                };
            }
        }
        model
    }

    fn approve(&mut self, edit: &Edit) -> Status {
        let candidate = self
            .derive(edit.target, &edit.pockets)
            .filter(|candidate| candidate.candidate_id() == Some(edit.candidate))
            .filter(|_| !edit.pockets.iter().any(|&pocket| self.is_evidence(edit.target, pocket)));
        let version = self.versions.get_mut(&edit.target).unwrap();
        if !version.history.contains(&edit.id()) {
            version.history.push(edit.id());
        }
        candidate.map(|candidate| version.tx = candidate).map_or(Status::Void, |()| Status::Applied)
    }

    /// The candidate, whether or not it cuts evidence. No script here checks a signature, so
    /// there is no residue.
    pub(crate) fn derive(&self, target: Txid, pockets: &[Pocket]) -> Option<SealedTx> {
        let Version { tx, history, .. } = self.versions.get(&target)?;
        let pockets = if pockets.is_empty() { default_pockets(tx) } else { pockets.to_vec() };
        cut(tx, &pockets, history, Residue::default()).ok()
    }

    fn is_evidence(&self, txid: Txid, pocket: Pocket) -> bool {
        let Version { tx, height, .. } = &self.versions[&txid];
        let script = pocket.script(tx).unwrap();
        self.motions.iter().filter(|motion| motion.status != Status::Rejected).any(|motion| {
            let is_edit = motion.edit_txid == txid && script == motion.edit.to_script();
            let is_vote = tx.is_coinbase() && script == vote::to_script(motion.edit.id());
            is_edit || is_vote && motion.voters.contains(height)
        })
    }
}
